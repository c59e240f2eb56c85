"""Listing and pricing the columns of one shape.

A column's *credit* counts the scenarios in which it overruns and holds the culprit. Its *value* at given `Prices` is
per_cost × cost + per_credit × credit - the duals of its groups.
"""

import heapq
from typing import NamedTuple

import numpy as np

from slotwright.problem.arrays import Floats, FloatsOut, IntMatrix, IntMatrixOut, Ints, IntsOut, SinglesOut
from slotwright.subproblems.compilation.kernel import inner, kernel
from slotwright.subproblems.rooms.bitsets import LANES, advance, lowest, ones
from slotwright.subproblems.rooms.columns.room_types import RoomTypes
from slotwright.subproblems.watch import late


class Prices(NamedTuple):
    per_cost: float
    per_credit: float
    duals: FloatsOut  # by group
    blame: IntMatrixOut  # by group: the scenarios whose culprit it is, as bits


@inner
def _add(shapes: RoomTypes, shape: int, case: int, free: SinglesOut, before: int, after: int, bits: IntsOut) -> int:
    """Returns the number of overruns, or stops early at some number that is too many."""
    ready, turnover, limit = shapes.ready[shape, case], shapes.turnover[shape], shapes.limit[shape]
    count, allowed = 0, shapes.allowed_each[shape]
    for word in range(len(bits)):
        bits[word] = advance(free, before, after, shapes.minutes, case, word, ready, turnover, limit)
        count += ones(bits[word])
        if count > allowed:
            break
    return count


@inner
def _overtime_cost(shapes: RoomTypes, shape: int, free: SinglesOut, row: int, bits: IntsOut) -> float:
    total = 0.0
    for word in range(len(bits) if shapes.rate[shape] else 0):
        left = bits[word]
        while left:
            total += free[row, LANES * word + lowest(left)] - shapes.limit[shape]
            left &= left - 1
    return shapes.rate[shape] * total


@inner
def _credit(mask: int, bits: IntMatrix, row: int, blame: IntMatrix) -> int:
    credit = 0
    while mask:
        group, mask = lowest(mask), mask & (mask - 1)
        for word in range(bits.shape[1]):
            credit += ones(bits[row, word] & blame[group, word])
    return credit


@inner
def _total(mask: int, by_group: Floats) -> float:
    total = 0.0
    while mask:
        total, mask = total + by_group[lowest(mask)], mask & (mask - 1)
    return total


@inner
def _cost(shapes: RoomTypes, shape: int, mask: int, free: SinglesOut, bits: IntsOut) -> float:
    """Writes a column's overruns. Its cost is inf if they are too many."""
    row = 0
    for case in range(len(shapes.group)):
        if mask >> shapes.group[case] & 1:
            if shapes.ready[shape, case] == np.inf:
                return np.inf
            if _add(shapes, shape, case, free, row, 1, bits) > shapes.allowed_each[shape]:
                return np.inf
            row = 1
    return _total(mask, shapes.prices[shape]) + _overtime_cost(shapes, shape, free, 1, bits)


@kernel
def describe(shapes: RoomTypes, shape: Ints, masks: Ints, bits: IntMatrixOut, costs: FloatsOut) -> None:
    free = np.zeros((2, shapes.minutes.shape[1]), np.float32)
    for column in range(len(masks)):
        costs[column] = _cost(shapes, shape[column], masks[column], free, bits[column])


@kernel
def credit_all(masks: Ints, bits: IntMatrix, blame: IntMatrix, credits: FloatsOut) -> None:
    for column in range(len(masks)):
        credits[column] = _credit(masks[column], bits, column, blame)


@kernel
def subtract_duals(masks: Ints, duals: Floats, values: FloatsOut) -> None:
    for column in range(len(masks)):
        values[column] -= _total(masks[column], duals)


@kernel
def descend(shapes: RoomTypes, prices: Prices, shape: Ints, masks: IntsOut, values: FloatsOut, watch: IntsOut) -> None:
    """Lower each column's value by adding, dropping or exchanging a group, for as long as that helps."""
    free = np.zeros((2, shapes.minutes.shape[1]), np.float32)
    bits, groups = np.zeros((1, prices.blame.shape[1]), np.int64), len(prices.duals)
    for column in range(len(masks)):
        values[column], start = np.inf, -1
        while start != masks[column]:
            start = masks[column]
            for out in range(-1, groups):
                for into in range(-1, groups if out < 0 or start >> out & 1 else -1):
                    mask = (start & ~(1 << out) if out >= 0 else start) | (1 << into if into >= 0 else 0)
                    value = -_total(mask, prices.duals)
                    if mask == 0 or value >= values[column] or (into >= 0 and start >> into & 1):
                        continue
                    if late(watch, free.shape[1] + len(shapes.group)):
                        return
                    cost = _cost(shapes, shape[column], mask, free, bits[0])
                    if cost < np.inf:
                        value += prices.per_cost * cost + prices.per_credit * _credit(mask, bits, 0, prices.blame)
                        if value < values[column] - 1e-9:
                            masks[column], values[column] = mask, value


