"""Depth-first search for the columns that hold every group once, carrying the union of their overruns.

Two tests prune it. Each has reduced costs that are never negative, and a slack that their sum may not pass. A scenario
that some column overruns, though the column of its culprit does not, is counted by no credit, and uses up slack too.
"""

from typing import NamedTuple

import numpy as np

from slotwright.problem.arrays import FloatsOut, IntMatrixOut, IntsOut
from slotwright.subproblems.compiled import inner, kernel
from slotwright.subproblems.rooms.columns.lanes import lowest, ones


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
def cover(
    covering: Covering, part: int, parts: int, below: float, budget: int, found: IntMatrixOut, costs: FloatsOut
) -> tuple[int, int]:
    """The cheapest covers that cost under `below`, among every `parts`-th choice of the first column.

    Each is a row of `found`, which lists columns and then -1s. Returns how many there are, and the steps taken, which
    pass the budget if it gave up.
    """
    masks, bits, blame, rooms = covering.masks, covering.bits, covering.blame, covering.rooms.copy()
    groups, words, most = len(blame), bits.shape[1], found.shape[1]
    lists, lengths = np.zeros((most + 1, len(masks)), np.int64), np.zeros(most + 1, np.int64)
    at, branch, chosen = np.zeros(most + 1, np.int64), np.zeros(most + 1, np.int64), np.zeros(most + 1, np.int64)
    uncovered, tally = np.zeros(most + 1, np.int64), np.zeros(groups, np.int64)
    union, blamed = np.zeros((most + 1, words), np.int64), np.zeros((most + 1, words), np.int64)
    sums = np.zeros((most + 1, 4))  # the two reduced costs, the credit and the cost
    lists[0], lengths[0], uncovered[0] = np.arange(len(masks)), len(masks), (1 << groups) - 1
    branch[0] = _scarcest(covering, lists, 0, len(masks), uncovered[0], tally)
    depth, steps, count, seen, worst = 0, 0, 0, 0, 0
    while depth >= 0 and steps <= budget:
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
            union[depth + 1, word], blamed[depth + 1, word] = union[depth, word] | bits[column, word], blamed[depth, word]
        while mask:
            group, mask = lowest(mask), mask & (mask - 1)
            for word in range(words):
                blamed[depth + 1, word] |= blame[group, word]
        for word in range(words):
            overruns += ones(union[depth + 1, word])
            counted += ones(union[depth + 1, word] & blamed[depth + 1, word])
        risk, dear = sums[depth, 0] + covering.risk_reduced[column], sums[depth, 1] + covering.cost_reduced[column]
        credit, cost = sums[depth, 2] + covering.credits[column], sums[depth, 3] + covering.costs[column]
        risk_left = covering.risk_slack - risk - covering.risk_per_credit * (counted - credit)
        cost_left = below - covering.cost_floor - dear - covering.cost_per_credit * (counted - credit)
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
    return count, steps
