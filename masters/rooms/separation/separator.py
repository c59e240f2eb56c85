"""Ordering and timing the lists of a given assignment: the separation problem SP of Deng and Shen.

Every method of `rooms` that chooses assignments comes here to turn them into plans. docs/separation.md has the theory.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from slotwright.distributed.shards import Shards, Shared
from slotwright.masters.rooms.separation.closed_form import FULL_EFFORT, ClosedForm
from slotwright.masters.rooms.separation.retiming import retimed
from slotwright.masters.rooms.separation.timetable import Assignment, Timetable
from slotwright.masters.search import Search
from slotwright.problem.arrays import Ints
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.problem.plan import Plan
from slotwright.subproblems.rooms.instance import RoomsInstance, minds_waiting, soonest_plan
from slotwright.subproblems.rooms.server.costing import plan_cost
from slotwright.subproblems.rooms.server.solver import ServerSolver

_FEW_FAILURES = 40  # that a room may have. With more, there are too many sets to excuse for a first, quick pass
_EASY_LIST = 2  # cases: such a list has few schedules, however many scenarios may fail
LARGEST_MILP = 200_000  # by `milp_size`


def milp_size(day: Day) -> int:
    """Scenarios × appointments."""
    return day.scenarios.count * len(day.appointments)


def check(day: Day, separation: str, iis: bool) -> None:
    """Refuse what a kind of separation cannot express."""
    if iis and separation != "covers":
        raise InputError("The option iis=true needs separation=covers. Add that, or leave iis out.")
    if separation == "milp" and day.appointments.idle_cost.any():
        raise InputError(
            "The option separation=milp cannot charge idle time ([costs] idle, or the column idle_cost): its rows only "
            "bound the actual starts from below. Leave that cost out, or use another separation."
        )
    size = milp_size(day)
    if separation != "closed-form" and size > LARGEST_MILP:
        raise InputError(
            f"The option separation={separation} takes up to {LARGEST_MILP:,} scenarios × appointments, and the "
            f"problem has {size:,}. Use fewer scenarios, or separation=closed-form."
        )


class Separation:
    """Turns assignments, each given as the room of every case, into plans and bounds.

    `kind` is the option `separation`. `iis` and `as_published` are the options of those names.

    Attributes:
        soonest_is_best: Whether starting every case as early as it may is optimal, so that there is nothing to solve.
        minds_waiting: Whether waiting has a limit or a price, or idling has a price.
        costs_waiting: Whether waiting or idling has a price.
    """

    def __init__(
        self,
        rooms: RoomsInstance,
        shards: Shards,
        search: Search,
        kind: str = "closed-form",
        iis: bool = False,
        as_published: bool = False,
    ) -> None:
        self._rooms = rooms
        self._shards = shards
        self._search = search
        self._kind = kind
        self._iis = iis
        self._as_published = as_published
        self._held: list[Shared[Any]] = []
        self.soonest_is_best = rooms.soonest_is_best
        self.minds_waiting = minds_waiting(rooms.day)
        self.costs_waiting = bool(rooms.day.appointments.wait_cost.any() or rooms.day.appointments.idle_cost.any())

    @cached_property
    def closed_form(self) -> ClosedForm:
        """The default kind, whose floors and effort `columns` uses too."""
        return ClosedForm(self._rooms, self._solver, self._shards, self._search)

    def timetable(self, server_of: Ints, cutoff: float = math.inf) -> Timetable:
        """`timetables`, for one assignment."""
        return self.timetables([server_of], cutoff)[0]

    def timetables(self, assignments: Sequence[Ints], cutoff: float = math.inf) -> list[Timetable]:
        """The best plan of each assignment. Where the effort or the time runs out, the bound is lower than its cost."""
        self._search.count("separations", len(assignments))
        with self._search.timed("separation"):
            if self._kind == "closed-form" and self._rooms.soonest_is_best:
                return [self._soonest(server_of, cutoff) for server_of in assignments]
            found = self._solve([self._assignment(server_of) for server_of in assignments], cutoff)
            return [self._replayed(timetable, cutoff) for timetable in found]

    def too_hard(self, server_of: Ints) -> bool:
        """Whether a draft is the better use of the time, until the effort has grown."""
        many_schedules = self._rooms.allowed_each.max() > _FEW_FAILURES and np.bincount(server_of).max() > _EASY_LIST
        return bool(self.minds_waiting and many_schedules and self.closed_form.effort < FULL_EFFORT)

    def drafts(self, assignments: Sequence[Ints], cutoff: float = math.inf) -> list[Timetable]:
        """Good plans at once, with no bound. Past the deadline, only the first is made, and only for want of a plan."""
        rooms = self._rooms
        search = self._search
        drafts: list[Timetable] = []
        with search.timed("separation"):
            for server_of in assignments:
                plan: Plan | None = None
                if not search.deadline.passed() or not (drafts or search.plan):
                    plan = soonest_plan(rooms, server_of)
                if plan and not rooms.soonest_is_best:
                    plan = retimed(plan, [rooms], self._samples, self._shards, search.deadline)
                drafts.append(self._replayed(Timetable(plan, math.inf, bound=0.0), cutoff))
        return drafts

    def close(self) -> None:
        """Free what the shards hold."""
        self._shards.drop(*self._held)

    @cached_property
    def _solver(self) -> Shared[ServerSolver]:
        solver = self._shards.build(ServerSolver, self._rooms)
        self._held.append(solver)
        return solver

    @cached_property
    def _samples(self) -> Shared[Sequence[RoomsInstance]]:
        samples: Shared[Sequence[RoomsInstance]] = self._shards.share([self._rooms])
        self._held.append(samples)
        return samples

    def _solve(self, assignments: Sequence[Assignment], cutoff: float) -> list[Timetable]:
        """The other kinds are imported here, so that the default does not wait for them to load."""
        if self._kind == "closed-form":
            return self.closed_form.timetables(assignments, cutoff)
        if self._kind == "milp":
            from slotwright.masters.rooms.separation.by_milp import by_milp

            return [
                by_milp(self._rooms, assignment, cutoff, self._solver, self._shards, self._search)
                for assignment in assignments
            ]
        from slotwright.masters.rooms.separation.by_covers import by_covers

        return [
            by_covers(
                self._rooms,
                assignment,
                cutoff,
                self._solver,
                self._shards,
                self._search,
                iis=self._iis,
                as_published=self._as_published,
            )
            for assignment in assignments
        ]

    def _soonest(self, server_of: Ints, cutoff: float) -> Timetable:
        """No plan with this assignment is cheaper or safer, so its cost is the bound."""
        if self._search.deadline.passed():
            return Timetable.without_plan(self._fixed_cost(server_of))
        plan = soonest_plan(self._rooms, server_of)
        cost = plan_cost(self._rooms, plan)
        if cost >= cutoff:
            return Timetable.without_plan(cost)
        return Timetable(plan, cost, cost)

    def _replayed(self, timetable: Timetable, cutoff: float) -> Timetable:
        """With the plan's cost by the recursion, and without the plan if that is not under the cutoff."""
        if timetable.plan is None:
            return timetable
        cost = plan_cost(self._rooms, timetable.plan)
        if cost >= cutoff:
            return Timetable.without_plan(timetable.bound)
        return replace(timetable, objective=cost)

    def _assignment(self, server_of: Ints) -> Assignment:
        cases_of: dict[int, list[int]] = {}
        for case, room in enumerate(server_of.tolist()):
            cases_of.setdefault(room, []).append(case)
        lists = [(room, tuple(cases)) for room, cases in sorted(cases_of.items())]
        return Assignment(lists, self._fixed_cost(server_of))

    def _fixed_cost(self, server_of: Ints) -> float:
        prices = self._rooms.prices[np.arange(len(server_of)), server_of]
        return float(self._rooms.day.servers.cost[np.unique(server_of)].sum() + prices.sum())
