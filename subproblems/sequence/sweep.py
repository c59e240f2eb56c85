"""Timing a lineup without an LP solver: a forward pass gives a cost, and a backward pass gives duals and a bound.

With the order fixed, the best starts t solve an LP. In each scenario it has a balance row for each position i,

    waited[i+1] - idled[i] = waited[i] + minutes[i] - (t[i+1] - t[i]).

Let z[i] be that row's dual: the price of one more minute at position i. The duals of a scenario are feasible if

    -idle[i] <= z[i] <= wait[i+1] + z[i+1],    with z = 0 at closing.

By weak duality any starts then cost at least the mean of sum(z[i] * (minutes[i] - t[i+1] + t[i])). In that sum t[i] has
the coefficient mean z[i] - mean z[i-1], so putting each start at the cheaper end of its window gives a lower bound.

Complementary slackness asks for z[i] at its upper limit where the provider is late for position i+1, and at its lower
limit where he or she is early. The bound loses nothing to a window if the mean duals on both sides of a start agree.
The backward pass therefore solves one newsvendor problem a position: it finds the threshold on the provider's free time
such that counting the scenarios beyond it as late makes those means agree, and moves the start toward it.

Every backward pass gives feasible duals. Only the strength of the bound depends on convergence, not its validity, so
all the constants below trade speed alone.
"""

from typing import NamedTuple

import numpy as np

from slotwright.problem.arrays import Floats, FloatsOut, MatrixOut, aligned
from slotwright.subproblems.compilation.kernel import inner, kernel
from slotwright.subproblems.sequence.lineup import Lineup
from slotwright.subproblems.sequence.patients import Patients

# How closely a threshold is bracketed, in standard deviations. Closer brackets take more passes over the scenarios.
_COARSEST = 0.2  # in the first round
_FINEST = 0.002
_REFINEMENT = 0.5  # the exponential rate a round at which the one falls to the other
_MOST_BRACKETS = 40  # tried for one threshold
_LEAP = 4.4  # widths by which a search that missed moves on: three times as wide, it still overlaps the last

_STEP = 0.6  # of the way to the threshold. All starts move at once, so whole steps would swing to and fro.
_DAMPING = 0.7  # of the step, after a round that did not lower the cost
_MOST_OFFSET = 6.0  # standard deviations between a proposed start and the mean free time
_LOGISTIC_SCALE = 0.7  # about the scale of a logistic distribution, in its standard deviations

# Floors that keep divisors from 0.
_LEAST_SPREAD = 0.01  # minutes
_LEAST_SAVING = 0.02  # of the typical rate
_LEAST_RESPONSE = 1e-5  # standard deviations for a typical rate


class SweepState(NamedTuple):
    """The working memory of `sweep`. What one lineup leaves here is the warm start for the next.

    Attributes:
        duals: z, by (position, scenario).
        free: When the provider is free for each position, by (position or closing, scenario).
        running: One row by scenario. A loop that read one row of a matrix and wrote the next would not be vectorised.
        summary: By (the rows named below, position or closing).
        typical_rate: A typical cost of a minute.
    """

    duals: MatrixOut
    free: MatrixOut
    running: FloatsOut
    summary: MatrixOut
    typical_rate: float


# The rows of `SweepState.summary`.
BEST_START = 0  # the starts of the cost that `sweep` returned
MEAN_DUAL = 1
_START = 2  # of the latest forward pass
_MEAN_FREE = 3
_SPREAD = 4  # the standard deviation of `free`
_OFFSET = 5  # of the next start to try from the mean of `free`, in standard deviations
_HELD = 6  # -1 or 1 if the start is held at that end of its window, else 0
_RESPONSE = 7  # an estimate of the minutes by which `free` falls as the mean dual before it rises by 1
_MEAN_IDLE_RATE = 8  # of the idle time before the position
_ROWS = 9


def cold_start(patients: Patients) -> SweepState:
    """The state before any lineup. Its first forward pass books each patient at the mean free time."""
    size, scenarios = patients.minutes.shape
    summary = np.zeros((_ROWS, size + 1))
    summary[MEAN_DUAL, :size] = patients.overtime / 2
    typical_rate = float(patients.wait.mean() + patients.idle.mean() + patients.overtime / size)
    return SweepState(
        duals=aligned(size, scenarios),
        free=aligned(size + 1, scenarios),
        running=aligned(1, scenarios)[0],
        summary=summary,
        typical_rate=typical_rate or 1.0,
    )


