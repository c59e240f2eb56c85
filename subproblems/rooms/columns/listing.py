"""A shard's share of a walk."""

from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.rooms.columns.shapes import Shapes
from slotwright.subproblems.rooms.columns.walk import Prices, walk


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
    branch: Branch, shapes: Shapes, prices: Prices, below: Floats, most: int, budget: int, deadline: Deadline
) -> tuple[Ints, Floats, int]:
    """Masks, values and steps. With more steps than the budget, the walk is unfinished."""
    masks, values = np.zeros(most, np.int64), np.zeros(most)
    if deadline.passed():
        return masks[:0], values[:0], budget + 1
    decided = (1 << branch.decided) - 1
    count, steps = walk(shapes, prices, branch.shape, branch.inside, decided, below[branch.shape], budget, masks, values)
    return masks[:count].copy(), values[:count].copy(), steps
