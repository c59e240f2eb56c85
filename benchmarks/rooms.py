"""`rooms`: the default method on days in the manner of Deng and Shen, and HiGHS on their packing master."""

import math
import statistics
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from slotwright.benchmarks.figures import Figure, with_peak_memory
from slotwright.benchmarks.instances.surgical_days import paper_day, without_prices
from slotwright.distributed.local import LocalShards
from slotwright.masters.choice import choose
from slotwright.masters.rooms.solver import prepare
from slotwright.masters.search import Search
from slotwright.masters.solve import Outcome, solve
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import SolverError
from slotwright.subproblems.rooms.scenario.load_rows import LoadRows, assignment_program
from slotwright.subproblems.rooms.scenario.packing import packing_of

_RATES = {"overtime cost": {"overtime": 0.1}, "waiting limits": {"max_wait": 30.0}, "waiting cost": {"wait": 0.2}}


@dataclass(frozen=True)
class _Size:
    cases: int
    rooms: int
    scenarios: int

    def __str__(self) -> str:
        return f"{self.cases} × {self.rooms} × {self.scenarios:,}"


def run(quick: bool) -> Iterator[Figure]:
    days = 3 if quick else 10
    for size, median, worst in ((_Size(10, 5, 2000), 0.5, None), (_Size(20, 10, 2000), 2, 10)):
        outcomes, memory = with_peak_memory(_solve_days, size, days, 30, {})
        yield from _proofs(str(size), outcomes, median, worst)
        yield Figure(f"{size}: peak memory", memory, "MB", at_most=1000)
    yield _beside_highs(_Size(10, 5, 200), 1 if quick else 3, 8 if quick else 30)
    size = _Size(20, 10, 2000)
    yield from _proofs(f"{size}, overtime cost", _solve_days(size, 1 if quick else 5, 30, _RATES["overtime cost"]), 20)
    if quick:
        return
    for name in ("waiting limits", "waiting cost"):
        yield from _proofs(f"{_Size(10, 5, 200)}, {name}", _solve_days(_Size(10, 5, 200), 3, 40, _RATES[name]), 30)
        yield Figure(f"{size}, {name}: gap after 10 s", _gap(_solve_days(size, 1, 10, _RATES[name])[0]), "%")
    size = _Size(40, 18, 2000)
    outcomes, memory = with_peak_memory(_solve_days, size, 12, 60, {})
    for name, part in (("days used in tuning", outcomes[:6]), ("other days", outcomes[6:])):
        gaps = sorted(map(_gap, part))
        note = f"{len(gaps)} days: {', '.join(f'{each:.1f}%' for each in gaps)}"
        yield Figure(f"{size}, {name}: median gap after 60 s", statistics.median(gaps), "%", at_most=2, note=note)
    yield Figure(f"{size}: peak memory", memory, "MB", at_most=2000)


def feasible_days(cases: int, rooms: int, scenarios: int, count: int, **rates: float) -> list[Day]:
    """The first days that have a plan without waiting limits. Proving that there is none is too easy."""
    days: list[Day] = []
    for seed in range(100 * count):
        plain = paper_day(cases, rooms, scenarios, seed)
        if len(days) < count and solved(plain, 5, gap=0.99).plan is not None:
            days.append(without_prices(paper_day(cases, rooms, scenarios, seed, **rates)))
    return days


def solved(day: Day, seconds: float, method: str | None = None, gap: float = 1e-4, **options: object) -> Outcome:
    chosen = choose("rooms", method, options)
    return solve(day, chosen, LocalShards(), lambda: Search(Deadline.after(seconds), gap), explain=False)


def _solve_days(size: _Size, count: int, seconds: float, rates: dict[str, float]) -> list[Outcome]:
    return [solved(day, seconds) for day in feasible_days(size.cases, size.rooms, size.scenarios, count, **rates)]


def _proofs(name: str, outcomes: list[Outcome], median: float, worst: float | None = None) -> Iterator[Figure]:
    seconds = [each.seconds if each.status in ("optimal", "infeasible") else math.inf for each in outcomes]
    open_gaps = [f"{_gap(each):.1f}%" for each in outcomes if each.status == "feasible"]
    note = f"{len(outcomes)} days" + (f"; gaps left: {', '.join(open_gaps)}" if open_gaps else "")
    yield Figure(f"{name}: median time to a proof", statistics.median(seconds), "s", at_most=median, note=note)
    yield Figure(f"{name}: worst time to a proof", max(seconds), "s", at_most=worst)


def _gap(outcome: Outcome) -> float:
    return 100 * (1 - outcome.bound / outcome.objective)


def _beside_highs(size: _Size, count: int, seconds: float) -> Figure:
    ratios, whole, timed_out = [], [], []
    for day in feasible_days(size.cases, size.rooms, size.scenarios, count):
        ours = solved(day, seconds)
        theirs, bound, objective = _packing_master(day, seconds)
        if not bound - 1e-3 <= ours.objective <= objective + 1e-3:
            raise SolverError(
                f"HiGHS puts the optimum from {bound:g} to {objective:g}, and ours is {ours.objective:g}."
            )
        ratios.append(theirs / (ours.seconds - ours.counts["polishing_seconds"]))
        whole.append(theirs / ours.seconds)
        timed_out.append(theirs >= seconds)
    note = f"median of {count} days; {statistics.median(whole):.0f} times with our choice of starts, which HiGHS lacks"
    return Figure(
        f"{size}: beside HiGHS", statistics.median(ratios), "times", at_least=300, lower_limit=any(timed_out), note=note
    )


def _packing_master(day: Day, seconds: float) -> tuple[float, float, float]:
    """MP* with default big-M values and a row for each time at which windows open, which makes it exact."""
    packing = packing_of(prepare(day, LocalShards(), Deadline.after()))
    rows, (program, placed, opened) = LoadRows(packing), assignment_program(packing)
    failed, big_m = program.add_columns(day.scenarios.count, upper=1, integer=True), rows.default_big_m()
    program.add_rows(failed, upper=packing.allowed)
    program.set_integer(np.append(placed, opened))
    for row, room in enumerate(rows.room):
        scenarios = np.flatnonzero(big_m[row])
        each = np.ones((len(scenarios), 1), np.int64)
        program.add_rows(
            np.column_stack([each * placed[:, room], each * opened[room], failed[scenarios]]),
            np.column_stack([rows.weights(row, scenarios), -each * rows.capacity[row], -big_m[row, scenarios]]),
            upper=0,
        )
    began = time.perf_counter()
    solution = program.solve(Deadline.after(seconds), gap=1e-4)
    return time.perf_counter() - began, solution.bound, solution.objective
