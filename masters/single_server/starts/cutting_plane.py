"""The default method of `timing`: cutting planes, stabilised in a metric that learns the cost's curvature.

With many scenarios the cost is nearly smooth, so the method has three phases, and every evaluation leaves a cut:

1. Quasi-Newton steps approach the minimum.
2. One ring of cuts around that point usually proves it, with a single solve of the master.
3. Steps of the level method (Lemaréchal, Nemirovskii and Nesterov) close whatever gap is left, kinks included.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.search import Search
from slotwright.masters.single_server.convexity import require_convex
from slotwright.masters.single_server.starts.branching import branch_and_cut
from slotwright.masters.single_server.starts.cuts import CutPool
from slotwright.masters.single_server.starts.instance import TimingInstance
from slotwright.masters.single_server.starts.lattice import cut_cell
from slotwright.masters.single_server.starts.metric import Metric
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Day
from slotwright.problem.tolerances import SOLVER


@dataclass(frozen=True)
class Parameters:
    """What steers the steps. These change the number of rounds, and never the validity of a bound.

    Attributes:
        margins: Of the first plans' slots over the mean, in standard deviations. More make the first round dearer.
        descent_steps: The most quasi-Newton steps, besides those for each start.
        descent_steps_per_start: A longer list has more curvature to learn.
        most_failures: Steps in a row that may fail to descend. More waste rounds at a kink.
        level: The share of the gap that a level step aims to close. A larger one takes longer, less stable steps.
        negligible: The share of the gap allowed that is not worth another step.
    """

    margins: tuple[float, ...] = (-1.0, -0.5, 0.0, 0.5, 1.0, 2.0)
    descent_steps: int = 20
    descent_steps_per_start: int = 4
    most_failures: int = 5
    level: float = 0.5
    negligible: float = 0.25


_PARAMETERS = Parameters()


@dataclass(frozen=True)
class _Point:
    """A plan with its cost and a subgradient there."""

    starts: Floats
    cost: float
    slopes: Floats


def check(day: Day) -> None:
    """Refuse a day whose cost is not convex, since its cuts would not be valid."""
    require_convex(day)


def solve(timing: TimingInstance, shards: Shards, search: Search) -> None:
    """Run the method. The instance already holds the shards."""
    minimise(timing, search)


def minimise(timing: TimingInstance, search: Search) -> None:
    """Give the search plans and bounds until it is finished. It has a plan however soon that is."""
    cuts = CutPool(timing, search)
    metric = Metric(timing)
    best = _first_point(cuts)
    if np.array_equal(timing.windows.first, timing.windows.last):  # there is only one plan
        search.raise_bound(search.objective)
    best = _descend(cuts, metric, best)
    _surround(cuts, metric, best)
    if not timing.windows.grid:
        _level_steps(cuts, metric, best.starts, best.cost, cuts.cut_at)
        return
    cut_on_grid = partial(cut_cell, cuts)
    _level_steps(cuts, metric, best.starts, cut_on_grid(best.starts), cut_on_grid)
    branch_and_cut(cuts, cut_on_grid)  # the CVaR, unlike the mean, may leave a gap on the grid


def _first_point(cuts: CutPool) -> _Point:
    """The best of the incumbent and of a few plans whose slots range from tight to the longest durations."""
    timing = cuts.timing
    slots = [np.maximum(timing.mean + margin * timing.sd, 0.0) for margin in _PARAMETERS.margins]
    slots.append(timing.longest)
    slot_before = np.pad(slots, ((0, 0), (1, 0)))[:, :-1]
    plans = timing.windows.first[0] + np.cumsum(slot_before, axis=1)
    if cuts.search.plan:
        plans = np.vstack([cuts.search.plan.lists[0].starts, plans])
    plans = timing.windows.allowed(plans)
    costs, slopes = cuts.cut_at_all(plans)
    best = costs.argmin()
    return _Point(plans[best], costs[best], slopes[best])


def _descend(cuts: CutPool, metric: Metric, best: _Point) -> _Point:
    """Phase 1: projected quasi-Newton steps, until they promise little or keep failing."""
    search = cuts.search
    size = len(best.starts)
    failures = 0
    for _ in range(_PARAMETERS.descent_steps + _PARAMETERS.descent_steps_per_start * size):
        if failures > _PARAMETERS.most_failures or search.finished():
            break
        downhill = -metric.along(best.slopes)
        step_length = 0.5**failures
        move = step_length * metric.nearest_allowed(best.starts, downhill[None], search.deadline)[0]
        predicted_gain = (downhill * move).sum()
        if predicted_gain <= _PARAMETERS.negligible * _tolerance(search, best.cost) / size:
            break
        starts = metric.moved(best.starts, move)
        (cost,), (slopes,) = cuts.cut_at_all(starts[None])
        metric.learn(move, slopes - best.slopes)
        if cost < best.cost:
            best = _Point(starts, cost, slopes)
            failures = 0
        else:
            failures += 1
    return best


def _surround(cuts: CutPool, metric: Metric, best: _Point) -> None:
    """Phase 2: cut on both sides of the minimum along each axis, where the cost should be up by half the gap."""
    search = cuts.search
    if search.finished():
        return
    radius = math.sqrt(_tolerance(search, best.cost))
    axes = radius * np.eye(len(best.starts) - 1)
    ring = np.vstack([axes, -axes]) - metric.along(best.slopes)
    moves = metric.nearest_allowed(best.starts, ring, search.deadline)
    cuts.cut_at_all(metric.moved(best.starts, moves))


def _level_steps(
    cuts: CutPool, metric: Metric, centre: Floats, centre_cost: float, cut_at: Callable[[Floats], float]
) -> None:
    """Phase 3: cut at the point nearest the centre where the cuts allow a cost well below the centre's.

    `cut_at` adds a cut at the starts that it is given, and returns the cut's height there.
    """
    search = cuts.search
    previous = centre
    while not search.finished():
        solved = cuts.solve_master()
        if solved is None or search.closed():
            return
        starts, bound = solved
        if centre_cost - bound <= _PARAMETERS.negligible * _tolerance(search, centre_cost):
            return
        upper_bound = min(centre_cost, search.objective)
        level = upper_bound - _PARAMETERS.level * (upper_bound - bound)
        move = metric.nearest_below(centre, cuts.rows, level, search.deadline)
        projected = previous if move is None else metric.moved(centre, move)
        # If the projection gives nothing new, the master's own solution is tried.
        if not np.array_equal(projected, previous):
            starts = projected
        elif np.array_equal(starts, previous):
            return
        cost = cut_at(starts)
        if cost < centre_cost:
            centre = starts
            centre_cost = cost
        previous = starts
        cuts.drop_slack()


def _tolerance(search: Search, cost: float) -> float:
    """The gap allowed, as a cost. It is never less than the master can resolve."""
    return max(search.gap * cost, SOLVER * max(1.0, cost))