@inner
def _next_due(shapes: RoomTypes, case: int, mask: int) -> int:
    """The first case after this one whose group is in the mask, or the number of cases."""
    case += 1
    while case < len(shapes.group) and not mask >> shapes.group[case] & 1:
        case += 1
    return case


@kernel
def walk(
    shapes: RoomTypes, prices: Prices, shape: int, inside: int, decided: int, below: float, budget: int, masks: IntsOut,
    values: FloatsOut, watch: IntsOut,
) -> tuple[int, int]:  # fmt: skip
    """The columns of least value under `below` that hold the groups `inside`, and no other `decided` ones.

    Returns how many there are, up to the length of `masks`, and the steps taken, which pass the budget if it gave up.
    A further case only adds overruns, cost and credit. So a group that does not fit is not tried again further down,
    and a branch ends once the duals of all groups that are left cannot bring its value under the limit.
    """
    size, groups, words = len(shapes.group), len(prices.duals), prices.blame.shape[1]
    free, bits = np.zeros((size + 1, LANES * words), np.float32), np.zeros((1, words), np.int64)
    blamed = np.zeros((size + 1, words), np.int64)
    held, alive = np.zeros(size + 1, np.int64), np.zeros(size + 1, np.int64)
    last, due, trying = np.full(size + 1, -1), np.zeros(size + 1, np.int64), np.zeros(size + 1, np.int64)
    worth, first = prices.duals - prices.per_cost * shapes.prices[shape], np.zeros(groups, np.int64)
    gains, row = np.maximum(worth, 0.0), bits[0]
    for case in range(size - 1, -1, -1):
        first[shapes.group[case]] = case
        if shapes.ready[shape, case] < np.inf:
            alive[0] |= 1 << shapes.group[case]
    if inside & ~alive[0]:
        return 0, 0
    later = np.zeros(size, np.int64)  # by case: the groups that begin after it
    for case in range(size - 2, -1, -1):
        later[case] = later[case + 1] | (1 << shapes.group[case + 1] if first[shapes.group[case + 1]] > case else 0)
    best, depth, steps = [(0.0, 0)], 0, 0
    best.pop()
    held[0], alive[0], due[0] = inside, alive[0] & ~decided, _next_due(shapes, -1, inside)
    trying[0] = min(due[0], size - 1)
    while depth >= 0 and steps <= budget:
        case = trying[depth]
        if case <= last[depth]:
            depth -= 1
            continue
        trying[depth] -= 1
        group = shapes.group[case]
        if case != due[depth] and (first[group] != case or not alive[depth] >> group & 1):
            continue
        mask, left = held[depth] | 1 << group, alive[depth] & later[case]
        value = -_total(mask, worth)
        if value >= below and value - _total(left, gains) >= below:
            continue
        steps += 1
        if late(watch, 8 * words + groups):
            return 0, budget + 1
        if _add(shapes, shape, case, free, depth, depth + 1, row) > shapes.allowed_each[shape]:
            if case != due[depth]:
                alive[depth] &= ~(1 << group)
            continue
        following = _next_due(shapes, case, mask) if groups < size or case == due[depth] else due[depth]
        if value < below:
            value += prices.per_cost * _overtime_cost(shapes, shape, free, depth + 1, row)
            credit = 0
            for word in range(words):
                credit += ones(bits[0, word] & (blamed[depth, word] | prices.blame[group, word]))
            value += prices.per_credit * credit
        if value < below and following == size:
            heapq.heappush(best, (-value, mask))
            if len(best) > len(masks):
                heapq.heappop(best)
            if len(best) == len(masks):
                below = -best[0][0]
        if (left or following < size) and (value < below or value - _total(left, gains) < below):
            depth += 1
            for word in range(words):
                blamed[depth, word] = blamed[depth - 1, word] | prices.blame[group, word]
            held[depth], alive[depth], last[depth], due[depth] = mask, left, case, following
            trying[depth] = min(following, size - 1)
    for place in range(len(best)):
        values[place], masks[place] = -best[place][0], best[place][1]
    return len(best), steps
