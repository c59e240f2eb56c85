"""Timing a complete order whose cost is not convex, by spatial branch-and-bound on its starts.

A box gives each start a window. Within narrow windows most scenarios are surely late or surely early at each position,
so little is lost in making the cost convex: the loss falls with the square of the width.
"""

import heapq
import itertools
import math
from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Floats, Ints, Matrix
from slotwright.problem.deadline import Deadline
from slotwright.problem.tolerances import ROUNDING
from slotwright.subproblems.compilation.kernel import kernel
from slotwright.subproblems.sequence.branching import Pruning
from slotwright.subproblems.sequence.lineup import Lineup, empty_lineup, line_up, make_convex
from slotwright.subproblems.sequence.patients import Patients
from slotwright.subproblems.sequence.screen import Timetable, rounds_a_call
from slotwright.subproblems.sequence.sweep import BEST_START, cold_start, sweep

# The rows of a box, which has a column for each position.
_EARLIEST = 0
_LATEST = 1


@dataclass(frozen=True)
class BoxParameters:
    """How hard a box is bounded, and how far it is split.

    Attributes:
        first_round: Of `sweep`, whose earlier rounds are too coarse for a box so like the last one.
        end_round: More rounds give stronger bounds, and dearer boxes.
        narrowest: Minutes. If such windows do not close the gap, the sweeps have stalled.
        losses_a_duration: `_relax` leaves a scenario alone if it could lose the mean duration over this.
    """

    first_round: int = 6
    end_round: int = 16
    narrowest: float = 0.01
    losses_a_duration: int = 3


_PARAMETERS = BoxParameters()


@kernel
def _relax(exact: Lineup, box: Matrix, most_loss: float, relaxed: Lineup) -> float:
    """Give `relaxed` the windows of the box, and raise its rates toward a convex cost.

    A wait w is at most W there, and the idle time g before it at most G. One of them is 0, so w/W + g/G <= 1, and
    adding a positive multiple of (w/W + g/G - 1) never raises a scenario's cost. Where the windows are so wide that
    this could lose over `most_loss` minutes, the scenario is left to `make_convex`.

    Returns:
        The mean of those multiples: the constant that must be taken off a bound for `relaxed`.
    """
    size, scenarios = exact.minutes.shape
    soonest_free = np.empty((size, scenarios))  # after each position
    latest_free = np.empty((size, scenarios))
    for position in range(size):
        earliest = box[_EARLIEST, position]
        latest = box[_LATEST, position]
        minutes = exact.minutes[position]
        relaxed.earliest[position] = earliest
        relaxed.latest[position] = latest
        for scenario in range(scenarios):
            relaxed.wait[position, scenario] = exact.wait[position, scenario]
            relaxed.idle[position, scenario] = exact.idle[position, scenario]
            begins_from = earliest
            begins_by = latest
            if position:
                begins_from = max(earliest, soonest_free[position - 1, scenario])
                begins_by = max(latest, latest_free[position - 1, scenario])
            soonest_free[position, scenario] = begins_from + minutes[scenario]
            latest_free[position, scenario] = begins_by + minutes[scenario]

    offset = 0.0
    for position in range(size - 1, 0, -1):
        idle_before = relaxed.idle[position - 1]
        wait = relaxed.wait[position]
        idle_after = relaxed.idle[position]
        earliest = box[_EARLIEST, position]
        latest = box[_LATEST, position]
        for scenario in range(scenarios):
            excess = idle_after[scenario] - idle_before[scenario] - wait[scenario]
            if excess > 0:
                most_wait = max(0.0, latest_free[position - 1, scenario] - earliest) + ROUNDING
                most_idle = max(0.0, latest - soonest_free[position - 1, scenario]) + ROUNDING
                # With the multiple excess × loss, the two rates together rise by just the excess.
                loss = most_wait * most_idle / (most_wait + most_idle)
                if loss < most_loss:
                    wait[scenario] += excess * loss / most_wait
                    idle_before[scenario] += excess * loss / most_idle
                    offset += excess * loss
    return offset / scenarios


