"""A part's share in the CVaR: where its costs lie, and the duals of its dearest scenarios."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Durations, Floats, Ints, Matrix
from slotwright.problem.day import Day
from slotwright.problem.plan import Plan
from slotwright.subproblems.single_server.cost_rates import CostRates
from slotwright.subproblems.single_server.kernel import scenario_costs, totals
from slotwright.subproblems.tally import tally

Costing = Callable[[Durations, Floats], Floats]
"""From durations and starts to each scenario's cost."""


@dataclass(frozen=True)
class Sketch:
    """Some parts' costs in an open interval, thinned to a fixed size.

    Attributes:
        below: How many are at or under the interval's lower end.
        inside: How many are inside it.
        values: Some of those.
        stands_for: For each value: how many it counts as, all of which are no larger than it.
        unseen: The most by which that undercounts the costs up to any value.
    """

    below: int
    inside: int
    values: Floats
    stands_for: Ints
    unseen: int

    def ranked(self) -> tuple[Floats, Ints]:
        """The values by size, and the least rank that each can have."""
        by_size = np.argsort(self.values, kind="stable")
        return self.values[by_size], self.stands_for[by_size].cumsum()


@dataclass(frozen=True)
class Tail:
    """The counts and the kernel's totals of the scenarios above a threshold, and of those exactly at it."""

    above: int
    above_totals: Matrix
    tied: int
    tied_totals: Matrix

    def __add__(self, later: "Tail") -> "Tail":
        return Tail(**{name: value + getattr(later, name) for name, value in vars(self).items()})


def sketches(durations: Durations, costing: Costing, plans: Matrix, intervals: Matrix, most: int) -> list[Sketch]:
    """For each plan, at most `most` of this part's costs in that plan's interval."""
    return [
        _sketch(costing(durations, starts), low, high, most)
        for starts, (low, high) in zip(plans, intervals, strict=True)
    ]


def _sketch(costs: Floats, low: float, high: float, most: int) -> Sketch:
    inside = np.sort(costs[(costs > low) & (costs < high)])
    step = max(1, math.ceil(len(inside) / most))
    values = inside[step - 1 :: step].copy()
    return Sketch(int(np.count_nonzero(costs <= low)), len(inside), values, np.full(len(values), step), step - 1)


def merged_sketches(most: int, earlier: list[Sketch], later: list[Sketch]) -> list[Sketch]:
    """For each plan, one sketch of at most `most` values in place of two."""
    return [_merged(first, second, most) for first, second in zip(earlier, later, strict=True)]


def _merged(first: Sketch, second: Sketch, most: int) -> Sketch:
    both = Sketch(
        below=first.below + second.below,
        inside=first.inside + second.inside,
        values=np.append(first.values, second.values),
        stands_for=np.append(first.stands_for, second.stands_for),
        unseen=first.unseen + second.unseen,
    )
    if len(both.values) <= most:
        return both
    values, ranks = both.ranked()
    every_second = slice((len(values) + 1) % 2, None, 2)  # the last among them
    stands_for = np.diff(ranks[every_second], prepend=0)
    unseen = both.unseen + int(both.stands_for.max())
    return Sketch(both.below, both.inside, values[every_second], stands_for, unseen)


def kernel_costs(cost_rates: CostRates, durations: Durations, starts: Floats) -> Floats:
    """Each scenario's cost by the kernel. With the rates bound, it is a `Costing`."""
    return scenario_costs(durations, cost_rates, starts)


def replayed_costs(day: Day, durations: Durations, starts: Floats) -> Floats:
    """Each scenario's cost by the one recursion, for a day whose measure is the CVaR."""
    return np.concatenate(tally(durations, day, Plan.single(starts)).costs)


def excess(durations: Durations, costing: Costing, starts: Floats, threshold: float) -> float:
    """The sum of the amounts by which the scenarios' costs pass the threshold."""
    return float(np.maximum(costing(durations, starts) - threshold, 0.0).sum())


def tails(
    durations: Durations, cost_rates: CostRates, plans: Matrix, thresholds: Floats, probes: Sequence[Matrix]
) -> list[Tail]:
    """For each plan, the totals of its probes over the scenarios that are dearest under that plan."""
    found = []
    for starts, threshold, probed in zip(plans, thresholds, probes, strict=True):
        costs = scenario_costs(durations, cost_rates, starts)
        above = durations.take(np.flatnonzero(costs > threshold), axis=1)
        tied = durations.take(np.flatnonzero(costs == threshold), axis=1)
        above_totals = totals(above, cost_rates, probed)
        tied_totals = totals(tied, cost_rates, probed)
        found.append(Tail(above.shape[1], above_totals, tied.shape[1], tied_totals))
    return found


def added_tails(earlier: list[Tail], later: list[Tail]) -> list[Tail]:
    """The `tails` of two parts together."""
    return [first + second for first, second in zip(earlier, later, strict=True)]