class _Target(NamedTuple):
    """What the mean of the dual ranges beyond a threshold should be.

    It is `level` for a threshold from `low` to `high`, where the start can follow. Outside, the window holds the start,
    so the mean duals may differ, and the target changes at `slope`.
    """

    level: float
    low: float
    high: float
    slope: float


@inner
def _target_at(target: _Target, threshold: float) -> float:
    return target.level + target.slope * (max(threshold - target.high, 0.0) + min(threshold - target.low, 0.0))


@inner
def _weighted_quantile(
    free: Floats, weights: Floats, target: _Target, centre: float, finest: float
) -> tuple[float, float]:
    """Bracket the threshold at which the mean weight of the scenarios with a later `free` meets the target.

    Each pass over the scenarios tests three adjacent brackets, with the ends a < b < c < d, so nothing is sorted. The
    brackets triple in width until one holds the threshold, and then shrink by thirds.

    Returns:
        The lower end of a bracket of width `finest`, and the share of the weight within it that counts as beyond.
    """
    scenarios = len(free)
    width = finest
    triplings = 0
    low = centre
    share = 0.5
    for _ in range(_MOST_BRACKETS):
        a = centre - 1.5 * width
        b = centre - 0.5 * width
        c = centre + 0.5 * width
        d = centre + 1.5 * width
        beyond_a = beyond_b = beyond_c = beyond_d = 0.0
        for scenario in range(scenarios):
            time = free[scenario]
            weight = weights[scenario]
            beyond_a += weight if time > a else 0.0
            beyond_b += weight if time > b else 0.0
            beyond_c += weight if time > c else 0.0
            beyond_d += weight if time > d else 0.0
        beyond_a /= scenarios
        beyond_b /= scenarios
        beyond_c /= scenarios
        beyond_d /= scenarios

        if beyond_a < _target_at(target, a):
            centre = a - _LEAP * width
            width = 3 * width
            triplings += 1
        elif beyond_d > _target_at(target, d):
            centre = d + _LEAP * width
            width = 3 * width
            triplings += 1
        else:
            if beyond_b <= _target_at(target, b):
                low = a
                beyond_low = beyond_a
                beyond_high = beyond_b
            elif beyond_c <= _target_at(target, c):
                low = b
                beyond_low = beyond_b
                beyond_high = beyond_c
            else:
                low = c
                beyond_low = beyond_c
                beyond_high = beyond_d
            surplus = beyond_low - _target_at(target, low)
            shortfall = _target_at(target, low + width) - beyond_high
            share = 0.5
            if surplus + shortfall > 0:
                share = min(1.0, max(0.0, shortfall / (surplus + shortfall)))
            if triplings == 0:
                break
            centre = low + 0.5 * width
            width = width / 3
            triplings -= 1
    return low, share


@inner
def _forward(lineup: Lineup, state: SweepState) -> float:
    """Play the day with the starts that the last backward pass proposed. Returns the mean cost."""
    size, scenarios = lineup.minutes.shape
    summary = state.summary
    next_free = state.running
    cost = 0.0
    response = 0.0
    start = lineup.earliest[0]
    for scenario in range(scenarios):
        next_free[scenario] = start
    for position in range(size + 1):
        # A start is proposed relative to the free time, so it follows the earlier starts, and carries to a new order.
        earliest = lineup.earliest[position]
        latest = lineup.latest[position]
        if position:
            proposed = summary[_MEAN_FREE, position] + summary[_SPREAD, position] * summary[_OFFSET, position]
            if summary[_HELD, position] > 0:
                proposed = latest
            elif summary[_HELD, position] < 0:
                proposed = earliest
            start = min(latest, max(start, earliest, proposed))
        summary[_START, position] = start
        summary[_RESPONSE, position] = response

        free = state.free[position]
        wait = lineup.wait[position]
        minutes = lineup.minutes[min(position, size - 1)]  # any row serves for closing
        idle = lineup.idle[max(0, position - 1)]  # and for the first position, which has no idle time before it
        total = squares = on_time = idle_rates = 0.0
        for scenario in range(scenarios):
            time = next_free[scenario]
            free[scenario] = time
            waited = time - start if time > start else 0.0
            idled = waited - time + start
            cost += wait[scenario] * waited + idle[scenario] * idled
            idle_rates += idle[scenario]
            on_time += 0.0 if time > start else 1.0
            taken = waited + minutes[scenario]
            next_free[scenario] = start + taken
            total += taken
            squares += taken * taken

        summary[_MEAN_IDLE_RATE, position] = idle_rates / scenarios
        if position < size:
            summary[_MEAN_FREE, position + 1] = start + total / scenarios
            variance = max(0.0, squares / scenarios - (total / scenarios) ** 2)
            summary[_SPREAD, position + 1] = np.sqrt(variance) + _LEAST_SPREAD
        if position:
            # As if `free` were logistic: a dearer minute brings the start forward, which counts where it is on time.
            saving = summary[_MEAN_IDLE_RATE, position] + summary[MEAN_DUAL, position - 1]
            saving = max(saving, _LEAST_SAVING * state.typical_rate)
            on_time /= scenarios
            if earliest < start < latest:
                response += _LOGISTIC_SCALE * summary[_SPREAD, position] * on_time / saving
            else:
                response *= 1 - on_time
    return cost / scenarios


