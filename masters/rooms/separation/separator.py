"""Ordering and timing the lists of a given assignment: the separation problem SP of Deng and Shen."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from slotwright.distributed.shards import Shards, Shared
from slotwright.masters.rooms.separation.closed_form import FULL_EFFORT, ClosedForm
from slotwright.masters.rooms.separation.retiming import retimed
from slotwright.masters.rooms.separation.timetable import Lists, Timetable
from slotwright.masters.search import Search
from slotwright.problem.arrays import Ints
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.problem.plan import Plan
from slotwright.subproblems.rooms.instance import RoomsInstance, minds_waiting, soonest_plan
from slotwright.subproblems.rooms.server.costing import plan_cost
from slotwright.subproblems.rooms.server.pareto_schedules import ServerSolver

_FEW_FAILURES = 40
_LARGEST_MILP = 200_000  # scenarios × appointments


def check(day: Day, separation: str, iis: bool) -> None:
    """Refuse what a kind of separation cannot express."""
    if iis and separation != "covers":
        raise InputError("The option iis=true needs separation=covers. Add that, or leave iis out.")
    if separation == "milp" and day.appointments.idle_cost.any():
        raise InputError(
            "The option separation=milp cannot charge idle time ([costs] idle, or the column idle_cost): its rows only "
            "bound the actual starts from below. Leave that cost out, or use another separation."
        )
    if separation != "closed-form" and (size := day.scenarios.count * len(day.appointments)) > _LARGEST_MILP:
        raise InputError(
            f"The option separation={separation} takes up to {_LARGEST_MILP:,} scenarios × appointments, and the "
            f"problem has {size:,}. Use fewer scenarios, or separation=closed-form."
        )


class Separation:
    def __init__(
        self, rooms: RoomsInstance, shards: Shards, search: Search, kind: str = "closed-form", iis: bool = False
    ):
        self._rooms, self._shards, self._search, self._kind, self._iis = rooms, shards, search, kind, iis
        self._held: list[Shared] = []  # type: ignore[type-arg]
        self.soonest_is_best = rooms.soonest_is_best
        self.minds_waiting = minds_waiting(rooms.day)
        self.costs_waiting = bool(rooms.day.appointments.wait_cost.any() or rooms.day.appointments.idle_cost.any())

    @cached_property
    def closed_form(self) -> ClosedForm:
        return ClosedForm(self._rooms, self._solver, self._shards, self._search)

    def timetable(self, server_of: Ints, cutoff: float = math.inf) -> Timetable:
        return self.timetables([server_of], cutoff)[0]

    def timetables(self, assignments: Sequence[Ints], cutoff: float = math.inf) -> list[Timetable]:
        """The best plan of each assignment. Where the effort or the time runs out, the bound is lower than that."""
        self._search.count("separations", len(assignments))
        with self._search.timed("separation"):
            if self._kind == "closed-form" and self._rooms.soonest_is_best:
                return [self._soonest(server_of, cutoff) for server_of in assignments]
            asked = [(lists_of(each), self._fixed_cost(each)) for each in assignments]
            if self._kind == "closed-form":
                found = self.closed_form.timetables(asked, cutoff)
            elif self._kind == "milp":
                from slotwright.masters.rooms.separation.by_milp import by_milp

                found = [
                    by_milp(self._rooms, *each, cutoff, self._solver, self._shards, self._search) for each in asked
                ]
            else:
                from slotwright.masters.rooms.separation.by_covers import by_covers

                found = [
                    by_covers(self._rooms, *each, cutoff, self._iis, self._solver, self._shards, self._search)
                    for each in asked
                ]
            return [replace(self._scored(each.plan, cutoff), bound=each.bound) if each.plan else each for each in found]

    def too_hard(self, server_of: Ints) -> bool:
        """Whether a draft is the better use of the time, until the effort has grown."""
        many = self._rooms.allowed_each.max() > _FEW_FAILURES and np.bincount(server_of).max() > 2
        return bool(self.minds_waiting and many and self.closed_form.effort < FULL_EFFORT)

    def drafts(self, assignments: Sequence[Ints], cutoff: float = math.inf) -> list[Timetable]:
        """Good plans at once, with no bound. Past the deadline, only the first is made, and only for want of a plan."""
        rooms, search = self._rooms, self._search
        drafts: list[Timetable] = []
        with search.timed("separation"):
            for server_of in assignments:
                plan: Plan | None = None
                if not search.deadline.passed() or not (drafts or search.plan):
                    plan = soonest_plan(rooms, server_of)
                if plan and not rooms.soonest_is_best:
                    plan = retimed(plan, [rooms], self._samples, self._shards, search.deadline)
                drafts.append(self._scored(plan, cutoff))
        return drafts

    def close(self) -> None:
        """Free what the shards hold."""
        self._shards.drop(*self._held)

    @cached_property
    def _solver(self) -> Shared[ServerSolver]:
        self._held.append(self._shards.build(ServerSolver, self._rooms))
        return self._held[-1]

    @cached_property
    def _samples(self) -> Shared[Sequence[RoomsInstance]]:
        self._held.append(self._shards.share([self._rooms]))
        return self._held[-1]

    def _soonest(self, server_of: Ints, cutoff: float) -> Timetable:
        if self._search.deadline.passed():
            return Timetable(None, math.inf, self._fixed_cost(server_of))
        return self._scored(soonest_plan(self._rooms, server_of), cutoff, exact=True)

    def _scored(self, plan: Plan | None, cutoff: float, exact: bool = False) -> Timetable:
        cost = plan_cost(self._rooms, plan) if plan else math.inf
        return Timetable(plan, cost, cost * exact) if cost < cutoff else Timetable(None, math.inf, cost if exact else 0)

    def _fixed_cost(self, server_of: Ints) -> float:
        prices = self._rooms.prices[np.arange(len(server_of)), server_of]
        return float(self._rooms.day.servers.cost[np.unique(server_of)].sum() + prices.sum())


def lists_of(server_of: Ints) -> Lists:
    lists: dict[int, list[int]] = {}
    for case, room in enumerate(server_of.tolist()):
        lists.setdefault(room, []).append(case)
    return [(room, tuple(cases)) for room, cases in sorted(lists.items())]
