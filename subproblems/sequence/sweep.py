"""Timing a lineup quickly, with a lower bound, by sweeping forward for the cost and backward for prices.

Give a minute of position i a price z[i] in each scenario, with -idle[i] <= z[i] <= wait[i+1] + z[i+1] and z = 0 at
closing. These are the duals of the extensive form, so any starts cost at least the mean of
sum(z[i] * (minutes[i] - allowance[i])). Where the mean price is the same at every position, the starts drop out.
The backward sweep therefore solves one newsvendor problem a position: it finds the weighted quantile of the time at
which the provider is free that gives this mean, and moves the start toward it. Only the strength of the bound depends
on how well the sweeps converge, not its validity.
"""

from typing import NamedTuple

import numpy as np

from slotwright.problem.arrays import Floats, FloatsOut, MatrixOut, aligned
from slotwright.subproblems.compilation.kernel import inner, kernel
from slotwright.subproblems.sequence.lineup import Lineup
from slotwright.subproblems.sequence.patients import Patients

_COARSEST = 0.2  # of a standard deviation: how closely a first sweep brackets a quantile
_FINEST = 0.002
_STEP = 0.6  # of the way to the quantile. All starts move at once, so whole steps would swing to and fro.


class Sweeps(NamedTuple):
    """What one lineup leaves here is the first guess for the next."""

    price: MatrixOut  # by (position, scenario)
    free: MatrixOut  # by (position or closing, scenario): when the provider is free for it
    running: FloatsOut  # by scenario. A loop that read one row of a matrix and wrote the next would not be vectorised.
    notes: MatrixOut  # by (the names below, position or closing)
    rate: float  # a typical cost of a minute


BEST = 0  # the starts of the cost that `sweep` returned
MEAN_PRICE = 1
_START = 2
_MEAN = 3  # of `free`
_SPREAD = 4  # its standard deviation
_OFFSET = 5  # of the next start to try from that mean, in standard deviations
_HELD = 6  # -1 or 1 if the start is held at that end of its window, else 0
_GIVE = 7  # an estimate of the minutes by which `free` falls as the mean price before it rises by 1
_IDLE = 8  # the mean rate of the idle time before it


def first_guess(patients: Patients) -> Sweeps:
    size, scenarios = patients.minutes.shape
    notes = np.zeros((_IDLE + 1, size + 1))
    notes[MEAN_PRICE, :size] = patients.overtime / 2
    rate = float(patients.wait.mean() + patients.idle.mean() + patients.overtime / size) or 1.0
    return Sweeps(aligned(size, scenarios), aligned(size + 1, scenarios), aligned(1, scenarios)[0], notes, rate)


class _Target(NamedTuple):
    """The mean stake wanted beyond a threshold: `level`, but outside `low` to `high` it climbs at `slope`."""

    level: float
    low: float
    high: float
    slope: float


@inner
def _wanted(target: _Target, at: float) -> float:
    return target.level + target.slope * (max(at - target.high, 0.0) + min(at - target.low, 0.0))


@inner
def _bracket(free: Floats, stakes: Floats, target: _Target, centre: float, finest: float) -> tuple[float, float]:
    """A threshold, and the share of the stakes within `finest` above it that meets the target with all beyond."""
    width, level, low, share = finest, 0, centre, 0.5
    for _ in range(40):
        a, b, c, d = centre - 1.5 * width, centre - 0.5 * width, centre + 0.5 * width, centre + 1.5 * width
        over_a = over_b = over_c = over_d = 0.0
        for scenario in range(len(free)):
            at, stake = free[scenario], stakes[scenario]
            over_a += stake if at > a else 0.0
            over_b += stake if at > b else 0.0
            over_c += stake if at > c else 0.0
            over_d += stake if at > d else 0.0
        over_a, over_b, over_c, over_d = over_a / len(free), over_b / len(free), over_c / len(free), over_d / len(free)
        if over_a < _wanted(target, a):
            centre, width, level = a - 4.4 * width, 3 * width, level + 1
        elif over_d > _wanted(target, d):
            centre, width, level = d + 4.4 * width, 3 * width, level + 1
        else:
            if over_b <= _wanted(target, b):
                low, most, least = a, over_a, over_b
            elif over_c <= _wanted(target, c):
                low, most, least = b, over_b, over_c
            else:
                low, most, least = c, over_c, over_d
            above, below = most - _wanted(target, low), _wanted(target, low + width) - least
            share = min(1.0, max(0.0, below / (above + below))) if above + below > 0 else 0.5
            if level == 0:
                break
            centre, width, level = low + 0.5 * width, width / 3, level - 1
    return low, share


