"""The best start of each position at a price on risk, by a forward and a backward pass.

A planned start *delays* the room by the mean time for which it is free sooner. Every later case then begins that much
later on average, so a list's waiting and idling are linear in its delays and its starts. What has run past closing
meets no more delay, and can be left out of both passes.

The forward pass gives the chance that the room is free at each step. The backward pass gives what it costs to be free
at each step. With both, one scan values every start of a position. Times are steps after opening.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from slotwright.problem.arrays import FloatsOut, IntsOut, MatrixOut, aligned
from slotwright.subproblems.compilation.kernel import inner, lean_kernel
from slotwright.subproblems.convolution.convolve import add_convolution, clear, state_length, support_after
from slotwright.subproblems.convolution.tables import Laws
from slotwright.subproblems.watch import late

IDLE_WEIGHT = 0.25
"""A minute for which the room idles, in minutes of a patient's waiting. Without it, the last start would drift late."""

_TIE = 1e-9  # steps of waiting: a later start must save more


class Lineup(NamedTuple):
    """A list in one order. Arrays are by position."""

    law: IntsOut
    no_show: FloatsOut
    first: IntsOut  # its earliest start, which is no sooner than that of any case ahead
    last: IntsOut  # its latest, likewise
    turnover: int
    top: int  # the last step by closing
    stride: int  # a start is a multiple of this, or is `first`


class Passes(NamedTuple):
    """Room to work in."""

    free: MatrixOut  # by (position, steps left before closing): the chance that the room is free for it just then
    rows: MatrixOut  # two states


def passes_for(points: int, cases: int) -> Passes:
    """For a list of so many cases."""
    return Passes(np.zeros((cases, points)), aligned(2, state_length(points)))


@inner
def _serve(row: Any, low: int, high: int, laws: Laws, lineup: Lineup, position: int, spare: Any) -> None:
    """Shift a row down by one case and its turnover, or by nothing for a no-show."""
    no_show = lineup.no_show[position]
    clear(spare, high + 1)
    add_convolution(row, low, high, laws.taps, lineup.law[position], lineup.turnover, spare)
    for point in range(np.uint64(high + 1)):
        row[point] = no_show * row[point] + (1 - no_show) * spare[point]


@inner
def _forward(laws: Laws, lineup: Lineup, starts: Any, passes: Passes, watch: Any) -> float:
    """Fill `passes.free`. Returns the list's waiting plus its weighted idling."""
    top = lineup.top
    state = passes.rows[0]
    clear(state, len(state))
    low = top - starts[0]
    high = low
    state[low] = 1.0
    mean = float(starts[0])  # of the time at which the room is free
    discomfort = 0.0
    for position in range(len(starts)):
        if late(watch, top * top // 8):
            return math.inf
        for point in range(np.uint64(top + 1)):
            passes.free[position, point] = state[point]
        left = top - starts[position]
        for sooner in range(left + 1, high + 1):
            delay = state[sooner] * (sooner - left)
            mean += delay
            discomfort += IDLE_WEIGHT * delay
            state[left] += state[sooner]
            state[sooner] = 0.0
        low = min(low, left)
        high = min(high, left)
        law = lineup.law[position]
        attends = 1 - lineup.no_show[position]
        discomfort += attends * (mean - starts[position])
        if position < len(starts) - 1:
            _serve(state, low, high, laws, lineup, position, passes.rows[1])
            mean += attends * (laws.mean[law] + lineup.turnover)
            low = min(low, support_after(low, high, laws.taps, law, lineup.turnover)[0])
    return discomfort


@inner
def _best_start(free: Any, cost: Any, lineup: Lineup, position: int, soonest: int, latest: int, weight: float) -> int:
    """The cheapest start between two steps. `cost` is by the step at which the case begins, and `weight` by delay."""
    attends = 1 - lineup.no_show[position]
    best = soonest
    least = math.inf
    sooner = 0.0  # the chance that the room is free before the start
    change = 0.0  # in the whole cost, from a start at opening
    for start in range(latest + 1):
        allowed = start == soonest or (start > soonest and start % lineup.stride == 0)
        if allowed and change < least - _TIE:
            least = change
            best = start
        sooner += free[lineup.top - start]
        change += sooner * (weight + cost[start + 1] - cost[start]) - attends
    return best


@inner
def _backward(laws: Laws, lineup: Lineup, price: float, starts: Any, passes: Passes, watch: Any) -> bool:
    """Give each position but the first its best start, from the last. Returns whether any has moved."""
    top = lineup.top
    cost = passes.rows[0]
    clear(cost, len(cost))
    no_show = lineup.no_show[-1]
    for start in range(top + 1):
        cost[start] = -price * (no_show + (1 - no_show) * laws.at_most[lineup.law[-1], top - start])
    weight = IDLE_WEIGHT
    latest = top
    moved = False
    for position in range(len(starts) - 1, 0, -1):
        weight += 1 - lineup.no_show[position]
        soonest = max(lineup.first[position], starts[position - 1])
        latest = min(lineup.last[position], latest)
        best = _best_start(passes.free[position], cost, lineup, position, soonest, latest, weight)
        moved |= best != starts[position]
        starts[position] = best
        latest = best
        if position == 1 or late(watch, top * top // 8):
            break
        for sooner in range(best):
            cost[sooner] = cost[best] + weight * (best - sooner)
        _serve(cost, 0, top, laws, lineup, position - 1, passes.rows[1])
    return moved


@lean_kernel
def improve_starts(
    laws: Laws, lineup: Lineup, price: float, sweeps: int, starts: IntsOut, passes: Passes, watch: IntsOut
) -> float:
    """Lower the list's waiting, plus its weighted idling, plus `price` times its risk, by moving its `starts`.

    Returns the first two together, in steps, or inf if the deadline came. It leaves `passes.free` as the new starts
    make it.
    """
    discomfort = _forward(laws, lineup, starts, passes, watch)
    for _ in range(sweeps):
        if discomfort == math.inf or not _backward(laws, lineup, price, starts, passes, watch):
            break
        discomfort = _forward(laws, lineup, starts, passes, watch)
    return discomfort
