"""Erdogan and Denton, "Dynamic appointment scheduling of a stochastic server with uncertain demand", Section 5."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from slotwright.benchmarks.figures import Figure, listing
from slotwright.benchmarks.instances.clinics import ALPHAS, LOGNORMAL, UNIFORM, customers, with_add_ons
from slotwright.benchmarks.instances.endoscopy import PROCEDURE, REQUEST, SESSION, simulate
from slotwright.benchmarks.papers.forms import both_forms, effort
from slotwright.benchmarks.solving import proven, solved, starts_of
from slotwright.distributed.local import LocalShards
from slotwright.masters.single_server.comparison import side_by_side
from slotwright.masters.single_server.usual_rules import MEAN_SLOTS, usual_rules
from slotwright.problem.day import Day
from slotwright.problem.plan import Plan
from slotwright.problem.tolerances import SLACK

_FIRST_ALLOWANCES = (38.36, 38.27, 38.40)  # minutes, at α = 0.1
_CALLED_FOR_OPENING = {10: 2, 100: 3, 1000: 4, 10_000: 4}  # customers, by α
_SIZES = (10, 20, 30)
_TOLERANCE = 1e-6  # the paper's, read as a relative gap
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
# Table 6: waiting and overtime in the endoscopy suite, with slots of mean length and with the plan for each α.
_SUITE_MEAN_SLOTS = (15.78, 95.94)
_SUITE_PLANS = {10: (16.28, 86.17), 1: (10.54, 94.05), 0.1: (5.06, 111.97)}


def run(quick: bool) -> Iterator[Figure]:
    """The quick form counts iterations for 10 customers only, and leaves out lognormal durations."""
    yield from _structure()
    yield from _iterations(_SIZES[:1] if quick else _SIZES)
    yield from _stochastic_values(quick)
    yield from _suite()


def _structure() -> Iterator[Figure]:
    """The shape of the best plan for ten customers."""
    allowances = np.diff(starts_of(proven(customers(10, 200, 0.1))))
    for number, theirs in enumerate(_FIRST_ALLOWANCES):
        yield Figure(f"allowance {number + 1}, α = 0.1", allowances[number], "min", note=f"the paper: {theirs:.2f}")
    for no_show in (0.2, 0.3):
        for alpha, theirs in _CALLED_FOR_OPENING.items():
            starts = starts_of(proven(customers(10, 200, alpha, no_show=no_show)))
            called = np.count_nonzero(starts <= SLACK)
            name = f"called for the opening, no-shows {no_show}, α = {alpha}"
            yield Figure(name, float(called), "customers", note=f"the paper: {theirs}")


def _iterations(sizes: tuple[int, ...]) -> Iterator[Figure]:
    """Of nested decomposition as published, with each of the paper's accelerations. The note has the improved form."""
    for column, size in enumerate(sizes):
        day = with_add_ons(size, 10)
        default = solved(day, gap=_TOLERANCE)
        for name, (options, theirs) in _ITERATIONS.items():
            if size == _SIZES[-1] and name != "two-variable":  # the others take minutes each
                continue
            published, improved = both_forms(day, "nested", default, gap=_TOLERANCE, **options)
            note = (
                f"{effort(published)}; improved: {effort(improved, 'iterations')}; "
                f"the default method: {effort(default)}; the paper: {theirs[column]} iterations"
            )
            iterations = published.counts["iterations"]
            cut_short = published.status != "optimal"
            yield Figure(
                f"nested, {name}, {size} customers", iterations, "iterations", lower_limit=cut_short, note=note
            )


def _stochastic_values(quick: bool) -> Iterator[Figure]:
    size = 30
    for duration in (UNIFORM,) if quick else (UNIFORM, LOGNORMAL):
        for routine, theirs in _VALUES[duration.family].items():
            request = np.where(np.arange(size) < routine, 1.0, 0.5)
            ours = [
                _stochastic_value(customers(size, closes, alpha, duration=duration, request=request))
                for closes, alpha in itertools.product((0, 200), ALPHAS)
            ]
            difference = float(np.abs(np.subtract(ours, theirs)).max())
            name = f"value of the stochastic solution, {duration.family}, {routine} routine, largest difference"
            yield Figure(name, difference, "points", note=f"ours: {listing(ours)}; the paper: {listing(theirs)}")


def _stochastic_value(day: Day) -> float:
    """The percentage of the mean-value plan's cost that the best plan saves, on fresh scenarios."""
    plans = {"best": Plan.single(starts_of(proven(day))), "means": usual_rules(day)[MEAN_SLOTS]}
    _, means = side_by_side(day, plans, LocalShards())
    return 100 * means.extra / means.score.objective


def _suite() -> Iterator[Figure]:
    """The paper does not say whether its one provider keeps both rooms busy, so both readings are simulated."""
    for at_once, alpha in itertools.product((1, 2), ALPHAS):
        day = customers(len(REQUEST), SESSION, alpha, duration=PROCEDURE, request=REQUEST)
        mean_slots = simulate(usual_rules(day)[MEAN_SLOTS].lists[0].starts, at_once)
        plan = simulate(starts_of(proven(day)), at_once)
        their_saving = _saving(_SUITE_MEAN_SLOTS, _SUITE_PLANS[alpha], alpha)
        note = (
            f"the paper: {their_saving:.1f}%. Waiting and overtime of mean slots, then of the plan: "
            f"{listing([*mean_slots, *plan])}; the paper: {listing([*_SUITE_MEAN_SLOTS, *_SUITE_PLANS[alpha]])}"
        )
        name = f"endoscopy suite, {at_once} at a time, saved over mean slots, α = {alpha}"
        yield Figure(name, _saving(mean_slots, plan, alpha), "%", note=note)


def _saving(before: tuple[float, float], after: tuple[float, float], alpha: float) -> float:
    """The percentage of the cost that is saved. Each pair is waiting and overtime."""
    cost_before, cost_after = [waiting + alpha * overtime for waiting, overtime in (before, after)]
    return 100 * (1 - cost_after / cost_before)
