"""Exact pricing: the columns of least value of one room type, by depth-first branch and bound.

The search appends cases in order of earliest start, so a node costs one pass over the scenarios. A further case only
adds overruns, cost and credit, which allows two prunings:

- A group that passes the room's own limit behind a list is not tried behind any longer list.
- A node is dropped if its value, less all that the remaining groups could gain, is not under the threshold.

The coordinator splits a room type's tree into `Branch`es, and each shard searches some of them.
"""

import heapq
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slotwright.problem.arrays import Floats, FloatsOut, Ints, IntsOut, Matrix
from slotwright.problem.deadline import Deadline
from slotwright.problem.tolerances import ROUNDING
from slotwright.subproblems.compilation.kernel import inner, kernel
from slotwright.subproblems.rooms.bitsets import LANES, ones
from slotwright.subproblems.rooms.columns.room_types import MEAN, VARIANCE, RoomTypes
from slotwright.subproblems.rooms.columns.values import Duals, append_case, overtime_cost, sum_over
from slotwright.subproblems.watch import late, watching

_LOAD_BINS = 200  # how finely `expected_columns` divides a room's time
_WORK_A_WORD = 8  # what a node counts on the watch for each word of scenarios


@dataclass(frozen=True)
class Branch:
    """The columns of a room type that hold, of the first `decided` groups, just those in the mask `inside`."""

    room_type: int
    inside: int = 0
    decided: int = 0

    def split(self, groups: int) -> list["Branch"]:
        """The same columns, parted by which group they hold next, if any."""
        parts = [Branch(self.room_type, self.inside | 1 << group, group + 1) for group in range(self.decided, groups)]
        return [*parts, Branch(self.room_type, self.inside, groups)]


class PricedBranch(NamedTuple):
    """The columns found in a branch. If the `steps` pass the budget, the search is unfinished and proves nothing."""

    masks: Ints
    values: Floats
    steps: int


def price_branch(
    branch: Branch, types: RoomTypes, duals: Duals, below: Floats, most: int, budget: int, deadline: Deadline
) -> PricedBranch:
    """The `most` columns of least value in a branch, of those whose value is under `below`, which is by room type."""
    masks = np.zeros(most, np.int64)
    values = np.zeros(most)
    if deadline.passed():
        return PricedBranch(masks[:0], values[:0], budget + 1)
    decided = (1 << branch.decided) - 1
    threshold = below[branch.room_type]
    count, steps = _search_columns(
        types, duals, branch.room_type, branch.inside, decided, threshold, budget, masks, values, watching(deadline)
    )
    return PricedBranch(masks[:count].copy(), values[:count].copy(), steps)


def expected_columns(types: RoomTypes, room_type: int, moments: Matrix) -> float:
    """A guess at a room type's number of columns: the sets of groups whose means leave a standard deviation free."""
    mean = moments[MEAN]
    possible = np.isfinite(types.ready[room_type])
    lengths = np.bincount(types.group[possible], mean[possible] + types.turnover[room_type])
    limit = types.limit[room_type]
    spread = np.sqrt(limit * moments[VARIANCE].sum() / (mean.sum() + ROUNDING))
    capacity = max(limit - spread, ROUNDING)
    sizes = np.round(lengths[lengths > 0] / capacity * _LOAD_BINS).clip(0, _LOAD_BINS).astype(int)

    sets_by_load = np.zeros(_LOAD_BINS)  # the recursion that counts a knapsack's solutions
    sets_by_load[0] = 1
    for size in sizes:
        sets_by_load[size:] += sets_by_load[: _LOAD_BINS - size].copy()
    return float(sets_by_load.sum())


@inner
def _next_due(types: RoomTypes, case: int, mask: int) -> int:
    """The first case after this one whose group is in the mask, or the number of cases."""
    case += 1
    while case < len(types.group) and not mask >> types.group[case] & 1:
        case += 1
    return case


@inner
def _index_groups(types: RoomTypes, room_type: int, first_case: IntsOut, later_groups: IntsOut) -> int:
    """Write each group's first case, and by case the groups that begin after it. Returns the possible groups."""
    cases = len(types.group)
    possible = 0
    for case in range(cases - 1, -1, -1):
        first_case[types.group[case]] = case
        if types.ready[room_type, case] < np.inf:
            possible |= 1 << types.group[case]
    for case in range(cases - 2, -1, -1):
        later_groups[case] = later_groups[case + 1]
        if first_case[types.group[case + 1]] > case:
            later_groups[case] |= 1 << types.group[case + 1]
    return possible


