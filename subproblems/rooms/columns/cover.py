"""Exact covers: a depth-first search for the sets of columns that hold every group once.

It branches on the group that the fewest columns hold, and carries the union of the chosen columns' overruns, so here
the joint chance constraint is checked exactly.

Two dual cuts prune it, one on risk and one on cost. Under each, reduced costs are never negative, and their sum over a
cover may not pass a slack. The cuts let a cover have θ credits. A scenario that fails although the column of its
culprit does not overrun is *uncredited*: it leaves one credit fewer, and so uses up slack too.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slotwright.problem.arrays import Floats, FloatsOut, IntMatrix, IntMatrixOut, IntsOut, MatrixOut
from slotwright.problem.deadline import Deadline
from slotwright.problem.tolerances import IMPROVEMENT
from slotwright.subproblems.compilation.kernel import inner, kernel
from slotwright.subproblems.rooms.bitsets import lowest, ones

_DEPTH, _FOUND, _ROOTS, _STEPS = range(4)  # the entries of `_Stack.counters`
_RISK_REDUCED, _COST_REDUCED, _CREDIT, _COST = range(4)  # the columns of `_Stack.sums`

_STEPS_BETWEEN_LOOKS = 30_000_000  # at the clock
_STEPS_A_CANDIDATE = 4  # what keeping a column for the next depth counts, where reading one counts 1
_COSTS_A_STEP = 4  # how many covers' costs are compared in the time of one step


class CoverProblem(NamedTuple):
    """The columns that may be in a cover of one set of rooms, the most promising first, and the two cuts.

    Attributes:
        masks: By column, like the next six.
        room_type: Of the column.
        overruns: Its bitset of scenarios.
        credits: Its credit.
        costs: A lower bound on its cost.
        risk_reduced: Its reduced cost in the cut on risk.
        cost_reduced: Its reduced cost in the cut on cost; zeros if there is none.
        rooms: By type: how many may be used.
        blame: By group: the bitset of the scenarios whose culprit it is.
        allowed: The most scenarios in the union of a cover's overruns, θ.
        risk_slack: The most that a cover's `risk_reduced` may sum to.
        risk_credit_weight: The price of a credit in the cut on risk.
        cost_floor: A cover costs at least this plus its `cost_reduced`.
        cost_credit_weight: The price of a credit in the cut on cost.
    """

    masks: IntsOut
    room_type: IntsOut
    overruns: IntMatrixOut
    credits: FloatsOut
    costs: FloatsOut
    risk_reduced: FloatsOut
    cost_reduced: FloatsOut
    rooms: IntsOut
    blame: IntMatrixOut
    allowed: int
    risk_slack: float
    risk_credit_weight: float
    cost_floor: float
    cost_credit_weight: float


@dataclass(frozen=True)
class Covers:
    """What one part of the search found.

    Attributes:
        columns: A row for each cover, filled up with -1.
        costs: By cover.
        complete_below: Every cover of this part that costs less is among them; -inf if the search gave up.
        steps: The work done.
    """

    columns: IntMatrix
    costs: Floats
    complete_below: float
    steps: int


class _Stack(NamedTuple):
    """Where the search stands, so that the kernel can return for a look at the clock."""

    counters: IntsOut  # the depth, the covers found, the children of the root that were seen, and the steps
    cutoff: FloatsOut  # one number: a cover must cost less
    rooms_left: IntsOut  # by type. The rest is by depth
    candidates: IntMatrixOut  # the columns that may still be chosen
    candidate_count: IntsOut
    next_candidate: IntsOut
    branching_group: IntsOut
    chosen: IntsOut
    uncovered: IntsOut  # a mask of groups
    failed: IntMatrixOut  # the union of the overruns
    blamed: IntMatrixOut  # the scenarios whose culprit is covered
    sums: MatrixOut  # over the chosen columns: the two reduced costs, the credit and the cost


def find_covers(
    part: int, parts: int, problem: CoverProblem, cutoff: float, most: int, budget: int, deadline: Deadline
) -> Covers:
    """The `most` cheapest covers that cost under `cutoff`, among every `parts`-th choice of the first column."""
    rooms = int(problem.rooms.sum())
    stack = _empty_stack(problem, rooms + 1, cutoff)
    counters = stack.counters
    covers = np.zeros((most, rooms), np.int64)
    costs = np.zeros(most)
    while counters[_DEPTH] >= 0 and counters[_STEPS] < budget and not deadline.passed():
        pause_at = min(budget, counters[_STEPS] + _STEPS_BETWEEN_LOOKS)
        _resume(problem, stack, part, parts, pause_at, covers, costs)

    found = counters[_FOUND]
    if counters[_DEPTH] >= 0:
        complete_below = -math.inf
    elif found == most:
        complete_below = costs.max()
    else:
        complete_below = cutoff
    return Covers(covers[:found], costs[:found], float(complete_below), int(counters[_STEPS]))


def _empty_stack(problem: CoverProblem, depths: int, cutoff: float) -> _Stack:
    words = problem.overruns.shape[1]
    return _Stack(
        counters=np.zeros(4, np.int64),
        cutoff=np.array([cutoff]),
        rooms_left=problem.rooms.copy(),
        candidates=np.tile(np.arange(len(problem.masks)), (depths, 1)),
        candidate_count=np.zeros(depths, np.int64),
        next_candidate=np.zeros(depths, np.int64),
        branching_group=np.zeros(depths, np.int64),
        chosen=np.zeros(depths, np.int64),
        uncovered=np.zeros(depths, np.int64),
        failed=np.zeros((depths, words), np.int64),
        blamed=np.zeros((depths, words), np.int64),
        sums=np.zeros((depths, 4)),
    )


@inner
def _scarcest_group(
    masks: IntsOut, candidates: IntMatrixOut, depth: int, count: int, uncovered: int, tally: IntsOut
) -> int:
    """The uncovered group that the fewest of the `count` candidates at this depth hold."""
    tally.fill(0)
    for place in range(count):
        mask = masks[candidates[depth, place]]
        while mask:
            tally[lowest(mask)] += 1
            mask &= mask - 1
    scarcest = lowest(uncovered)
    while uncovered:
        group = lowest(uncovered)
        uncovered &= uncovered - 1
        if tally[group] < tally[scarcest]:
            scarcest = group
    return scarcest


@inner
def _unite(
    failed: IntMatrixOut,
    blamed: IntMatrixOut,
    depth: int,
    overruns: IntMatrixOut,
    column: int,
    mask: int,
    blame: IntMatrixOut,
) -> tuple[int, int]:
    """Write the next depth's bitsets, with this column. Counts the failed scenarios, and those also blamed."""
    words = overruns.shape[1]
    for word in range(words):
        failed[depth + 1, word] = failed[depth, word] | overruns[column, word]
        blamed[depth + 1, word] = blamed[depth, word]
    while mask:
        group = lowest(mask)
        mask &= mask - 1
        for word in range(words):
            blamed[depth + 1, word] |= blame[group, word]
    failures = 0
    blamed_failures = 0
    for word in range(words):
        failures += ones(failed[depth + 1, word])
        blamed_failures += ones(failed[depth + 1, word] & blamed[depth + 1, word])
    return failures, blamed_failures


