"""Separation in closed form: shards list each room's Pareto schedules, and the coordinator joins them.

1. Each list gets *floors*: lower bounds on its cost, by how much credit it takes (see `server.screen`).
2. The floors of the other lists leave it a *ceiling*, from which a schedule cannot be part of a plan under the cutoff.
3. The shards list the undominated schedules under the ceilings.
4. The join picks one for each room, so that their failures together are within the joint limit.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from slotwright.distributed.shards import Shards, Shared
from slotwright.masters.rooms.separation.timetable import Assignment, Lists, RoomCases, Timetable
from slotwright.masters.search import Search
from slotwright.problem.arrays import Floats
from slotwright.problem.plan import Plan
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.server.pareto_schedules import ParetoSchedules, join
from slotwright.subproblems.rooms.server.solver import (
    ParetoRequest,
    ServerSolver,
    credit_levels,
    joined_floors,
    least_costs,
    order_floors,
    order_slices,
    pareto_schedules,
)
from slotwright.subproblems.watch import watching

FULL_EFFORT = 27
"""The effort of a method that does not raise its own step by step."""


@dataclass(frozen=True)
class ClosedFormParameters:
    """Budgets, counted in steps so that no answer depends on the clock. Larger ones prove more, and stall longer.

    Attributes:
        list_work: Steps × scenarios for one list, for each unit of effort.
        fewest_scenarios: A step is charged at least so many, for its overhead.
        join_steps: For one join, for each unit of effort.
        most_join_effort: Beyond this, a join gets no more steps.
        cached_schedules: The cache is emptied beyond so many. It trades memory against listing them again.
        entry_size: What an entry of the cache takes beside its schedules, in schedules.
    """

    list_work: int = 100_000_000
    fewest_scenarios: int = 200
    join_steps: int = 20_000_000
    most_join_effort: int = 16
    cached_schedules: int = 3_000_000
    entry_size: int = 10


_PARAMETERS = ClosedFormParameters()


@dataclass(frozen=True)
class _Listed:
    """A list's schedules, with the ceilings and the effort under which they were sought."""

    schedules: ParetoSchedules
    ceilings: Floats
    effort: int


