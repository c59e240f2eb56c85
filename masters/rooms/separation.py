"""Ordering and timing the lists of a given assignment."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from slotwright.distributed.shards import Shards
from slotwright.masters.search import Search
from slotwright.problem.arrays import Ints
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.problem.plan import Plan
from slotwright.subproblems.rooms.instance import Rooms, cost_if_safe, soonest_plan


@dataclass(frozen=True)
class Timetable:
    plan: Plan | None  # None if no safe plan costs under the cutoff
    objective: float  # the whole objective; inf with no plan
    bound: float  # valid for this assignment: inf if it is infeasible, at least the cutoff if that ruled it out


def check(day: Day, separation: str, iis: bool) -> None:
    """Refuse what a kind of separation cannot express."""
    if iis and separation != "covers":
        raise InputError("The option iis=true needs separation=covers. Add that, or leave iis out.")


class Separation:
    def __init__(self, rooms: Rooms, shards: Shards, search: Search, kind: str = "closed-form", iis: bool = False):
        self._rooms, self._search = rooms, search
        self.costs_waiting, self.closed_form, self.drafts = False, True, self.timetables

    def timetable(self, server_of: Ints, cutoff: float = math.inf) -> Timetable:
        return self.timetables([server_of], cutoff)[0]

    def timetables(self, assignments: Sequence[Ints], cutoff: float = math.inf) -> list[Timetable]:
        if not self._rooms.soonest_is_best:
            raise NotImplementedError
        with self._search.timed("separation"):
            plans = [soonest_plan(self._rooms, each) for each in assignments]
            costs = [cost_if_safe(self._rooms, each) for each in plans]
        return [
            Timetable(plan, cost, cost) if cost < cutoff else Timetable(None, math.inf, cost)
            for plan, cost in zip(plans, costs, strict=True)
        ]

    def close(self) -> None:
        """Free what the shards hold."""
