"""What a minute of each kind adds to the expected cost of one server's list."""

from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Flags, Floats, Ints
from slotwright.problem.day import Day
from slotwright.problem.rates import Rates, rates
from slotwright.problem.tolerances import IMPROVEMENT

_UNDERFLOW = 1e-300  # near it, a product of many probabilities has too few digits for a relative tolerance


@dataclass(frozen=True)
class CostRates:
    """Rates by position, each weighted by the probability, over add-on requests, that it applies.

    Attributes:
        wait: Of a minute that its patient waits.
        idle: Of a minute of the gap before it. 0 for the first.
        overtime: Of a minute by which it finishes after closing.
        unused: Of a minute by which it finishes before closing.
        closes: The closing time.
        turnover: The minutes between a patient who came and the next.
        wait_for_no_shows: Whether the wait of someone who does not come is charged.
    """

    wait: Floats
    idle: Floats
    overtime: Floats
    unused: Floats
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
        always_charged = self.wait_for_no_shows | np.logical_not(may_miss)
        least_weight = self.push + self.wait * always_charged
        noise = IMPROVEMENT * (self.idle + self.unused) + _UNDERFLOW
        return 1 + np.flatnonzero(least_weight[1:] < -noise[1:])


def cost_rates_of(day: Day, order: Ints) -> CostRates:
    """The rates of the day's appointments in this order."""
    return _weighted(day, rates(day, order))


def terminal_rates_of(day: Day, size: int) -> CostRates:
    """The rates of the day on which exactly the first `size` appointments are booked."""
    rate = rates(day, np.arange(size))
    reached = np.ones(size)
    is_last = np.eye(1, size, size - 1)[0]
    return _weighted(day, Rates(rate.wait, rate.idle, reached, is_last))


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
