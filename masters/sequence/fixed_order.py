"""The leaves of the tree: the best starts for a complete order. These functions run on the shards."""

import math
from dataclasses import replace

import numpy as np

from slotwright.masters.single_server.starts.best_starts import best_starts
from slotwright.problem.arrays import Ints
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.sequence.boxes import time_by_boxes
from slotwright.subproblems.sequence.branching import Nodes, Pruning, TaskResult
from slotwright.subproblems.sequence.patients import Patients
from slotwright.subproblems.sequence.screen import Timetable

_MOST_MILP_CELLS = 2_000  # patients × scenarios. The MILP needs binaries by scenario, so a larger one is too slow.
_MOST_SPLITS = 200_000  # of one order's boxes, after which its gap is left open

_Attempt = tuple[Timetable | None, float]  # the best starts found, and a lower bound on the order's cost


def time_order(order: Ints, day: Day, patients: Patients, gap: float, deadline: Deadline) -> Timetable:
    """The best starts for an order that the windows allow."""
    timetable, _ = _best_starts(order, day, patients, math.inf, gap, deadline, exact=False)
    return timetable


def solve_fixed_orders(leaves: Nodes, day: Day, patients: Patients, pruning: Pruning, deadline: Deadline) -> TaskResult:
    """Time each order, by ever dearer means, until its bound reaches the cutoff. Returns all, with their new bounds."""
    best = None
    bounds = leaves.bounds.copy()
    for leaf, order in enumerate(leaves.orders.astype(np.int64)):
        for attempt in (_by_cuts, _by_boxes, _by_milp):
            if bounds[leaf, 0] >= pruning.cutoff or deadline.passed():
                break
            timetable, bound = attempt(order, day, patients, pruning, deadline)
            bounds[leaf] = max(bounds[leaf, 0], bound)
            if timetable and timetable.cost * pruning.ratio < pruning.cutoff:
                best = timetable
                pruning = replace(pruning, cutoff=timetable.cost * pruning.ratio)
    return TaskResult(Nodes(leaves.orders, bounds), best, len(leaves))


def _by_cuts(order: Ints, day: Day, patients: Patients, pruning: Pruning, deadline: Deadline) -> _Attempt:
    """Cutting planes solve any order whose cost is convex. For another they give good starts, but no bound."""
    return _best_starts(order, day, patients, pruning.cutoff, pruning.precision, deadline, exact=False)


def _by_boxes(order: Ints, day: Day, patients: Patients, pruning: Pruning, deadline: Deadline) -> _Attempt:
    """Branching on the starts serves any costs. It gets only a short try where the MILP can follow."""
    cells = patients.minutes.size
    most_splits = cells if cells <= _MOST_MILP_CELLS else _MOST_SPLITS
    return time_by_boxes(order, patients, pruning, most_splits, deadline)


def _by_milp(order: Ints, day: Day, patients: Patients, pruning: Pruning, deadline: Deadline) -> _Attempt:
    """With few scenarios the cost has long flat stretches, which boxes cannot rule out."""
    if patients.minutes.size > _MOST_MILP_CELLS:
        return None, 0.0
    return _best_starts(order, day, patients, pruning.cutoff, pruning.precision, deadline, exact=True)


def _best_starts(
    order: Ints, day: Day, patients: Patients, cutoff: float, gap: float, deadline: Deadline, *, exact: bool
) -> tuple[Timetable, float]:
    found = best_starts(day, order, patients.minutes, gap=gap, deadline=deadline, cutoff=cutoff, exact=exact)
    assert found is not None
    return Timetable(order, found.starts - day.servers.opens[0], found.objective), found.bound
