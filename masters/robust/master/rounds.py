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


class Centre:
    """The point with the lowest ceiling so far.

    The master's own points swing widely while it lacks rows. Rows that are found near the centre last longer.
    """

    def __init__(self) -> None:
        self.point: Floats | None = None
        self.emphasis: Floats | float = 1.0
        self._ceilings = np.zeros(0)

    def trials(self, point: Floats, pulls: tuple[float, ...]) -> list[Floats]:
        """Points that are each share of the way from `point` to the centre, and then `point` itself."""
        return [point] if self.point is None else [*(point + pull * (self.point - point) for pull in pulls), point]

    def consider(self, point: Floats, ceilings: Floats) -> None:
        if self.point is None or (self.emphasis * (ceilings - self._ceilings)).sum() < 0:
            self.point, self._ceilings = point, ceilings


class Rows(Protocol):
    """A method's way of stating (13b)."""

    master: Master

    def separate(self, point: Floats, centre: Centre, deadline: Deadline) -> Floats | None:
        """Add rows that the point violates. If there are none, returns each criterion's ceiling at the point."""

    def state(self) -> State: ...


@dataclass(frozen=True)
class Round:
    solution: Solution
    centre: Centre
    ceilings: Floats | None  # once no row is violated. Then they are exact for the criteria that the master minimises.


def rounds(rows: Rows, deadline: Deadline) -> Iterator[Round]:
    """Ends when no row is violated, nothing is feasible, or the deadline has passed."""
    master, centre = rows.master, Centre()
    while not deadline.passed() and (solution := master.program.solve(deadline)).status != "stopped":
        ceilings = None
        if solution.bound < math.inf:
            centre.emphasis = master.emphasis(solution)
            ceilings = rows.separate(solution.x[: master.width], centre, deadline)
        yield Round(solution, centre, ceilings)
        if ceilings is not None or solution.bound == math.inf:
            return
