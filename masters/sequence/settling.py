"""Timing whole orders exactly, by the `timing` model's solver. These functions run on the shards."""

import math
from dataclasses import replace

import numpy as np

from slotwright.masters.timing.best_starts import best_starts
from slotwright.problem.arrays import Ints
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.sequence.branching import Goal, Grown, Nodes
from slotwright.subproblems.sequence.patients import Patients
from slotwright.subproblems.sequence.screen import Timetable

EXACT_CELLS = 20_000  # patients × scenarios up to which a non-convex order goes to a MILP


def timed(order: Ints, day: Day, patients: Patients, gap: float, deadline: Deadline) -> Timetable:
    """The best starts for an order that the windows allow."""
    return _timed(order, day, patients, math.inf, gap, deadline, exact=False)[0]


def settle(whole: Nodes, day: Day, patients: Patients, goal: Goal, deadline: Deadline) -> Grown:
    """Time each order until it is ruled out or is the best. Returns them all, with their new bounds."""
    best, bounds, exact = None, whole.bounds.copy(), patients.minutes.size <= EXACT_CELLS
    for order, own in zip(whole.orders.astype(np.int64), bounds, strict=True):
        if own[0] < goal.cutoff and not deadline.passed():
            timetable, bound = _timed(order, day, patients, goal.cutoff, goal.precision, deadline, exact=exact)
            own[:] = max(own[0], bound)
            if timetable.cost * goal.share < goal.cutoff:
                best, goal = timetable, replace(goal, cutoff=timetable.cost * goal.share)
    return Grown(Nodes(whole.orders, bounds), best, len(whole))


def _timed(
    order: Ints, day: Day, patients: Patients, cutoff: float, gap: float, deadline: Deadline, *, exact: bool
) -> tuple[Timetable, float]:
    found = best_starts(day, order, patients.minutes, gap=gap, deadline=deadline, cutoff=cutoff, exact=exact)
    assert found is not None
    return Timetable(order, found.starts - day.servers.opens[0], found.objective), found.bound
