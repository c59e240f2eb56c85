"""Scoring lists on large samples, a slice of scenarios at a time."""

import math

import numpy as np

from slotwright.problem.arrays import Durations, Flags, Floats, Ints
from slotwright.problem.plan import Plan
from slotwright.subproblems.rooms.instance import RoomsInstance, cost_if_safe
from slotwright.subproblems.rooms.server.instance import ServerInstance, assess, server_instance_of
from slotwright.subproblems.watch import slices

_LARGE = 1_000_000  # durations, from which the recursion's matrices of starts and waits take noticeable time
_SLICE_DIVISOR = 8  # slices are this much shorter than usual, so that the kernel finds their copy in the cache


def plan_cost(rooms: RoomsInstance, plan: Plan) -> float:
    """The plan's objective, or inf if it breaks limits in too many scenarios. Quick enough to follow the deadline."""
    if rooms.durations.size < _LARGE:
        return cost_if_safe(rooms, plan)
    servers = rooms.day.servers
    cost = 0.0
    failed_anywhere = np.zeros(rooms.durations.shape[1], bool)
    for served in plan.lists:
        room = served.server
        cases = served.order
        server = server_instance_of(rooms, room, cases, unit=1.0, scenarios=0)
        starts = served.starts - servers.opens[room]
        expected, failed = assess_on(rooms.durations, cases, server, np.arange(len(cases)), starts)
        if np.count_nonzero(failed) > rooms.allowed_each[room]:
            return math.inf
        failed_anywhere |= failed
        cost += servers.cost[room] + rooms.prices[cases, room].sum() + expected
    if np.count_nonzero(failed_anywhere) > rooms.allowed:
        return math.inf
    return float(cost)


def assess_on(
    durations: Durations, cases: Ints, server: ServerInstance, order: Ints, starts: Floats
) -> tuple[float, Flags]:
    """The expected cost and the scenarios that fail, with the `durations` of these cases in place of the server's."""
    count = durations.shape[1]
    failed = np.zeros(count, bool)
    total = 0.0
    for scenarios in slices(count, _SLICE_DIVISOR * len(cases)):
        minutes = np.ascontiguousarray(durations[cases, scenarios])
        mean = assess(server._replace(minutes=minutes), order, starts, failed[scenarios])
        total += mean * minutes.shape[1]
    return total / count, failed
