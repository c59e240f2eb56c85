"""Learning from past cases, and a distribution for each future one."""

from dataclasses import dataclass

import numpy as np

from slotwright.forecast.attendance import Attendance
from slotwright.forecast.cases import Cases
from slotwright.forecast.durations import Durations
from slotwright.forecast.recency import Dates
from slotwright.problem.arrays import Floats

VALUES = 1_000
"""A forecast is so many equally likely durations. The longest stands for the last 0.1%."""


@dataclass(frozen=True)
class Forecaster:
    """What a history teaches."""

    durations: Durations | None  # None if the history has none
    attendance: Attendance | None  # None if every patient came

    def minutes(self, cases: Cases, count: int = VALUES) -> Floats:
        """By (case, value): equally likely durations if the patient comes, sorted."""
        assert self.durations is not None
        return self.durations.quantiles(cases, (np.arange(count) + 0.5) / count)

    def no_show(self, cases: Cases) -> Floats:
        """Each case's chance that the patient does not come."""
        if self.attendance is None:
            return np.zeros(len(cases))
        return self.attendance.chances(cases)


def learn(cases: Cases, minutes: Floats, dates: Dates) -> Forecaster:
    """Learn from records, of which some took place. A duration of 0 is a no-show, and nan one that was not timed."""
    timed = minutes > 0
    absent = minutes == 0
    durations = None
    if timed.any():
        durations = Durations.learn(cases.take(timed), minutes[timed], dates[timed])
    attendance = None
    if absent.any():
        attendance = Attendance.learn(cases, absent, dates)
    return Forecaster(durations, attendance)
