"""Checking the arguments that the verbs share."""

from slotwright.inputs.problem import Problem
from slotwright.masters.search import DEFAULT_GAP
from slotwright.problem.errors import InputError


def check_problem(problem: object, verb: str) -> None:
    """Refuse anything but a `Problem`, such as the path of one."""
    if not isinstance(problem, Problem):
        raise InputError(f"{verb} takes a Problem. Make one with slotwright.load(path) or slotwright.Problem(...).")


def check_limits(time_limit: float, gap: float = DEFAULT_GAP) -> None:
    """Refuse a time limit or a gap that is out of range, or no number."""
    faults = []
    if not (isinstance(time_limit, int | float) and time_limit > 0):
        faults.append(f"The time limit is {time_limit!r}. Give a number of seconds above 0.")
    if not (isinstance(gap, int | float) and 0 <= gap < 1):
        faults.append(f"The gap is {gap!r}. Give a share from 0 up to 1, such as 0.01 for 1%.")
    if faults:
        raise InputError(*faults)
