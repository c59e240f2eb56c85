"""Booking patients one at a time, each into the first session that has the time and the beds."""

import math
from collections.abc import Iterator

import numpy as np

from slotwright.problem.arrays import Flags, Ints
from slotwright.problem.deadline import Deadline
from slotwright.problem.waiting import WAITING
from slotwright.subproblems.lists.instance import ListsInstance


class Beds:
    """The beds that a booking leaves free, by (capacity, night)."""

    def __init__(self, instance: ListsInstance, booking: Ints) -> None:
        self._instance = instance
        self.free = instance.beds_free(booking)

    def lacking(self, patient: int, session: int) -> int | None:
        """The first capacity that has no room for the patient's stay, if there is one."""
        night = self._instance.night[session]
        for capacity, stay in enumerate(self._instance.stays[:, patient].tolist()):
            if stay and not self.free[capacity, night : night + stay].all():
                return capacity
        return None

    def hold(self, patient: int, session: int) -> None:
        """Take the beds for the patient's stay."""
        night = self._instance.night[session]
        for capacity, stay in enumerate(self._instance.stays[:, patient].tolist()):
            self.free[capacity, night : night + stay] -= 1


class Diary:
    """A booking that is added to, under the exact risk limits.

    Attributes:
        booking: Each patient's session.
        beds: Those that are free.
        fills: By session.
    """

    def __init__(self, instance: ListsInstance, booking: Ints) -> None:
        self._instance = instance
        self.booking = booking.copy()
        self.beds = Beds(instance, booking)
        self.fills = [instance.fill(session, patients) for session, patients in enumerate(instance.lists_of(booking))]
        # If a case is longer than some time, and the session has no more than that left, it runs over. So it cannot
        # fit where both chances are above the root of the limit. That spares most of the exact tests.
        self._root = math.sqrt(instance.most_risk.max())
        outlasts = (1 - instance.no_show[:, None]) * (1 - np.cumsum(instance.chances, axis=1))
        self._long = (outlasts > self._root).sum(axis=1)
        self._short = np.array([self._little_left(session) for session in range(instance.sessions)])

    def with_time(self, patient: int, sessions: Ints) -> Iterator[int]:
        """Those of the sessions that have time for the patient."""
        return (session for session in self._likely(patient, sessions) if self._has_time(patient, session))

    def can_take(self, patient: int) -> bool:
        """Whether some session has both the time and the beds."""
        sessions = np.flatnonzero(self._instance.may_go(patient, np.arange(self._instance.sessions)))
        return any(self.beds.lacking(patient, session) is None for session in self.with_time(patient, sessions))

    def add(self, patient: int, session: int) -> None:
        """Book the patient."""
        self.booking[patient] = session
        self.beds.hold(patient, session)
        self.fills[session] = self._instance.with_patient(self.fills[session], session, patient)
        self._short[session] = self._little_left(session)

    def add_in_turn(self, patients: Ints, deadline: Deadline | None = None) -> None:
        """Book each of these who waits into the first session that can take them."""
        instance = self._instance
        by_date = np.argsort(instance.night, kind="stable")
        for patient in patients[self.booking[patients] == WAITING].tolist():
            if deadline is not None and deadline.passed():
                return
            for session in self._likely(patient, by_date[instance.may_go(patient, by_date)]):
                if self.beds.lacking(patient, session) is None and self._has_time(patient, session):
                    self.add(patient, session)
                    break

    def _likely(self, patient: int, sessions: Ints) -> list[int]:
        long = self._long[self._instance.type_of[patient]]
        possible: Flags = (long == 0) | (long + self._instance.turnover[sessions] <= self._short[sessions])
        return sessions[possible].tolist()

    def _has_time(self, patient: int, session: int) -> bool:
        return self._instance.risk_with(self.fills[session], session, patient) <= self._instance.most_risk[session]

    def _little_left(self, session: int) -> int:
        left = self.fills[session].left
        return int((1 - left.sum() + np.cumsum(left) <= self._root).sum())


def by_urgency(instance: ListsInstance) -> Ints:
    """All patients: the required, longest first, and then the rest by what a minute of theirs saves."""
    waiting = instance.waiting
    days_saved = np.maximum(instance.afterwards - np.maximum(waiting.due, waiting.date.min()), 0.0)
    rate = waiting.weight * (1 + waiting.late * days_saved)
    hardest = np.where(instance.needed, instance.minutes, 0.0)
    return np.lexsort((waiting.listed, -rate, -hardest, ~instance.needed))
