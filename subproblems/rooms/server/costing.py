"""Scoring lists on large samples, a slice of scenarios at a time."""

import math

import numpy as np

from slotwright.problem.arrays import Durations, Flags, Floats, Ints
from slotwright.problem.plan import Plan
from slotwright.subproblems.rooms.instance import RoomsInstance, cost_if_safe
from slotwright.subproblems.rooms.server.instance import ServerInstance, assess, server_instance_of
from slotwright.subproblems.watch import slices

_LARGE = 1_000_000  # durations, from which the recursion's matrices of starts and waits take noticeable time


def plan_cost(rooms: RoomsInstance, plan: Plan) -> float:
    """The plan's objective, or inf if it breaks limits in too many scenarios. Quick enough to follow the deadline."""
    if rooms.durations.size < _LARGE:
        return cost_if_safe(rooms, plan)
    servers = rooms.day.servers
    cost = 0.0
    any_broke = np.zeros(rooms.durations.shape[1], bool)
    for served in plan.lists:
        room, cases = served.server, served.order
        roster = server_instance_of(rooms, room, cases, 1.0, scenarios=0)
        starts = served.starts - servers.opens[room]
        expected, broke = assess_on(rooms.durations, cases, roster, np.arange(len(cases)), starts)
        if np.count_nonzero(broke) > rooms.allowed_each[room]:
            return math.inf
        any_broke |= broke
        cost += servers.cost[room] + rooms.prices[cases, room].sum() + expected
    return float(cost) if np.count_nonzero(any_broke) <= rooms.allowed else math.inf


def assess_on(
    durations: Durations, cases: Ints, roster: ServerInstance, order: Ints, starts: Floats
) -> tuple[float, Flags]:
    """The expected cost and the scenarios that break a limit, with these durations in place of the roster's."""
    count = durations.shape[1]
    broke = np.zeros(count, bool)
    total = 0.0
    for scenarios in slices(count, 8 * len(cases)):
        minutes = np.ascontiguousarray(durations[cases, scenarios])
        total += assess(roster._replace(minutes=minutes), order, starts, broke[scenarios]) * minutes.shape[1]
    return total / count, broke
