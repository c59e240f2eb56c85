"""Settling a set of rooms that no test rules out: exact covers of the columns that the tests leave, on the shards."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.columns.master import Test
from slotwright.masters.rooms.columns.pool import Columns
from slotwright.masters.rooms.separation.separator import Separation
from slotwright.masters.search import Search
from slotwright.problem.arrays import Floats, Ints
from slotwright.subproblems.rooms.columns.cover import Covering, covers
from slotwright.subproblems.rooms.columns.room_types import RoomTypes

_BATCH = 8
_MOST_COLUMNS = 200_000
_TIMETABLED = 64
_DRAFTED = 6


@dataclass(frozen=True)
class Candidate:
    """A set of rooms with its tests, which share one blame: that of risk, and that of cost if costs vary."""

    rooms: Ints
    counts: Ints  # by shape
    fixed: float
    tests: Sequence[Test]

    def slack(self, test: Test, cutoff: float) -> float:
        """What the reduced costs of a cover that is cheaper than `cutoff` can sum to."""
        return float((cutoff - self.fixed if test.prices.per_cost else 0.0) - test.side(self.counts))

    def listed(self, cutoff: float) -> bool:
        """Whether the pool has every column of such a cover."""
        return any(
            test.listed is not None and (test.listed >= test.least + self.slack(test, cutoff))[self.counts > 0].all()
            for test in self.tests
        )

    def survivors(self, columns: Columns, cutoff: float) -> tuple[Ints, Floats, list[Floats]]:
        """The columns that pass the tests, the most promising first, with their credits and reduced costs."""
        credits = columns.credits(self.tests[0].prices.blame)
        reduced = [
            np.maximum(columns.values(test.prices, credits) - test.least[columns.shape], 0.0) for test in self.tests
        ]
        kept = (self.counts[columns.shape] > 0) & (columns.costs < cutoff - self.fixed)
        for test, each in zip(self.tests, reduced, strict=True):
            kept &= each <= self.slack(test, cutoff)
        order = np.flatnonzero(kept)
        order = order[np.lexsort((reduced[0][order], reduced[-1][order]))]
        return order, credits[order], [each[order] for each in reduced]


def search_covers(
    shapes: RoomTypes, columns: Columns, candidate: Candidate, most: int, budget: int, separation: Separation,
    shards: Shards, search: Search,
) -> float:  # fmt: skip
    """Offer the `most` cheapest covers of each part. Returns a bound on the set's plans, or -inf."""
    cutoff, (risk, *cost) = search.cutoff, candidate.tests
    order, credits, reduced = candidate.survivors(columns, cutoff)
    bound = cutoff if candidate.listed(cutoff) and len(order) <= _MOST_COLUMNS else -math.inf
    order, credits, reduced = order[:_MOST_COLUMNS], credits[:_MOST_COLUMNS], [each[:_MOST_COLUMNS] for each in reduced]
    kept = columns.take(order)
    covering = Covering(
        kept.masks, kept.shape, kept.bits, credits, kept.costs, reduced[0], reduced[-1] * len(cost),
        candidate.counts.copy(), risk.prices.blame, shapes.allowed, candidate.slack(risk, cutoff),
        risk.prices.per_credit, float(cost[0].side(candidate.counts)) if cost else 0.0,
        cost[0].prices.per_credit if cost else 0.0,
    )  # fmt: skip
    parts, held = _BATCH * (1 if budget < 10**8 else 4), shards.share(covering)
    for first in range(0, parts, _BATCH):
        below = search.cutoff - candidate.fixed
        if below <= 0:
            break
        with search.timed("covering"):
            answers = shards.map(
                covers, range(first, first + _BATCH), parts, held, below, most, budget // _BATCH, search.deadline
            )
        search.count("cover_steps", sum(each.steps for each in answers))
        found, costs = np.vstack([each.columns for each in answers]), np.concatenate([each.costs for each in answers])
        timetabled = _timetable(shapes, kept, candidate, found, candidate.fixed + costs, separation, search)
        bound = min(bound, timetabled, candidate.fixed + min(each.below for each in answers))
        if bound == -math.inf:
            break
    shards.drop(held)
    return min(bound, search.cutoff)


def _timetable(
    shapes: RoomTypes, columns: Columns, candidate: Candidate, found: Ints, costs: Floats, separation: Separation,
    search: Search,
) -> float:  # fmt: skip
    """Cheapest first, while they can beat the best plan. Returns a bound on them all."""
    waiting, bound, size = np.argsort(costs, kind="stable"), math.inf, 1
    # Copies of columns make one assignment many covers.
    keys = np.where(found[..., None] >= 0, np.stack([columns.masks[found], columns.shape[found]], axis=-1), -1)
    keys = np.take_along_axis(keys, np.argsort(keys[..., :1], axis=1), axis=1).reshape(len(found), 2 * found.shape[1])
    waiting = waiting[np.sort(np.unique(keys[waiting], axis=0, return_index=True)[1])]
    first = [_assignment(shapes, columns, candidate.rooms, found[each]) for each in waiting[:_DRAFTED]]
    if first and separation.too_hard(first[0]):
        for draft in separation.drafts(first, search.cutoff):
            if draft.plan is not None:
                search.offer(draft.plan, draft.objective)
        return float(costs[waiting[0]])
    while len(waiting := waiting[costs[waiting] < search.cutoff]):
        if search.finished():
            return min(bound, costs[waiting[0]])
        batch, waiting, size = waiting[:size], waiting[size:], min(2 * size, _TIMETABLED)
        assignments = [_assignment(shapes, columns, candidate.rooms, found[each]) for each in batch]
        for cost, timetable in zip(costs[batch], separation.timetables(assignments, search.cutoff), strict=True):
            if timetable.plan is not None:
                search.offer(timetable.plan, timetable.objective)
            bound = min(bound, max(cost, timetable.bound))
    return bound


def _assignment(shapes: RoomTypes, columns: Columns, rooms: Ints, cover: Ints) -> Ints:
    """`rooms` lists the cheapest of each shape first."""
    free, server_of = rooms.tolist(), np.zeros(len(shapes.group_of), np.int64)
    for column in cover[cover >= 0]:
        room = next(each for each in free if shapes.shape_of[each] == columns.shape[column])
        free.remove(room)
        server_of[columns.masks[column] >> shapes.group_of & 1 == 1] = room
    return server_of
