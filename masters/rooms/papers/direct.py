"""The big-M MILP (1)-(4) of Deng and Shen, on HiGHS."""

import math
from functools import partial
from typing import Any

import numpy as np

from slotwright.distributed.local import LocalShards
from slotwright.distributed.shards import Shards
from slotwright.masters.child_process import solve_apart
from slotwright.masters.rooms.relaxation.assignment_master import AssignmentMaster
from slotwright.masters.rooms.relaxation.decomposition import Decomposition, decomposition
from slotwright.masters.search import Search
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.problem.plan import Plan
from slotwright.subproblems.rooms.instance import RoomsInstance, soonest_plan
from slotwright.subproblems.rooms.server.costing import plan_cost
from slotwright.subproblems.watch import stop_if_late

_ROWS_APART = 10_000  # from which HiGHS may go for seconds without hearing an interrupt
_MOST_ROWS = 400_000


def check(day: Day) -> None:
    faults = []
    if day.appointments.idle_cost.any():
        faults.append(
            "The method direct cannot charge idle time ([costs] idle, or the column idle_cost): its rows only bound "
            "the actual starts from below. Leave that cost out, or use another method."
        )
    if (rows := _rows(day)) > _MOST_ROWS:
        faults.append(
            f"The method direct takes up to {_MOST_ROWS:,} rows, and the problem needs {rows:,}. Use fewer scenarios, "
            "or another method."
        )
    if faults:
        raise InputError(*faults)


def solve(rooms: RoomsInstance, shards: Shards, search: Search) -> None:
    with decomposition(rooms, shards, search, "closed-form", False) as bench:
        if not (bench.packing.capacity >= 0).any(axis=1).all():
            search.raise_bound(math.inf)
        if search.finished():
            return
        if _rows(rooms.day) > _ROWS_APART:
            solve_apart(partial(_solve_alone, rooms), search)
        else:
            _solve_milp(rooms, bench)


def _rows(day: Day) -> int:
    size = len(day.appointments)
    return day.scenarios.count * size * (size + len(day.servers))


def _solve_alone(rooms: RoomsInstance, search: Search) -> None:
    with decomposition(rooms, LocalShards(), search, "closed-form", False) as bench:
        _solve_milp(rooms, bench)


def _solve_milp(rooms: RoomsInstance, bench: Decomposition) -> None:
    search = bench.search
    model = _Extensive(rooms, bench)

    def offer(values: Floats) -> None:
        plan = model.plan(values)
        if (cost := plan_cost(rooms, plan)) < math.inf:
            search.offer(plan, cost)

    def report(bound: float) -> None:
        search.raise_bound(bound)
        search.on_pause()

    with search.timed("master"):
        solution = model.program.solve(search.deadline, gap=0.99 * search.gap, on_solution=offer, on_bound=report)
    search.count("nodes", solution.nodes)
    if solution.values is not None:
        offer(solution.values)
    search.raise_bound(solution.bound)


