"""The exact quantile of costs that lie on the shards, in a fixed amount of the coordinator's memory."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from slotwright.problem.arrays import Floats, Matrix
from slotwright.problem.scenarios import BLOCK
from slotwright.subproblems.single_server.tail import Costing, Sketch, merged_sketches, sketches

OverParts = Callable[..., Any]
"""`over_parts(function, combine, *arguments)` combines `function(part, *arguments)` over the parts of a sample."""

_MOST_MERGED = 256 * BLOCK  # values in a sketch of many parts. Fewer make smaller messages, and need more rounds


def thresholds(
    over_parts: OverParts,
    costing: Costing,
    plans: Matrix,
    level: float,
    count: int,
    most: int = BLOCK,
    most_merged: int = _MOST_MERGED,
) -> Floats:
    """For each plan, the least cost that a share `level` of the scenarios do not pass.

    A part sends at most `most` of its costs a round. If all of them reach the coordinator, one round is enough.
    """
    rank = min(count, max(1, math.ceil(level * count)))
    intervals = np.tile([-math.inf, math.inf], (len(plans), 1))
    merged = partial(merged_sketches, most_merged)
    while True:
        unsettled = np.flatnonzero(intervals[:, 0] < intervals[:, 1])
        if not len(unsettled):
            break
        by_plan = over_parts(sketches, merged, costing, plans[unsettled], intervals[unsettled], most)
        for plan, sketch in zip(unsettled, by_plan, strict=True):
            intervals[plan] = _narrowed(sketch, rank, *intervals[plan])
    return intervals[:, 0].copy()


def _narrowed(sketch: Sketch, rank: int, low: float, high: float) -> tuple[float, float]:
    """A smaller closed interval that holds the cost of that rank."""
    rank -= sketch.below
    if rank <= 0:
        return low, low
    if rank > sketch.inside:
        return high, high
    if not sketch.unseen:
        exact = np.partition(sketch.values, rank - 1)[rank - 1]
        return exact, exact
    values, ranks = sketch.ranked()
    if rank > sketch.unseen:
        low = values[np.searchsorted(ranks, rank - sketch.unseen)]
    if rank <= ranks[-1]:
        high = values[np.searchsorted(ranks, rank)]
    return low, high
