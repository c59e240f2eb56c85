"""The recursion and its closed-form duals, over blocks of scenarios at once.

Durations are by (position, scenario). Rows beyond the tariff's length are not read.
"""

from collections.abc import Sequence

import numpy as np

from slotwright.problem.arrays import Durations, Floats, FloatsOut, Matrix, MatrixOut
from slotwright.subproblems.compiled import inner, kernel
from slotwright.subproblems.timing.tariff import Tariff

_LANES = 512  # scenarios at a time: few enough that the backward pass finds the forward pass's rows in the cache


@inner
def _forward(
    durations: Durations, first: int, lanes: int, starts: Floats, turnover: float, clock: FloatsOut, free: MatrixOut
) -> None:
    """When the server is free for each position. Row 0 is the first start itself.

    `clock` is scratch. If one row of `free` were read to write the next, the compiler would fear an overlap.
    """
    for lane in range(lanes):
        clock[lane] = starts[0]
    for position in range(len(starts)):
        minutes, start, row = durations[position, first:], starts[position], free[position]
        for lane in range(lanes):
            now, taken = clock[lane], minutes[lane]
            row[lane] = now
            clock[lane] = max(now, start) + taken + (turnover if taken > 0 else 0.0)


@inner
def _end_of_day(
    minutes: Floats, free: Floats, lanes: int, start: float, closes: float, late: float, early: float, dual: FloatsOut
) -> float:
    """The cost of the day ending with this position, whose slope joins its dual."""
    cost = 0.0
    for lane in range(lanes):
        past_closing = max(free[lane], start) + minutes[lane] - closes
        rate = late if past_closing > 0 else -early
        cost += rate * past_closing
        dual[lane] += rate
    return cost


@inner
def _backward(
    minutes: Floats, free: Floats, lanes: int, start: float, present: float, absent: float, gap: float, push: float,
    dual: FloatsOut,
) -> tuple[float, float]:  # fmt: skip
    """The cost of one position's wait and of the gap before it, and the day's slope in its start.

    `dual` is the cost of delaying an actual start by a minute. Where the server is behind, the position before
    inherits it. Elsewhere the planned start bears it. The sums stay outside every `if`, or the loop is not vectorised.
    """
    cost = slope = 0.0
    for lane in range(lanes):
        lag = free[lane] - start
        rate = present if minutes[lane] > 0 else absent
        price = dual[lane] + push
        inherited = price + rate if lag > 0 else 0.0
        dual[lane] = inherited
        slope += price - inherited
        cost += max(lag * rate, lag * -gap)
    return cost, slope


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
            _forward(durations, first, lanes, plans[plan], turnover, dual, free)
            for lane in range(lanes):
                dual[lane] = 0.0
            for at in range(size - 1, -1, -1):
                minutes, start = durations[at, first:], plans[plan, at]
                if overtime[at] != 0 or unused[at] != 0:
                    totals[plan, 0] += _end_of_day(
                        minutes, free[at], lanes, start, closes, overtime[at], unused[at], dual
                    )
                absent = wait[at] if wait_for_no_shows else 0.0
                push = idle[at] - (idle[at + 1] if at + 1 < size else 0.0)
                cost, slope = _backward(minutes, free[at], lanes, start, wait[at], absent, idle[at], push, dual)
                totals[plan, 0] += cost
                totals[plan, 1 + at] += slope


@kernel
def _costs(
    durations: Durations, starts: Floats, wait: Floats, idle: Floats, overtime: Floats, unused: Floats, closes: float,
    turnover: float, wait_for_no_shows: bool, costs: FloatsOut,
) -> None:  # fmt: skip
    free, clock = np.empty((len(wait), _LANES)), np.empty(_LANES)
    for first in range(0, len(costs), _LANES):
        lanes, cost = min(_LANES, len(costs) - first), costs[first:]
        _forward(durations, first, lanes, starts, turnover, clock, free)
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
    free, clock, extremes = np.empty((len(starts), _LANES)), np.empty(_LANES), np.empty((2, len(starts)))
    for first in range(0, durations.shape[1], _LANES):
        lanes = min(_LANES, durations.shape[1] - first)
        _forward(durations, first, lanes, starts, turnover, clock, free)
        for position in range(len(starts)):
            soonest = extremes[0, position] if first else np.inf
            latest = extremes[1, position] if first else -np.inf
            for lane in range(lanes):
                soonest, latest = min(soonest, free[position, lane]), max(latest, free[position, lane])
            extremes[0, position], extremes[1, position] = soonest, latest
    return extremes


def terminal_totals(durations: Durations, tariffs: Sequence[Tariff], starts: Floats) -> Floats:
    """The totals of one plan under each tariff, end to end. A shorter tariff ends the day sooner."""
    return np.concatenate([totals(durations, tariff, starts[None, : len(tariff)])[0] for tariff in tariffs])
