"""The recursion and its closed-form duals, over blocks of scenarios at once.

Durations are by (position, scenario). Rows beyond the tariff's length are not read.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from slotwright.problem.arrays import Durations, Floats, FloatsOut, Matrix, MatrixOut
from slotwright.subproblems.compilation.kernel import inner, kernel
from slotwright.subproblems.single_server.cost_rates import CostRates

_LANES = 512  # scenarios at a time: few enough that the backward pass finds the forward pass's rows in the cache
_LINE = 8  # durations in a cache line


def _prefetch(context: Any, array: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        held, word = context.make_array(array)(context, builder, values[0]), ir.IntType(32)
        place = builder.bitcast(builder.gep(held.data, [values[1]]), ir.IntType(8).as_pointer())
        kind = ir.FunctionType(ir.VoidType(), [place.type, word, word, word])
        to_read, second_level, data = word(0), word(2), word(1)
        builder.call(
            builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind), [place, to_read, second_level, data]
        )
        return context.get_dummy_value()

    return types.void(array, types.int64), generate


_hint: Any = intrinsic(_prefetch)


@inner
def _fetch_next(minutes: Floats, half: int) -> None:
    """Ask for half of a row's next lanes. With a half in each pass, memory is read while the processor computes."""
    for at in range(_LANES + half * _LANES // 2, min(_LANES + (half + 1) * _LANES // 2, len(minutes)), _LINE):
        _hint(minutes, at)


@inner
def _forward(
    durations: Durations, first: int, lanes: int, starts: Floats, turnover: float, lag: FloatsOut, lags: MatrixOut
) -> None:
    """By how much the server comes free after each planned start: a wait if positive, and else a gap.

    `lag` is scratch. If one row of `lags` were read to write the next, the compiler would fear an overlap.
    """
    for lane in range(lanes):
        lag[lane] = lags[0, lane] = 0.0
    for position in range(len(starts) - 1):
        minutes, row = durations[position, first:], lags[position + 1]
        allowance = starts[position + 1] - starts[position]
        _fetch_next(minutes, 0)
        if turnover:
            for lane in range(lanes):
                taken = minutes[lane]
                spare = allowance - turnover if taken > 0 else allowance
                lag[lane] = row[lane] = (lag[lane] if lag[lane] > 0 else 0.0) + (taken - spare)
        else:
            for lane in range(lanes):
                lag[lane] = row[lane] = (lag[lane] if lag[lane] > 0 else 0.0) + (minutes[lane] - allowance)


@inner
def _backward(
    minutes: Floats, lags: Floats, lanes: int, present: float, absent: float, push: float, left: float, late: float,
    early: float, dual: FloatsOut,
) -> tuple[float, float, float, float]:  # fmt: skip
    """For one position, planned `left` minutes before closing, four sums over the scenarios.

    They are the cost of its wait and of the day ending with it, the gap before it, what that ending adds to the dual,
    and the dual that it passes on. `dual` is the cost of delaying an actual start by a minute. Where the server is
    behind, the position before inherits it. Elsewhere the planned start bears it.
    """
    _fetch_next(minutes, 1)
    cost = gaps = added = passed = 0.0
    may_end = late != 0 or early != 0  # the compiler makes a loop for each case
    for lane in range(lanes):
        lag, taken = lags[lane], minutes[lane]
        wait, rate = lag if lag > 0 else 0.0, present if taken > 0 else absent
        price = dual[lane] + (rate + push)
        if may_end:
            past_closing = wait + taken - left
            ending = late if past_closing > 0 else -early
            cost, added, price = cost + past_closing * ending, added + ending, price + ending
        dual[lane] = inherited = price if lag > 0 else 0.0
        cost, gaps, passed = cost + wait * rate, gaps + (wait - lag), passed + inherited
    return cost, gaps, added, passed


@kernel
def _totals(
    durations: Durations, plans: Matrix, wait: Floats, idle: Floats, overtime: Floats, unused: Floats, closes: float,
    turnover: float, wait_for_no_shows: bool, totals: MatrixOut,
) -> None:  # fmt: skip
    size, count = len(wait), durations.shape[1]
    lags, dual = np.empty((size, _LANES)), np.empty(_LANES)
    for first in range(0, count, _LANES):
        lanes = min(_LANES, count - first)
        for plan in range(len(plans)):
            _forward(durations, first, lanes, plans[plan], turnover, dual, lags)
            for lane in range(lanes):
                dual[lane] = 0.0
            received = 0.0
            for at in range(size - 1, -1, -1):
                minutes, left = durations[at, first:], closes - plans[plan, at]
                absent = wait[at] if wait_for_no_shows else 0.0
                push = idle[at] - (idle[at + 1] if at + 1 < size else 0.0)
                cost, gaps, added, passed = _backward(
                    minutes, lags[at], lanes, wait[at], absent, push, left, overtime[at], unused[at], dual
                )
                totals[plan, 0] += cost + idle[at] * gaps
                totals[plan, 1 + at] += received + added + lanes * push - passed
                received = passed


@kernel
def _costs(
    durations: Durations, starts: Floats, wait: Floats, idle: Floats, overtime: Floats, unused: Floats, closes: float,
    turnover: float, wait_for_no_shows: bool, costs: FloatsOut,
) -> None:  # fmt: skip
    lags, scratch = np.empty((len(wait), _LANES)), np.empty(_LANES)
    for first in range(0, len(costs), _LANES):
        lanes, cost = min(_LANES, len(costs) - first), costs[first:]
        _forward(durations, first, lanes, starts, turnover, scratch, lags)
        for position in range(len(wait)):
            minutes, row, left = durations[position, first:], lags[position], closes - starts[position]
            late_rate, early_rate = overtime[position], -unused[position]
            present_rate, gap_rate = wait[position], idle[position]
            absent_rate = present_rate if wait_for_no_shows else 0.0
            for lane in range(lanes):
                behind = row[lane]
                past_closing = max(behind, 0.0) + minutes[lane] - left
                rate = present_rate if minutes[lane] > 0 else absent_rate
                cost[lane] += behind * (rate if behind > 0 else -gap_rate)
                cost[lane] += past_closing * (late_rate if past_closing > 0 else early_rate)


def totals(durations: Durations, tariff: CostRates, plans: Matrix) -> Matrix:
    """For each row of starts, summed over the scenarios: the cost, then its slope in each start."""
    summed = np.zeros((len(plans), 1 + len(tariff)))
    _totals(
        durations, plans, tariff.wait, tariff.idle, tariff.overtime, tariff.unused, tariff.closes, tariff.turnover,
        tariff.wait_for_no_shows, summed,
    )  # fmt: skip
    return summed


def scenario_costs(durations: Durations, tariff: CostRates, starts: Floats) -> Floats:
    costs = np.zeros(durations.shape[1])
    _costs(
        durations, starts, tariff.wait, tariff.idle, tariff.overtime, tariff.unused, tariff.closes, tariff.turnover,
        tariff.wait_for_no_shows, costs,
    )  # fmt: skip
    return costs


@kernel
def free_range(durations: Durations, starts: Floats, turnover: float) -> Matrix:
    """Two rows by position: the soonest and the latest, over the scenarios, that the server is free for it."""
    lags, scratch, extremes = np.empty((len(starts), _LANES)), np.empty(_LANES), np.empty((2, len(starts)))
    for first in range(0, durations.shape[1], _LANES):
        lanes = min(_LANES, durations.shape[1] - first)
        _forward(durations, first, lanes, starts, turnover, scratch, lags)
        for position in range(len(starts)):
            soonest = extremes[0, position] if first else np.inf
            latest = extremes[1, position] if first else -np.inf
            for lane in range(lanes):
                soonest, latest = min(soonest, lags[position, lane]), max(latest, lags[position, lane])
            extremes[0, position], extremes[1, position] = soonest, latest
    return extremes + starts


def terminal_totals(durations: Durations, tariffs: Sequence[CostRates], starts: Floats) -> Floats:
    """The totals of one plan under each tariff, end to end. A shorter tariff ends the day sooner."""
    return np.concatenate([totals(durations, tariff, starts[None, : len(tariff)])[0] for tariff in tariffs])
