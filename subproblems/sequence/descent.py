"""Local search over orders, by moving one patient or swapping two."""

import math
from collections.abc import Iterator

import numpy as np

from slotwright.problem.arrays import Ints
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.sequence.patients import Patients
from slotwright.subproblems.sequence.ranges import rearrange
from slotwright.subproblems.sequence.screen import Screen, Timetable

_PRECISION = 1e-5
_KICKS = 3


def descend(start: Ints, patients: Patients, most: int, deadline: Deadline) -> Timetable:
    """Try at most `most` orders. Longer moves are tried only while no shorter one helps. The grid is ignored."""
    screen, new, seen = Screen(patients, deadline), np.empty_like(start), {start.tobytes()}
    best, reach = screen.time(start, math.inf, _PRECISION), 1
    while reach < len(start):
        before = best
        for move in _moves(len(start), reach):
            if not rearrange(patients.precedes, patients.kind, best.order, *move, new) or new.tobytes() in seen:
                continue
            if len(seen) >= most or deadline.passed():
                return best
            seen.add(new.tobytes())
            cutoff = best.cost * (1 - _PRECISION)
            if (tried := screen.time(new.copy(), cutoff, _PRECISION)).cost < cutoff:
                best = tried
        reach = 2 * reach if best is before else 1
    return best


def kicked(order: Ints, patients: Patients, seed: int) -> Ints:
    """A few random moves away."""
    random, order = np.random.default_rng(seed), order.copy()
    for source, target, swap in random.integers(0, [len(order), len(order), 2], (_KICKS, 3)).tolist():
        if rearrange(patients.precedes, patients.kind, order, source, target, bool(swap), new := order.copy()):
            order = new
    return order


def _moves(size: int, reach: int) -> Iterator[tuple[int, int, bool]]:
    """Those over `reach` positions or more, but fewer than twice as many."""
    for distance in range(reach, 2 * reach):
        for left in range(size - distance):
            yield from ((left, left + distance, True), (left, left + distance, False), (left + distance, left, False))
