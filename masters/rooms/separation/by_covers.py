"""Separation by scenario covers (Deng and Shen, Algorithms 3 and 4, with the optimality cuts (22)).

A tree chooses the scenarios q that may fail, and each server is then solved on a shard with all the others kept. The
paper's cover is every kept scenario. Ours is a minimal subset with the same effect, which gives a stronger cut.
"""

import math

import numpy as np

from slotwright.distributed.shards import Shards, Shared
from slotwright.masters.rooms.separation.timetable import Lists, Timetable
from slotwright.masters.search import Search
from slotwright.masters.tree.branch_and_cut import BranchAndCut, Cut
from slotwright.problem.arrays import Floats
from slotwright.problem.plan import Plan
from slotwright.subproblems.highs import Program
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.server.covers import with_cover
from slotwright.subproblems.rooms.server.milp import infeasible_subsystems
from slotwright.subproblems.rooms.server.pareto_schedules import ServerSolver


def by_covers(
    rooms: RoomsInstance, lists: Lists, fixed: float, cutoff: float, iis: bool, solver: Shared[ServerSolver], shards: Shards,
    search: Search,
) -> Timetable:  # fmt: skip
    if search.deadline.passed():
        return Timetable(None, math.inf, fixed)
    program, count, inner = Program(), rooms.durations.shape[1], Search(search.deadline, gap=0.0)
    joint, costs = program.add_columns(count), program.add_columns(len(lists), 1.0)  # q, and η by server
    program.set_offset(fixed)
    program.add_rows(joint, upper=rooms.allowed)
    failed = np.tile(joint, (len(lists), 1))
    for place, (room, _) in enumerate(lists):
        if rooms.allowed_each[room] < rooms.allowed:
            failed[place] = program.add_columns(count)
            program.add_rows(failed[place], upper=rooms.allowed_each[room])
            program.add_rows(np.column_stack([failed[place], joint]), [1, -1], upper=0)
    if iis:
        for own, covers in zip(failed, shards.map(infeasible_subsystems, lists, solver, search.deadline), strict=True):
            search.count("iis_covers", len(covers))
            for cover in covers:
                program.add_rows(own[cover], lower=1)
    if cutoff < math.inf:
        program.add_rows(costs, upper=cutoff - fixed)

    def separate(values: Floats, whole: bool) -> list[Cut]:
        tasks = [(*each, values[own] < 0.5, values[cost]) for each, own, cost in zip(lists, failed, costs, strict=True)]
        answers = shards.map(with_cover, tasks, solver, search.deadline)
        search.count("server_subproblems", len(tasks))
        if all(each.served for each in answers):
            plan = Plan(tuple(each.served for each in answers if each.served))
            inner.offer(plan, fixed + sum(each.cost for each in answers))
        cuts = []
        for answer, own, cost in zip(answers, failed, costs, strict=True):
            for cover in answer.covers:
                if answer.cost == math.inf:
                    cuts.append(Cut(own[cover], -1.0, -1.0))
                else:  # η ≥ g × (1 - Σ q): while all of the cover is kept, the server costs at least g
                    cuts.append(Cut(np.append(own[cover], cost), [*[-answer.cost] * len(cover), -1.0], -answer.cost))
        return cuts

    BranchAndCut(program, np.unique(np.append(joint, failed)), inner, separate, rounds=0).run()
    search.count("cover_nodes", inner.counts.get("nodes", 0))
    search.count("cover_cuts", inner.counts.get("cuts", 0))
    return Timetable(inner.plan, inner.objective, min(max(inner.bound, fixed), cutoff))
