"""A `rooms` problem on a sample of scenarios, and the plain way to make and to cost a plan for it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from slotwright.problem.arrays import Durations, Ints, Matrix
from slotwright.problem.day import Day
from slotwright.problem.plan import Plan
from slotwright.problem.tolerances import SLACK
from slotwright.subproblems.recursion import unfold


@dataclass(frozen=True)
class RoomsInstance:
    """A day with the numbers of its scenarios that may fail.

    It travels to the shards with its scenarios as Arrow, or as the description from which each shard draws them.

    Attributes:
        day: The cases, rooms, costs and scenarios.
        allowed: The scenarios in which some room may break a limit, θ; all of them if the scope is `each`.
        allowed_each: By server: the scenarios in which it may break one; never above `allowed`.
    """

    day: Day
    allowed: int
    allowed_each: Ints

    @cached_property
    def durations(self) -> Durations:
        """Minutes by (appointment, scenario)."""
        return self.day.scenarios.whole()

    @cached_property
    def release(self) -> Matrix:
        """The first start that may be planned, by (appointment, server); inf where it may not go."""
        first, last = self.day.windows()
        return np.where(self.day.appointments.allowed & (first <= last + SLACK), first, np.inf)

    @cached_property
    def ready(self) -> Matrix:
        """The first actual start, by (appointment, server). An early start need not wait for the grid."""
        if not self.day.early_start:
            return self.release
        exact = np.maximum(self.day.appointments.earliest[:, None], self.day.servers.opens)
        return np.where(np.isfinite(self.release), exact, np.inf)

    @cached_property
    def prices(self) -> Matrix:
        """The price of each assignment, by (appointment, server)."""
        prices = self.day.costs.assignment
        return np.zeros(self.release.shape) if prices is None else prices

    @cached_property
    def soonest_is_best(self) -> bool:
        """Whether `soonest_plan` is a best plan for its assignment, in cost and in every scenario at once.

        It is not when waiting or idling matters. Nor with both turnover and no-shows: a list that ends in a no-show
        still has the turnover before it, so who goes last matters.
        """
        if minds_waiting(self.day):
            return False
        return not (self.day.servers.turnover.any() and (self.durations == 0).any())

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the cached arrays, which a shard rebuilds."""
        return {"day": self.day, "allowed": self.allowed, "allowed_each": self.allowed_each}


def minds_waiting(day: Day) -> bool:
    """Whether a later start can be better than an earlier one."""
    people = day.appointments
    return bool(np.isfinite(people.max_wait).any() or people.wait_cost.any() or people.idle_cost.any())


def soonest_plan(rooms: RoomsInstance, server_of: Ints) -> Plan:
    """Each room's cases in order of earliest start, each planned as early as it may be."""
    lists = []
    for server in np.unique(server_of):
        cases = np.flatnonzero(server_of == server)
        order = cases[np.argsort(rooms.ready[cases, server], kind="stable")]
        lists.append((server, order, rooms.release[order, server]))
    return Plan.of(lists)


def cost_if_safe(rooms: RoomsInstance, plan: Plan) -> float:
    """The plan's objective by `recursion.unfold`, or inf if it breaks limits in too many scenarios."""
    cost = 0.0
    any_broke = np.zeros(rooms.durations.shape[1], bool)
    for served in plan.lists:
        unfolded = unfold(rooms.day, served, rooms.durations)
        if unfolded.broke.sum() > rooms.allowed_each[served.server]:
            return math.inf
        any_broke |= unfolded.broke
        cost += rooms.day.servers.cost[served.server] + rooms.prices[served.order, served.server].sum()
        cost += unfolded.cost.mean()
    return float(cost) if any_broke.sum() <= rooms.allowed else math.inf
