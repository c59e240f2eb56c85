"""Timing a whole order whose cost is not convex, by branching on windows of its starts.

Within narrow windows most scenarios are surely late or surely early at each position, so little is lost in making the
cost convex: the loss falls with the square of the width.
"""

import heapq
import itertools
import math

import numpy as np

from slotwright.problem.arrays import Floats, Ints, Matrix
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.compilation.kernel import kernel
from slotwright.subproblems.sequence.branching import Goal
from slotwright.subproblems.sequence.lineup import Lineup, empty_lineup, line_up, make_convex
from slotwright.subproblems.sequence.patients import Patients
from slotwright.subproblems.sequence.screen import CELLS_A_CALL, Timetable
from slotwright.subproblems.sequence.sweep import BEST, first_guess, sweep

_ROUNDS = 6, 16  # of `sweep`, whose first rounds are too coarse for a box so like the last one
_NARROWEST = 0.01  # minutes. If such windows do not close the gap, the sweeps have stalled.


@kernel
def _relax(exact: Lineup, box: Matrix, most_loss: float, relaxed: Lineup) -> float:
    """Give `relaxed` the windows of the box, and raise its rates toward a convex cost. Returns what that may add.

    A wait w is at most W there, and the idle time g before it at most G. One of them is 0, so w/W + g/G <= 1, and any
    multiple of (w/W + g/G - 1) may be added to a scenario's cost. Where the windows are so wide that this could
    lose over `most_loss` minutes, the scenario is left to `make_convex`.
    """
    size, count = exact.minutes.shape
    soonest, latest, added = np.empty((size, count)), np.empty((size, count)), 0.0  # when the provider is free
    for position in range(size):
        first, last, minutes = box[0, position], box[1, position], exact.minutes[position]
        relaxed.first[position], relaxed.last[position] = first, last
        for scenario in range(count):
            relaxed.wait[position, scenario] = exact.wait[position, scenario]
            relaxed.idle[position, scenario] = exact.idle[position, scenario]
            begins, begins_by = first, last
            if position:
                begins = max(first, soonest[position - 1, scenario])
                begins_by = max(last, latest[position - 1, scenario])
            soonest[position, scenario] = begins + minutes[scenario]
            latest[position, scenario] = begins_by + minutes[scenario]
    for position in range(size - 1, 0, -1):
        before, wait, after = relaxed.idle[position - 1], relaxed.wait[position], relaxed.idle[position]
        first, last = box[0, position], box[1, position]
        for scenario in range(count):
            excess = after[scenario] - before[scenario] - wait[scenario]
            if excess > 0:
                most_wait = max(0.0, latest[position - 1, scenario] - first) + 1e-9
                most_idle = max(0.0, last - soonest[position - 1, scenario]) + 1e-9
                loss = most_wait * most_idle / (most_wait + most_idle)
                if loss < most_loss:
                    wait[scenario] += excess * loss / most_wait
                    before[scenario] += excess * loss / most_idle
                    added += excess * loss
    return added / count


def time_by_boxes(
    order: Ints, patients: Patients, goal: Goal, most: int, deadline: Deadline
) -> tuple[Timetable | None, float]:
    """The best starts, if they beat the goal, and a bound on all starts, after at most `most` splits."""
    search = _BoxSearch(order, patients, goal, deadline)
    numbers = itertools.count(1)
    boxes = [(0.0, 0, search.whole)]
    for _ in range(most):
        if not boxes or boxes[0][0] >= search.cutoff or deadline.passed():
            break
        floor, _, box = boxes[0]
        if not (halves := _halves(box, patients.grid)):
            break
        heapq.heappop(boxes)
        for half in halves:
            if (bound := max(floor, search.bound(half))) < search.cutoff:
                heapq.heappush(boxes, (bound, next(numbers), half))
    return search.best, min(search.cutoff, boxes[0][0]) if boxes else search.cutoff


class _BoxSearch:
    def __init__(self, order: Ints, patients: Patients, goal: Goal, deadline: Deadline) -> None:
        self._deadline = deadline
        self._rounds_a_call = max(1, CELLS_A_CALL // patients.minutes.size)
        self._order, self._grid, self._goal, self.cutoff = order, patients.grid, goal, goal.cutoff
        self._exact, self._relaxed = empty_lineup(patients), empty_lineup(patients)
        for lineup in (self._exact, self._relaxed):
            line_up(patients, order, np.zeros((2, len(order)), np.int64), lineup)
        self._sweeps, self._replays = first_guess(patients), first_guess(patients)
        self.whole = np.array([self._exact.first[:-1], self._exact.last[:-1]])  # the first and last starts
        self._most_loss = float(patients.minutes.mean()) / 3
        self.best: Timetable | None = None

    def bound(self, box: Matrix) -> float:
        """Also tries the box's best starts."""
        if np.ptp(box, axis=0).max() < 1e-9:
            return self._try(box[0])
        if self._deadline.passed():
            return 0.0
        added = _relax(self._exact, box, self._most_loss, self._relaxed)
        make_convex(self._relaxed.idle, self._relaxed.wait)
        bound = -math.inf
        for done in range(*_ROUNDS, self._rounds_a_call):
            most = min(_ROUNDS[1], done + self._rounds_a_call)
            _, proven = sweep(self._relaxed, self._sweeps, self.cutoff + added, self._goal.precision, done, most)
            bound = max(bound, proven)
            if bound >= self.cutoff + added or self._deadline.passed():
                break
        if bound - added < self.cutoff:
            starts = self._sweeps.notes[BEST, :-1]
            self._try(self._grid * np.round(starts / self._grid) if self._grid else starts)
        return bound - added

    def _try(self, starts: Floats) -> float:
        self._exact.first[:-1] = self._exact.last[:-1] = starts
        cost, _ = sweep(self._exact, self._replays, -math.inf, 0.0, 0, 1)
        if cost * self._goal.share < self.cutoff:
            self.best, self.cutoff = Timetable(self._order, starts.copy(), cost), cost * self._goal.share
        return cost


def _halves(box: Matrix, grid: float) -> list[Matrix]:
    """Split at the middle of the widest window. Starts never decrease, which narrows the windows beside it."""
    position = int(np.argmax(box[1] - box[0]))
    first, last = box[:, position]
    if last - first < (grid / 2 or _NARROWEST):
        return []
    middle = first + grid * (round((last - first) / grid) // 2) if grid else (first + last) / 2
    early, late = box.copy(), box.copy()
    early[1, : position + 1] = np.minimum(early[1, : position + 1], middle)
    late[0, position:] = np.maximum(late[0, position:], middle + grid)
    return [early, late]
