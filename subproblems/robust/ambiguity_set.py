"""The `robust` problem as its solvers see it. Vectors are by position."""

import math
from dataclasses import dataclass, replace

import numpy as np

from slotwright.problem.arrays import Flags, Floats, Matrix
from slotwright.problem.day import Bound, Day, Measure
from slotwright.problem.rates import rates
from slotwright.problem.scenarios import SHORTEST
from slotwright.subproblems.robust.runs import run_limit

_LEAST_RATE = 1e-8  # as a share of the dearest. A smaller rate does not move a criterion's scale.


@dataclass(frozen=True)
class AmbiguitySet:
    """All distributions with the given means, ranges and no-show rates: (4) of Jiang, Shen and Zhang.

    The cost is convex in the durations, so a worst day has each at an end of its range. An appointment is then two
    yes-or-no events, being *long* and being *absent*, and the set fixes the probability of each.

    Attributes:
        low: The shortest duration, the paper's s^L.
        high: The longest, s^U.
        turnover: The minutes after it, if its patient comes. 0 after the last.
        long_share: The probability of `high` that gives the mean.
        no_show: The probability of being absent, 1 - ν.
        run_limit: The most no-shows in a row, K - 1. The number of appointments if there is no limit.
    """

    low: Floats
    high: Floats
    turnover: Floats
    long_share: Floats
    no_show: Floats
    run_limit: int

    def __len__(self) -> int:
        return len(self.low)

    def minutes(self, long: Flags) -> Floats:
        """How long each appointment takes, if its patient comes."""
        return np.where(long, self.high, self.low)

    def work(self, long: Flags, absent: Flags) -> Floats:
        """For how long each appointment keeps the server from the next."""
        return np.where(absent, 0.0, self.minutes(long) + self.turnover)


@dataclass(frozen=True)
class CostRates:
    """What a minute costs."""

    wait: Floats
    absent_wait: Floats  # of the wait of someone who does not come
    idle: Floats  # after it; for the last, until closing
    overtime: float

    def times(self, factor: float) -> "CostRates":
        """These rates, all multiplied by a factor."""
        return CostRates(self.wait * factor, self.absent_wait * factor, self.idle * factor, self.overtime * factor)

    @property
    def waives_waits(self) -> bool:
        """Whether some wait goes uncharged because its patient does not come. The first never waits."""
        return bool((self.wait != self.absent_wait)[1:].any())

    def busy_prices(self) -> Matrix:
        """π of (16), by (position, last position of its busy period), where n stands for a period that runs over."""
        ahead = np.cumsum(self.wait)
        by_last = np.append(ahead - self.idle, ahead[-1] + self.overtime)
        return by_last[None, :] - ahead[:, None]


@dataclass(frozen=True)
class Criterion:
    """The worst-case CVaR of a cost. At level 0 that is the worst-case mean."""

    cost_rates: CostRates  # in units of `scale`, which keeps the solver's tolerances meaningful
    scale: float
    level: float
    at_most: float = math.inf


def ambiguity_set_of(day: Day) -> AmbiguitySet:
    """The ambiguity set of a `robust` day."""
    support = day.support
    assert support is not None
    # A mean at one end of its range leaves no probability for the other.
    certain = (support.mean <= support.low) | (support.mean >= support.high)
    low = np.where(certain, support.mean, support.low)
    high = np.where(certain, support.mean, support.high)
    return AmbiguitySet(
        low=np.maximum(low, SHORTEST),
        high=np.maximum(high, SHORTEST),
        turnover=np.append(np.full(len(low) - 1, day.servers.turnover[0]), 0.0),
        long_share=(support.mean - low) / np.where(certain, 1.0, high - low),
        no_show=day.appointments.no_show,
        run_limit=run_limit(day),
    )


def criteria_of(day: Day) -> tuple[Criterion, ...]:
    """The objective, and then each of the day's bounds."""
    bounds = (replace(_criterion(charged_as(day, bound)), at_most=bound.at_most) for bound in day.bounds)
    return _criterion(day), *bounds


def charged_as(day: Day, bound: Bound) -> Day:
    """The day whose objective is what the bound caps."""
    size = len(day.appointments)
    return replace(
        day,
        appointments=replace(
            day.appointments, wait_cost=np.full(size, float(bound.wait)), idle_cost=np.full(size, float(bound.idle))
        ),
        servers=replace(day.servers, overtime_cost=np.full(1, float(bound.overtime))),
        risk=replace(day.risk, measure=bound.measure, level=bound.level),
    )


def cost_rates_of(day: Day) -> CostRates:
    """The day's own rates, unscaled."""
    rate = rates(day, np.arange(len(day.appointments)))
    charged = day.costs.wait_for_no_shows | (day.appointments.no_show == 0)
    idle = np.append(rate.idle[:-1], rate.idle[-1] if day.costs.idle_until_close else 0.0)
    return CostRates(rate.wait, np.where(charged, rate.wait, 0.0), idle, float(day.servers.overtime_cost[0]))


def level_of(measure: Measure, level: float) -> float:
    """The level of the CVaR that equals this measure. The mean is the CVaR at 0."""
    return level if measure == "cvar" else 0.0


def _criterion(day: Day) -> Criterion:
    """The day's objective, scaled so that its cheapest and dearest rates lie about equally far from 1."""
    cost_rates = cost_rates_of(day)
    every = np.concatenate([cost_rates.wait[1:], cost_rates.idle, [cost_rates.overtime]])
    dearest = every.max()
    scale = 1.0
    if dearest:
        cheapest = max(every[every > 0].min(), _LEAST_RATE * dearest)
        scale = math.sqrt(dearest * cheapest)
    scale = 2.0 ** round(math.log2(scale))  # dividing by a power of two rounds nothing
    return Criterion(cost_rates.times(1 / scale), scale, level_of(day.risk.measure, day.risk.level))
