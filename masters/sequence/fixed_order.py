"""Timing whole orders exactly. These functions run on the shards."""

import math
from dataclasses import replace

import numpy as np

from slotwright.masters.single_server.starts.best_starts import best_starts
from slotwright.problem.arrays import Ints
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.sequence.boxes import time_by_boxes
from slotwright.subproblems.sequence.branching import Goal, Grown, Nodes
from slotwright.subproblems.sequence.patients import Patients
from slotwright.subproblems.sequence.screen import Timetable

_MILP_CELLS = 2_000  # patients × scenarios
_MOST_SPLITS = 200_000

_Attempt = tuple[Timetable | None, float]  # and a bound


def timed(order: Ints, day: Day, patients: Patients, gap: float, deadline: Deadline) -> Timetable:
    """The best starts for an order that the windows allow."""
    return _timed(order, day, patients, math.inf, gap, deadline, exact=False)[0]


def settle(whole: Nodes, day: Day, patients: Patients, goal: Goal, deadline: Deadline) -> Grown:
    """Time each order until it is ruled out or is the best. Returns them all, with their new bounds."""
    best, bounds = None, whole.bounds.copy()
    for order, own in zip(whole.orders.astype(np.int64), bounds, strict=True):
        for attempt in (_by_cuts, _by_boxes, _by_milp):
            if own[0] >= goal.cutoff or deadline.passed():
                break
            timetable, bound = attempt(order, day, patients, goal, deadline)
            own[:] = max(own[0], bound)
            if timetable and timetable.cost * goal.share < goal.cutoff:
                best, goal = timetable, replace(goal, cutoff=timetable.cost * goal.share)
    return Grown(Nodes(whole.orders, bounds), best, len(whole))


def _by_cuts(order: Ints, day: Day, patients: Patients, goal: Goal, deadline: Deadline) -> _Attempt:
    """Settles any order whose cost is convex. For another it gives good starts, but no bound."""
    return _timed(order, day, patients, goal.cutoff, goal.precision, deadline, exact=False)


def _by_boxes(order: Ints, day: Day, patients: Patients, goal: Goal, deadline: Deadline) -> _Attempt:
    cells = patients.minutes.size
    return time_by_boxes(order, patients, goal, cells if cells <= _MILP_CELLS else _MOST_SPLITS, deadline)


def _by_milp(order: Ints, day: Day, patients: Patients, goal: Goal, deadline: Deadline) -> _Attempt:
    """With few scenarios the cost has long flat stretches, which boxes cannot rule out."""
    if patients.minutes.size > _MILP_CELLS:
        return None, 0.0
    return _timed(order, day, patients, goal.cutoff, goal.precision, deadline, exact=True)


def _timed(
    order: Ints, day: Day, patients: Patients, cutoff: float, gap: float, deadline: Deadline, *, exact: bool
) -> tuple[Timetable, float]:
    found = best_starts(day, order, patients.minutes, gap=gap, deadline=deadline, cutoff=cutoff, exact=exact)
    assert found is not None
    return Timetable(order, found.starts - day.servers.opens[0], found.objective), found.bound
