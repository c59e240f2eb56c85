"""Separation by scenario covers (Deng and Shen, Algorithms 3 and 4, with the optimality cuts (22)).

A tree chooses the scenarios q that may fail, and each room is then solved on a shard with all the others kept. The
paper's cover is every kept scenario. Ours is a minimal subset with the same effect, which gives a stronger cut.
"""

import math

import numpy as np

from slotwright.distributed.shards import Shards, Shared
from slotwright.masters.rooms.separation.timetable import Assignment, Timetable
from slotwright.masters.search import Search
from slotwright.masters.tree.branch_and_cut import BranchAndCut, Cut
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.plan import Plan
from slotwright.subproblems.highs import Program
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.server.covers import CoverRequest, solve_with_covers
from slotwright.subproblems.rooms.server.milp import add_own_failures, infeasible_subsystems
from slotwright.subproblems.rooms.server.solver import ServerSolver


def by_covers(
    rooms: RoomsInstance,
    assignment: Assignment,
    cutoff: float,
    solver: Shared[ServerSolver],
    shards: Shards,
    search: Search,
    *,
    iis: bool,
    as_published: bool,
) -> Timetable:
    """Algorithm 3. With `iis`, its first covers come from Algorithm 4. `as_published` takes the paper's covers."""
    lists, fixed_cost = assignment
    if search.deadline.passed():
        return Timetable.without_plan(fixed_cost)
    tree_search = Search(search.deadline, gap=0.0)

    # The node problem N(β, Θ), with a cost η for each room.
    program = Program()
    joint = program.add_columns(rooms.durations.shape[1])  # q
    costs = program.add_columns(len(lists), 1.0)  # η
    program.set_offset(fixed_cost)
    # The paper maximises Σ q, which makes its covers as small as they can be. A further failure never hurts.
    fewest_failures = min(rooms.allowed, len(joint)) if as_published else 0
    program.add_rows(joint, lower=fewest_failures, upper=rooms.allowed)  # (19)
    failed = np.array([add_own_failures(program, joint, rooms, room) for room, _ in lists])  # q, by room

    if iis:  # step 1
        first_covers = shards.map(infeasible_subsystems, lists, solver, search.deadline)
        for room_failed, covers in zip(failed, first_covers, strict=True):
            search.count("iis_covers", len(covers))
            for cover in covers:
                program.add_rows(room_failed[cover], lower=1)  # (20)
    if cutoff < math.inf:
        program.add_rows(costs, upper=cutoff - fixed_cost)

    def separate(values: Floats, whole: bool) -> list[Cut]:
        """Steps 6 to 11, at a whole q."""
        requests = []
        for (room, cases), room_failed, cost in zip(lists, failed, costs, strict=True):
            kept = values[room_failed] < 0.5
            requests.append(CoverRequest(room, cases, kept, values[cost], minimal=not as_published))
        answers = shards.map(solve_with_covers, requests, solver, search.deadline)
        search.count("server_subproblems", len(requests))

        served = tuple(answer.served for answer in answers if answer.served)
        if len(served) == len(lists):
            tree_search.offer(Plan(served), fixed_cost + sum(answer.cost for answer in answers))
        cuts = []
        for answer, room_failed, cost in zip(answers, failed, costs, strict=True):
            cuts += [_cover_cut(room_failed[cover], cost, answer.cost) for cover in answer.covers]
        return cuts

    integers = np.unique(np.append(joint, failed))
    BranchAndCut(program, integers, tree_search, separate, rounds=0).run()  # steps 2 to 5, and 13 to 25
    search.count("cover_nodes", tree_search.counts.get("nodes", 0))
    search.count("cover_cuts", tree_search.counts.get("cuts", 0))
    bound = min(max(tree_search.bound, fixed_cost), cutoff)
    return Timetable(tree_search.plan, tree_search.objective, bound)


def _cover_cut(cover: Ints, cost_column: int, cost: float) -> Cut:
    """Σ q ≥ 1 over a cover that cannot hold (20), and else η ≥ g × (1 - Σ q), where g is its cost (22).

    While all of the cover is kept, the room costs at least g, whatever else is kept. Otherwise the cut asks nothing.
    """
    if cost == math.inf:
        return Cut(cover, -1.0, -1.0)
    coefficients = [-cost] * len(cover) + [-1.0]
    return Cut(np.append(cover, cost_column), coefficients, -cost)
