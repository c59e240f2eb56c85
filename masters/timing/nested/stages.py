"""The master problem of one stage of the nested decomposition.

Stage j chooses start j, given the starts before it. A cut is a row (constant, slopes in starts 0 to j).
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from slotwright.masters.single_server.windows import Windows
from slotwright.masters.timing.nested.two_variable import lowest_point
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.errors import SolverError
from slotwright.subproblems.highs import Program


class StageError(Exception):
    """HiGHS failed on a stage's LP, which always has a solution."""


@dataclass(frozen=True)
class StageSolution:
    """The start that a stage chooses, and what its cuts prove."""

    start: float
    cost: float  # a lower bound on the expected cost of the day, given that this appointment is booked
    cut: Floats  # that bound, as a function of the earlier starts


class Stage(Protocol):
    """One stage's master, however it is solved."""

    def add_cut(self, cut: Floats, term: int | None = None) -> None:
        """Bound one term of the stage's cost from below, or else the whole."""

    def choose(self, earlier: Floats) -> StageSolution:
        """Solve the master with the earlier starts fixed."""


class ProgramStage:
    """A stage on a warm LP. The earlier starts are fixed columns, whose reduced costs are its cost's slopes."""

    def __init__(self, windows: Windows, position: int, weights: Floats, unit: float) -> None:
        self.program = Program(presolve="off")
        self._weights = weights
        self._unit = unit
        self.starts = self.program.add_columns(position + 1, 0.0, windows.first[position], windows.last[position])
        self._terms = self.program.add_columns(len(weights), weights)  # the paper's θ, in units
        self.program.add_rows(self.starts[-2:], [-1.0, 1.0], lower=0.0)

    def add_cut(self, cut: Floats, term: int | None = None) -> None:
        """Bound one term of the stage's cost from below, or else the whole."""
        self.bound(self.starts, cut[1:], cut[0], term)

    def bound(self, columns: Ints, rates: Floats, constant: float, term: int | None = None) -> None:
        """The cost, or one term of it, is at least constant + rates · columns."""
        if term is None:
            terms = self._terms
            weights = self._weights
        else:
            terms = self._terms[term : term + 1]
            weights = np.ones(1)
        coefficients = np.append(-rates / self._unit, weights)
        self.program.add_rows(np.append(columns, terms), coefficients, lower=constant / self._unit)

    def choose(self, earlier: Floats) -> StageSolution:
        """Solve the LP with the earlier starts fixed. Raises `StageError` if HiGHS cannot."""
        self.program.set_bounds(self.starts[:-1], earlier, earlier)
        try:
            solution = self.program.solve()
            start = solution.x[len(earlier)]
        except SolverError as error:
            raise StageError from error
        cost = solution.objective * self._unit
        slopes = solution.reduced_costs[: len(earlier)] * self._unit
        return StageSolution(start, cost, np.append(cost - (slopes * earlier).sum(), slopes))


class TwoVariableStage:
    """With the earlier starts put in, each cut is a line in this start: the paper's (19)."""

    def __init__(self, windows: Windows, position: int) -> None:
        self._first = windows.first[position]
        self._last = windows.last[position]
        self._cuts = np.zeros((1, position + 2))  # no cost is negative

    def add_cut(self, cut: Floats, term: int | None = None) -> None:
        """Bound the stage's cost from below. It has only one term."""
        self._cuts = np.vstack([self._cuts, cut])

    def choose(self, earlier: Floats) -> StageSolution:
        """Find the lowest point of the lines. The blend of the two that meet there is the cut for the stage before."""
        cuts = self._cuts
        heights = cuts[:, 0] + np.einsum("kp,p->k", cuts[:, 1:-1], earlier)
        soonest = max(self._first, earlier[-1])
        start, one, other, weight = lowest_point(cuts[:, -1].copy(), heights, soonest, self._last)
        blend = weight * cuts[one] + (1 - weight) * cuts[other]
        cut = blend[:-1]
        slope = blend[-1]
        # What slope is left is borne by the limit at which the start stopped.
        if slope > 0 and earlier[-1] >= self._first:
            cut[-1] += slope
        else:
            cut[0] += slope * (self._first if slope > 0 else self._last)
        return StageSolution(start, cut[0] + (cut[1:] * earlier).sum(), cut)
