"""Keeping the forced precedences: where each patient can still go in a partial order, and which moves are allowed.

An order lists the patient at each position. In a partial order, `OPEN` marks a position that nobody has yet.
"""

import numpy as np

from slotwright.problem.arrays import FlagMatrix, Flags, IntMatrixOut, Ints, IntsOut
from slotwright.subproblems.compilation.kernel import inner, kernel

OPEN = -1
DEAD_END = -1  # in place of a number of open positions: the order cannot be completed

# The rows of `ranges`, which has a column for each patient.
FIRST = 0
LAST = 1


@inner
def _mirrored(position: int, size: int, direction: int) -> int:
    """The position as counted from the start of the day (direction 1) or from its end (direction -1)."""
    return position if direction > 0 else size - 1 - position


@inner
def _tighten(
    precedes: FlagMatrix, feasible_order: Ints, order: Ints, placed: Flags, ends: IntsOut, direction: int
) -> None:
    """Set each unplaced patient's first possible position (direction 1), or the last (direction -1).

    The first is an open position beyond the first of every predecessor, with enough open positions before it for the
    predecessors who are unplaced. The last is its mirror image.
    """
    size = len(order)
    for rank in range(size):
        patient = feasible_order[_mirrored(rank, size, direction)]
        if placed[patient]:
            continue
        least = 0
        to_fit = 0
        for other in range(size):
            ahead = precedes[other, patient] if direction > 0 else precedes[patient, other]
            if ahead:
                least = max(least, _mirrored(ends[other], size, direction) + 1)
                to_fit += not placed[other]
        position = 0
        while position < size:
            if order[_mirrored(position, size, direction)] == OPEN:
                if to_fit <= 0 and position >= least:
                    break
                to_fit -= 1
            position += 1
        ends[patient] = _mirrored(position, size, direction)


@kernel
def propagate(precedes: FlagMatrix, feasible_order: Ints, order: IntsOut, ranges: IntMatrixOut) -> int:
    """Find each patient's range of positions, and place those who have only one, until nothing changes.

    Args:
        precedes: The forced precedences, by (before, after).
        feasible_order: Any complete order that keeps them, so that predecessors are visited first.
        order: A partial order, to which the forced patients are added.
        ranges: Receives the rows `FIRST` and `LAST`.

    Returns:
        How many positions stay open, or `DEAD_END`.
    """
    size = len(order)
    placed = np.empty(size, np.bool_)
    for patient in range(size):
        placed[patient] = False
    while True:
        for position in range(size):
            patient = order[position]
            if patient != OPEN:
                placed[patient] = True
                ranges[FIRST, patient] = position
                ranges[LAST, patient] = position
        _tighten(precedes, feasible_order, order, placed, ranges[FIRST], 1)
        _tighten(precedes, feasible_order, order, placed, ranges[LAST], -1)
        still_open = 0
        forced = 0
        for patient in range(size):
            if placed[patient]:
                continue
            first = ranges[FIRST, patient]
            last = ranges[LAST, patient]
            if first < last:
                still_open += 1
            elif first > last or order[first] != OPEN:
                return DEAD_END
            else:
                order[first] = patient
                forced += 1
        if not forced or not still_open:
            return still_open


@kernel
def rearrange(
    precedes: FlagMatrix, kind: Ints, order: Ints, source: int, target: int, swap: bool, neighbour: IntsOut
) -> bool:
    """Move the patient at position `source` to `target`, or swap the two, and write the new order to `neighbour`.

    Patients of one kind are put back into their listed order. Returns whether the windows allow the result.
    """
    size = len(order)
    step = 1 if source < target else -1
    for position in range(size):
        shifts = not swap and min(source, target) <= position <= max(source, target) and position != target
        neighbour[position] = order[position + step] if shifts else order[position]
    neighbour[target] = order[source]
    if swap:
        neighbour[source] = order[target]
    for later in range(size):
        for earlier in range(later):
            ahead = neighbour[earlier]
            behind = neighbour[later]
            if precedes[behind, ahead]:
                if kind[behind] != kind[ahead]:
                    return False
                neighbour[earlier] = behind
                neighbour[later] = ahead
    return True
