"""`rooms`: the default method on days in the manner of Deng and Shen, and HiGHS on their packing master."""

import math
import statistics
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from slotwright.benchmarks.figures import Figure, with_peak_memory
from slotwright.benchmarks.instances.surgical_days import feasible_days
from slotwright.benchmarks.solving import gap_of, solved
from slotwright.distributed.local import LocalShards
from slotwright.masters.rooms.solver import prepare
from slotwright.masters.search import DEFAULT_GAP
from slotwright.masters.solve import Outcome
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import SolverError
from slotwright.subproblems.rooms.scenario.load_rows import LoadRows, assignment_program
from slotwright.subproblems.rooms.scenario.packing import packing_of

_RATES = {"overtime cost": {"overtime": 0.1}, "waiting limits": {"max_wait": 30.0}, "waiting cost": {"wait": 0.2}}
_AGREEMENT = 1e-3  # above what HiGHS's tolerances add up to, and far below the 0.1 by which rooms' costs differ


@dataclass(frozen=True)
class _Size:
    cases: int
    rooms: int
    scenarios: int

    def __str__(self) -> str:
        return f"{self.cases} × {self.rooms} × {self.scenarios:,}"


_FEW_SCENARIOS = _Size(10, 5, 200)
_SMALL = _Size(10, 5, 2000)
_MEDIUM = _Size(20, 10, 2000)
_LARGE = _Size(40, 18, 2000)


def run(quick: bool) -> Iterator[Figure]:
    """The quick form has fewer days, and neither waiting nor the large days."""
    days = 3 if quick else 10
    yield from _plain_days(_SMALL, days, median_target=0.5)
    yield from _plain_days(_MEDIUM, days, median_target=2, worst_target=10)
    if quick:
        yield _beside_highs(_FEW_SCENARIOS, days=1, seconds=8)
        yield from _overtime_cost(days=1)
        return
    yield _beside_highs(_FEW_SCENARIOS, days=3, seconds=30)
    yield from _overtime_cost(days=5)
    yield from _waiting("waiting limits")
    yield from _waiting("waiting cost")
    yield from _large_days()


def _plain_days(size: _Size, days: int, median_target: float, worst_target: float | None = None) -> Iterator[Figure]:
    seconds = 30
    outcomes, memory = with_peak_memory(_solve_days, size, days, seconds)
    yield from _proofs(str(size), outcomes, median_target, worst_target)
    yield Figure(f"{size}: peak memory", memory, "MB", at_most=1000)


def _overtime_cost(days: int) -> Iterator[Figure]:
    outcomes = _solve_days(_MEDIUM, days, seconds=30, **_RATES["overtime cost"])
    yield from _proofs(f"{_MEDIUM}, overtime cost", outcomes, median_target=20)


def _waiting(feature: str) -> Iterator[Figure]:
    outcomes = _solve_days(_FEW_SCENARIOS, days=3, seconds=40, **_RATES[feature])
    yield from _proofs(f"{_FEW_SCENARIOS}, {feature}", outcomes, median_target=30)
    (outcome,) = _solve_days(_MEDIUM, days=1, seconds=10, **_RATES[feature])
    yield Figure(f"{_MEDIUM}, {feature}: gap after 10 s", 100 * gap_of(outcome), "%")


def _large_days() -> Iterator[Figure]:
    days = 12
    seconds = 60
    outcomes, memory = with_peak_memory(_solve_days, _LARGE, days, seconds)
    halves = {"days used in tuning": outcomes[: days // 2], "other days": outcomes[days // 2 :]}
    for half, its_outcomes in halves.items():
        gaps = sorted(map(gap_of, its_outcomes))
        note = f"{len(gaps)} days: {_percentages(gaps)}"
        name = f"{_LARGE}, {half}: median gap after {seconds} s"
        yield Figure(name, 100 * statistics.median(gaps), "%", at_most=2, note=note)
    yield Figure(f"{_LARGE}: peak memory", memory, "MB", at_most=2000)


def _solve_days(size: _Size, days: int, seconds: float, **rates: float) -> list[Outcome]:
    return [
        solved(day, seconds=seconds) for day in feasible_days(size.cases, size.rooms, size.scenarios, days, **rates)
    ]


def _proofs(
    name: str, outcomes: list[Outcome], median_target: float, worst_target: float | None = None
) -> Iterator[Figure]:
    seconds = [outcome.seconds if outcome.status in ("optimal", "infeasible") else math.inf for outcome in outcomes]
    note = f"{len(outcomes)} days"
    gaps_left = [gap_of(outcome) for outcome in outcomes if outcome.status == "feasible"]
    if gaps_left:
        note += f"; gaps left: {_percentages(gaps_left)}"
    yield Figure(f"{name}: median time to a proof", statistics.median(seconds), "s", at_most=median_target, note=note)
    yield Figure(f"{name}: worst time to a proof", max(seconds), "s", at_most=worst_target)


def _percentages(shares: list[float]) -> str:
    return ", ".join(f"{share:.1%}" for share in shares)


def _beside_highs(size: _Size, days: int, seconds: float) -> Figure:
    ratios = []
    ratios_with_starts = []
    timed_out = False
    for day in feasible_days(size.cases, size.rooms, size.scenarios, days):
        ours = solved(day, seconds=seconds)
        their_seconds, bound, objective = _packing_master(day, seconds)
        if not bound - _AGREEMENT <= ours.objective <= objective + _AGREEMENT:
            raise SolverError(
                f"HiGHS puts the optimum from {bound:g} to {objective:g}, and ours is {ours.objective:g}."
            )
        ratios.append(their_seconds / (ours.seconds - ours.counts["polishing_seconds"]))
        ratios_with_starts.append(their_seconds / ours.seconds)
        timed_out |= their_seconds >= seconds
    with_starts = statistics.median(ratios_with_starts)
    note = f"median of {days} days; {with_starts:.0f} times with our choice of starts, which HiGHS lacks"
    ratio = statistics.median(ratios)
    return Figure(f"{size}: beside HiGHS", ratio, "times", at_least=300, lower_limit=timed_out, note=note)


def _packing_master(day: Day, seconds: float) -> tuple[float, float, float]:
    """Solve MP* with default big-M values and a row for each time at which windows open, which makes it exact.

    Returns HiGHS's seconds, bound and objective.
    """
    packing = packing_of(prepare(day, LocalShards(), Deadline.after()))
    rows = LoadRows(packing)
    big_m = rows.default_big_m()
    program, placed, opened = assignment_program(packing)
    failed = program.add_columns(day.scenarios.count, upper=1, integer=True)
    program.add_rows(failed, upper=packing.allowed)
    program.set_integer(np.append(placed, opened))
    for row, room in enumerate(rows.room):
        # In each scenario that could overfill it: load <= capacity * opened + M * failed.
        scenarios = np.flatnonzero(big_m[row])
        ones = np.ones((len(scenarios), 1), np.int64)
        columns = np.column_stack([ones * placed[:, room], ones * opened[room], failed[scenarios]])
        weights = np.column_stack([rows.weights(row, scenarios), -ones * rows.capacity[row], -big_m[row, scenarios]])
        program.add_rows(columns, weights, upper=0)
    began = time.perf_counter()
    solution = program.solve(Deadline.after(seconds), gap=DEFAULT_GAP)
    return time.perf_counter() - began, solution.bound, solution.objective
