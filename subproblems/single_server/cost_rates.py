"""What a minute of each kind adds to the expected cost of one server's list."""

from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Flags, Floats, Ints
from slotwright.problem.day import Day
from slotwright.problem.rates import Rates, rates


@dataclass(frozen=True)
class CostRates:
    """Rates by position, each weighted by the probability, over add-on requests, that it applies."""

    wait: Floats
    idle: Floats  # of the gap before it; 0 for the first
    overtime: Floats  # of its finish after closing
    unused: Floats  # of its finish before closing
    closes: float
    turnover: float
    wait_for_no_shows: bool

    def __len__(self) -> int:
        return len(self.wait)

    @property
    def push(self) -> Floats:
        """What a minute's later actual start costs a position, waiting apart, while it finishes before closing.

        The gap before it grows, and the time after it shrinks.
        """
        return self.idle - np.append(self.idle[1:], 0.0) - self.unused

    def rewards_delay(self, may_miss: Flags) -> Ints:
        """The positions at which a later actual start can lower a scenario's cost. With none, the cost is convex.

        An actual start is a maximum of linear functions of the plan, so it is convex while its weight is not negative.
        """
        least = self.push + self.wait * (self.wait_for_no_shows | np.logical_not(may_miss))
        return 1 + np.flatnonzero(least[1:] < -1e-12 * (self.idle + self.unused)[1:] - 1e-300)


def cost_rates_of(day: Day, order: Ints) -> CostRates:
    return _weighted(day, rates(day, order))


def terminal_tariff(day: Day, size: int) -> CostRates:
    """Of the day on which exactly the first `size` appointments are booked."""
    rate = rates(day, np.arange(size))
    return _weighted(day, Rates(rate.wait, rate.idle, np.ones(size), np.eye(1, size, size - 1)[0]))


def _weighted(day: Day, rate: Rates) -> CostRates:
    return CostRates(
        wait=rate.reach * rate.wait,
        idle=np.append(0.0, rate.reach[1:] * rate.idle[:-1]),
        overtime=rate.last * day.servers.overtime_cost[0],
        unused=rate.last * rate.idle if day.costs.idle_until_close else np.zeros(len(rate.last)),
        closes=float(day.servers.closes[0]),
        turnover=float(day.servers.turnover[0]),
        wait_for_no_shows=bool(day.costs.wait_for_no_shows),
    )
