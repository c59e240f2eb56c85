"""Where each patient can still go in a partial order, in which -1 marks an open position."""

import numpy as np

from slotwright.problem.arrays import FlagMatrix, Flags, IntMatrixOut, Ints, IntsOut
from slotwright.subproblems.compilation.kernel import inner, kernel


@inner
def _push(precedes: FlagMatrix, sequence: Ints, order: Ints, placed: Flags, ends: IntsOut, step: int) -> None:
    """Move one end of each open patient's range past those who must come before (step 1) or after (step -1)."""
    size = len(order)
    for k in range(size):
        patient = sequence[k if step > 0 else size - 1 - k]
        if placed[patient]:
            continue
        least, needed = 0, 0  # counted from this end of the day
        for other in range(size):
            if precedes[other, patient] if step > 0 else precedes[patient, other]:
                least = max(least, (ends[other] if step > 0 else size - 1 - ends[other]) + 1)
                needed += not placed[other]
        steps = 0
        while steps < size:
            if order[steps if step > 0 else size - 1 - steps] < 0:
                if needed <= 0 and steps >= least:
                    break
                needed -= 1
            steps += 1
        ends[patient] = steps if step > 0 else size - 1 - steps


@kernel
def narrow(precedes: FlagMatrix, sequence: Ints, order: IntsOut, ranges: IntMatrixOut) -> int:
    """Write each patient's first and last possible position as two rows, and place those who have only one.

    `sequence` is any order that keeps `precedes`. Returns how many stay open, or -1 if the order cannot be completed.
    """
    size = len(order)
    placed = np.empty(size, np.bool_)
    for patient in range(size):
        placed[patient] = False
    while True:
        for position in range(size):
            if order[position] >= 0:
                placed[order[position]] = True
                ranges[0, order[position]] = ranges[1, order[position]] = position
        _push(precedes, sequence, order, placed, ranges[0], 1)
        _push(precedes, sequence, order, placed, ranges[1], -1)
        still_open = forced = 0
        for patient in range(size):
            if placed[patient]:
                continue
            if ranges[0, patient] < ranges[1, patient]:
                still_open += 1
            elif ranges[0, patient] > ranges[1, patient] or order[ranges[0, patient]] >= 0:
                return -1
            else:
                order[ranges[0, patient]] = patient
                forced += 1
        if not forced or not still_open:
            return still_open


@kernel
def rearrange(
    precedes: FlagMatrix, kind: Ints, order: Ints, source: int, target: int, swap: bool, new: IntsOut
) -> bool:
    """Move one patient or swap two, keeping each kind in its listed order. Returns whether the windows allow it."""
    size, step = len(order), 1 if source < target else -1
    for position in range(size):
        between = not swap and min(source, target) <= position <= max(source, target) and position != target
        new[position] = order[position + step] if between else order[position]
    new[target] = order[source]
    if swap:
        new[source] = order[target]
    for later in range(size):
        for earlier in range(later):
            if precedes[new[later], new[earlier]]:
                if kind[new[later]] != kind[new[earlier]]:
                    return False
                new[earlier], new[later] = new[later], new[earlier]
    return True
