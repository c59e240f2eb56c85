"""The default: cutting planes, stabilised in a metric that learns the cost's curvature.

With many scenarios the cost is nearly smooth. So quasi-Newton steps find its minimum, one ring of cuts around that
point proves it, and the master is solved about once. Level steps close whatever gap is left, kinks included.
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
from slotwright.masters.single_server.starts.cuts import Cuts
from slotwright.masters.single_server.starts.instance import TimingInstance
from slotwright.masters.single_server.starts.lattice import cut_cell
from slotwright.masters.single_server.starts.metric import Metric
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Day

_MARGINS = (-1.0, -0.5, 0.0, 0.5, 1.0, 2.0)  # of the first plans' slots over the mean, in standard deviations
_LEVEL = 0.5  # the share of the gap that a level step aims to close


@dataclass(frozen=True)
class _Point:
    starts: Floats
    cost: float
    slopes: Floats


def check(day: Day) -> None:
    require_convex(day)


def solve(timing: TimingInstance, shards: Shards, search: Search) -> None:
    minimise(timing, search)


def minimise(timing: TimingInstance, search: Search) -> None:
    cuts, metric = Cuts(timing, search), Metric(timing)
    best = _first_point(cuts)
    if np.array_equal(timing.windows.first, timing.windows.last):
        search.raise_bound(search.objective)
    best = _descend(cuts, metric, best)
    _surround(cuts, metric, best)
    if not timing.windows.grid:
        _level_steps(cuts, metric, best.starts, best.cost, cuts.try_plan)
        return
    _level_steps(cuts, metric, best.starts, cut_cell(cuts, best.starts), partial(cut_cell, cuts))
    branch_and_cut(cuts, partial(cut_cell, cuts))  # the CVaR, unlike the mean, may leave a gap on the grid


def _first_point(cuts: Cuts) -> _Point:
    timing, known = cuts.timing, cuts.search.plan
    slots = [np.maximum(timing.mean + margin * timing.sd, 0.0) for margin in _MARGINS]
    plans = timing.windows.first[0] + np.cumsum(np.pad([*slots, timing.longest], ((0, 0), (1, 0)))[:, :-1], axis=1)
    plans = timing.windows.allowed(np.vstack([known.lists[0].starts, plans]) if known else plans)
    costs, slopes = cuts.try_plans(plans)
    best = costs.argmin()
    return _Point(plans[best], costs[best], slopes[best])


def _descend(cuts: Cuts, metric: Metric, best: _Point) -> _Point:
    """Quasi-Newton steps, until they promise little or keep failing. Each leaves a cut."""
    size, failures, share = len(best.starts), 0, 1.0
    for _ in range(20 + 4 * size):
        if failures > 5 or cuts.search.finished():
            break
        downhill = -metric.along(best.slopes)
        move = share * metric.nearest_allowed(best.starts, downhill[None], cuts.search.deadline)[0]
        if (downhill * move).sum() <= _tolerance(cuts.search, best.cost) / (4 * size):
            break
        starts = metric.moved(best.starts, move)
        (cost,), (slopes,) = cuts.try_plans(starts[None])
        metric.learn(move, slopes - best.slopes)
        if cost < best.cost:
            best, failures, share = _Point(starts, cost, slopes), 0, 1.0
        else:
            failures, share = failures + 1, share / 2
    return best


def _surround(cuts: Cuts, metric: Metric, best: _Point) -> None:
    """Cut on both sides of the best plan along each axis, where the cost should be up by part of the gap allowed."""
    if cuts.search.finished():
        return
    axes = math.sqrt(_tolerance(cuts.search, best.cost)) * np.eye(len(best.starts) - 1)
    moves = metric.nearest_allowed(
        best.starts, np.vstack([axes, -axes]) - metric.along(best.slopes), cuts.search.deadline
    )
    cuts.try_plans(metric.moved(best.starts, moves))


def _level_steps(cuts: Cuts, metric: Metric, centre: Floats, height: float, cut_at: Callable[[Floats], float]) -> None:
    """The level method: cut at the point nearest the best one where the cuts allow a cost well below it."""
    search, before = cuts.search, centre
    while not search.finished() and (lowest := cuts.lowest()) and not search.closed():
        starts, bound = lowest
        if height - bound <= _tolerance(search, height) / 4:
            return
        top = min(height, search.objective)
        move = metric.nearest_below(centre, cuts.rows, top - _LEVEL * (top - bound), search.deadline)
        if move is not None and not np.array_equal(nearest := metric.moved(centre, move), before):
            starts = nearest
        elif np.array_equal(starts, before):
            return
        if (found := cut_at(starts)) < height:
            centre, height = starts, found
        before = starts
        cuts.drop_slack()


def _tolerance(search: Search, cost: float) -> float:
    return max(search.gap * cost, 1e-7 * max(1.0, cost))
