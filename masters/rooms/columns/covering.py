"""Settling a set of rooms that no cut rules out, by reduced-cost fixing and a search for exact covers on the shards.

A column's *reduced cost* under a cut is its value less the least value of its room type. By the argument in `master`,
the reduced costs of a plan's columns sum to at most the cut's slack. So a column whose reduced cost alone is larger is
in no plan that beats the cutoff. If the pool has all the other columns, their exact covers include every such plan.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.columns.master import DualCut
from slotwright.masters.rooms.columns.pool import Columns
from slotwright.masters.rooms.separation.separator import Separation
from slotwright.masters.search import Search
from slotwright.problem.arrays import Floats, IntMatrix, Ints
from slotwright.subproblems.rooms.columns.cover import CoverProblem, find_covers
from slotwright.subproblems.rooms.columns.room_types import RoomTypes


@dataclass(frozen=True)
class CoveringParameters:
    """How the search for covers is parted and limited.

    Attributes:
        batch: Parts that are searched at once, and share the budget. The cutoff tightens only between batches.
        long_budget: A search with at least this many steps is long.
        long_batches: The batches of a long search; a short one has one.
        most_columns: With more left than this, only the most promising are searched, which gives plans but no bound.
        most_timetabled: Covers that are timed at once. The batches double up to it, so an early plan prunes the rest.
        drafted: Covers that are timed heuristically, where exact timing is still too dear.
    """

    batch: int = 8
    long_budget: int = 10**8
    long_batches: int = 4
    most_columns: int = 200_000
    most_timetabled: int = 64
    drafted: int = 6


PARAMETERS = CoveringParameters()


@dataclass(frozen=True)
class Node:
    """A set of rooms with its cuts.

    Attributes:
        rooms: The cheapest first.
        counts: Rooms by type.
        fixed_cost: Of the rooms, plus every group's lowest price.
        cuts: The cut on risk, and then that on cost if there is one. They share one blame.
    """

    rooms: Ints
    counts: Ints
    fixed_cost: float
    cuts: Sequence[DualCut]

    def slack(self, cut: DualCut, cutoff: float) -> float:
        """The most that the reduced costs can sum to, in a plan that is cheaper than `cutoff`."""
        left_side = cutoff - self.fixed_cost if cut.bounds_cost else 0.0
        return float(left_side - cut.right_side(self.counts))

    def pool_suffices(self, cutoff: float) -> bool:
        """Whether the pool is known to have every column of such a plan."""
        for cut in self.cuts:
            if cut.complete_below is not None:
                needed_below = cut.least_values + self.slack(cut, cutoff)
                if (cut.complete_below >= needed_below)[self.counts > 0].all():
                    return True
        return False

    def survivors(self, columns: Columns, cutoff: float) -> tuple[Ints, Floats, list[Floats]]:
        """Reduced-cost fixing: the columns that may be in such a plan, the most promising first.

        Returns their numbers, their credits, and for each cut their reduced costs.
        """
        credits = columns.credits(self.cuts[0].duals.blame)
        survives = (self.counts[columns.room_type] > 0) & (columns.costs < cutoff - self.fixed_cost)
        by_cut = []
        for cut in self.cuts:
            reduced_costs = np.maximum(columns.values(cut.duals, credits) - cut.least_values[columns.room_type], 0.0)
            survives &= reduced_costs <= self.slack(cut, cutoff)
            by_cut.append(reduced_costs)
        numbers = np.flatnonzero(survives)
        numbers = numbers[np.lexsort((by_cut[0][numbers], by_cut[-1][numbers]))]
        return numbers, credits[numbers], [reduced_costs[numbers] for reduced_costs in by_cut]


def search_covers(
    types: RoomTypes,
    columns: Columns,
    node: Node,
    most: int,
    budget: int,
    separation: Separation,
    shards: Shards,
    search: Search,
) -> float:
    """Offer the plans of the `most` cheapest covers of each part of the search, with `budget` steps for each batch.

    Returns a bound on the plans in the node's rooms or fewer, with all of them paid for; -inf if nothing is proven.
    """
    cutoff = search.cutoff
    numbers, credits, reduced_costs = node.survivors(columns, cutoff)
    bound = -math.inf
    if node.pool_suffices(cutoff) and len(numbers) <= PARAMETERS.most_columns:
        bound = cutoff
    first = slice(PARAMETERS.most_columns)
    survivors = columns.take(numbers[first])
    reduced_costs = [of_cut[first] for of_cut in reduced_costs]
    problem = shards.share(_cover_problem(types, node, survivors, credits[first], reduced_costs, cutoff))

    parts = PARAMETERS.batch
    if budget >= PARAMETERS.long_budget:
        parts *= PARAMETERS.long_batches
    for first_part in range(0, parts, PARAMETERS.batch):
        below = search.cutoff - node.fixed_cost
        if below <= 0:
            break
        batch = range(first_part, first_part + PARAMETERS.batch)
        with search.timed("covering"):
            answers = shards.map(find_covers, batch, parts, problem, below, most, budget // len(batch), search.deadline)
        search.count("cover_steps", sum(answer.steps for answer in answers))

        covers = np.vstack([answer.columns for answer in answers])
        costs = node.fixed_cost + np.concatenate([answer.costs for answer in answers])
        bound_on_found = _timetable(types, survivors, node, covers, costs, separation, search)
        bound_on_others = node.fixed_cost + min(answer.complete_below for answer in answers)
        bound = min(bound, bound_on_found, bound_on_others)
        if bound == -math.inf:
            break
    shards.drop(problem)
    return min(bound, search.cutoff)


def _cover_problem(
    types: RoomTypes, node: Node, columns: Columns, credits: Floats, reduced_costs: list[Floats], cutoff: float
) -> CoverProblem:
    risk_cut = node.cuts[0]
    problem = CoverProblem(
        masks=columns.masks,
        room_type=columns.room_type,
        overruns=columns.overruns,
        credits=credits,
        costs=columns.costs,
        risk_reduced=reduced_costs[0],
        cost_reduced=np.zeros(len(columns)),
        rooms=node.counts.copy(),
        blame=risk_cut.duals.blame,
        allowed=types.allowed,
        risk_slack=node.slack(risk_cut, cutoff),
        risk_credit_weight=risk_cut.duals.credit_weight,
        cost_floor=0.0,
        cost_credit_weight=0.0,
    )
    if len(node.cuts) == 1:
        return problem
    cost_cut = node.cuts[1]
    return problem._replace(
        cost_reduced=reduced_costs[1],
        cost_floor=float(cost_cut.right_side(node.counts)),
        cost_credit_weight=cost_cut.duals.credit_weight,
    )


def _timetable(
    types: RoomTypes,
    columns: Columns,
    node: Node,
    covers: IntMatrix,
    costs: Floats,
    separation: Separation,
    search: Search,
) -> float:
    """Order and time the covers, cheapest first, while they can beat the best plan. Returns a bound on them all.

    A cover is only a relaxation: its `costs` are lower bounds, and limits on waiting may leave it without a plan.
    """

    def assignments(rows: Ints) -> list[Ints]:
        return [_assignment(types, columns, node.rooms, covers[row]) for row in rows]

    queue = _without_repeats(columns, covers, np.argsort(costs, kind="stable"))
    cheapest = assignments(queue[: PARAMETERS.drafted])
    if cheapest and separation.too_hard(cheapest[0]):
        for draft in separation.drafts(cheapest, search.cutoff):
            if draft.plan is not None:
                search.offer(draft.plan, draft.objective)
        return float(costs[queue[0]])

    bound = math.inf
    batch_size = 1
    while True:
        queue = queue[costs[queue] < search.cutoff]
        if not len(queue):
            return bound
        if search.finished():
            return min(bound, costs[queue[0]])
        batch = queue[:batch_size]
        queue = queue[batch_size:]
        batch_size = min(2 * batch_size, PARAMETERS.most_timetabled)
        timetables = separation.timetables(assignments(batch), search.cutoff)
        for cost, timetable in zip(costs[batch], timetables, strict=True):
            if timetable.plan is not None:
                search.offer(timetable.plan, timetable.objective)
            bound = min(bound, max(cost, timetable.bound))


def _without_repeats(columns: Columns, covers: IntMatrix, rows: Ints) -> Ints:
    """The first of these rows for each assignment. The pool's copies of a column make one assignment many covers."""
    pairs = np.stack([columns.masks[covers], columns.room_type[covers]], axis=-1)
    pairs = np.where(covers[..., None] >= 0, pairs, -1)
    by_mask = np.take_along_axis(pairs, np.argsort(pairs[..., :1], axis=1), axis=1)
    keys = by_mask.reshape(len(covers), 2 * covers.shape[1])
    _, firsts = np.unique(keys[rows], axis=0, return_index=True)
    return rows[np.sort(firsts)]


def _assignment(types: RoomTypes, columns: Columns, rooms: Ints, cover: Ints) -> Ints:
    """Each appointment's room, when each column takes the first of `rooms` that is of its type and still free."""
    free = rooms.tolist()
    server_of = np.zeros(len(types.group_of), np.int64)
    for column in cover[cover >= 0]:
        room = next(room for room in free if types.type_of[room] == columns.room_type[column])
        free.remove(room)
        in_column = (columns.masks[column] >> types.group_of & 1) == 1
        server_of[in_column] = room
    return server_of
