"""What separation says of an assignment."""

from collections.abc import Sequence
from dataclasses import dataclass

from slotwright.problem.plan import Plan

Lists = Sequence[tuple[int, tuple[int, ...]]]
"""An assignment, as each open room with its appointments in their listed order."""


@dataclass(frozen=True)
class Timetable:
    plan: Plan | None  # None if no safe plan was found under the cutoff
    objective: float  # the whole objective; inf with no plan
    bound: float  # valid for this assignment: inf if it is infeasible, at least the cutoff if that ruled it out
