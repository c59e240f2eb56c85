"""Separation as a MILP: each server's on a shard, and then, if the joint limit ties them, all together."""

import math

from slotwright.distributed.shards import Shards, Shared
from slotwright.masters.rooms.separation.timetable import Lists, Timetable
from slotwright.masters.search import Search
from slotwright.problem.plan import Plan
from slotwright.subproblems.rooms.instance import RoomsInstance, cost_if_safe
from slotwright.subproblems.rooms.server.milp import solve_lists
from slotwright.subproblems.rooms.server.pareto_schedules import ServerSolver


def by_milp(
    rooms: RoomsInstance,
    lists: Lists,
    fixed: float,
    cutoff: float,
    solver: Shared[ServerSolver],
    shards: Shards,
    search: Search,
) -> Timetable:
    bound = fixed
    for tasks in ([[each] for each in lists], [list(lists)]):
        if search.deadline.passed():
            break
        answers = shards.map(solve_lists, tasks, solver, search.deadline)
        search.count("server_subproblems", len(tasks))
        bound = max(bound, fixed + sum(each for _, each in answers))
        plan = Plan(tuple(each for served, _ in answers for each in served))
        if len(plan.lists) == len(lists) and (cost := cost_if_safe(rooms, plan)) < math.inf:
            return Timetable(plan, cost, min(bound, cost))
        if bound >= cutoff:
            break
    return Timetable(None, math.inf, bound)
