"""Bounds on how a partial list can be completed, for pruning exact pricing.

Each item's worth is rounded up to whole *levels*. For each level, the table holds the least chance that any set of
items worth that much lasts longer than each point. It is a knapsack recursion with a convolution in it. The least is
taken point by point, and loads are rounded down, so no set is safer than the table says.

The recursion rounds once for each item, so it runs as finely as time allows. What is stored is rounded only once more,
so it may be coarser.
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

_STORED_POINTS = 128  # about; each test of the search is a dot product over these
_MOST_STORED_CELLS = 64_000_000  # positions × levels × points, at four bytes each
_CERTAIN = 1 - 1e-6  # a set that fails this often even in the longest room is not convolved further


class Completions(NamedTuple):
    """The tables, for items in the order of the search."""

    starting_with: SingleCube  # by (position, row, point): sets of that item and later ones
    from_here: SingleCube  # by (position / SUFFIX_EVERY, row, point): sets of any items from there on
    levels: IntsOut  # by position: of one copy
    reach: IntsOut  # by position: the levels of all items from there on
    unit: float  # the worth of a level
    levels_a_row: int
    stride: int  # steps of the day's lattice in a stored point


@inner
def _add_item(loads: Loads, row: int, rest: Any, states: Any) -> None:
    """The chance that the item and then the `rest` last longer than each point. Rows run from the last point down."""
    points = loads.beyond.shape[1]
    after = states[0]
    if rest[0] >= _CERTAIN:
        for point in range(np.uint64(points)):
            after[point] = rest[point]
        return
    alone = states[1]
    for point in range(np.uint64(points)):
        after[point] = alone[point]
    add_convolution(rest, 0, points - 1, loads.taps, row, 0, after)


@inner
def _store(backward: Any, points: int, ratio: int, stored: Any) -> None:
    """Each stored point takes the chance of the last point that it covers, which is the least."""
    for point in range(len(stored)):
        stored[point] = backward[np.uint64(max(0, points - ratio * (point + 1)))]


@lean_kernel
def _fill(
    loads: Loads, rows: Ints, copies: Ints, tables: Completions, later: SinglesOut, states: SinglesOut, watch: IntsOut
) -> None:
    """`later` holds, by level, the least chances of sets of the items after the present one."""
    count = len(later)
    points = loads.beyond.shape[1]
    ratio = tables.stride // loads.stride
    for position in range(len(rows) - 1, -1, -1):
        own = tables.starting_with[position]
        step = tables.levels[position]
        for point in range(points):
            states[1, point] = loads.beyond[rows[position], points - 1 - point]
        # Going up the levels lets the item be taken again and again, and going down takes it once more.
        unlimited = copies[position] * step >= count
        for _ in range(1 if unlimited else copies[position]):
            if late(watch, count * points * 16):
                return
            for turn in range(1, count):
                level = turn if unlimited else count - turn
                with_item = states[1]
                if level > step:
                    _add_item(loads, rows[position], later[level - step], states)
                    with_item = states[0]
                least = later[level]
                for point in range(np.uint64(points)):
                    least[point] = min(least[point], with_item[point])
                if level % tables.levels_a_row == 0:
                    _store(with_item, points, ratio, own[level // tables.levels_a_row])
        clear(own[0], own.shape[1])
        if position % SUFFIX_EVERY == 0:
            kept = tables.from_here[position // SUFFIX_EVERY]
            for row in range(len(kept)):
                _store(later[row * tables.levels_a_row], points, ratio, kept[row])


def completions_of(
    loads: Loads, rows: Ints, worth: Floats, copies: Ints, most_worth: float, top: int, deadline: Deadline
) -> Completions | None:
    """Tables of about `top` levels, of which the last stands for `most_worth` or more. None at the deadline."""
    points = loads.beyond.shape[1]
    ratio = max(1, round(points / _STORED_POINTS))
    stored_points = math.ceil(points / ratio)
    levels_a_row = math.ceil(len(rows) * top * stored_points / _MOST_STORED_CELLS)
    stored_rows = math.ceil(top / levels_a_row) + 1
    top = (stored_rows - 1) * levels_a_row
    unit = most_worth / top
    levels = np.maximum(np.ceil(worth / unit), 1).astype(np.int64)
    tables = Completions(
        starting_with=np.empty((len(rows), stored_rows, stored_points), np.float32),
        from_here=np.empty((math.ceil(len(rows) / SUFFIX_EVERY), stored_rows, stored_points), np.float32),
        levels=np.minimum(levels, top),
        reach=np.cumsum((levels * copies)[::-1])[::-1].copy(),
        unit=unit,
        levels_a_row=levels_a_row,
        stride=loads.stride * ratio,
    )
    later = states_for(loads, top + 1)
    later[1:, :points] = 1.0
    watch = watching(deadline)
    _fill(loads, rows, copies, tables, later, states_for(loads), watch)
    return None if watch.expired else tables