def time_by_boxes(
    order: Ints, patients: Patients, pruning: Pruning, most_splits: int, deadline: Deadline
) -> tuple[Timetable | None, float]:
    """Split the box of lowest bound until none is below the cutoff, or `most_splits` times.

    Returns:
        The best starts, if they beat the incumbent, and a lower bound on the cost of all starts.
    """
    search = _BoxSearch(order, patients, pruning, deadline)
    tie_breakers = itertools.count(1)
    heap = [(0.0, 0, search.root)]
    for _ in range(most_splits):
        if not heap or deadline.passed():
            break
        inherited, _, box = heap[0]
        halves = _halves(box, patients.grid)
        if inherited >= search.cutoff or not halves:
            break
        heapq.heappop(heap)
        for half in halves:
            bound = max(inherited, search.bound(half))
            if bound < search.cutoff:
                heapq.heappush(heap, (bound, next(tie_breakers), half))
    lowest = heap[0][0] if heap else math.inf
    return search.best, min(search.cutoff, lowest)


class _BoxSearch:
    """Bounds the boxes of one order, and keeps the best starts that it meets."""

    def __init__(self, order: Ints, patients: Patients, pruning: Pruning, deadline: Deadline) -> None:
        self._order = order
        self._grid = patients.grid
        self._pruning = pruning
        self._deadline = deadline
        self._rounds_a_call = rounds_a_call(patients)
        self._most_loss = float(patients.minutes.mean()) / _PARAMETERS.losses_a_duration
        self._exact = empty_lineup(patients)
        self._relaxed = empty_lineup(patients)
        for lineup in (self._exact, self._relaxed):
            line_up(patients, order, np.zeros((2, len(order)), np.int64), lineup)
        self._exact_state = cold_start(patients)
        self._relaxed_state = cold_start(patients)
        self.root = np.array([self._exact.earliest[:-1], self._exact.latest[:-1]])
        self.cutoff = pruning.cutoff
        self.best: Timetable | None = None

    def bound(self, box: Matrix) -> float:
        """A lower bound on the cost of the starts in the box. It also tries the relaxation's best starts as a plan."""
        if np.ptp(box, axis=0).max() < ROUNDING:
            return self._evaluate(box[_EARLIEST])
        if self._deadline.passed():
            return 0.0
        offset = _relax(self._exact, box, self._most_loss, self._relaxed)
        make_convex(self._relaxed.idle, self._relaxed.wait)
        bound = self._bound_relaxation(self.cutoff + offset) - offset
        if bound < self.cutoff:
            starts = self._relaxed_state.summary[BEST_START, :-1]
            if self._grid:
                starts = self._grid * np.round(starts / self._grid)
            self._evaluate(starts)
        return bound

    def _bound_relaxation(self, cutoff: float) -> float:
        precision = self._pruning.precision
        best_bound = -math.inf
        for first_round in range(_PARAMETERS.first_round, _PARAMETERS.end_round, self._rounds_a_call):
            end_round = min(_PARAMETERS.end_round, first_round + self._rounds_a_call)
            _, bound = sweep(self._relaxed, self._relaxed_state, cutoff, precision, first_round, end_round)
            best_bound = max(best_bound, bound)
            if best_bound >= cutoff or self._deadline.passed():
                break
        return best_bound

    def _evaluate(self, starts: Floats) -> float:
        """The true cost of these starts, by one forward pass in windows that allow no others."""
        self._exact.earliest[:-1] = starts
        self._exact.latest[:-1] = starts
        cost, _ = sweep(self._exact, self._exact_state, -math.inf, 0.0, 0, 1)
        if cost * self._pruning.ratio < self.cutoff:
            self.best = Timetable(self._order, starts.copy(), cost)
            self.cutoff = cost * self._pruning.ratio
        return cost


def _halves(box: Matrix, grid: float) -> list[Matrix]:
    """Split at the middle of the widest window, unless it is too narrow."""
    position = int(np.argmax(box[_LATEST] - box[_EARLIEST]))
    earliest, latest = box[:, position]
    if latest - earliest < (grid / 2 or _PARAMETERS.narrowest):
        return []
    middle = (earliest + latest) / 2
    if grid:
        steps = round((latest - earliest) / grid)
        middle = earliest + grid * (steps // 2)
    # Starts never decrease, which narrows the windows on one side too.
    early = box.copy()
    early[_LATEST, : position + 1] = np.minimum(early[_LATEST, : position + 1], middle)
    late = box.copy()
    late[_EARLIEST, position:] = np.maximum(late[_EARLIEST, position:], middle + grid)
    return [early, late]
