"""Solving the master and adding violated rows, in turn, until there are none."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from slotwright.masters.robust.master.program import Master
from slotwright.masters.search import State
from slotwright.problem.arrays import Floats
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.highs import Solution


class StabilityCentre:
    """The point with the lowest upper bound so far, for in-out separation (Ben-Ameur and Neto).

    The master's own points swing widely while it lacks rows. Rows that are found near the centre last longer.
    """

    def __init__(self) -> None:
        self.point: Floats | None = None
        self.criterion_weights: Floats | float = 1.0
        self._upper_bounds = np.zeros(0)

    def trials(self, point: Floats, pulls: tuple[float, ...]) -> list[Floats]:
        """Points that are each share of the way from `point` to the centre, and then `point` itself."""
        if self.point is None:
            return [point]
        pulled = [point + pull * (self.point - point) for pull in pulls]
        return [*pulled, point]

    def consider(self, point: Floats, upper_bounds: Floats) -> None:
        """Move to this point if its upper bounds are lower, as the master weighs the criteria."""
        if self.point is None or (self.criterion_weights * (upper_bounds - self._upper_bounds)).sum() < 0:
            self.point = point
            self._upper_bounds = upper_bounds


class RowGenerator(Protocol):
    """A method's way of stating (13b)."""

    master: Master

    def separate(self, point: Floats, centre: StabilityCentre, deadline: Deadline) -> Floats | None:
        """Add rows that the point violates. If there are none, return each criterion's upper bound there.

        None means that rows were added, or that the deadline came first.
        """

    def state(self) -> State:
        """What a checkpoint needs to add the same rows again."""


@dataclass(frozen=True)
class Round:
    """One solve of the master, and the separation that followed it.

    It has `upper_bounds` once no row is violated. They are then exact for the criteria that the master minimises.
    """

    solution: Solution
    centre: StabilityCentre
    upper_bounds: Floats | None


def rounds(rows: RowGenerator, deadline: Deadline) -> Iterator[Round]:
    """The loop of Algorithm 1. It ends when no row is violated, nothing is feasible, or the deadline has passed."""
    master = rows.master
    centre = StabilityCentre()
    while not deadline.passed():
        solution = master.program.solve(deadline)  # step 2
        if solution.status == "stopped":
            return
        if solution.bound == math.inf:  # no plan meets the bounds
            yield Round(solution, centre, None)
            return
        centre.criterion_weights = master.criterion_weights(solution)
        upper_bounds = rows.separate(solution.x[: master.width], centre, deadline)  # steps 3, 4 and 7
        yield Round(solution, centre, upper_bounds)
        if upper_bounds is not None:  # step 5
            return
