"""Separation in closed form: the shards list each room's variants, and the coordinator joins them under the limit."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from slotwright.distributed.shards import Shards, Shared
from slotwright.masters.rooms.separation.timetable import Lists, Timetable
from slotwright.masters.search import Search
from slotwright.problem.arrays import Floats
from slotwright.problem.plan import Plan
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.server.pareto_schedules import (
    Cases,
    ParetoSchedules,
    ServerSolver,
    credit_levels,
    join,
    least_costs,
    variants,
)
from slotwright.subproblems.watch import watching

_Key = tuple[int, Cases]
FULL_EFFORT = 27
_WORK = 100_000_000  # steps × scenarios for one list, at the least effort
_JOIN_STEPS = 20_000_000
_REMEMBERED = 3_000_000  # variants


class ClosedForm:
    def __init__(self, rooms: RoomsInstance, solver: Shared[ServerSolver], shards: Shards, search: Search) -> None:
        self._rooms, self._solver, self._shards, self._search = rooms, solver, shards, search
        self._floors: dict[_Key, Floats] = {}
        self._tables: dict[_Key, tuple[Floats, int, ParetoSchedules]] = {}  # with the ceilings and the effort
        self._size = 0
        self.width = credit_levels(rooms)[0]
        self.effort = FULL_EFFORT

    def floors(self, lists: Lists) -> list[Floats]:
        """For each (room, cases): a bound on the cost of waiting, idling and overtime, by level of credit."""
        if new := _longest_first(each for each in lists if each not in self._floors):
            self._floors.update(
                zip(new, self._shards.map(least_costs, new, self._solver, self._search.deadline), strict=True)
            )
            self._search.count("server_subproblems", len(new))
        return [self._floors[each] for each in lists]

    def timetables(self, assignments: Sequence[tuple[Lists, float]], cutoff: float) -> list[Timetable]:
        """For lists, each with their cost of rooms and assignments."""
        if self._size + 10 * len(self._floors) > _REMEMBERED:
            self._floors, self._tables, self._size = {}, {}, 0
        self.floors([each for lists, _ in assignments for each in lists])
        bounds, ceilings = [], dict[_Key, Floats]()
        for lists, fixed in assignments:
            floors = self.floors(lists)
            bounds.append(fixed + _together(floors)[-1])
            for place, each in enumerate(lists if bounds[-1] < cutoff else ()):
                if self._search.deadline.passed():
                    return [Timetable(None, math.inf, fixed) for _, fixed in assignments]
                others = _together([np.zeros(len(floors[0])), *floors[:place], *floors[place + 1 :]])[::-1]
                ceiling = np.subtract(cutoff - fixed, others, out=np.full(len(others), -np.inf), where=others < np.inf)
                ceilings[each] = np.maximum(ceilings.get(each, ceiling), ceiling)
        self._learn(ceilings)
        return [
            self._joined(lists, fixed, bound, cutoff) if bound < cutoff else Timetable(None, math.inf, bound)
            for (lists, fixed), bound in zip(assignments, bounds, strict=True)
        ]

    def _learn(self, ceilings: dict[_Key, Floats]) -> None:
        tasks = []
        for key in _longest_first(ceilings):
            ceiling = ceilings[key]
            asked, effort, table = self._tables.get(key, (ceiling, 0, None))
            if table is None or (ceiling > asked).any() or (not table.complete and effort < self.effort):
                tasks.append((*key, np.maximum(asked, ceiling)))
        budget = self.effort * _WORK // max(200, self._rooms.day.scenarios.count)
        tables = self._shards.map(variants, tasks, self._solver, budget, self._search.deadline) if tasks else []
        self._search.count("server_subproblems", len(tasks))
        for (room, cases, ceiling), table in zip(tasks, tables, strict=True):
            self._tables[room, cases] = ceiling, self.effort, table
            self._size += len(table.costs) + 10

    def _joined(self, lists: Lists, fixed: float, floor: float, cutoff: float) -> Timetable:
        if self._search.deadline.passed():
            return Timetable(None, math.inf, floor)
        ranked = sorted(((self._tables[each][2], each[0]) for each in lists), key=lambda each: len(each[0].costs))
        tables = [table for table, _ in ranked]
        bound = cutoff if all(each.complete for each in tables) else floor
        if not len(tables[0].costs):
            return Timetable(None, math.inf, cutoff if tables[0].complete else bound)
        ends, chosen = np.cumsum([len(each.costs) for each in tables]), np.zeros(len(tables), np.int64)
        costs, bits = np.concatenate([each.costs for each in tables]), np.vstack([each.bits for each in tables])
        budget = min(self.effort, 16) * _JOIN_STEPS
        watch = watching(self._search.deadline)
        cost, steps = join(costs, bits, ends, self._rooms.allowed, cutoff - fixed, budget, chosen, watch)
        bound = floor if steps > budget else min(bound, fixed + cost)
        if cost == math.inf:
            return Timetable(None, math.inf, bound)
        rows = chosen - np.append(0, ends[:-1])
        plan = Plan.of(
            (room, each.orders[row], each.starts[row]) for (each, room), row in zip(ranked, rows, strict=True)
        )
        return Timetable(plan, fixed + cost, bound)


def _longest_first(lists: Iterable[_Key]) -> list[_Key]:
    """So that a round does not end with one shard on a long list."""
    return sorted(dict.fromkeys(lists), key=lambda each: -len(each[1]))


def _together(floors: Sequence[Floats]) -> Floats:
    """The least sum of costs, by the sum of the levels."""
    total, levels = floors[0], np.arange(len(floors[0]))
    for each in floors[1:]:
        total = np.where(levels[:, None] >= levels, total[levels[:, None] - levels] + each, np.inf).min(axis=1)
    return total
