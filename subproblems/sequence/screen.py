"""Quick costs and bounds for one order after another, each starting from the last."""

import math
from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.sequence.assignment import bound_completions
from slotwright.subproblems.sequence.lineup import empty_lineup, line_up, line_up_part, make_convex
from slotwright.subproblems.sequence.patients import Patients
from slotwright.subproblems.sequence.ranges import narrow
from slotwright.subproblems.sequence.sweep import BEST, MEAN_PRICE, first_guess, sweep

_ROUNDS = 20  # for a whole order
_ROUNDS_WHILE_OPEN = 16
CELLS_A_CALL = 20_000_000  # patients × scenarios × rounds, between two looks at the clock
_BLENDED_A_CALL = 40_000_000  # positions × patients × scenarios, likewise


@dataclass(frozen=True)
class Timetable:
    order: Ints
    starts: Floats  # by position, in minutes after opening
    cost: float


class Screen:
    """Results depend on the orders that came before, so each task makes its own."""

    def __init__(self, patients: Patients, deadline: Deadline) -> None:
        self.patients, self._deadline = patients, deadline
        self._lineup, self._sweeps = empty_lineup(patients), first_guess(patients)
        self._ranges = np.zeros((2, len(patients.first)), np.int64)
        self._rounds_a_call = max(1, CELLS_A_CALL // patients.minutes.size)
        size = len(patients.first)
        step = max(1, _BLENDED_A_CALL // patients.minutes.size)
        self._spans = [(begin, min(begin + step, size)) for begin in range(0, size, step)]  # of positions
        self._costs = np.empty((size, size))

    def time(self, order: Ints, cutoff: float, precision: float) -> Timetable:
        """Good starts, off the grid. Gives up early on an order that seems to cost the cutoff or more."""
        line_up(self.patients, order, self._ranges, self._lineup)
        return self._converge(order, cutoff, precision)[0]

    def bound(self, order: Ints, cutoff: float, precision: float) -> tuple[float, Timetable | None]:
        """A bound for a whole order, and the best starts met if they make a plan below the cutoff."""
        line_up(self.patients, order, self._ranges, self._lineup)
        lowered = make_convex(self._lineup.idle, self._lineup.wait)
        timetable, bound = self._converge(order, cutoff, precision)
        if bound >= cutoff or self.patients.grid:
            return bound, None
        if lowered:
            timetable = self.time(order, cutoff, precision)
        return bound, timetable if timetable.cost < cutoff else None

    def complete(self, order: Ints) -> int:
        """Place whoever has only one position left. Returns how many stay open, or -1 at a dead end."""
        return narrow(self.patients.precedes, self.patients.steadiest_first, order, self._ranges)

    def bound_positions(self, order: Ints, patient: int, floor: float, cutoff: float) -> Floats | None:
        """After `complete`: a bound for each position that the patient could take, or None if all reach the cutoff."""
        lineup, sweeps, bounds = self._lineup, self._sweeps, np.full(len(order), floor)
        for begin, end in self._spans:
            if not line_up_part(self.patients, order, self._ranges, lineup, begin, end):
                return None
            if begin == 0:
                bounds[lineup.shares[:, patient] == 0] = math.inf
            if end < len(order) and self._deadline.passed():
                return bounds
        make_convex(lineup.idle, lineup.wait)
        for done in range(_ROUNDS_WHILE_OPEN):
            cost, bound = sweep(lineup, sweeps, cutoff, 0.0, done, done + 1)
            for begin, end in self._spans:
                least = bound_completions(
                    self.patients, lineup, sweeps.price, sweeps.notes[MEAN_PRICE], patient, bounds, self._costs, begin,
                    end,
                )  # fmt: skip
                if end < len(order) and self._deadline.passed():
                    return bounds
            if least >= cutoff:
                return None
            # More sweeps can gain about what separates the blend's cost from its bound.
            if cost - bound < min(0.5 * (cutoff - least), 0.05 * cost) or self._deadline.passed():
                break
        return bounds

    def _converge(self, order: Ints, cutoff: float, precision: float) -> tuple[Timetable, float]:
        best, bound = Timetable(order, np.zeros(0), math.inf), -math.inf
        for done in range(0, _ROUNDS, self._rounds_a_call):
            most = min(_ROUNDS, done + self._rounds_a_call)
            cost, proven = sweep(self._lineup, self._sweeps, cutoff, precision, done, most)
            if cost < best.cost:
                best = Timetable(order, self._sweeps.notes[BEST, :-1].copy(), max(0.0, cost))
            bound = max(bound, proven)
            if bound >= cutoff or best.cost - bound <= precision * best.cost or self._deadline.passed():
                break
        return best, bound
