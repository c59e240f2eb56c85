"""A shard's share of a walk."""

from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Floats, Ints, Matrix
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.rooms.columns.pricing import Prices, walk
from slotwright.subproblems.rooms.columns.room_types import RoomTypes
from slotwright.subproblems.watch import watching

_BINS = 200


@dataclass(frozen=True)
class Branch:
    """The columns of a shape that hold, of the first `decided` groups, just those `inside`."""

    shape: int
    inside: int = 0
    decided: int = 0


def branches(branch: Branch, groups: int) -> list[Branch]:
    """The same columns, by which group comes next, if any."""
    later = [Branch(branch.shape, branch.inside | 1 << group, group + 1) for group in range(branch.decided, groups)]
    return [*later, Branch(branch.shape, branch.inside, groups)]


def listed(
    branch: Branch, shapes: RoomTypes, prices: Prices, below: Floats, most: int, budget: int, deadline: Deadline
) -> tuple[Ints, Floats, int]:
    """Masks, values and steps. With more steps than the budget, the walk is unfinished."""
    masks, values = np.zeros(most, np.int64), np.zeros(most)
    if deadline.passed():
        return masks[:0], values[:0], budget + 1
    decided = (1 << branch.decided) - 1
    count, steps = walk(
        shapes,
        prices,
        branch.shape,
        branch.inside,
        decided,
        below[branch.shape],
        budget,
        masks,
        values,
        watching(deadline),
    )
    return masks[:count].copy(), values[:count].copy(), steps


def expected_columns(shapes: RoomTypes, shape: int, moments: Matrix) -> float:
    """Roughly: the sets of groups whose mean minutes leave a standard deviation of the room's time."""
    mean, _, variance, _ = moments
    possible = np.isfinite(shapes.ready[shape])
    means = np.bincount(shapes.group[possible], mean[possible] + shapes.turnover[shape])
    time = shapes.limit[shape] - np.sqrt(shapes.limit[shape] * variance.sum() / (mean.sum() + 1e-9))
    sets = np.eye(1, _BINS)[0]  # by load
    for size in np.round(means[means > 0] / max(time, 1e-9) * _BINS).clip(0, _BINS).astype(int):
        sets[size:] += sets[: _BINS - size].copy()
    return float(sets.sum())