@kernel
def _resume(
    problem: CoverProblem, stack: _Stack, part: int, parts: int, pause_at: int, covers: IntMatrixOut, costs: FloatsOut
) -> None:
    """Search on until the tree ends or the steps reach `pause_at`. A full `covers` keeps the cheapest."""
    masks = problem.masks
    overruns = problem.overruns
    blame = problem.blame
    groups = len(blame)
    rooms_left = stack.rooms_left
    candidates = stack.candidates
    candidate_count = stack.candidate_count
    next_candidate = stack.next_candidate
    branching_group = stack.branching_group
    chosen = stack.chosen
    uncovered = stack.uncovered
    failed = stack.failed
    blamed = stack.blamed
    sums = stack.sums
    depth, found, roots, steps = stack.counters
    cutoff = stack.cutoff[0]
    dearest = costs.argmax()
    tally = np.zeros(groups, np.int64)
    if steps == 0:
        candidate_count[0] = len(masks)
        uncovered[0] = (1 << groups) - 1
        branching_group[0] = _scarcest_group(masks, candidates, 0, len(masks), uncovered[0], tally)

    while depth >= 0 and steps < pause_at:
        # Take the next column that holds the branching group, or backtrack.
        if next_candidate[depth] == candidate_count[depth]:
            depth -= 1
            if depth >= 0:
                rooms_left[problem.room_type[chosen[depth]]] += 1
            continue
        column = candidates[depth, next_candidate[depth]]
        next_candidate[depth] += 1
        if not masks[column] >> branching_group[depth] & 1:
            continue
        if depth == 0:
            roots += 1
            if (roots - 1) % parts != part:
                continue

        # Prune by the chance constraint, by the two cuts and by the cost.
        steps += overruns.shape[1]
        failures, blamed_failures = _unite(failed, blamed, depth, overruns, column, masks[column], blame)
        risk_reduced = sums[depth, _RISK_REDUCED] + problem.risk_reduced[column]
        cost_reduced = sums[depth, _COST_REDUCED] + problem.cost_reduced[column]
        credit = sums[depth, _CREDIT] + problem.credits[column]
        cost = sums[depth, _COST] + problem.costs[column]
        uncredited = max(0.0, blamed_failures - credit)
        risk_slack = problem.risk_slack - risk_reduced - problem.risk_credit_weight * uncredited
        cost_slack = cutoff - problem.cost_floor - cost_reduced - problem.cost_credit_weight * uncredited
        if failures > problem.allowed or risk_slack < 0 or cost_slack <= 0 or cost >= cutoff:
            continue
        chosen[depth] = column
        left = uncovered[depth] & ~masks[column]

        # Keep a whole cover.
        if left == 0:
            row = dearest
            if found < len(covers):
                row = found
                found += 1
            covers[row, : depth + 1] = chosen[: depth + 1]
            covers[row, depth + 1 :] = -1
            costs[row] = cost
            if found == len(covers):
                dearest = costs.argmax()
                cutoff = costs[dearest] - IMPROVEMENT * (1 + costs[dearest])
                steps += found // _COSTS_A_STEP
            continue
        if depth + 1 == covers.shape[1]:  # no room is left
            continue

        # Go down with the columns that still fit, if together they hold every group that is left.
        rooms_left[problem.room_type[column]] -= 1
        count = 0
        coverable = 0
        for place in range(candidate_count[depth]):
            other = candidates[depth, place]
            if masks[other] & ~left or not rooms_left[problem.room_type[other]]:
                continue
            if problem.risk_reduced[other] <= risk_slack and problem.cost_reduced[other] < cost_slack:
                candidates[depth + 1, count] = other
                count += 1
                coverable |= masks[other]
        steps += candidate_count[depth] + _STEPS_A_CANDIDATE * count
        if coverable != left:
            rooms_left[problem.room_type[column]] += 1
            continue
        depth += 1
        candidate_count[depth] = count
        next_candidate[depth] = 0
        uncovered[depth] = left
        sums[depth, _RISK_REDUCED] = risk_reduced
        sums[depth, _COST_REDUCED] = cost_reduced
        sums[depth, _CREDIT] = credit
        sums[depth, _COST] = cost
        branching_group[depth] = _scarcest_group(masks, candidates, depth, count, left, tally)

    stack.cutoff[0] = cutoff
    stack.counters[_DEPTH] = depth
    stack.counters[_FOUND] = found
    stack.counters[_ROOTS] = roots
    stack.counters[_STEPS] = steps
