"""Screening orders: quick costs and bounds for one after another, each warm-started from the one before."""

import math
from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.sequence.assignment import bound_completions
from slotwright.subproblems.sequence.lineup import empty_lineup, line_up, line_up_part, make_convex
from slotwright.subproblems.sequence.patients import Patients
from slotwright.subproblems.sequence.ranges import propagate
from slotwright.subproblems.sequence.sweep import BEST_START, MEAN_DUAL, cold_start, sweep

# The work of one call of a kernel, and so between two looks at the deadline.
_SWEPT_A_CALL = 20_000_000  # patients × scenarios × rounds
_BLENDED_A_CALL = 40_000_000  # positions × patients × scenarios


@dataclass(frozen=True)
class SweepParameters:
    """How long the sweeps go on. More rounds give stronger bounds and so fewer nodes, but dearer ones.

    Attributes:
        complete_rounds: The most for a complete order.
        partial_rounds: The most for a partial order, each of which also solves an assignment problem.
        share_of_shortfall: A node gets another round if that may gain this share of what it lacks to be pruned,
        share_of_cost: or this share of its blend's cost.
    """

    complete_rounds: int = 20
    partial_rounds: int = 16
    share_of_shortfall: float = 0.5
    share_of_cost: float = 0.05


_PARAMETERS = SweepParameters()


@dataclass(frozen=True)
class Timetable:
    """A complete order, its starts by position in minutes after opening, and their mean cost."""

    order: Ints
    starts: Floats
    cost: float


def rounds_a_call(patients: Patients) -> int:
    """How many rounds of `sweep` may pass between two looks at the deadline."""
    return max(1, _SWEPT_A_CALL // patients.minutes.size)


class Screen:
    """Evaluates orders by `sweep`. Its results depend on the orders that came before, so each task makes its own."""

    def __init__(self, patients: Patients, deadline: Deadline) -> None:
        size = len(patients.minutes)
        self._patients = patients
        self._deadline = deadline
        self._lineup = empty_lineup(patients)
        self._state = cold_start(patients)
        self._ranges = np.zeros((2, size), np.int64)
        self._assignment_costs = np.empty((size, size))
        self._rounds_a_call = rounds_a_call(patients)
        positions_a_call = max(1, _BLENDED_A_CALL // patients.minutes.size)
        self._spans = [(begin, min(begin + positions_a_call, size)) for begin in range(0, size, positions_a_call)]

    def time(self, order: Ints, cutoff: float, precision: float) -> Timetable:
        """Good starts for a complete order, off the grid. Gives up early if it seems to cost the cutoff or more."""
        line_up(self._patients, order, self._ranges, self._lineup)
        timetable, _ = self._converge(order, cutoff, precision)
        return timetable

    def bound(self, order: Ints, cutoff: float, precision: float) -> tuple[float, Timetable | None]:
        """A lower bound for a complete order, and the best starts met if they make a plan below the cutoff."""
        line_up(self._patients, order, self._ranges, self._lineup)
        rates_lowered = make_convex(self._lineup.idle, self._lineup.wait)
        timetable, bound = self._converge(order, cutoff, precision)
        if bound >= cutoff or self._patients.grid:  # the sweeps ignore the grid, so their starts are no plan on one
            return bound, None
        if rates_lowered:  # a plan needs its cost at the true rates
            timetable = self.time(order, cutoff, precision)
        if timetable.cost < cutoff:
            return bound, timetable
        return bound, None

    def complete(self, order: Ints) -> int:
        """Place in `order` whoever has only one position left. Returns how many stay open, or `DEAD_END`."""
        return propagate(self._patients.precedes, self._patients.smallest_variance_first, order, self._ranges)

    def bound_positions(self, order: Ints, patient: int, inherited: float, cutoff: float) -> Floats | None:
        """Bound the children of a partial order, right after `complete` was called for it.

        Args:
            order: The partial order.
            patient: Whom its children place.
            inherited: A bound that is known to hold for all its completions.
            cutoff: The bound at which a child is pruned.

        Returns:
            A bound for each position, infinite where the patient cannot go. None if the whole node is pruned.
        """
        lineup = self._lineup
        bounds = np.full(len(order), inherited)
        for begin, end in self._spans:
            if not line_up_part(self._patients, order, self._ranges, lineup, begin, end):
                return None
            if begin == 0:
                bounds[lineup.shares[:, patient] == 0] = math.inf
            if end < len(order) and self._deadline.passed():
                return bounds
        make_convex(lineup.idle, lineup.wait)

        for number in range(_PARAMETERS.partial_rounds):
            blend_cost, blend_bound = sweep(lineup, self._state, cutoff, 0.0, number, number + 1)
            node_bound = self._raise_by_assignment(patient, bounds)
            if node_bound is None:
                break
            if node_bound >= cutoff:
                return None
            # More sweeps can gain about what separates the blend's cost from its bound.
            worthwhile = min(
                _PARAMETERS.share_of_shortfall * (cutoff - node_bound), _PARAMETERS.share_of_cost * blend_cost
            )
            if blend_cost - blend_bound < worthwhile or self._deadline.passed():
                break
        return bounds

    def _raise_by_assignment(self, patient: int, bounds: Floats) -> float | None:
        """Raise the children's bounds by the latest duals. Returns the least, or None if the deadline came first."""
        duals = self._state.duals
        mean_dual = self._state.summary[MEAN_DUAL]
        for begin, end in self._spans:
            least = bound_completions(
                self._patients, self._lineup, duals, mean_dual, patient, bounds, self._assignment_costs, begin, end
            )
            if end < len(bounds) and self._deadline.passed():
                return None
        return least

    def _converge(self, order: Ints, cutoff: float, precision: float) -> tuple[Timetable, float]:
        """Sweep the lineup of a complete order. Returns the best starts and the best bound."""
        best = Timetable(order, np.zeros(0), math.inf)
        best_bound = -math.inf
        for first_round in range(0, _PARAMETERS.complete_rounds, self._rounds_a_call):
            end_round = min(_PARAMETERS.complete_rounds, first_round + self._rounds_a_call)
            cost, bound = sweep(self._lineup, self._state, cutoff, precision, first_round, end_round)
            if cost < best.cost:
                best = Timetable(order, self._state.summary[BEST_START, :-1].copy(), max(0.0, cost))
            best_bound = max(best_bound, bound)
            converged = best.cost - best_bound <= precision * best.cost
            if best_bound >= cutoff or converged or self._deadline.passed():
                break
        return best, best_bound
