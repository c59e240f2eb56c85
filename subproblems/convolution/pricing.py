"""Exact pricing: a depth-first search for every list that is worth more than a threshold.

Items are taken in order of earliest start, and then by falling worth. A partial list is extended only if
`completions` leaves room for a list above the threshold. The search runs in single precision, on sums of positive
terms, and takes off what that can lose. What passes is measured in double precision.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from slotwright.problem.arrays import FloatsOut, IntsOut, SinglesOut
from slotwright.subproblems.compilation.kernel import inner, lean_kernel
from slotwright.subproblems.convolution.completions import SUFFIX_EVERY, Completions
from slotwright.subproblems.convolution.convolve import add_convolution, clear, dot, support_after
from slotwright.subproblems.convolution.list_risk import IN_ORDER, Scratch, choices_of_last, hazard, line_up, measure
from slotwright.subproblems.convolution.loads import Loads, open_room, wait_until, without_luckiest
from slotwright.subproblems.convolution.tables import Items, Kinds, Laws
from slotwright.subproblems.watch import late

COMPLETE, CUT_SHORT, FULL = range(3)
"""How a search ends: with all lists seen, out of work or time, or with no space for another list."""

FOUND, WORK = range(2)

# Work is counted in dot products on the coarse lattice.
_WORK_A_STATE = 60
_PRODUCTS_A_WORK = 200
_WORK_A_MEASURED_CASE = 300


class Question(NamedTuple):
    """What one search looks for."""

    kind: int
    order: IntsOut  # by position: the item
    worth: FloatsOut  # by position: its dual price, less the price of assigning it
    copies: IntsOut  # by position
    hazard_price: float
    with_costs: bool
    threshold: float
    rising: bool  # whether each list that is found becomes the threshold
    part: int  # it takes the first items at positions `part`, `part + parts`, ...
    parts: int
    most_work: int
    kept_share: float  # of a risk in single precision, which is then surely no more than the true one


class Found(NamedTuple):
    """The lists above the threshold."""

    starts: IntsOut
    listed: IntsOut
    last: IntsOut
    risk: FloatsOut
    cost: FloatsOut
    tally: IntsOut  # how many there are, and the work that was done


class Stack(NamedTuple):
    """The partial lists, by their number of items."""

    states: SinglesOut
    coarse: SinglesOut
    overrunning: SinglesOut  # by point: the overtime if a completion lasts beyond it
    low: IntsOut
    high: IntsOut
    risk: FloatsOut  # of having run over already
    overtime: FloatsOut
    worth: FloatsOut
    position: IntsOut  # of the item that is being added
    copy: IntsOut  # how many of that item the list holds then
    items: IntsOut


@inner
def _least_hazard(risk: float) -> float:
    """The first terms of -log(1 - risk), which are quicker than the logarithm."""
    return risk * (1 + risk * (0.5 + risk * (1 / 3 + risk / 4)))


@inner
def _coarsen(stack: Stack, depth: int, stride: int, points: int) -> None:
    """Put the state on the completions' lattice. With overtime priced there are `points` of them, and else 0."""
    coarse = stack.coarse[depth]
    state = stack.states[depth]
    first = stack.low[depth] // stride
    last = stack.high[depth] // stride
    for point in range(first, last + 1):
        total = state[point * stride]
        for offset in range(1, stride):
            total += state[np.uint64(point * stride + offset)]
        coarse[point] = total
    # A completion that lasts beyond a point adds a stride of overtime for every outcome with fewer points left.
    with_less = 0.0
    for point in range(points):
        stack.overrunning[depth, point] = stride * with_less
        if first <= point <= last:
            with_less += coarse[point]