class _Extensive:
    """Cases are in the packing's order. Every big-M is derived from the data."""

    def __init__(self, rooms: RoomsInstance, bench: Decomposition) -> None:
        self._deadline = bench.search.deadline
        self._rooms, self._packing, master = rooms, bench.packing, AssignmentMaster(bench)
        self.program, self._placed = master.program, master.placed
        self.program.set_options(mip_feasibility_tolerance=1e-9)  # a big-M multiplies it, and plans are replayed
        failed = master.add_failures()
        self.program.set_integer(np.concatenate([master.placed.ravel(), master.opened, np.unique(failed)]))
        self._add_starts()
        self._add_order()
        self._add_actual_starts()
        self._add_overruns(failed)
        self._add_waiting(failed)

    def _row(self, *terms: tuple[Any, Any], **sides: Any) -> None:
        """Σ coefficient × column, with a row for each index of the arrays as they broadcast."""
        stop_if_late(self._deadline)
        arrays = np.broadcast_arrays(*(each for term in terms for each in term))
        self.program.add_rows(np.stack(arrays[1::2], axis=-1), np.stack(arrays[::2], axis=-1), **sides)

    def _by_room(self, values: Any) -> list[tuple[Any, Ints]]:
        """The terms of a value that depends on each case's room."""
        return list(zip(np.broadcast_to(values, self._placed.shape).T, self._placed.T, strict=True))

    def _add_starts(self) -> None:
        """(3c), and the grid. No start need be later than if all cases took their longest, one after the other."""
        day, packing = self._rooms.day, self._packing
        possible = packing.capacity >= 0
        first, last = (each[packing.order] for each in day.windows())
        horizon = first[possible].max() + (packing.minutes.max(axis=1) + packing.turnover.max() + day.grid).sum()
        self._first, self._last = np.where(possible, first, 0.0), np.where(possible, np.minimum(last, horizon), 0.0)
        self._soonest, self._latest = day.servers.opens.min(), self._last[possible].max()
        self._starts = self.program.add_columns(len(first), lower=self._soonest, upper=self._latest)
        self._row((-1, self._starts), *self._by_room(self._first), upper=0)
        self._row((-1, self._starts), *self._by_room(self._last), lower=0)
        if day.grid:
            steps = self.program.add_columns(len(first), upper=(horizon - self._soonest) // day.grid + 1, integer=True)
            self._row((-1, self._starts), (day.grid, steps), *self._by_room(day.servers.opens), lower=0, upper=0)

    def _add_order(self) -> None:
        """(3b) and (3d): two cases are ordered exactly when they share a room, and their planned starts follow."""
        size, placed = len(self._starts), self._placed
        self._before = self.program.add_columns((size, size), upper=1 - np.eye(size), integer=True)
        self._pairs = one, other = np.nonzero(~np.eye(size, dtype=bool))
        either = (1, self._before[one, other, None]), (1, self._before[other, one, None])
        self._row(*either, (-1, placed[one]), (-1, placed[other]), lower=-1)
        self._row(*either, (1, placed[one]), (-1, placed[other]), upper=1)
        span = self._latest - self._soonest
        self._row((1, self._starts[one]), (-1, self._starts[other]), (span, self._before[one, other]), upper=span)

    def _add_actual_starts(self) -> None:
        """(4a) and (4b), by (scenario, case)."""
        packing, (one, other) = self._packing, self._pairs
        self._minutes = minutes = packing.minutes.T
        longest = minutes + packing.turnover.max() * (minutes > 0)
        self._end = self._latest + longest.sum(axis=1, keepdims=True)  # no room is busy after this
        self._actual = self.program.add_columns(minutes.shape, lower=self._soonest, upper=self._end - longest)
        if self._rooms.day.early_start:
            ready = np.where(packing.capacity >= 0, self._rooms.ready[packing.order], 0.0)
            self._row((-1, self._actual), *self._by_room(ready), upper=0)
        else:
            self._row((-1, self._actual), (1, self._starts), upper=0)
        span, shown = self._end - self._soonest, minutes[:, one] > 0
        turnovers = [(each * shown, self._placed[one, room]) for room, each in enumerate(packing.turnover) if each]
        self._row(
            (1, self._actual[:, one]), (-1, self._actual[:, other]), (span, self._before[one, other]), *turnovers,
            upper=span - minutes[:, one],
        )  # fmt: skip

    def _add_overruns(self, failed: Ints) -> None:
        """(4c), relaxed in a scenario that fails, and the overtime of Section 4.3."""
        for room, closes in enumerate(self._rooms.day.servers.closes):
            span = np.maximum(self._end - closes, 0.0)
            there, upper = [(1, self._actual), (span, self._placed[:, room])], closes + span - self._minutes
            self._row(*there, (-span, failed[room, :, None]), upper=upper)
            if rate := self._packing.overtime_cost[room]:
                self._row(*there, (-1, self.program.add_columns(span.shape, rate / len(span))), upper=upper)

    def _add_waiting(self, failed: Ints) -> None:
        """(4d), and the waiting cost of Section 4.3."""
        day, order = self._rooms.day, self._packing.order
        counted, span = (self._minutes > 0) | day.costs.wait_for_no_shows, self._end - self._soonest
        for case, (rate, limit) in enumerate(
            zip(day.appointments.wait_cost[order], day.appointments.max_wait[order], strict=True)
        ):
            some = counted[:, case]
            wait, big = [(1, self._actual[some, case]), (-1, self._starts[case])], span[some, 0]
            if rate:
                self._row(*wait, (-1, self.program.add_columns(len(big), rate / len(some))), upper=0)
            if limit < math.inf:
                for room, column in enumerate(self._placed[case]):
                    self._row(*wait, (big, column), (-big, failed[room, some]), upper=limit + big)

    def plan(self, values: Floats) -> Plan:
        """With the solver's rounding errors taken out of the starts."""
        day, packing = self._rooms.day, self._packing
        assignment = values[self._placed].argmax(axis=1)
        if self._rooms.soonest_is_best:
            return soonest_plan(self._rooms, packing.server_of(assignment))
        lists, ahead = [], values[self._before].round().sum(axis=0)
        for room, opens in enumerate(day.servers.opens):
            cases = np.flatnonzero(assignment == room)
            cases = cases[np.argsort(ahead[cases], kind="stable")]
            starts = values[self._starts[cases]]
            starts = opens + day.grid * np.round((starts - opens) / day.grid) if day.grid else starts.round(8)
            starts = np.maximum.accumulate(np.clip(starts, self._first[cases, room], self._last[cases, room]))
            lists.append((room, packing.order[cases], starts))
        return Plan.of(lists)
