"""The comparisons of Deng and Shen (Tables 1 to 6), and of their supplement with Denton (Appendix C)."""

import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from slotwright.benchmarks.figures import Figure
from slotwright.benchmarks.instances.surgical_days import feasible_days
from slotwright.benchmarks.solving import solved
from slotwright.distributed.local import LocalShards
from slotwright.masters.scoring import score
from slotwright.masters.search import DEFAULT_GAP
from slotwright.masters.solve import Outcome
from slotwright.problem.day import Risk
from slotwright.problem.errors import SolverError
from slotwright.problem.scenarios import Listed

_METHODS: tuple[tuple[str, dict[str, object]], ...] = (
    ("columns", {}),
    ("direct", {}),
    ("two-stage", {}),
    ("packing", {}),
    ("packing", {"big_m": "iterative"}),
    ("packing", {"big_m": "scenario"}),
    ("branch-and-cut", {}),
    ("primal-bound", {}),
    ("primal-bound", {"projection": True}),
    ("primal-bound", {"separation": "milp"}),
    ("primal-bound", {"separation": "covers"}),
    ("dual-bound", {}),
    ("position-cuts", {}),
)
_COUNTS = ("nodes", "cuts", "subproblems", "iterations", "big_m_percent")
_CASES = 10
_ROOMS = 5
_BOUND_MARGIN = 1e-6  # ten times HiGHS's tolerance


def run(quick: bool) -> Iterator[Figure]:
    """The quick form runs each method on one day of 20 scenarios."""
    if quick:
        yield from _methods(scenarios=20, count=1, seconds=3)
    else:
        yield from _methods(scenarios=20, count=3, seconds=4)
        yield from _methods(scenarios=200, count=1, seconds=10)
    yield from _planned_starts()


def _methods(scenarios: int, count: int, seconds: float) -> Iterator[Figure]:
    """The mean time of each method on `count` days."""
    days = feasible_days(_CASES, _ROOMS, scenarios, count)
    optima = [solved(day, seconds=60).objective for day in days]
    for method, options in _METHODS:
        outcomes = [solved(day, method, seconds, DEFAULT_GAP, **options) for day in days]
        for outcome, optimum in zip(outcomes, optima, strict=True):
            _require_optimum_within(method, outcome, optimum)
        name = f"{_CASES} × {_ROOMS} × {scenarios}: {method}"
        for key, value in options.items():
            name += f" {key}={value}".lower()
        proven = sum(outcome.status == "optimal" for outcome in outcomes)
        note = "; ".join([f"{proven} of {count} proven", *_mean_counts(outcomes)])
        mean_seconds = statistics.mean(outcome.seconds for outcome in outcomes)
        yield Figure(name, mean_seconds, "s", lower_limit=proven < count, note=note)


def _require_optimum_within(method: str, outcome: Outcome, optimum: float) -> None:
    """The optimum is itself known only to the gap."""
    if not outcome.bound - _BOUND_MARGIN <= optimum <= outcome.objective * (1 + 2 * DEFAULT_GAP):
        raise SolverError(
            f"{method} puts the optimum from {outcome.bound:g} to {outcome.objective:g}, not at {optimum:g}."
        )


def _mean_counts(outcomes: Sequence[Outcome]) -> Iterator[str]:
    for key in _COUNTS:
        mean = statistics.mean(outcome.counts.get(key, 0) for outcome in outcomes)
        if mean:
            yield f"{key} {mean:,.0f}"


def _planned_starts() -> Iterator[Figure]:
    """Overtime on other scenarios of the same day, when cases wait for their planned start and when they do not."""
    (day,) = feasible_days(_CASES, _ROOMS, scenarios=2200, count=1)
    seen, unseen = np.split(day.scenarios.whole(), [200], axis=1)
    appointments = replace(day.appointments, max_wait=np.full(_CASES, 60.0))
    day = replace(day, appointments=appointments, scenarios=Listed.of(seen))
    for limit in (0.15, 0.1, 0.05):
        for starts in ("planned", "early"):
            variant = replace(day, risk=Risk(limit), early_start=starts == "early")
            plan = solved(variant, seconds=3).plan
            if plan is None:
                continue
            scored = score(variant, plan, Listed.of(unseen), LocalShards())
            name = f"Overtime a room at a limit of {limit:.0%}, {starts} starts"
            yield Figure(name, scored.overtime, "min", note=f"{len(plan.lists)} rooms, idle {scored.idle:.0f} min")
