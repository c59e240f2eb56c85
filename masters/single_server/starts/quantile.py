"""The exact quantile of costs that lie on the shards, in a fixed amount of the coordinator's memory."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from slotwright.problem.arrays import Floats, Matrix
from slotwright.problem.scenarios import BLOCK
from slotwright.subproblems.single_server.tail import Costing, Sketch, sketches

MapParts = Callable[..., list[Any]]
"""`map_parts(function, *arguments)` lists `function(part, *arguments)` for the parts of a sample, in their order."""


def thresholds(
    map_parts: MapParts, costing: Costing, plans: Matrix, level: float, count: int, most: int = BLOCK
) -> Floats:
    """For each plan, the least cost that a share `level` of the scenarios do not pass.

    A part sends at most `most` of its costs a round. If that is all of them, one round is enough.
    """
    rank = min(count, max(1, math.ceil(level * count)))
    intervals = np.tile([-math.inf, math.inf], (len(plans), 1))
    while True:
        unsettled = np.flatnonzero(intervals[:, 0] < intervals[:, 1])
        if not len(unsettled):
            break
        by_part = map_parts(sketches, costing, plans[unsettled], intervals[unsettled], most)
        for plan, parts in zip(unsettled, zip(*by_part, strict=True), strict=True):
            intervals[plan] = _narrowed(parts, rank, *intervals[plan])
    return intervals[:, 0].copy()


def _narrowed(parts: Sequence[Sketch], rank: int, low: float, high: float) -> tuple[float, float]:
    """A smaller closed interval that holds the cost of that rank."""
    rank -= sum(part.below for part in parts)
    if rank <= 0:
        return low, low
    if rank > sum(part.inside for part in parts):
        return high, high
    values = np.concatenate([part.values for part in parts])
    unseen = sum(part.step - 1 for part in parts)  # the most by which a value's rank is undercounted
    if not unseen:
        exact = np.partition(values, rank - 1)[rank - 1]
        return exact, exact
    by_size = np.argsort(values, kind="stable")
    stands_for = np.repeat([part.step for part in parts], [len(part.values) for part in parts])
    ranks = stands_for[by_size].cumsum()
    if rank > unseen:
        low = values[by_size[np.searchsorted(ranks, rank - unseen)]]
    if rank <= ranks[-1]:
        high = values[by_size[np.searchsorted(ranks, rank)]]
    return low, high
