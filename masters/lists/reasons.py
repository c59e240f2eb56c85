"""Why a patient was left on the list, in words that a booking clerk can act on."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from slotwright.masters.lists.diary import Diary
from slotwright.problem.arrays import Ints
from slotwright.problem.figures import percent, share
from slotwright.problem.waiting import WAITING, iso_date
from slotwright.subproblems.lists.instance import ListsInstance

Cause = Literal["no_session", "not_ready", "too_long", "no_bed", "outranked", "fits"]


@dataclass(frozen=True)
class Reason:
    """The first of the causes that holds, and a sentence on it."""

    cause: Cause
    text: str


class Reasons:
    """Tests each reason against the booking itself, so that it is true whoever made the booking."""

    def __init__(
        self, instance: ListsInstance, booking: Ints, rivals: str = "more urgent or better fitting cases"
    ) -> None:
        self._instance = instance
        self._rivals = rivals
        self._diary = Diary(instance, booking)
        self._empty = Diary(instance, np.full(instance.patients, WAITING))
        self._by_date = np.argsort(instance.night, kind="stable")

    def of(self, patient: int) -> Reason:
        """For a patient who waits."""
        instance = self._instance
        waiting = instance.waiting
        asks_for = waiting.pattern_names[waiting.pattern[patient]]
        matching = self._by_date[waiting.patterns[waiting.pattern[patient], self._by_date]]
        if not len(matching):
            return Reason("no_session", f"No session has {asks_for}. Add one, or change the patient's row.")
        sessions = matching[waiting.date[matching] >= waiting.ready[patient]]
        if not len(sessions):
            ready = iso_date(waiting.ready[patient])
            last = iso_date(waiting.date[matching[-1]])
            return Reason("not_ready", f"Not ready until {ready}, after the last session that they may use, on {last}.")
        if next(self._empty.with_time(patient, sessions), None) is None:
            return self._too_long(patient, sessions)

        with_time = list(self._diary.with_time(patient, sessions))
        for session in with_time:
            if self._diary.beds.lacking(patient, session) is None:
                return Reason("fits", f"There is time, and a bed if needed, in {self._named(session)}.")
        if with_time:
            return Reason(
                "no_bed", f"No bed: {self._named(with_time[0])} has time, but {self._full(patient, with_time[0])}."
            )
        theirs = "their one session is" if len(sessions) == 1 else f"all their {len(sessions):,} sessions are"
        text = f"Outranked: {theirs} filled by {self._rivals}."
        if all(self._diary.beds.lacking(patient, session) is not None for session in sessions):
            text += f" Nor is a bed free for any of them: {self._full(patient, sessions[0])}."
        return Reason("outranked", text)

    def _too_long(self, patient: int, sessions: Ints) -> Reason:
        instance = self._instance
        risks = [instance.risk_with(self._empty.fills[session], session, patient) for session in sessions]
        best = int(sessions[np.argmin(risks)])
        limit = percent(instance.day.servers.risk_limit[best])
        text = (
            f"Too long for any session: alone in {self._named(best)}, the risk is {share(min(risks))}, above {limit}."
        )
        return Reason("too_long", text)

    def _full(self, patient: int, session: int) -> str:
        capacity = self._diary.beds.lacking(patient, session)
        assert capacity is not None
        night = self._instance.night[session]
        later = int(np.argmin(self._diary.beds.free[capacity, night:] > 0))
        waiting = self._instance.waiting
        return f"{waiting.capacities[capacity].name} is full on {iso_date(waiting.date[session] + later)}"

    def _named(self, session: int) -> str:
        return f"{self._instance.day.servers.ids[session]} on {iso_date(self._instance.waiting.date[session])}"
