"""A sampled `timing` problem, and what its plans cost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from operator import add
from typing import Any

import numpy as np

from slotwright.distributed.shards import Combine, Placed, Shards
from slotwright.masters.single_server.starts.quantile import OverParts, thresholds
from slotwright.masters.single_server.starts.stopping import in_time
from slotwright.masters.single_server.windows import Windows, windows_of
from slotwright.problem.arrays import Durations, Floats, Ints, Matrix
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import Plan
from slotwright.subproblems.single_server.cost_rates import CostRates, cost_rates_of
from slotwright.subproblems.single_server.kernel import totals
from slotwright.subproblems.single_server.moments import combined_moments, moments
from slotwright.subproblems.single_server.tail import Tail, added_tails, kernel_costs, tails

_ROUND = 200_000_000  # appointments × scenarios × plans in one round, between which the deadline is checked
_LARGE = 10_000_000  # appointments × scenarios, above which even one plan is too much for such a round
_CVAR_EFFORT = 20  # how many times longer a plan's CVaR takes than its mean


@dataclass(frozen=True)
class TimingInstance:
    """One server's list in a fixed order, with its sample. Vectors are by position, and a row of `plans` is a plan.

    Attributes:
        day: The problem as it was read.
        order: The appointment at each position.
        over_parts: Runs a function on each part of the sample, and combines the results, in one round.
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
    over_parts: OverParts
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
        return replace(self, over_parts=in_time(self.over_parts, deadline)) if self.large else self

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
        return self.over_parts(totals, add, self.cost_rates, plans) / self.count

    def in_tails(self, plans: Matrix, probes: Sequence[Matrix] | Matrix) -> list[Matrix]:
        """Like `means`, for each plan's probes, over the worst 1 - level share of the scenarios under that plan.

        A probe is any plan. Probing a plan with itself gives its CVaR, and a subgradient of that.
        """
        costing = partial(kernel_costs, self.cost_rates)
        values_at_risk = thresholds(self.over_parts, costing, plans, self.level, self.count)
        by_plan = self.over_parts(tails, added_tails, self.cost_rates, plans, values_at_risk, probes)
        tail_size = (1 - self.level) * self.count
        return [_tail_mean(tail, tail_size) for tail in by_plan]


def _instance_of(day: Day, order: Ints, over_parts: OverParts, count: int) -> TimingInstance:
    """Summarise the sample in one round. The rows of its parts are already in that order."""
    cost_rates = cost_rates_of(day, order)
    sums, squares, longest, absences = over_parts(moments, combined_moments, cost_rates.turnover)
    mean = sums / count
    absent = absences / count
    charged_until = cost_rates.closes if cost_rates.unused.any() else -np.inf
    windows = windows_of(day, order).capped(longest, charged_until)
    sd = np.sqrt(np.maximum(squares / count - mean**2, 0.0))
    return TimingInstance(day, order, over_parts, count, cost_rates, windows, mean, sd, longest, absent)


def instance_on_shards(day: Day, shards: Shards, parts: Placed[Durations]) -> TimingInstance:
    """The instance for the listed order, with the day's scenarios on the shards."""

    def over_parts(function: Callable[..., Any], combine: Combine[Any], *arguments: Any) -> Any:
        return shards.reduce(function, parts, combine, *arguments)

    return _instance_of(day, np.arange(len(day.appointments)), over_parts, day.scenarios.count)


def local_instance(day: Day, order: Ints, by_position: Durations) -> TimingInstance:
    """The instance for scenarios in this process, whose rows are already in that order."""

    def over_parts(function: Callable[..., Any], combine: Combine[Any], *arguments: Any) -> Any:
        return function(by_position, *arguments)

    return _instance_of(day, order, over_parts, by_position.shape[1])


def _tail_mean(tail: Tail, size: float) -> Matrix:
    """Scenarios at the threshold share what room those above it leave."""
    share = (size - tail.above) / max(tail.tied, 1)
    return (tail.above_totals + share * tail.tied_totals) / size
