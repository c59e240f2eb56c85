"""The cost of one server's list and its subgradient, in closed form, over blocks of scenarios at once.

The forward pass is Lindley's recursion for the waits. The backward pass gives the duals of the scenario's LP without
solving it: a minute's delay costs every wait that it pushes until the next idle gap, and overtime if there is none.

Durations are by (position, scenario). Rows beyond the length of the cost rates are not read. A *lane* is one scenario
of a block. The innermost loops run over lanes and have no branches, only selections, so that they are vectorised.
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
    """The intrinsic that asks the processor to bring `array[at]` into its cache."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = ir.IntType(32)
        held = context.make_array(array)(context, builder, values[0])
        address = builder.bitcast(builder.gep(held.data, [values[1]]), ir.IntType(8).as_pointer())
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        prefetch = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        to_read = word(0)
        second_level_cache = word(2)
        as_data = word(1)
        builder.call(prefetch, [address, to_read, second_level_cache, as_data])
        return context.get_dummy_value()

    return types.void(array, types.int64), generate


_hint: Any = intrinsic(_prefetch)


@inner
def _fetch_next(minutes: Floats, half: int) -> None:
    """Ask for half of a row's next lanes. With a half in each pass, memory is read while the processor computes."""
    begin = _LANES + half * _LANES // 2
    end = min(_LANES + (half + 1) * _LANES // 2, len(minutes))
    for at in range(begin, end, _LINE):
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
        minutes = durations[position, first:]
        row = lags[position + 1]
        allowance = starts[position + 1] - starts[position]
        _fetch_next(minutes, 0)
        if turnover:
            for lane in range(lanes):
                taken = minutes[lane]
                spare = allowance - turnover if taken > 0 else allowance
                wait = lag[lane] if lag[lane] > 0 else 0.0
                lag[lane] = row[lane] = wait + (taken - spare)
        else:
            for lane in range(lanes):
                wait = lag[lane] if lag[lane] > 0 else 0.0
                lag[lane] = row[lane] = wait + (minutes[lane] - allowance)


@inner
def _backward(
    minutes: Floats,
    lags: Floats,
    lanes: int,
    present_rate: float,
    absent_rate: float,
    push: float,
    until_closing: float,
    late_rate: float,
    early_rate: float,
    dual: FloatsOut,
) -> tuple[float, float, float, float]:
    """One position's step of the backward pass.

    `dual` is the cost of delaying an actual start by a minute. Where the server is behind, the position before
    inherits it. Elsewhere the planned start bears it.

    Returns:
        Four sums over the lanes: the cost of this wait and of the day ending here, the gap before this position, what
        that ending adds to the dual, and the dual that is passed on.
    """
    _fetch_next(minutes, 1)
    cost = gaps = added = passed = 0.0
    may_end = late_rate != 0 or early_rate != 0  # the compiler makes a loop for each case
    for lane in range(lanes):
        lag = lags[lane]
        taken = minutes[lane]
        wait = lag if lag > 0 else 0.0
        rate = present_rate if taken > 0 else absent_rate
        price = dual[lane] + (rate + push)
        if may_end:
            past_closing = wait + taken - until_closing
            ending_rate = late_rate if past_closing > 0 else -early_rate
            cost += past_closing * ending_rate
            added += ending_rate
            price += ending_rate
        inherited = price if lag > 0 else 0.0
        dual[lane] = inherited
        cost += wait * rate
        gaps += wait - lag
        passed += inherited
    return cost, gaps, added, passed


@kernel
def _totals(
    durations: Durations,
    plans: Matrix,
    wait: Floats,
    idle: Floats,
    overtime: Floats,
    unused: Floats,
    closes: float,
    turnover: float,
    wait_for_no_shows: bool,
    totals: MatrixOut,
) -> None:
    """Add each plan's cost and slopes to its row of `totals`. All plans use a block while it is in the cache."""
    size = len(wait)
    count = durations.shape[1]
    lags = np.empty((size, _LANES))
    dual = np.empty(_LANES)
    for first in range(0, count, _LANES):
        lanes = min(_LANES, count - first)
        for plan in range(len(plans)):
            _forward(durations, first, lanes, plans[plan], turnover, dual, lags)
            for lane in range(lanes):
                dual[lane] = 0.0
            received = 0.0
            for at in range(size - 1, -1, -1):
                minutes = durations[at, first:]
                until_closing = closes - plans[plan, at]
                absent = wait[at] if wait_for_no_shows else 0.0
                push = idle[at] - (idle[at + 1] if at + 1 < size else 0.0)
                cost, gaps, added, passed = _backward(
                    minutes, lags[at], lanes, wait[at], absent, push, until_closing, overtime[at], unused[at], dual
                )
                totals[plan, 0] += cost + idle[at] * gaps
                # The planned start bears the part of the dual that the position before does not inherit.
                totals[plan, 1 + at] += received + added + lanes * push - passed
                received = passed


@kernel
def _costs(
    durations: Durations,
    starts: Floats,
    wait: Floats,
    idle: Floats,
    overtime: Floats,
    unused: Floats,
    closes: float,
    turnover: float,
    wait_for_no_shows: bool,
    costs: FloatsOut,
) -> None:
    """Add each scenario's cost to `costs`, by the forward pass alone."""
    lags = np.empty((len(wait), _LANES))
    scratch = np.empty(_LANES)
    for first in range(0, len(costs), _LANES):
        lanes = min(_LANES, len(costs) - first)
        cost = costs[first:]
        _forward(durations, first, lanes, starts, turnover, scratch, lags)
        for position in range(len(wait)):
            minutes = durations[position, first:]
            row = lags[position]
            until_closing = closes - starts[position]
            late_rate = overtime[position]
            early_rate = -unused[position]
            present_rate = wait[position]
            gap_rate = idle[position]
            absent_rate = present_rate if wait_for_no_shows else 0.0
            for lane in range(lanes):
                behind = row[lane]
                past_closing = max(behind, 0.0) + minutes[lane] - until_closing
                rate = present_rate if minutes[lane] > 0 else absent_rate
                cost[lane] += behind * (rate if behind > 0 else -gap_rate)
                cost[lane] += past_closing * (late_rate if past_closing > 0 else early_rate)


def totals(durations: Durations, cost_rates: CostRates, plans: Matrix) -> Matrix:
    """For each row of starts, summed over the scenarios: the cost, then its slope in each start."""
    summed = np.zeros((len(plans), 1 + len(cost_rates)))
    _totals(
        durations,
        plans,
        cost_rates.wait,
        cost_rates.idle,
        cost_rates.overtime,
        cost_rates.unused,
        cost_rates.closes,
        cost_rates.turnover,
        cost_rates.wait_for_no_shows,
        summed,
    )
    return summed


def scenario_costs(durations: Durations, cost_rates: CostRates, starts: Floats) -> Floats:
    """Each scenario's cost under one plan."""
    costs = np.zeros(durations.shape[1])
    _costs(
        durations,
        starts,
        cost_rates.wait,
        cost_rates.idle,
        cost_rates.overtime,
        cost_rates.unused,
        cost_rates.closes,
        cost_rates.turnover,
        cost_rates.wait_for_no_shows,
        costs,
    )
    return costs


@kernel
def free_range(durations: Durations, starts: Floats, turnover: float) -> Matrix:
    """Two rows by position: the soonest and the latest, over the scenarios, that the server is free for it."""
    lags = np.empty((len(starts), _LANES))
    scratch = np.empty(_LANES)
    extremes = np.empty((2, len(starts)))
    for first in range(0, durations.shape[1], _LANES):
        lanes = min(_LANES, durations.shape[1] - first)
        _forward(durations, first, lanes, starts, turnover, scratch, lags)
        for position in range(len(starts)):
            soonest = extremes[0, position] if first else np.inf
            latest = extremes[1, position] if first else -np.inf
            for lane in range(lanes):
                soonest = min(soonest, lags[position, lane])
                latest = max(latest, lags[position, lane])
            extremes[0, position] = soonest
            extremes[1, position] = latest
    return extremes + starts


def terminal_totals(durations: Durations, terminal_rates: Sequence[CostRates], starts: Floats) -> Floats:
    """The totals of one plan under each of these rates, end to end. Shorter rates end the day sooner."""
    by_ending = [totals(durations, rates, starts[None, : len(rates)])[0] for rates in terminal_rates]
    return np.concatenate(by_ending)
