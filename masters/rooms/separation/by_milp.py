"""Separation as a MILP: each room's on a shard, and then, if the joint limit ties them, all together."""

import math

from slotwright.distributed.shards import Shards, Shared
from slotwright.masters.rooms.separation.timetable import Assignment, Timetable
from slotwright.masters.search import Search
from slotwright.problem.plan import Plan
from slotwright.subproblems.rooms.instance import RoomsInstance, cost_if_safe
from slotwright.subproblems.rooms.server.milp import solve_lists
from slotwright.subproblems.rooms.server.solver import ServerSolver


def by_milp(
    rooms: RoomsInstance,
    assignment: Assignment,
    cutoff: float,
    solver: Shared[ServerSolver],
    shards: Shards,
    search: Search,
) -> Timetable:
    """Solve the separation problem (5) to (7) of Deng and Shen.

    Solving the rooms apart lets each use all of the joint limit. That is a relaxation, so its bound is valid, and its
    plan is optimal if it happens to be safe.
    """
    apart = [[room_cases] for room_cases in assignment.lists]
    together = [list(assignment.lists)]
    bound = assignment.fixed_cost
    for tasks in (apart, together):
        if search.deadline.passed():
            break
        answers = shards.map(solve_lists, tasks, solver, search.deadline)
        search.count("server_subproblems", len(tasks))
        bound = max(bound, assignment.fixed_cost + sum(answer.bound for answer in answers))
        plan = Plan(tuple(served for answer in answers for served in answer.lists))
        if len(plan.lists) == len(assignment.lists):
            cost = cost_if_safe(rooms, plan)
            if cost < math.inf:
                return Timetable(plan, cost, min(bound, cost))
        if bound >= cutoff:
            break
    return Timetable.without_plan(bound)
