"""What the board keeps of a problem from one request to the next."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from slotwright.api.lists.rescoring import BookingRescorer
from slotwright.inputs.problem import Problem
from slotwright.problem.arrays import Ints
from slotwright.problem.errors import InputError
from slotwright.problem.recent import Recent
from slotwright.tables.words import quoted
from slotwright.web.work.workspace import Draft, Workspace


class Desk:
    """One waiting list, ready for its bookings to be changed and scored."""

    def __init__(self, problem: Problem) -> None:
        self.rescorer = BookingRescorer(problem)
        self.instance = self.rescorer.instance
        self.day = problem.day
        self._patients = {name: number for number, name in enumerate(self.day.appointments.ids)}
        self._sessions = {name: number for number, name in enumerate(self.day.servers.ids)}

    def patient(self, name: str) -> int:
        """The number of the patient with this id."""
        return _number(name, self._patients, "patient")

    def session(self, name: str) -> int:
        """The number of the session with this id."""
        return _number(name, self._sessions, "session")

    def lists_in(self, result: Mapping[str, Any]) -> list[Ints]:
        """By session: its patients in a result, in order."""
        lists: list[list[int]] = [[] for _ in self._sessions]
        for slot in result["schedule"]:
            lists[self.session(slot["server"])].append(self.patient(slot["id"]))
        return [np.array(patients, np.int64) for patients in lists]


_latest = Recent[Desk](2)  # a pin changes the problem, and an undo brings back the one before


def desk_of(problem: Problem) -> Desk:
    """The same desk for as long as the problem is the same."""
    return _latest.get(problem, Desk, problem)


def present(workspace: Workspace) -> tuple[Desk, list[Ints]]:
    """The work's problem, and the lists that are on its board."""
    if workspace.result is None:
        raise InputError("There are no bookings to change yet. Plan first.")
    desk = desk_of(workspace.problem)
    return desk, desk.lists_in(workspace.result)


def store(draft: Draft, lists: Sequence[Ints]) -> None:
    """Make these lists the draft's result."""
    draft.result = desk_of(draft.problem).rescorer.evaluation(lists)


def _number(name: str, numbers: Mapping[str, int], noun: str) -> int:
    if name not in numbers:
        raise InputError(f"There is no {noun} {quoted(name)} on the board. Reload the page.")
    return numbers[name]
