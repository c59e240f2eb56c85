"""What separation is asked of an assignment, and what it answers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from slotwright.problem.plan import Plan

RoomCases = tuple[int, tuple[int, ...]]
"""An open room, with its appointments in their listed order."""

Lists = Sequence[RoomCases]
"""All open rooms of an assignment."""


class Assignment(NamedTuple):
    """Who goes where, and what the open rooms and the assignments cost, which no order or start can change."""

    lists: Lists
    fixed_cost: float


@dataclass(frozen=True)
class Timetable:
    """The best plan that was found for an assignment, and what is proven of it.

    Attributes:
        plan: None if no safe plan was found under the cutoff.
        objective: The whole objective, or inf with no plan.
        bound: No safe plan with this assignment costs less. It is inf if there is none, and at least the cutoff if that
            ruled the assignment out.
    """

    plan: Plan | None
    objective: float
    bound: float

    @staticmethod
    def without_plan(bound: float) -> "Timetable":
        """Only a bound."""
        return Timetable(None, math.inf, bound)