@inner
def _forward(lineup: Lineup, sweeps: Sweeps) -> float:
    """Play the day with the starts that the last backward sweep proposed. Returns the mean cost."""
    size, count = lineup.minutes.shape
    notes, running = sweeps.notes, sweeps.running
    cost, give, start = 0.0, 0.0, lineup.first[0]
    for scenario in range(count):
        running[scenario] = start
    for position in range(size + 1):
        first, last, held = lineup.first[position], lineup.last[position], notes[_HELD, position]
        if position:
            wish = notes[_MEAN, position] + notes[_SPREAD, position] * notes[_OFFSET, position]
            start = min(last, max(start, first, last if held > 0 else first if held < 0 else wish))
        notes[_START, position], notes[_GIVE, position] = start, give
        free, wait, minutes = sweeps.free[position], lineup.wait[position], lineup.minutes[min(position, size - 1)]
        idle = lineup.idle[max(0, position - 1)]  # the first position has no idle time before it
        total = squares = early = idle_rates = 0.0
        for scenario in range(count):
            at = free[scenario] = running[scenario]
            waited = at - start if at > start else 0.0
            cost += wait[scenario] * waited + idle[scenario] * (waited - at + start)
            idle_rates += idle[scenario]
            early += 0.0 if at > start else 1.0
            taken = waited + minutes[scenario]
            running[scenario] = start + taken
            total += taken
            squares += taken * taken
        notes[_IDLE, position] = idle_rates / count
        if position < size:
            notes[_MEAN, position + 1] = start + total / count
            notes[_SPREAD, position + 1] = np.sqrt(max(0.0, squares / count - (total / count) ** 2)) + 0.01
        if position:
            # As if `free` were logistic: a dearer minute brings the start forward, which counts where it is not late.
            saved = max(notes[_IDLE, position] + notes[MEAN_PRICE, position - 1], 0.02 * sweeps.rate)
            early /= count
            if first < start < last:
                give += 0.7 * notes[_SPREAD, position] * early / saved
            else:
                give *= 1 - early
    return cost / count


@inner
def _backward(lineup: Lineup, sweeps: Sweeps, closeness: float, step: float) -> float:
    """Choose each position's prices for the free times at hand. Returns the bound that they give."""
    size, count = lineup.minutes.shape
    notes, stakes = sweeps.notes, sweeps.running  # a stake is what being late costs more than being early
    bound = 0.0
    for scenario in range(count):
        stakes[scenario] = lineup.wait[size, scenario] + lineup.idle[size - 1, scenario]
    for position in range(size, 0, -1):
        free, start, spread = sweeps.free[position], notes[_START, position], notes[_SPREAD, position]
        idle, first, last = lineup.idle[position - 1], lineup.first[position], lineup.last[position]
        later = notes[MEAN_PRICE, position]
        # Where a window holds the start, the mean price may change. It allows for how the earlier starts will respond.
        give = notes[_GIVE, position] + 1e-5 * spread / sweeps.rate
        shift = give * (later - notes[MEAN_PRICE, position - 1])
        target = _Target(later + notes[_IDLE, position], first + shift, last + shift, 1 / give)
        low, share = _bracket(free, stakes, target, start, closeness * spread)
        high = low + closeness * spread
        quantile = high - share * (high - low)
        notes[_HELD, position] = -1 if quantile < target.low else 1 if quantile > target.high else 0
        wish = start + step * (min(last, max(first, quantile)) - start)
        notes[_OFFSET, position] = min(6.0, max(-6.0, (wish - notes[_MEAN, position]) / spread))

        minutes, wait, price = lineup.minutes[position - 1], lineup.wait[position - 1], sweeps.price[position - 1]
        earlier_idle, total, earned = lineup.idle[max(0, position - 2)], 0.0, 0.0
        for scenario in range(count):
            late = 1.0 if free[scenario] > high else share if free[scenario] > low else 0.0
            value = price[scenario] = late * stakes[scenario] - idle[scenario]
            stakes[scenario] = value + wait[scenario] + earlier_idle[scenario]
            total += value
            earned += value * minutes[scenario]
        notes[MEAN_PRICE, position - 1] = total / count
        slope = later - total / count
        bound += earned / count + min(slope * first, slope * last)
    return bound + min(notes[MEAN_PRICE, 0] * lineup.first[0], notes[MEAN_PRICE, 0] * lineup.last[0])


@kernel
def sweep(lineup: Lineup, sweeps: Sweeps, cutoff: float, precision: float, done: int, most: int) -> tuple[float, float]:
    """Sweep until the bound reaches the cutoff or is within `precision` of the cost, or `most` rounds are done.

    Returns the least cost and the best bound met in this call. The bound needs `make_convex`.
    """
    cost, bound, step, notes = np.inf, -np.inf, _STEP, sweeps.notes
    for number in range(done, most):
        found = _forward(lineup, sweeps)
        if found < cost:
            cost = found
            for position in range(notes.shape[1]):
                notes[BEST, position] = notes[_START, position]
        else:
            step *= 0.7
        bound = max(bound, _backward(lineup, sweeps, max(_FINEST, _COARSEST * np.exp(-0.5 * number)), step))
        if bound >= cutoff or cost - bound <= precision * cost:
            break
    return cost, bound
