"""Separation in closed form: the shards list each room's variants, and the coordinator joins them under the limit."""

import math
from collections.abc import Sequence

import numpy as np

from slotwright.distributed.shards import Shards, Shared
from slotwright.masters.rooms.timetable import Lists, Timetable
from slotwright.masters.search import Search
from slotwright.problem.plan import Plan
from slotwright.subproblems.rooms.instance import Rooms
from slotwright.subproblems.rooms.variants import Cases, Timetabler, Variants, join, variants

_WORK = 100_000_000  # steps × scenarios for one list, at the least effort
_JOIN_STEPS = 20_000_000
_REMEMBERED = 3_000_000  # variants


class ClosedForm:
    def __init__(self, rooms: Rooms, solver: Shared[Timetabler], shards: Shards, search: Search) -> None:
        self._rooms, self._solver, self._shards, self._search = rooms, solver, shards, search
        self._known: dict[tuple[int, Cases], tuple[float, int, Variants]] = {}  # with the ceiling and the effort
        self._size = 0
        self.effort = 1

    def floors(self, lists: Lists) -> list[float]:
        """A bound on the cost of waiting, idling and overtime in each (room, cases)."""
        self._learn({each: -math.inf for each in lists})
        return [self._known[each][2].floor for each in lists]

    def timetables(self, assignments: Sequence[tuple[Lists, float]], cutoff: float) -> list[Timetable]:
        """For lists, each with their cost of rooms and assignments."""
        if self._size > _REMEMBERED:
            self._known, self._size = {}, 0
        self._learn({each: -math.inf for lists, _ in assignments for each in lists})
        ceilings: dict[tuple[int, Cases], float] = {}
        for lists, fixed in assignments:
            floors = self.floors(lists)
            if (spare := cutoff - fixed - sum(floors)) > 0:
                for each, floor in zip(lists, floors, strict=True):
                    ceilings[each] = max(ceilings.get(each, -math.inf), floor + spare)
        self._learn(ceilings)
        return [self._joined(lists, fixed, cutoff) for lists, fixed in assignments]

    def _learn(self, ceilings: dict[tuple[int, Cases], float]) -> None:
        def lacking(key: tuple[int, Cases], ceiling: float) -> bool:
            if key not in self._known:
                return True
            asked, effort, table = self._known[key]
            return table.beyond < ceiling and (asked < ceiling or effort < self.effort)

        # A little more than is needed, since the next assignment may need that.
        tasks = [(*key, 1.2 * ceiling) for key, ceiling in ceilings.items() if lacking(key, ceiling)]
        if tasks:
            budget = self.effort * _WORK // max(200, self._rooms.day.scenarios.count)
            tables = self._shards.map(variants, tasks, self._solver, budget, self._search.deadline)
            self._search.count("server_subproblems", len(tasks))
            for (room, cases, ceiling), table in zip(tasks, tables, strict=True):
                self._known[room, cases] = ceiling, self.effort, table
                self._size += len(table.costs) + 10

    def _joined(self, lists: Lists, fixed: float, cutoff: float) -> Timetable:
        ranked = sorted(((self._known[each][2], each[0]) for each in lists), key=lambda each: len(each[0].costs))
        tables = [table for table, _ in ranked]
        floor = fixed + sum(each.floor for each in tables)
        if floor >= cutoff:
            return Timetable(None, math.inf, floor)
        bound = min(cutoff, floor + min(each.beyond - each.floor for each in tables))
        if not len(tables[0].costs):
            return Timetable(None, math.inf, bound)
        ends, chosen = np.cumsum([len(each.costs) for each in tables]), np.zeros(len(tables), np.int64)
        costs, bits = np.concatenate([each.costs for each in tables]), np.vstack([each.bits for each in tables])
        budget = min(self.effort, 16) * _JOIN_STEPS
        cost, steps = join(costs, bits, ends, self._rooms.allowed, cutoff - fixed, budget, chosen)
        bound = floor if steps > budget else min(bound, fixed + cost)
        if cost == math.inf:
            return Timetable(None, math.inf, bound)
        rows = chosen - np.append(0, ends[:-1])
        plan = Plan.of((room, each.orders[row], each.starts[row]) for (each, room), row in zip(ranked, rows, strict=True))
        return Timetable(plan, fixed + cost, bound)