@inner
def _may_pay(table: Any, level: int, reach: int, partial: Any, limits: Any) -> bool:
    """Whether a completion of at least `level` may make up a partial list's shortfall, and what it adds to the costs.

    More worth is never safer. So the hazard at one level says how many are needed at least, and the test jumps there.
    """
    coarse, overrunning, low, high, risk, shortfall = partial
    unit, levels_a_row, hazard_price, overtime_price, most_risk, kept_share = limits
    top = (len(table) - 1) * levels_a_row
    level = max(level, int(shortfall / unit) + 1)
    while level <= reach:
        beyond = table[min(level, top) // levels_a_row]
        least = kept_share * (risk + dot(coarse, low, high, beyond))
        if least > most_risk:
            return False
        to_make_up = shortfall + hazard_price * _least_hazard(least)
        if overtime_price:
            to_make_up += overtime_price * dot(overrunning, low, len(beyond) - 2, beyond)
        needed = int(min(to_make_up / unit, reach)) + 1
        if needed <= level or (level >= top and needed <= reach):
            return True
        level = needed
    return False


@inner
def _record(
    laws: Laws,
    items: Items,
    kinds: Kinds,
    question: Question,
    listed: Any,
    count: int,
    worth: float,
    threshold: float,
    scratch: Scratch,
    found: Found,
) -> float:
    """Measure a list, and keep its orders that are above the threshold. Returns the best worth, or inf if full."""
    kind = question.kind
    size = line_up(items, kinds, kind, listed, count, scratch.members)
    prices = 0.0
    for place in range(count):
        prices += kinds.price[kind, listed[place]]
    best = -math.inf
    safest = math.inf
    cheapest = math.inf
    for last in range(IN_ORDER, choices_of_last(items, kinds, kind, scratch.members, size)):
        risk, cost = measure(laws, items, kinds, kind, scratch, size, last)
        found.tally[WORK] += _WORK_A_MEASURED_CASE * size
        value = worth - question.hazard_price * hazard(risk) - question.with_costs * cost
        if risk > kinds.most_risk[kind] or value <= threshold or (risk >= safest and cost >= cheapest):
            continue
        number = found.tally[FOUND]
        first = found.starts[number]
        if number == len(found.last) or first + count > len(found.listed):
            return math.inf
        for place in range(count):
            found.listed[first + place] = listed[place]
        found.starts[number + 1] = first + count
        found.last[number] = last
        found.risk[number] = risk
        found.cost[number] = cost + prices
        found.tally[FOUND] += 1
        best = max(best, value)
        safest = risk
        cheapest = cost
    return best


@lean_kernel
def search_lists(
    laws: Laws,
    items: Items,
    kinds: Kinds,
    loads: Loads,
    completions: Completions,
    question: Question,
    stack: Stack,
    scratch: Scratch,
    watch: IntsOut,
    found: Found,
) -> int:
    """Fill `found`, and return how the search ended."""
    kind = question.kind
    capacity = loads.capacity[kind]
    most_risk = kinds.most_risk[kind]
    kept_share = question.kept_share
    hazard_price = question.hazard_price
    overtime_price = kinds.overtime_cost[kind] * question.with_costs * kept_share
    threshold = question.threshold
    stride = completions.stride
    # The last point may reach past the lattice, so it says nothing of overtime.
    priced_points = completions.from_here.shape[2] - 1 if overtime_price else 0
    limits = (completions.unit, completions.levels_a_row, hazard_price, overtime_price, most_risk, kept_share)

    depth = 0
    stack.low[0], stack.high[0] = open_room(stack.states[0], capacity)
    _coarsen(stack, depth, stride, priced_points)
    stack.risk[0] = 0.0
    stack.overtime[0] = 0.0
    stack.worth[0] = 0.0
    stack.position[0] = -1
    while depth >= 0:
        position = stack.position[depth] + 1
        stack.position[depth] = position
        if position >= len(question.order):
            depth -= 1
            continue
        repeated = depth > 0 and stack.position[depth - 1] == position
        stack.copy[depth] = stack.copy[depth - 1] + 1 if repeated else 1
        item = question.order[position]
        state = stack.states[depth]
        # Later items are ready no sooner, so the state may keep this wait.
        left = max(0, math.ceil(capacity) - loads.ready[kind, item])
        if left < stack.high[depth]:
            stack.low[depth], stack.high[depth] = wait_until(state, stack.low[depth], stack.high[depth], left)
            _coarsen(stack, depth, stride, priced_points)
        low = stack.low[depth]
        high = stack.high[depth]
        risk = stack.risk[depth]
        # Closing lies within a step of the state's last point, so each overrun is at most a step shorter than it seems.
        shortfall = threshold - stack.worth[depth] + overtime_price * max(0.0, stack.overtime[depth] - risk)
        reach = completions.reach[position]
        partial = (stack.coarse[depth], stack.overrunning[depth], low // stride, high // stride, risk, shortfall)
        if position % SUFFIX_EVERY == 0:
            table = completions.from_here[position // SUFFIX_EVERY]
            if not _may_pay(table, 1, reach, partial, limits):
                depth -= 1
                continue
        if stack.copy[depth] > question.copies[position] or (depth == 0 and position % question.parts != question.part):
            continue
        found.tally[WORK] += 3
        row = loads.first_row[kind] + item
        worth = stack.worth[depth] + question.worth[position]
        stack.items[depth] = item

        # The list that ends here.
        if question.worth[position] > shortfall:
            least = kept_share * (risk + dot(state, low, high, loads.beyond[row]))
            at_most = worth - hazard_price * _least_hazard(least)
            if overtime_price and least <= most_risk:
                overtime = stack.overtime[depth] + risk * loads.mean[row] + dot(state, low, high, loads.excess[row])
                at_most -= overtime_price * max(0.0, overtime - least / kept_share)
            if least <= most_risk and at_most > threshold:
                best = _record(laws, items, kinds, question, stack.items, depth + 1, worth, threshold, scratch, found)
                if best == math.inf:
                    return FULL
                if question.rising:
                    threshold = max(threshold, best)
                if found.tally[WORK] > question.most_work or late(watch, 20_000 * (depth + 1)):
                    return CUT_SHORT

        # The lists that go on from it.
        if not _may_pay(completions.starting_with[position], completions.levels[position] + 1, reach, partial, limits):
            continue
        taps = loads.taps.starts[row + 1] - loads.taps.starts[row]
        found.tally[WORK] += _WORK_A_STATE + (high - low) * min(taps, high) // _PRODUCTS_A_WORK
        if found.tally[WORK] > question.most_work or late(watch, 10_000 + 50 * len(question.order)):
            return CUT_SHORT
        after = stack.states[depth + 1]
        clear(after, len(after) // 2)
        add_convolution(state, low, high, loads.taps, row, 0, after)
        stack.risk[depth + 1] = risk + dot(state, low, high, loads.beyond[row])
        stack.overtime[depth + 1] = 0.0
        if overtime_price:
            extra = risk * loads.mean[row] + dot(state, low, high, loads.excess[row])
            stack.overtime[depth + 1] = stack.overtime[depth] + extra
        depth += 1
        low, high = support_after(low, high, loads.taps, row, 0)
        stack.low[depth] = low
        stack.high[depth] = without_luckiest(after, low, high)
        _coarsen(stack, depth, stride, priced_points)
        stack.worth[depth] = worth
        stack.position[depth] = position - 1
    return COMPLETE
