"""Depth-first search for the columns that hold every group once, carrying the union of their overruns.

Two tests prune it. Each has reduced costs that are never negative, and a slack that their sum may not pass. A scenario
that some column overruns, though the column of its culprit does not, is counted by no credit, and uses up slack too.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slotwright.problem.arrays import Floats, FloatsOut, IntMatrix, IntMatrixOut, IntsOut, MatrixOut
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.compilation.kernel import inner, kernel
from slotwright.subproblems.rooms.bitsets import lowest, ones

_DEPTH, _FOUND, _STEPS = 0, 1, 3  # of the counters; the other is of the first columns seen
_SLICE = 30_000_000  # steps between looks at the clock


class Covering(NamedTuple):
    masks: IntsOut  # by column, like the next six. Promising columns come first
    shape: IntsOut
    bits: IntMatrixOut
    credits: FloatsOut
    costs: FloatsOut
    risk_reduced: FloatsOut
    cost_reduced: FloatsOut
    rooms: IntsOut  # by shape: how many may be used
    blame: IntMatrixOut
    allowed: int
    risk_slack: float
    risk_per_credit: float
    cost_floor: float  # a cover's cost is at least this plus its reduced costs
    cost_per_credit: float


@dataclass(frozen=True)
class Covers:
    columns: IntMatrix  # a row for each cover, filled up with -1
    costs: Floats
    below: float  # every cover that costs less is among them; -inf if the search gave up
    steps: int


class _Trail(NamedTuple):
    """Where the search stands, so that the kernel can return for a look at the clock. Matrices are by depth."""

    counters: IntsOut
    below: FloatsOut  # one number
    rooms: IntsOut  # by shape: how many are left
    lists: IntMatrixOut  # the columns that may still be chosen
    marks: IntMatrixOut  # the list's length, the place in it, the group to cover, the choice, the groups left
    union: IntMatrixOut
    blamed: IntMatrixOut  # the scenarios whose culprit is covered
    sums: MatrixOut  # the two reduced costs, the credit and the cost


@inner
def _scarcest(covering: Covering, lists: IntMatrixOut, depth: int, length: int, uncovered: int, tally: IntsOut) -> int:
    """The group that the fewest of these columns hold."""
    tally.fill(0)
    for place in range(length):
        mask = covering.masks[lists[depth, place]]
        while mask:
            tally[lowest(mask)] += 1
            mask &= mask - 1
    best = lowest(uncovered)
    while uncovered:
        group, uncovered = lowest(uncovered), uncovered & (uncovered - 1)
        best = group if tally[group] < tally[best] else best
    return best


@kernel
def _go_on(
    covering: Covering, trail: _Trail, part: int, parts: int, until: int, found: IntMatrixOut, costs: FloatsOut
) -> None:
    masks, bits, blame, rooms, lists = covering.masks, covering.bits, covering.blame, trail.rooms, trail.lists
    lengths, at, branch, chosen, uncovered = (
        trail.marks[0],
        trail.marks[1],
        trail.marks[2],
        trail.marks[3],
        trail.marks[4],
    )
    union, blamed, sums, words, most = trail.union, trail.blamed, trail.sums, bits.shape[1], found.shape[1]
    depth, count, seen, steps = trail.counters
    tally, below, worst = np.zeros(len(blame), np.int64), trail.below[0], costs.argmax()
    if steps == 0:
        lengths[0], uncovered[0] = len(masks), (1 << len(blame)) - 1
        branch[0] = _scarcest(covering, lists, 0, len(masks), uncovered[0], tally)
    while depth >= 0 and steps < until:
        if at[depth] == lengths[depth]:
            depth -= 1
            if depth >= 0:
                rooms[covering.shape[chosen[depth]]] += 1
            continue
        column = lists[depth, at[depth]]
        at[depth] += 1
        if not masks[column] >> branch[depth] & 1:
            continue
        seen += depth == 0
        if depth == 0 and (seen - 1) % parts != part:
            continue
        steps += words
        mask, overruns, counted = masks[column], 0, 0
        for word in range(words):
            union[depth + 1, word], blamed[depth + 1, word] = (
                union[depth, word] | bits[column, word],
                blamed[depth, word],
            )
        while mask:
            group, mask = lowest(mask), mask & (mask - 1)
            for word in range(words):
                blamed[depth + 1, word] |= blame[group, word]
        for word in range(words):
            overruns += ones(union[depth + 1, word])
            counted += ones(union[depth + 1, word] & blamed[depth + 1, word])
        risk, dear = sums[depth, 0] + covering.risk_reduced[column], sums[depth, 1] + covering.cost_reduced[column]
        credit, cost = sums[depth, 2] + covering.credits[column], sums[depth, 3] + covering.costs[column]
        uncounted = max(0.0, counted - credit)
        risk_left = covering.risk_slack - risk - covering.risk_per_credit * uncounted
        cost_left = below - covering.cost_floor - dear - covering.cost_per_credit * uncounted
        if overruns > covering.allowed or risk_left < 0 or cost_left <= 0 or cost >= below:
            continue
        chosen[depth], left = column, uncovered[depth] & ~masks[column]
        if left == 0:
            place = count if count < len(found) else worst
            found[place, : depth + 1], found[place, depth + 1 :], costs[place] = chosen[: depth + 1], -1, cost
            count += count < len(found)
            if count == len(found):
                worst = costs.argmax()
                below = costs[worst] - 1e-12 * (1 + costs[worst])
                steps += count // 4
            continue
        if depth + 1 == most:
            continue
        rooms[covering.shape[column]] -= 1
        length, reached = 0, 0
        for place in range(lengths[depth]):
            other = lists[depth, place]
            if masks[other] & ~left or not rooms[covering.shape[other]]:
                continue
            if covering.risk_reduced[other] <= risk_left and covering.cost_reduced[other] < cost_left:
                lists[depth + 1, length], length, reached = other, length + 1, reached | masks[other]
        steps += lengths[depth] + 4 * length
        if reached != left:
            rooms[covering.shape[column]] += 1
            continue
        depth += 1
        lengths[depth], at[depth], uncovered[depth] = length, 0, left
        sums[depth, 0], sums[depth, 1], sums[depth, 2], sums[depth, 3] = risk, dear, credit, cost
        branch[depth] = _scarcest(covering, lists, depth, length, left, tally)
    trail.below[0] = below
    for place, value in enumerate((depth, count, seen, steps)):
        trail.counters[place] = value


def covers(
    part: int, parts: int, covering: Covering, below: float, most: int, budget: int, deadline: Deadline
) -> Covers:
    """The `most` cheapest that cost under `below`, among every `parts`-th choice of the first column."""
    deep, words = int(covering.rooms.sum()) + 1, covering.bits.shape[1]
    union, blamed = np.zeros((2, deep, words), np.int64)
    lists, marks = np.tile(np.arange(len(covering.masks)), (deep, 1)), np.zeros((5, deep), np.int64)
    counters, sums = np.zeros(4, np.int64), np.zeros((deep, 4))
    trail = _Trail(counters, np.array([below]), covering.rooms.copy(), lists, marks, union, blamed, sums)
    found, costs = np.zeros((most, deep - 1), np.int64), np.zeros(most)
    while counters[_DEPTH] >= 0 and counters[_STEPS] < budget and not deadline.passed():
        _go_on(covering, trail, part, parts, min(budget, counters[_STEPS] + _SLICE), found, costs)
    count = counters[_FOUND]
    searched = -math.inf if counters[_DEPTH] >= 0 else costs.max() if count == most else below
    return Covers(found[:count], costs[:count], float(searched), int(counters[_STEPS]))
