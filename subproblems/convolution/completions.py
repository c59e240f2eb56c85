"""Bounds on how a partial list can be completed, for pruning exact pricing.

Each item's worth is rounded up to whole *levels*. For each level, the table holds the least chance that any set of
items worth that much lasts longer than each point. It is a knapsack recursion with a convolution in it. The least is
taken point by point, and loads are rounded down, so no set is safer than the table says.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from slotwright.problem.arrays import Floats, Ints, IntsOut, SinglesOut
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.compilation.kernel import inner, lean_kernel
from slotwright.subproblems.convolution.convolve import SingleCube, add_convolution, clear
from slotwright.subproblems.convolution.estimate import states_for
from slotwright.subproblems.convolution.loads import Loads
from slotwright.subproblems.watch import late, watching

SUFFIX_EVERY = 8
"""The bound for all items from a position on is kept for every so many positions."""

_CERTAIN = 1 - 1e-6  # a set that fails this often even in the longest room is not convolved further


class Completions(NamedTuple):
    """The tables, for items in the order of the search."""

    starting_with: SingleCube  # by (position, level, point): sets of that item and later ones
    from_here: SingleCube  # by (position / SUFFIX_EVERY, level, point): sets of any items from there on
    levels: IntsOut  # by position: of one copy
    reach: IntsOut  # by position: the levels of all items from there on
    unit: float  # the worth of a level


@inner
def _add_item(loads: Loads, row: int, rest: Any, out: Any, states: Any) -> None:
    """The chance that the item and then the `rest` last longer than each point."""
    points = len(rest)
    if rest[points - 1] >= _CERTAIN:
        for point in range(points):
            out[point] = rest[point]
        return
    backward = states[0]
    after = states[1]
    for point in range(points):
        backward[point] = rest[points - 1 - point]
    clear(after, points)
    add_convolution(backward, 0, points - 1, loads.taps, row, 0, after)
    beyond = loads.beyond[row]
    for point in range(points):
        out[point] = beyond[point] + after[points - 1 - point]


@lean_kernel
def _fill(
    loads: Loads, rows: Ints, copies: Ints, tables: Completions, later: SinglesOut, states: SinglesOut, watch: IntsOut
) -> None:
    """`later` starts as ones. It holds the least chances of sets of the items after the present one."""
    _, count, points = tables.starting_with.shape
    clear(later[0], points)
    for position in range(len(rows) - 1, -1, -1):
        own = tables.starting_with[position]
        step = tables.levels[position]
        # Going up the levels lets the item be taken again and again, and going down takes it once more.
        unlimited = copies[position] * step >= count
        for _ in range(1 if unlimited else copies[position]):
            if late(watch, count * points * 16):
                return
            for turn in range(step, count):
                level = turn if unlimited else count - 1 - turn + step
                if level == step:
                    beyond = loads.beyond[rows[position]]
                    for point in range(points):
                        own[level, point] = beyond[point]
                    for lower in range(1, step + 1):
                        for point in range(points):
                            own[lower, point] = beyond[point]
                            later[lower, point] = min(later[lower, point], beyond[point])
                    continue
                _add_item(loads, rows[position], later[level - step], own[level], states)
                for point in range(points):
                    later[level, point] = min(later[level, point], own[level, point])
        if position % SUFFIX_EVERY == 0:
            kept = tables.from_here[position // SUFFIX_EVERY]
            for level in range(count):
                for point in range(points):
                    kept[level, point] = later[level, point]


def completions_of(
    loads: Loads, rows: Ints, worth: Floats, copies: Ints, most_worth: float, count: int, deadline: Deadline
) -> Completions | None:
    """Tables of `count` levels, of which the last stands for `most_worth` or more. None at the deadline."""
    unit = most_worth / (count - 1)
    levels = np.maximum(np.ceil(worth / unit), 1).astype(np.int64)
    reach = np.cumsum((levels * copies)[::-1])[::-1].copy()
    points = loads.beyond.shape[1]
    tables = Completions(
        starting_with=np.empty((len(rows), count, points), np.float32),
        from_here=np.empty((math.ceil(len(rows) / SUFFIX_EVERY), count, points), np.float32),
        levels=np.minimum(levels, count - 1),
        reach=reach,
        unit=unit,
    )
    watch = watching(deadline)
    _fill(loads, rows, copies, tables, np.ones((count, points), np.float32), states_for(loads), watch)
    return None if watch.expired else tables
