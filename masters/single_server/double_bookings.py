"""Telling the desk who is asked to come at the same time."""

from collections.abc import Iterator

import numpy as np

from slotwright.problem.arrays import Floats
from slotwright.problem.clock import time_of_day
from slotwright.problem.day import Day
from slotwright.problem.findings import Cell, Finding
from slotwright.problem.tolerances import SLACK


def double_bookings(day: Day, starts: Floats) -> Iterator[Finding]:
    """The finding `double_bookings`, if any appointments share a start. They are in the listed order."""
    rows: list[dict[str, Cell]] = []
    groups = []
    later_than_the_last = 1 + np.flatnonzero(np.diff(starts) > SLACK)
    for together in np.split(np.arange(len(starts)), later_than_the_last):
        if len(together) > 1:
            start = starts[together[0]]
            ids = [day.appointments.ids[i] for i in together]
            rows.append({"time": shown_time(day, start), "appointments": ", ".join(ids)})
            groups.append({"start": float(start), "ids": ids})
    if groups:
        text = "These are asked to come at the same time."
        yield Finding("double_bookings", "Double bookings", text, tuple(rows), {"groups": groups})


def shown_time(day: Day, minutes: float) -> str:
    """A time as the problem gave its own: by the clock, or in minutes."""
    return time_of_day(minutes) if day.clock else f"{round(minutes, 2):g}"
