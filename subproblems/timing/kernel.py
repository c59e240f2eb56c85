"""The recursion and its closed-form duals, over blocks of scenarios at once.

Durations are by (position, scenario). Rows beyond the tariff's length are not read.
"""

import numpy as np

from slotwright.problem.arrays import Durations, Floats, FloatsOut, Matrix, MatrixOut
from slotwright.subproblems.compiled import inner, kernel
from slotwright.subproblems.timing.tariff import Tariff

_LANES = 256  # scenarios at a time: few enough that the backward pass finds the forward pass's rows in the cache


@inner
def _forward(durations: Durations, first: int, lanes: int, starts: Floats, turnover: float, free: MatrixOut) -> None:
    """When the server is free for each position. Row 0 is the first start itself."""
    for lane in range(lanes):
        free[0, lane] = starts[0]
    for position in range(len(starts) - 1):
        minutes, start = durations[position, first:], starts[position]
        before, after = free[position], free[position + 1]
        for lane in range(lanes):
            after[lane] = max(before[lane], start) + minutes[lane] + (turnover if minutes[lane] > 0 else 0.0)


@kernel
def _totals(
    durations: Durations, plans: Matrix, wait: Floats, idle: Floats, overtime: Floats, unused: Floats, closes: float,
    turnover: float, wait_for_no_shows: bool, totals: MatrixOut,
) -> None:  # fmt: skip
    size, count = len(wait), durations.shape[1]
    free, dual = np.empty((size, _LANES)), np.empty(_LANES)
    for first in range(0, count, _LANES):
        lanes = min(_LANES, count - first)
        for plan in range(len(plans)):
            _forward(durations, first, lanes, plans[plan], turnover, free)
            for lane in range(lanes):
                dual[lane] = 0.0
            for position in range(size - 1, -1, -1):
                minutes, ready, start = durations[position, first:], free[position], plans[plan, position]
                cost = slope = 0.0
                late_rate, early_rate = overtime[position], -unused[position]
                if late_rate != 0 or early_rate != 0:
                    for lane in range(lanes):
                        past_closing = max(ready[lane], start) + minutes[lane] - closes
                        rate = late_rate if past_closing > 0 else early_rate
                        cost += rate * past_closing
                        dual[lane] += rate
                present_rate, gap_rate = wait[position], idle[position]
                absent_rate = present_rate if wait_for_no_shows else 0.0
                push = gap_rate - (idle[position + 1] if position + 1 < size else 0.0)
                for lane in range(lanes):
                    # `dual` is the cost of delaying this actual start by a minute. If the server is behind, the one
                    # before inherits it. If not, the planned start bears it.
                    behind = ready[lane] - start
                    rate = present_rate if minutes[lane] > 0 else absent_rate
                    price = dual[lane] + push
                    cost += behind * (rate if behind > 0 else -gap_rate)
                    slope += -rate if behind > 0 else price
                    dual[lane] = price + rate if behind > 0 else 0.0
                totals[plan, 0] += cost
                totals[plan, 1 + position] += slope


@kernel
def _costs(
    durations: Durations, starts: Floats, wait: Floats, idle: Floats, overtime: Floats, unused: Floats, closes: float,
    turnover: float, wait_for_no_shows: bool, costs: FloatsOut,
) -> None:  # fmt: skip
    free = np.empty((len(wait), _LANES))
    for first in range(0, len(costs), _LANES):
        lanes, cost = min(_LANES, len(costs) - first), costs[first:]
        _forward(durations, first, lanes, starts, turnover, free)
        for position in range(len(wait)):
            minutes, ready, start = durations[position, first:], free[position], starts[position]
            late_rate, early_rate = overtime[position], -unused[position]
            present_rate, gap_rate = wait[position], idle[position]
            absent_rate = present_rate if wait_for_no_shows else 0.0
            for lane in range(lanes):
                behind = ready[lane] - start
                past_closing = max(ready[lane], start) + minutes[lane] - closes
                rate = present_rate if minutes[lane] > 0 else absent_rate
                cost[lane] += behind * (rate if behind > 0 else -gap_rate)
                cost[lane] += past_closing * (late_rate if past_closing > 0 else early_rate)


def totals(durations: Durations, tariff: Tariff, plans: Matrix) -> Matrix:
    """For each row of starts, summed over the scenarios: the cost, then its slope in each start."""
    summed = np.zeros((len(plans), 1 + len(tariff)))
    _totals(
        durations, plans, tariff.wait, tariff.idle, tariff.overtime, tariff.unused, tariff.closes, tariff.turnover,
        tariff.wait_for_no_shows, summed,
    )  # fmt: skip
    return summed


def scenario_costs(durations: Durations, tariff: Tariff, starts: Floats) -> Floats:
    costs = np.zeros(durations.shape[1])
    _costs(
        durations, starts, tariff.wait, tariff.idle, tariff.overtime, tariff.unused, tariff.closes, tariff.turnover,
        tariff.wait_for_no_shows, costs,
    )  # fmt: skip
    return costs


@kernel
def free_range(durations: Durations, starts: Floats, turnover: float) -> Matrix:
    """Two rows by position: the soonest and the latest, over the scenarios, that the server is free for it."""
    free, extremes = np.empty((len(starts), _LANES)), np.empty((2, len(starts)))
    for first in range(0, durations.shape[1], _LANES):
        lanes = min(_LANES, durations.shape[1] - first)
        _forward(durations, first, lanes, starts, turnover, free)
        for position in range(len(starts)):
            soonest = extremes[0, position] if first else np.inf
            latest = extremes[1, position] if first else -np.inf
            for lane in range(lanes):
                soonest, latest = min(soonest, free[position, lane]), max(latest, free[position, lane])
            extremes[0, position], extremes[1, position] = soonest, latest
    return extremes