@inner
def _backward(lineup: Lineup, state: SweepState, closeness: float, step: float) -> float:
    """Choose feasible duals for the free times at hand, from closing to the first patient. Returns their bound."""
    size, scenarios = lineup.minutes.shape
    summary = state.summary
    dual_range = state.running  # the upper limit of the dual to choose next, less its lower limit
    bound = 0.0
    for scenario in range(scenarios):
        dual_range[scenario] = lineup.wait[size, scenario] + lineup.idle[size - 1, scenario]
    for position in range(size, 0, -1):
        free = state.free[position]
        start = summary[_START, position]
        spread = summary[_SPREAD, position]
        earliest = lineup.earliest[position]
        latest = lineup.latest[position]
        mean_dual = summary[MEAN_DUAL, position]

        # The threshold between on time and late. Where a window holds the start, the mean dual may change, and the
        # target allows for how the earlier starts will respond to that.
        response = summary[_RESPONSE, position] + _LEAST_RESPONSE * spread / state.typical_rate
        shift = response * (mean_dual - summary[MEAN_DUAL, position - 1])
        target = _Target(mean_dual + summary[_MEAN_IDLE_RATE, position], earliest + shift, latest + shift, 1 / response)
        low, share = _weighted_quantile(free, dual_range, target, start, closeness * spread)
        high = low + closeness * spread
        threshold = high - share * (high - low)

        # The start to try next.
        if threshold < target.low:
            summary[_HELD, position] = -1
        elif threshold > target.high:
            summary[_HELD, position] = 1
        else:
            summary[_HELD, position] = 0
        proposed = start + step * (min(latest, max(earliest, threshold)) - start)
        offset = (proposed - summary[_MEAN_FREE, position]) / spread
        summary[_OFFSET, position] = min(_MOST_OFFSET, max(-_MOST_OFFSET, offset))

        # The duals of the position before. `late` is from 0 to 1, so each lies within its limits.
        duals = state.duals[position - 1]
        minutes = lineup.minutes[position - 1]
        wait = lineup.wait[position - 1]
        idle = lineup.idle[position - 1]
        earlier_idle = lineup.idle[max(0, position - 2)]
        total = 0.0
        priced_minutes = 0.0
        for scenario in range(scenarios):
            late = share if free[scenario] > low else 0.0
            if free[scenario] > high:
                late = 1.0
            dual = late * dual_range[scenario] - idle[scenario]
            duals[scenario] = dual
            dual_range[scenario] = dual + wait[scenario] + earlier_idle[scenario]
            total += dual
            priced_minutes += dual * minutes[scenario]
        summary[MEAN_DUAL, position - 1] = total / scenarios
        slope = mean_dual - total / scenarios  # the coefficient of this position's start
        bound += priced_minutes / scenarios + min(slope * earliest, slope * latest)
    slope = summary[MEAN_DUAL, 0]
    return bound + min(slope * lineup.earliest[0], slope * lineup.latest[0])


@kernel
def sweep(
    lineup: Lineup, state: SweepState, cutoff: float, precision: float, first_round: int, end_round: int
) -> tuple[float, float]:
    """Do the rounds from `first_round` up to `end_round`, each a forward and a backward pass.

    It stops sooner once the bound reaches the cutoff, or is within the share `precision` of the cost.

    Returns:
        The least cost and the best bound met in this call. The bound is valid only after `lineup.make_convex`.
    """
    summary = state.summary
    best_cost = np.inf
    bound = -np.inf
    step = _STEP
    for number in range(first_round, end_round):
        cost = _forward(lineup, state)
        if cost < best_cost:
            best_cost = cost
            for position in range(summary.shape[1]):
                summary[BEST_START, position] = summary[_START, position]
        else:
            step *= _DAMPING
        closeness = max(_FINEST, _COARSEST * np.exp(-_REFINEMENT * number))
        bound = max(bound, _backward(lineup, state, closeness, step))
        if bound >= cutoff or best_cost - bound <= precision * best_cost:
            break
    return best_cost, bound
