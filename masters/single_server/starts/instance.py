"""A sampled `timing` problem, and what its plans cost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from slotwright.distributed.shards import Placed, Shards
from slotwright.masters.single_server.starts.quantile import Each, thresholds
from slotwright.masters.single_server.starts.stopping import each_until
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


@dataclass(frozen=True)
class TimingInstance:
    """Vectors are by position. A row of `plans` holds one plan's starts."""

    day: Day
    order: Ints
    each: Each  # runs a function on each part of the sample, in one round
    count: int  # of scenarios
    tariff: CostRates
    windows: Windows  # finite
    mean: Floats  # of the time that an appointment occupies the server, no-shows included; like the next two
    sd: Floats
    longest: Floats
    absent: Floats  # the share of no-shows
    scored: dict[bytes, float] = field(default_factory=dict)  # objectives by starts, kept for a large sample

    def __len__(self) -> int:
        return len(self.order)

    @property
    def level(self) -> float:
        """Of the CVaR. At 0 it is the mean."""
        return self.day.risk.level if self.day.risk.measure == "cvar" else 0.0

    @property
    def convex(self) -> bool:
        return not len(self.tariff.rewards_delay(self.absent > 0))

    @property
    def batch(self) -> int:
        """The most plans to send in one round."""
        return max(1, _ROUND // (len(self) * self.count * (20 if self.level else 1)))

    @property
    def large(self) -> bool:
        """Whether a single pass over the sample could break a short time limit."""
        return len(self) * self.count > _LARGE

    def until(self, deadline: Deadline) -> "TimingInstance":
        """The same problem. If it is large, its rounds raise `OutOfTimeError` once the deadline has passed."""
        return replace(self, each=each_until(self.each, deadline)) if self.large else self

    def plan(self, starts: Floats) -> Plan:
        return Plan.single(starts, self.order)

    def evaluate(self, plans: Matrix) -> tuple[Floats, Matrix]:
        """Each plan's objective, and a subgradient by (plan, position)."""
        plans = np.ascontiguousarray(plans)
        means = np.concatenate(self.in_tails(plans, plans[:, None])) if self.level else self.means(plans)
        return means[:, 0], means[:, 1:]

    def means(self, plans: Matrix) -> Matrix:
        """The kernel's totals per scenario."""
        return np.sum(self.each(totals, self.tariff, plans), axis=0) / self.count

    def in_tails(self, plans: Matrix, probes: Sequence[Matrix] | Matrix) -> list[Matrix]:
        """For each plan, the kernel's means for its probes over that plan's worst 1 - level share of the scenarios."""
        at = thresholds(self.each, partial(kernel_costs, self.tariff), plans, self.level, self.count)
        by_part = self.each(tails, self.tariff, plans, at, probes)
        return [_tail_mean(parts, (1 - self.level) * self.count) for parts in zip(*by_part, strict=True)]


def timing_of(day: Day, order: Ints, each: Each, count: int) -> TimingInstance:
    """`each` runs on parts whose rows are already in that order."""
    tariff = cost_rates_of(day, order)
    parts = np.array(each(moments, tariff.turnover))
    mean, square, _, absent = parts.sum(axis=0) / count
    longest = parts[:, 2].max(axis=0)
    windows = windows_of(day, order).capped(longest, tariff.closes if tariff.unused.any() else -np.inf)
    sd = np.sqrt(np.maximum(square - mean**2, 0.0))
    return TimingInstance(day, order, each, count, tariff, windows, mean, sd, longest, absent)


def placed_timing(day: Day, shards: Shards, parts: Placed[Durations]) -> TimingInstance:
    """In the listed order, with the day's scenarios on the shards."""

    def each(function: Callable[..., Any], *arguments: Any) -> list[Any]:
        return shards.each(function, parts, *arguments)

    return timing_of(day, np.arange(len(day.appointments)), each, day.scenarios.count)


def local_timing(day: Day, order: Ints, by_position: Durations) -> TimingInstance:
    """With the scenarios in this process, and their rows already in that order."""

    def each(function: Callable[..., Any], *arguments: Any) -> list[Any]:
        return [function(by_position, *arguments)]

    return timing_of(day, order, each, by_position.shape[1])


def _tail_mean(parts: Sequence[Tail], size: float) -> Matrix:
    """Scenarios at the threshold share what room those above it leave."""
    above, tied = sum(part.above for part in parts), sum(part.tied for part in parts)
    share = (size - above) / max(tied, 1)
    return np.sum([part.above_totals + share * part.tied_totals for part in parts], axis=0) / size