@kernel
def _search_columns(
    types: RoomTypes,
    duals: Duals,
    room_type: int,
    inside: int,
    decided: int,
    threshold: float,
    budget: int,
    masks: IntsOut,
    values: FloatsOut,
    watch: IntsOut,
) -> tuple[int, int]:
    """Write the columns of least value under `threshold` that hold the groups `inside`, and no other `decided` ones.

    Returns how many there are, up to the length of `masks`, and the steps taken, which pass the budget if it gave up.

    A group is chosen at its first case. Its other cases are then *due*: no branch may skip one, and a list is a column
    only when none is left.
    """
    cases = len(types.group)
    groups = len(duals.by_group)
    words = duals.blame.shape[1]
    profit = duals.by_group - duals.cost_weight * types.prices[room_type]
    gain = np.maximum(profit, 0.0)  # the most by which a group can lower a value
    first_case = np.zeros(groups, np.int64)
    later_groups = np.zeros(cases, np.int64)
    possible = _index_groups(types, room_type, first_case, later_groups)
    if inside & ~possible:
        return 0, 0

    # The stack, by depth, which is the number of cases in the list.
    free = np.zeros((cases + 1, LANES * words), np.float32)
    blamed = np.zeros((cases + 1, words), np.int64)  # the scenarios whose culprit is in the list
    chosen = np.zeros(cases + 1, np.int64)  # the groups in the list
    addable = np.zeros(cases + 1, np.int64)  # the groups that may still join it
    last_case = np.full(cases + 1, -1)
    due = np.zeros(cases + 1, np.int64)
    # Children go from the latest case down, so a group that does not fit is known before the lists that it could end.
    next_child = np.zeros(cases + 1, np.int64)
    chosen[0] = inside
    addable[0] = possible & ~decided
    due[0] = _next_due(types, -1, inside)
    next_child[0] = min(due[0], cases - 1)

    overruns = np.zeros(words, np.int64)
    best = [(0.0, 0)]  # a heap of (-value, mask), with the worst on top. The entry only tells numba the type
    best.pop()
    depth = 0
    steps = 0
    while depth >= 0 and steps <= budget:
        case = next_child[depth]
        if case <= last_case[depth]:
            depth -= 1
            continue
        next_child[depth] -= 1
        group = types.group[case]
        if case != due[depth] and (first_case[group] != case or not addable[depth] >> group & 1):
            continue

        # Bound by the duals alone, before any scenario is read.
        mask = chosen[depth] | 1 << group
        remaining = addable[depth] & later_groups[case]
        value = -sum_over(mask, profit)
        if value >= threshold and value - sum_over(remaining, gain) >= threshold:
            continue

        steps += 1
        if late(watch, _WORK_A_WORD * words + groups):
            return 0, budget + 1
        if append_case(types, room_type, case, free, depth, depth + 1, overruns) > types.allowed_each[room_type]:
            if case != due[depth]:
                addable[depth] &= ~(1 << group)
            continue
        next_due = due[depth]
        if groups < cases or case == due[depth]:
            next_due = _next_due(types, case, mask)

        # Complete the value only if it may be under the threshold. Otherwise it stays a lower bound.
        if value < threshold:
            value += duals.cost_weight * overtime_cost(types, room_type, free, depth + 1, overruns)
            credit = 0
            for word in range(words):
                credit += ones(overruns[word] & (blamed[depth, word] | duals.blame[group, word]))
            value += duals.credit_weight * credit

        if value < threshold and next_due == cases:
            heapq.heappush(best, (-value, mask))
            if len(best) > len(masks):
                heapq.heappop(best)
            if len(best) == len(masks):
                threshold = -best[0][0]

        if (remaining or next_due < cases) and (value < threshold or value - sum_over(remaining, gain) < threshold):
            depth += 1
            for word in range(words):
                blamed[depth, word] = blamed[depth - 1, word] | duals.blame[group, word]
            chosen[depth] = mask
            addable[depth] = remaining
            last_case[depth] = case
            due[depth] = next_due
            next_child[depth] = min(next_due, cases - 1)

    for place in range(len(best)):
        values[place] = -best[place][0]
        masks[place] = best[place][1]
    return len(best), steps
