"""Local search over complete orders, by moving one patient or swapping two."""

import math
from collections.abc import Iterator

import numpy as np

from slotwright.problem.arrays import Ints
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.sequence.patients import Patients
from slotwright.subproblems.sequence.ranges import rearrange
from slotwright.subproblems.sequence.screen import Screen, Timetable

_PRECISION = 1e-5  # the relative gap to which an order is timed, and so the least gain that counts
_PERTURBING_MOVES = 3  # more escape a deeper local optimum, and take longer to descend from


def descend(initial: Ints, patients: Patients, most_orders: int, deadline: Deadline) -> Timetable:
    """Take every move that helps, until none does or `most_orders` have been tried. The grid is ignored.

    This is a variable neighbourhood descent: longer moves are tried only while no shorter one helps.
    """
    screen = Screen(patients, deadline)
    best = screen.time(initial, math.inf, _PRECISION)
    seen = {initial.tobytes()}
    neighbour = np.empty_like(initial)
    reach = 1
    while reach < len(initial):
        improved = False
        for source, target, swap in _moves(len(initial), reach):
            allowed = rearrange(patients.precedes, patients.kind, best.order, source, target, swap, neighbour)
            if not allowed or neighbour.tobytes() in seen:
                continue
            if len(seen) >= most_orders or deadline.passed():
                return best
            seen.add(neighbour.tobytes())
            cutoff = best.cost * (1 - _PRECISION)
            candidate = screen.time(neighbour.copy(), cutoff, _PRECISION)
            if candidate.cost < cutoff:
                best = candidate
                improved = True
        reach = 1 if improved else 2 * reach
    return best


def perturb(order: Ints, patients: Patients, seed: int) -> Ints:
    """An order that is a few random moves away. A move that the windows forbid is skipped."""
    random = np.random.default_rng(seed)
    moves = random.integers(0, [len(order), len(order), 2], (_PERTURBING_MOVES, 3))
    order = order.copy()
    for source, target, swap in moves.tolist():
        neighbour = order.copy()
        if rearrange(patients.precedes, patients.kind, order, source, target, bool(swap), neighbour):
            order = neighbour
    return order


def _moves(size: int, reach: int) -> Iterator[tuple[int, int, bool]]:
    """(source, target, swap) of the moves over `reach` positions or more, but fewer than twice as many."""
    for distance in range(reach, 2 * reach):
        for left in range(size - distance):
            right = left + distance
            yield left, right, True
            yield left, right, False
            yield right, left, False