class ClosedForm:
    """Solves assignments, and remembers their lists, since the assignments of one search share many.

    Attributes:
        width: How many credits make a level of `floors`.
        effort: Multiplies the budgets. A method may raise it, and lists that were given up are then tried again.
    """

    def __init__(self, rooms: RoomsInstance, solver: Shared[ServerSolver], shards: Shards, search: Search) -> None:
        self._rooms = rooms
        self._solver = solver
        self._shards = shards
        self._search = search
        self._floors: dict[RoomCases, Floats] = {}
        self._listed: dict[RoomCases, _Listed] = {}
        self._cached_schedules = 0
        self.width = credit_levels(rooms).width
        self.effort = FULL_EFFORT

    def floors(self, lists: Lists) -> list[Floats]:
        """For each (room, cases): a lower bound on the cost of waiting, idling and overtime, by level of credit."""
        new = _longest_first(room_cases for room_cases in lists if room_cases not in self._floors)
        if new:
            slices = [order_slice for room_cases in new for order_slice in order_slices(self._rooms, *room_cases)]
            by_slice = self._shards.map(least_costs, slices, self._solver, self._search.deadline)
            for (room, cases, _, _), floors in zip(slices, by_slice, strict=True):
                self._floors[room, cases] = np.minimum(self._floors.get((room, cases), floors), floors)
            self._search.count("server_subproblems", len(new))
        return [self._floors[room_cases] for room_cases in lists]

    def timetables(self, assignments: Sequence[Assignment], cutoff: float) -> list[Timetable]:
        """The best plan under the cutoff for each assignment. All of them share two rounds on the shards."""
        self._empty_cache_if_full()
        self.floors([room_cases for assignment in assignments for room_cases in assignment.lists])

        bounds = []
        ceilings: dict[RoomCases, Floats] = {}
        for lists, fixed_cost in assignments:
            floors = self.floors(lists)
            bounds.append(fixed_cost + _least_sums(floors)[-1])
            if bounds[-1] >= cutoff:
                continue
            for place, room_cases in enumerate(lists):
                if self._search.deadline.passed():
                    return [Timetable.without_plan(assignment.fixed_cost) for assignment in assignments]
                needed = _ceilings(floors, place, cutoff - fixed_cost)
                ceilings[room_cases] = np.maximum(ceilings.get(room_cases, needed), needed)
        self._list_schedules(ceilings)

        timetables = []
        for assignment, bound in zip(assignments, bounds, strict=True):
            if bound < cutoff and not self._search.deadline.passed():
                timetables.append(self._join(assignment, bound, cutoff))
            else:
                timetables.append(Timetable.without_plan(bound))
        return timetables

    def _empty_cache_if_full(self) -> None:
        if self._cached_schedules + _PARAMETERS.entry_size * len(self._floors) > _PARAMETERS.cached_schedules:
            self._floors = {}
            self._listed = {}
            self._cached_schedules = 0

    def _list_schedules(self, ceilings: dict[RoomCases, Floats]) -> None:
        """Ask the shards for each list that is new, has a higher ceiling, or was given up at a lower effort."""
        requests = []
        for room_cases in _longest_first(ceilings):
            needed = ceilings[room_cases]
            known = self._listed.get(room_cases)
            if known is None:
                requests.append(ParetoRequest(*room_cases, needed))
            elif (needed > known.ceilings).any() or (not known.schedules.complete and known.effort < self.effort):
                requests.append(ParetoRequest(*room_cases, np.maximum(known.ceilings, needed)))
        self._search.count("server_subproblems", len(requests))
        if not requests:
            return
        scenarios = max(_PARAMETERS.fewest_scenarios, self._rooms.day.scenarios.count)
        budget = self.effort * _PARAMETERS.list_work // scenarios
        requests = self._with_floors(requests)
        answers = self._shards.map(pareto_schedules, requests, self._solver, budget, self._search.deadline)
        for request, schedules in zip(requests, answers, strict=True):
            self._listed[request.room, request.cases] = _Listed(schedules, request.ceilings, self.effort)
            self._cached_schedules += len(schedules.costs) + _PARAMETERS.entry_size

    def _with_floors(self, requests: list[ParetoRequest]) -> list[ParetoRequest]:
        """The shards share out the floors of the long lists, which one of them would otherwise work out alone."""
        by_request = [order_slices(self._rooms, request.room, request.cases) for request in requests]
        slices = [order_slice for own in by_request if len(own) > 1 for order_slice in own]
        if not slices:
            return requests
        by_slice = self._shards.map(order_floors, slices, self._solver, self._search.deadline)
        found = dict(zip(slices, by_slice, strict=True))
        return [
            replace(request, screened=joined_floors([found.get(order_slice) for order_slice in own]))
            for request, own in zip(requests, by_request, strict=True)
        ]

    def _join(self, assignment: Assignment, floor: float, cutoff: float) -> Timetable:
        """The bound rises above `floor` only if no list and not the join was given up."""
        lists = sorted(assignment.lists, key=lambda room_cases: len(self._listed[room_cases].schedules.costs))
        fronts = [self._listed[room_cases].schedules for room_cases in lists]  # the fewest choices are made first
        sizes = np.array([len(front.costs) for front in fronts])
        if sizes[0] == 0:
            return Timetable.without_plan(cutoff if fronts[0].complete else floor)

        ends = np.cumsum(sizes)
        chosen = np.zeros(len(fronts), np.int64)
        budget = min(self.effort, _PARAMETERS.most_join_effort) * _PARAMETERS.join_steps
        cost, steps = join(
            np.concatenate([front.costs for front in fronts]),
            np.vstack([front.failures for front in fronts]),
            ends,
            self._rooms.allowed,
            cutoff - assignment.fixed_cost,
            budget,
            chosen,
            watching(self._search.deadline),
        )
        objective = assignment.fixed_cost + cost
        if steps > budget:
            bound = floor
        elif all(front.complete for front in fronts):
            bound = min(cutoff, objective)
        else:
            bound = min(floor, objective)
        if cost == math.inf:
            return Timetable.without_plan(bound)

        rows = chosen - (ends - sizes)
        plan = Plan.of(
            (room, front.orders[row], front.starts[row])
            for (room, _), front, row in zip(lists, fronts, rows, strict=True)
        )
        return Timetable(plan, objective, bound)


def _longest_first(lists: Iterable[RoomCases]) -> list[RoomCases]:
    """Each list once, and so that a round does not end with one shard on a long one."""
    return sorted(dict.fromkeys(lists), key=lambda room_cases: -len(room_cases[1]))


def _least_sums(floors: Sequence[Floats]) -> Floats:
    """The least sum of the lists' floors, by the sum of their levels: a min-plus convolution.

    The levels of a safe plan sum to at most the highest level, so the last entry is a bound on its cost.
    """
    total = floors[0]
    levels = np.arange(len(total))
    left_over = levels[:, None] - levels  # by (the sum, the level of the next list)
    for floor in floors[1:]:
        total = np.where(left_over >= 0, total[left_over] + floor, np.inf).min(axis=1)
    return total


def _ceilings(floors: Sequence[Floats], place: int, cutoff: float) -> Floats:
    """By level of one list: the cutoff, less what the others must cost with the credit that it leaves them."""
    nothing = np.zeros(len(floors[0]))
    others = _least_sums([nothing, *floors[:place], *floors[place + 1 :]])[::-1]
    return np.subtract(cutoff, others, out=np.full(len(others), -np.inf), where=others < np.inf)
