"""The rows of the big-M MILP (1)-(4) of Deng and Shen, with the variants of their Section 4."""

import itertools
import math
from typing import Any

import numpy as np

from slotwright.masters.rooms.relaxation.assignment_master import AssignmentMaster
from slotwright.masters.rooms.relaxation.decomposition import Decomposition
from slotwright.problem.arrays import Floats, IntMatrix, Ints
from slotwright.problem.plan import Plan
from slotwright.subproblems.rooms.instance import RoomsInstance, soonest_plan
from slotwright.subproblems.watch import stop_if_late

_FEASIBILITY = 1e-9  # far below HiGHS's own, since a big-M multiplies it and plans are replayed
_START_DECIMALS = 8  # rounding to these takes out the solver's noise, and moves a start by far less than `SLACK`

_Term = tuple[Any, Ints]  # coefficients and columns, which broadcast


class ExtensiveForm:
    """The MILP, with cases in the packing's order. Every big-M is derived from the data.

    The paper's y, z, s and t are `_placed`, `_before`, `_planned` and `_actual` here.

    Attributes:
        program: Ready to be solved.
    """

    def __init__(self, rooms: RoomsInstance, decomposition: Decomposition) -> None:
        self._rooms = rooms
        self._packing = decomposition.packing
        self._deadline = decomposition.search.deadline
        self._minutes = self._packing.minutes.T  # by (scenario, case)

        master = AssignmentMaster(decomposition)  # (1) and (3a)
        self.program = master.program
        self._placed = master.placed
        self.program.set_options(mip_feasibility_tolerance=_FEASIBILITY)
        failed = master.add_failures()  # (2)
        self.program.set_integer(np.concatenate([master.placed.ravel(), master.opened, np.unique(failed)]))
        self._add_planned_starts()
        self._add_order()
        self._add_actual_starts()
        self._add_overruns(failed)
        self._add_waiting(failed)

    def plan(self, values: Floats) -> Plan:
        """The plan of a solution, with the solver's rounding errors taken out of the starts."""
        day = self._rooms.day
        assignment = values[self._placed].argmax(axis=1)
        if self._rooms.soonest_is_best:
            return soonest_plan(self._rooms, self._packing.server_of(assignment))
        predecessors = values[self._before].round().sum(axis=0)
        lists = []
        for room, opens in enumerate(day.servers.opens):
            cases = np.flatnonzero(assignment == room)
            cases = cases[np.argsort(predecessors[cases], kind="stable")]
            starts = values[self._planned[cases]]
            if day.grid:
                starts = opens + day.grid * np.round((starts - opens) / day.grid)
            else:
                starts = starts.round(_START_DECIMALS)
            starts = np.clip(starts, self._first[cases, room], self._last[cases, room])
            lists.append((room, self._packing.order[cases], np.maximum.accumulate(starts)))
        return Plan.of(lists)

    def _add_rows(self, *terms: _Term, lower: Any = -math.inf, upper: Any = math.inf) -> None:
        """lower ≤ Σ coefficient × column ≤ upper, with a row for each index of the arrays as they broadcast."""
        stop_if_late(self._deadline)
        arrays = np.broadcast_arrays(*itertools.chain.from_iterable(terms))
        coefficients = np.stack(arrays[::2], axis=-1)
        columns = np.stack(arrays[1::2], axis=-1)
        self.program.add_rows(columns, coefficients, lower=lower, upper=upper)

    def _by_room(self, values: Any) -> list[_Term]:
        """The terms of a value that depends on each case's room."""
        return list(zip(np.broadcast_to(values, self._placed.shape).T, self._placed.T, strict=True))

    def _add_planned_starts(self) -> None:
        """(3c), and the grid. No start need be later than if all cases took their longest, one after the other."""
        day = self._rooms.day
        packing = self._packing
        possible = packing.capacity >= 0
        first, last = (times[packing.order] for times in day.windows())
        longest = packing.minutes.max(axis=1) + packing.turnover.max() + day.grid
        horizon = first[possible].max() + longest.sum()
        self._first = np.where(possible, first, 0.0)  # the window, by (case, room)
        self._last = np.where(possible, np.minimum(last, horizon), 0.0)
        self._soonest = day.servers.opens.min()  # of any planned start
        self._latest = self._last[possible].max()

        self._planned = self.program.add_columns(len(first), lower=self._soonest, upper=self._latest)
        self._add_rows((-1, self._planned), *self._by_room(self._first), upper=0)
        self._add_rows((-1, self._planned), *self._by_room(self._last), lower=0)
        if day.grid:
            most_steps = (horizon - self._soonest) // day.grid + 1
            steps = self.program.add_columns(len(first), upper=most_steps, integer=True)
            self._add_rows((-1, self._planned), (day.grid, steps), *self._by_room(day.servers.opens), lower=0, upper=0)

    def _add_order(self) -> None:
        """(3b) and (3d): two cases are ordered exactly when they share a room, and their planned starts follow."""
        size = len(self._planned)
        placed = self._placed
        self._before = self.program.add_columns((size, size), upper=1 - np.eye(size), integer=True)
        one, other = _ordered_pairs(size)
        ordered = [(1, self._before[one, other, None]), (1, self._before[other, one, None])]
        self._add_rows(*ordered, (-1, placed[one]), (-1, placed[other]), lower=-1)
        self._add_rows(*ordered, (1, placed[one]), (-1, placed[other]), upper=1)
        big_m = self._latest - self._soonest
        lead = [(1, self._planned[one]), (-1, self._planned[other])]
        self._add_rows(*lead, (big_m, self._before[one, other]), upper=big_m)

    def _add_actual_starts(self) -> None:
        """(4a) and (4b), by (scenario, case)."""
        packing = self._packing
        minutes = self._minutes
        longest = minutes + packing.turnover.max() * (minutes > 0)
        self._end = self._latest + longest.sum(axis=1, keepdims=True)  # by scenario: no room is busy after this
        self._actual = self.program.add_columns(minutes.shape, lower=self._soonest, upper=self._end - longest)
        if self._rooms.day.early_start:
            ready = np.where(packing.capacity >= 0, self._rooms.ready[packing.order], 0.0)
            self._add_rows((-1, self._actual), *self._by_room(ready), upper=0)
        else:
            self._add_rows((-1, self._actual), (1, self._planned), upper=0)

        one, other = _ordered_pairs(len(self._planned))
        big_m = self._end - self._soonest
        takes_place = minutes[:, one] > 0
        lead = [(1, self._actual[:, one]), (-1, self._actual[:, other])]
        turnovers = [
            (turnover * takes_place, self._placed[one, room])
            for room, turnover in enumerate(packing.turnover)
            if turnover
        ]
        self._add_rows(*lead, (big_m, self._before[one, other]), *turnovers, upper=big_m - minutes[:, one])

    def _add_overruns(self, failed: IntMatrix) -> None:
        """(4c), relaxed in a scenario that fails, and the overtime of Section 4.3."""
        for room, closes in enumerate(self._rooms.day.servers.closes):
            big_m = np.maximum(self._end - closes, 0.0)
            start_if_there = [(1, self._actual), (big_m, self._placed[:, room])]
            upper = closes + big_m - self._minutes
            self._add_rows(*start_if_there, (-big_m, failed[room, :, None]), upper=upper)
            rate = self._packing.overtime_cost[room]
            if rate:
                overtime = self.program.add_columns(big_m.shape, rate / len(big_m))
                self._add_rows(*start_if_there, (-1, overtime), upper=upper)

    def _add_waiting(self, failed: IntMatrix) -> None:
        """(4d), and the waiting cost of Section 4.3."""
        day = self._rooms.day
        counted = (self._minutes > 0) | day.costs.wait_for_no_shows
        for case, appointment in enumerate(self._packing.order):
            scenarios = counted[:, case]
            wait = [(1, self._actual[scenarios, case]), (-1, self._planned[case])]
            big_m = self._end[scenarios, 0] - self._soonest
            rate = day.appointments.wait_cost[appointment]
            if rate:
                charged = self.program.add_columns(len(big_m), rate / len(scenarios))
                self._add_rows(*wait, (-1, charged), upper=0)
            limit = day.appointments.max_wait[appointment]
            if limit < math.inf:
                for room, placed in enumerate(self._placed[case]):
                    self._add_rows(*wait, (big_m, placed), (-big_m, failed[room, scenarios]), upper=limit + big_m)


def _ordered_pairs(size: int) -> tuple[Ints, ...]:
    return np.nonzero(~np.eye(size, dtype=bool))
