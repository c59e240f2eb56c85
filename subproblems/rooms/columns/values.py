"""A column's overruns, cost, credit and value.

Each scenario is blamed on one group, its *culprit*. A column's *credit* counts the scenarios in which it overruns and
holds the culprit. Its *value* at given `Duals` is

    cost_weight × cost + credit_weight × credit - the duals of its groups,

which is its reduced cost in the master LP, but for the dual of its room type.

A `mask` has a bit for each group of a column, and `overruns` a bit for each scenario. A row of `free` has, by scenario,
the time at which the room is free again after the cases so far.
"""

from typing import NamedTuple

import numpy as np

from slotwright.problem.arrays import Floats, FloatsOut, IntMatrix, IntMatrixOut, Ints, IntsOut, SinglesOut
from slotwright.subproblems.compilation.kernel import inner, kernel
from slotwright.subproblems.rooms.bitsets import LANES, advance, lowest, ones
from slotwright.subproblems.rooms.columns.room_types import RoomTypes


class Duals(NamedTuple):
    """All that gives a column its value.

    Attributes:
        cost_weight: 1 if the LP minimises cost, and else 0.
        credit_weight: The price of one credit; never negative.
        by_group: The duals of the rows that cover each group once.
        blame: By group: the bitset of the scenarios whose culprit it is.
    """

    cost_weight: float
    credit_weight: float
    by_group: FloatsOut
    blame: IntMatrixOut


@inner
def append_case(
    types: RoomTypes, room_type: int, case: int, free: SinglesOut, before: int, after: int, overruns: IntsOut
) -> int:
    """Put a case behind those of row `before` of `free`, and write row `after` and the `overruns`.

    Returns the number of overruns. It stops early, with the rest unwritten, once they pass the room's own limit.
    """
    ready = types.ready[room_type, case]
    turnover = types.turnover[room_type]
    limit = types.limit[room_type]
    allowed = types.allowed_each[room_type]
    count = 0
    for word in range(len(overruns)):
        overruns[word] = advance(free, before, after, types.minutes, case, word, ready, turnover, limit)
        count += ones(overruns[word])
        if count > allowed:
            break
    return count


@inner
def overtime_cost(types: RoomTypes, room_type: int, free: SinglesOut, row: int, overruns: IntsOut) -> float:
    """The mean cost of overtime of a room that ends at this row of `free`."""
    if not types.overtime_rate[room_type]:
        return 0.0
    minutes = 0.0
    for word in range(len(overruns)):
        left = overruns[word]
        while left:
            minutes += free[row, LANES * word + lowest(left)] - types.limit[room_type]
            left &= left - 1
    return types.overtime_rate[room_type] * minutes


@inner
def credit_of(mask: int, overruns: IntMatrix, row: int, blame: IntMatrix) -> int:
    """How many scenarios in this row of `overruns` are blamed on a group of the mask."""
    credit = 0
    while mask:
        group = lowest(mask)
        mask &= mask - 1
        for word in range(overruns.shape[1]):
            credit += ones(overruns[row, word] & blame[group, word])
    return credit


@inner
def sum_over(mask: int, by_group: Floats) -> float:
    """The sum over the groups of a mask."""
    total = 0.0
    while mask:
        total += by_group[lowest(mask)]
        mask &= mask - 1
    return total


@inner
def cost_of(types: RoomTypes, room_type: int, mask: int, free: SinglesOut, overruns: IntsOut) -> float:
    """A column's prices and overtime, or inf if no plan may use it. Writes its `overruns`.

    `free` has two rows: zeros, for the empty room, and one to work in.
    """
    before = 0
    for case in range(len(types.group)):
        if mask >> types.group[case] & 1:
            if types.ready[room_type, case] == np.inf:
                return np.inf
            if append_case(types, room_type, case, free, before, 1, overruns) > types.allowed_each[room_type]:
                return np.inf
            before = 1
    return sum_over(mask, types.prices[room_type]) + overtime_cost(types, room_type, free, 1, overruns)


@kernel
def evaluate_columns(types: RoomTypes, room_type: Ints, masks: Ints, overruns: IntMatrixOut, costs: FloatsOut) -> None:
    """Write each column's overruns and cost."""
    free = np.zeros((2, types.minutes.shape[1]), np.float32)
    for column in range(len(masks)):
        costs[column] = cost_of(types, room_type[column], masks[column], free, overruns[column])


@kernel
def count_credits(masks: Ints, overruns: IntMatrix, blame: IntMatrix, credits: FloatsOut) -> None:
    """Write each column's credit."""
    for column in range(len(masks)):
        credits[column] = credit_of(masks[column], overruns, column, blame)


@kernel
def subtract_duals(masks: Ints, by_group: Floats, values: FloatsOut) -> None:
    """Lower each column's value by the duals of its groups."""
    for column in range(len(masks)):
        values[column] -= sum_over(masks[column], by_group)
