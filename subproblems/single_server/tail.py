"""A part's share in the CVaR: where its costs lie, and the duals of its dearest scenarios."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Durations, Floats, Matrix
from slotwright.problem.day import Day
from slotwright.problem.plan import Plan
from slotwright.subproblems.single_server.cost_rates import CostRates
from slotwright.subproblems.single_server.kernel import scenario_costs, totals
from slotwright.subproblems.tally import tally

Costing = Callable[[Durations, Floats], Floats]
"""From durations and starts to each scenario's cost."""


@dataclass(frozen=True)
class Sketch:
    """A part's costs in an open interval, thinned to a fixed size."""

    below: int  # costs up to the interval's lower end
    inside: int
    step: int
    values: Floats  # every `step`-th of those inside, by size


@dataclass(frozen=True)
class Tail:
    """The counts and the kernel's totals of the scenarios above a threshold, and of those exactly at it."""

    above: int
    above_totals: Matrix
    tied: int
    tied_totals: Matrix


def sketches(durations: Durations, costing: Costing, plans: Matrix, intervals: Matrix, most: int) -> list[Sketch]:
    """For each plan, at most `most` of this part's costs in that plan's interval."""
    return [
        _sketch(costing(durations, starts), low, high, most)
        for starts, (low, high) in zip(plans, intervals, strict=True)
    ]


def _sketch(costs: Floats, low: float, high: float, most: int) -> Sketch:
    inside = np.sort(costs[(costs > low) & (costs < high)])
    step = max(1, math.ceil(len(inside) / most))
    return Sketch(int(np.count_nonzero(costs <= low)), len(inside), step, inside[step - 1 :: step].copy())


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
