"""Erdogan and Denton, "Dynamic appointment scheduling of a stochastic server with uncertain demand", Section 5."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from slotwright.benchmarks.figures import Figure
from slotwright.benchmarks.instances.clinics import (
    LOGNORMAL,
    UNIFORM,
    customers,
    listing,
    proven,
    starts_of,
    with_add_ons,
)
from slotwright.benchmarks.instances.endoscopy import PROCEDURE, REQUEST, SESSION, simulate
from slotwright.distributed.local import LocalShards
from slotwright.masters.single_server.comparison import side_by_side
from slotwright.masters.single_server.usual_rules import MEAN_SLOTS, usual_rules
from slotwright.problem.plan import Plan
from slotwright.problem.tolerances import SLACK

_ALPHAS = (10, 1, 0.1)
_ITERATIONS: dict[str, tuple[dict[str, Any], tuple[int, ...]]] = {
    # The options, and the paper's iterations at α = 10 for 10, 20 and 30 customers (Tables 1 and 2).
    "plain": ({}, (244, 432, 438)),
    "multicut": ({"multicut": True}, (186, 244, 202)),
    "two-variable": ({"two_variable": True}, (254, 406, 362)),
    "Valid-1": ({"valid": 1}, (224, 456, 412)),
    "Valid-2": ({"valid": 2}, (264, 460, 556)),
    "Valid-3": ({"valid": 3}, (232, 370, 442)),
}
_VALUES = {
    # Tables 4 and 5, in percent, by routine customers: d = 0 and then d = 200, each by α.
    "uniform": {
        2: (2.33, 1.40, 39.87, 9.63, 65.59, 95.15),
        10: (0.61, 10.65, 66.95, 1.40, 19.63, 79.41),
        20: (0.38, 18.45, 75.46, 0.50, 23.63, 80.33),
    },
    "lognormal": {
        2: (3.99, 0.99, 36.60, 6.42, 55.02, 89.66),
        10: (1.49, 7.01, 61.41, 3.42, 12.76, 72.17),
        20: (0.65, 16.07, 72.78, 0.91, 20.26, 76.85),
    },
}
_SUITE = {None: (15.78, 95.94), 10: (16.28, 86.17), 1: (10.54, 94.05), 0.1: (5.06, 111.97)}  # Table 6


def run(quick: bool) -> Iterator[Figure]:
    yield from _structure()
    yield from _iterations((10,) if quick else (10, 20, 30))
    yield from _stochastic_values(quick)
    yield from _suite()


def _structure() -> Iterator[Figure]:
    allowances = np.diff(starts_of(proven(customers(10, 200, 0.1))))
    for number, theirs in enumerate((38.36, 38.27, 38.40)):
        yield Figure(f"allowance {number + 1}, α = 0.1", allowances[number], "min", note=f"the paper: {theirs:.2f}")
    for no_show, (alpha, theirs) in itertools.product((0.2, 0.3), ((10, 2), (100, 3), (1000, 4), (10_000, 4))):
        together = (starts_of(proven(customers(10, 200, alpha, no_show=no_show))) <= SLACK).sum()
        name = f"called for the opening, no-shows {no_show}, α = {alpha}"
        yield Figure(name, float(together), "customers", note=f"the paper: {theirs}")


def _iterations(sizes: tuple[int, ...]) -> Iterator[Figure]:
    for (column, size), (name, (options, theirs)) in itertools.product(enumerate(sizes), _ITERATIONS.items()):
        if size == 30 and name != "two-variable":  # the others take half a minute each
            continue
        outcome = proven(with_add_ons(size, 10), "nested", **options)
        note = f"{outcome.seconds:.1f} s; the paper: {theirs[column]} iterations"
        yield Figure(f"nested, {name}, {size} customers", outcome.counts["iterations"], "iterations", note=note)


def _stochastic_values(quick: bool) -> Iterator[Figure]:
    """The share of the mean-value plan's cost that the best plan saves, on fresh scenarios."""
    for duration in (UNIFORM,) if quick else (UNIFORM, LOGNORMAL):
        for routine, theirs in _VALUES[duration.family].items():
            request, values = np.where(np.arange(30) < routine, 1.0, 0.5), []
            for closes, alpha in itertools.product((0, 200), _ALPHAS):
                day = customers(30, closes, alpha, duration=duration, request=request)
                plans = {"best": Plan.single(starts_of(proven(day))), "means": usual_rules(day)[MEAN_SLOTS]}
                means = side_by_side(day, plans, LocalShards())[1]
                values.append(100 * means.extra / means.score.objective)
            name = f"value of the stochastic solution, {duration.family}, {routine} routine, largest difference"
            note = f"ours: {listing(values)}; the paper: {listing(theirs)}"
            yield Figure(name, float(np.abs(np.subtract(values, theirs)).max()), "points", note=note)


def _suite() -> Iterator[Figure]:
    """The paper does not say whether its one provider keeps both rooms busy, so both readings are simulated."""
    for at_once, alpha in itertools.product((1, 2), _ALPHAS):
        day = customers(len(REQUEST), SESSION, alpha, duration=PROCEDURE, request=REQUEST)
        plans = usual_rules(day)[MEAN_SLOTS].lists[0].starts, starts_of(proven(day))
        ours, theirs = (
            np.array([simulate(starts, at_once) for starts in plans]),
            np.array([_SUITE[None], _SUITE[alpha]]),
        )
        saved, their_saving = (100 * (1 - np.divide(*(each @ [1, alpha])[::-1])) for each in (ours, theirs))
        note = (
            f"the paper: {their_saving:.1f}%. Waiting and overtime of mean slots, then of the plan: "
            f"{listing(ours.ravel())}; the paper: {listing(theirs.ravel())}"
        )
        yield Figure(f"endoscopy suite, {at_once} at a time, saved over mean slots, α = {alpha}", saved, "%", note=note)
