"""The comparisons of Deng and Shen (Tables 1 to 6), and of their supplement with Denton (Appendix C)."""

import statistics
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from slotwright.benchmarks.figures import Figure
from slotwright.benchmarks.rooms import feasible_days, solved
from slotwright.distributed.local import LocalShards
from slotwright.masters.scoring import score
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


def run(quick: bool) -> Iterator[Figure]:
    for scenarios, count, seconds in ((20, 1, 3),) if quick else ((20, 3, 4), (200, 1, 10)):
        yield from _methods(scenarios, count, seconds)
    yield from _planned_starts()


def _methods(scenarios: int, count: int, seconds: float) -> Iterator[Figure]:
    days = feasible_days(10, 5, scenarios, count)
    optima = [solved(day, 60).objective for day in days]
    for method, options in _METHODS:
        outcomes = [solved(day, seconds, method, 1e-4, **options) for day in days]
        for outcome, best in zip(outcomes, optima, strict=True):
            if not outcome.bound - 1e-6 <= best <= outcome.objective * (1 + 2e-4):
                raise SolverError(
                    f"{method} puts the optimum from {outcome.bound:g} to {outcome.objective:g}, not at {best:g}."
                )
        proven = sum(each.status == "optimal" for each in outcomes)
        counts = {key: statistics.mean(each.counts.get(key, 0) for each in outcomes) for key in _COUNTS}
        note = "; ".join(
            [f"{proven} of {count} proven", *(f"{key} {value:,.0f}" for key, value in counts.items() if value)]
        )
        name = " ".join(
            [f"10 × 5 × {scenarios}: {method}", *(f"{key}={value}".lower() for key, value in options.items())]
        )
        yield Figure(
            name, statistics.mean(each.seconds for each in outcomes), "s", lower_limit=proven < count, note=note
        )


def _planned_starts() -> Iterator[Figure]:
    """Overtime on other scenarios of the same day, when cases wait for their planned start and when they do not."""
    (day,) = feasible_days(10, 5, 2200, 1)
    whole = day.scenarios.whole()
    seen, unseen = Listed.of(whole[:, :200]), Listed.of(whole[:, 200:])
    for limit in (0.15, 0.1, 0.05):
        for early in (False, True):
            people = replace(day.appointments, max_wait=np.full(10, 60.0))
            variant = replace(day, appointments=people, scenarios=seen, risk=Risk(limit), early_start=early)
            if (plan := solved(variant, 3).plan) is not None:
                scored = score(variant, plan, unseen, LocalShards())
                name = f"Overtime a room at a limit of {limit:.0%}, {'early' if early else 'planned'} starts"
                yield Figure(name, scored.overtime, "min", note=f"{len(plan.lists)} rooms, idle {scored.idle:.0f} min")
