"""A sampled `timing` problem, and what its plans cost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from slotwright.distributed.shards import Placed, Shards
from slotwright.masters.single_server.starts.quantile import MapParts, thresholds
from slotwright.masters.single_server.starts.stopping import map_until
from slotwright.masters.single_server.windows import Windows, windows_of
from slotwright.problem.arrays import Durations, Floats, Ints, Matrix
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import Plan
from slotwright.subproblems.single_server.cost_rates import CostRates, cost_rates_of
from slotwright.subproblems.single_server.kernel import totals
from slotwright.subproblems.single_server.moments import moments
from slotwright.subproblems.single_server.tail import Tail, kernel_costs, tails

_ROUND = 200_000_000  # appointments × scenarios × plans in one round, between which the deadline is checked
_LARGE = 10_000_000  # appointments × scenarios, above which even one plan is too much for such a round
_CVAR_EFFORT = 20  # how many times longer a plan's CVaR takes than its mean


@dataclass(frozen=True)
class TimingInstance:
    """One server's list in a fixed order, with its sample. Vectors are by position, and a row of `plans` is a plan.

    Attributes:
        day: The problem as it was read.
        order: The appointment at each position.
        map_parts: Runs a function on each part of the sample, in one round.
        count: The number of scenarios.
        cost_rates: What a minute of each kind costs.
        windows: Finite windows that hold a best plan.
        mean: Of the time for which an appointment occupies the server, with turnover and no-shows.
        sd: The standard deviation of that time.
        longest: Its greatest value.
        absent: The share of no-shows.
        scored: Objectives by the bytes of the starts, kept for a large sample.
    """

    day: Day
    order: Ints
    map_parts: MapParts
    count: int
    cost_rates: CostRates
    windows: Windows
    mean: Floats
    sd: Floats
    longest: Floats
    absent: Floats
    scored: dict[bytes, float] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.order)

    @property
    def level(self) -> float:
        """The level of the CVaR. At 0 it is the mean."""
        return self.day.risk.level if self.day.risk.measure == "cvar" else 0.0

    @property
    def convex(self) -> bool:
        """Whether the cost is convex in the starts, as every cut needs."""
        return not len(self.cost_rates.rewards_delay(self.absent > 0))

    @property
    def batch(self) -> int:
        """The most plans to send in one round."""
        effort = _CVAR_EFFORT if self.level else 1
        return max(1, _ROUND // (len(self) * self.count * effort))

    @property
    def large(self) -> bool:
        """Whether a single pass over the sample could break a short time limit."""
        return len(self) * self.count > _LARGE

    def until(self, deadline: Deadline) -> "TimingInstance":
        """The same problem. If it is large, its rounds raise `OutOfTimeError` once the deadline has passed."""
        return replace(self, map_parts=map_until(self.map_parts, deadline)) if self.large else self

    def plan(self, starts: Floats) -> Plan:
        """The plan that has these starts."""
        return Plan.single(starts, self.order)

    def mean_slots(self) -> Floats:
        """The starts that give each appointment its mean time. Most methods begin from them."""
        return self.windows.in_slots(self.mean)

    def cost(self, starts: Floats) -> float:
        """One plan's objective."""
        costs, _ = self.evaluate(starts[None])
        return float(costs[0])

    def evaluate(self, plans: Matrix) -> tuple[Floats, Matrix]:
        """Each plan's objective, and a subgradient by (plan, position)."""
        plans = np.ascontiguousarray(plans)
        means = np.concatenate(self.in_tails(plans, plans[:, None])) if self.level else self.means(plans)
        return means[:, 0], means[:, 1:]

    def means(self, plans: Matrix) -> Matrix:
        """For each plan, the mean cost and then its slope in each start."""
        return np.sum(self.map_parts(totals, self.cost_rates, plans), axis=0) / self.count

    def in_tails(self, plans: Matrix, probes: Sequence[Matrix] | Matrix) -> list[Matrix]:
        """Like `means`, for each plan's probes, over the worst 1 - level share of the scenarios under that plan.

        A probe is any plan. Probing a plan with itself gives its CVaR, and a subgradient of that.
        """
        costing = partial(kernel_costs, self.cost_rates)
        values_at_risk = thresholds(self.map_parts, costing, plans, self.level, self.count)
        by_part = self.map_parts(tails, self.cost_rates, plans, values_at_risk, probes)
        tail_size = (1 - self.level) * self.count
        return [_tail_mean(parts, tail_size) for parts in zip(*by_part, strict=True)]


def _instance_of(day: Day, order: Ints, map_parts: MapParts, count: int) -> TimingInstance:
    """Summarise the sample in one round. The rows of its parts are already in that order."""
    cost_rates = cost_rates_of(day, order)
    parts = np.array(map_parts(moments, cost_rates.turnover))
    mean, square, _, absent = parts.sum(axis=0) / count
    longest = parts[:, 2].max(axis=0)
    charged_until = cost_rates.closes if cost_rates.unused.any() else -np.inf
    windows = windows_of(day, order).capped(longest, charged_until)
    sd = np.sqrt(np.maximum(square - mean**2, 0.0))
    return TimingInstance(day, order, map_parts, count, cost_rates, windows, mean, sd, longest, absent)


def instance_on_shards(day: Day, shards: Shards, parts: Placed[Durations]) -> TimingInstance:
    """The instance for the listed order, with the day's scenarios on the shards."""

    def map_parts(function: Callable[..., Any], *arguments: Any) -> list[Any]:
        return shards.each(function, parts, *arguments)

    return _instance_of(day, np.arange(len(day.appointments)), map_parts, day.scenarios.count)


def local_instance(day: Day, order: Ints, by_position: Durations) -> TimingInstance:
    """The instance for scenarios in this process, whose rows are already in that order."""

    def map_parts(function: Callable[..., Any], *arguments: Any) -> list[Any]:
        return [function(by_position, *arguments)]

    return _instance_of(day, order, map_parts, by_position.shape[1])


def _tail_mean(parts: Sequence[Tail], size: float) -> Matrix:
    """Scenarios at the threshold share what room those above it leave."""
    above = sum(part.above for part in parts)
    tied = sum(part.tied for part in parts)
    share = (size - above) / max(tied, 1)
    return np.sum([part.above_totals + share * part.tied_totals for part in parts], axis=0) / size
