"""A booking as JSON: each list with its times, each session, those who wait, and the beds by night."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from slotwright.masters.lists.reasons import Reasons
from slotwright.masters.lists.use import Use
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.tolerances import ROUNDING
from slotwright.problem.waiting import WAITING, iso_date
from slotwright.subproblems.lists.instance import ListsInstance

Columns = Mapping[str, Sequence[str]]
"""The user's own, by heading."""

_LIKELY_QUANTILES = np.array([0.1, 0.5, 0.9])


def schedule_of(instance: ListsInstance, booking: Ints, lists: Sequence[Ints], extra: Columns) -> list[dict[str, Any]]:
    """By date, session and position. `lists` has each session's patients in order."""
    days_late = instance.days_late(booking)
    sessions = in_order_of_date(instance)
    return [row for session in sessions for row in list_of(instance, session, lists[session], days_late, extra)]


def list_of(
    instance: ListsInstance, session: int, patients: Ints, days_late: Floats, extra: Columns
) -> list[dict[str, Any]]:
    """One session's rows of the schedule."""
    timed = zip(patients, _times(instance, session, patients), strict=True)
    return [
        {
            **_patient(instance, patient, days_late, extra),
            "server": instance.day.servers.ids[session],
            "date": iso_date(instance.waiting.date[session]),
            "position": position,
            **times,
            "promised": instance.waiting.booked[patient] == session,
        }
        for position, (patient, times) in enumerate(timed, 1)
    ]


def sessions_of(instance: ListsInstance, lists: Sequence[Ints], use: Use, extra: Columns) -> list[dict[str, Any]]:
    """Every session, by date."""
    servers = instance.day.servers
    return [
        {
            "id": servers.ids[session],
            "date": iso_date(instance.waiting.date[session]),
            "opens": servers.opens[session],
            "closes": servers.closes[session],
            "owner": instance.waiting.owner[session],
            "patients": len(lists[session]),
            "risk": use.risk[session],
            "risk_limit": servers.risk_limit[session],
            "utilisation": use.utilisation[session],
            "idle": (1 - use.utilisation[session]) * (servers.closes[session] - servers.opens[session]),
            "overtime": use.overtime[session],
            "extra": {heading: cells[session] for heading, cells in extra.items()},
        }
        for session in in_order_of_date(instance)
    ]


def unbooked_of(instance: ListsInstance, booking: Ints, extra: Columns) -> list[dict[str, Any]]:
    """Those who wait: the first due come first, and then the first listed."""
    waiting = instance.waiting
    reasons = Reasons(instance, booking)
    days_late = instance.days_late(booking)
    order = np.lexsort((waiting.listed, waiting.due))
    rows = []
    for patient in order[booking[order] == WAITING].tolist():
        reason = reasons.of(patient)
        rows.append({**_patient(instance, patient, days_late, extra), "reason": reason.text, "cause": reason.cause})
    return rows


def capacities_of(instance: ListsInstance, booking: Ints) -> list[dict[str, Any]]:
    """Each one's use by day, until the last session or the last of the stays."""
    first = instance.waiting.date.min()
    used = instance.beds_used(booking)
    nights = range(max(instance.night.max(), np.flatnonzero(used.any(axis=0)).max(initial=0)) + 1)
    return [
        {
            "name": capacity.name,
            "days": [
                {"date": iso_date(first + night), "used": own[night], "at_most": at_most[night]} for night in nights
            ],
        }
        for capacity, own, at_most in zip(instance.waiting.capacities, used, instance.at_most, strict=True)
    ]


def in_order_of_date(instance: ListsInstance) -> list[int]:
    """The sessions, by date and then by opening."""
    return np.lexsort((instance.day.servers.opens, instance.night)).tolist()


def _patient(instance: ListsInstance, patient: int, days_late: Floats, extra: Columns) -> dict[str, Any]:
    due = instance.waiting.due[patient]
    return {
        "id": instance.day.appointments.ids[patient],
        "type": instance.day.appointments.types[patient],
        "priority": instance.waiting.priority[patient],
        "minutes": instance.minutes[patient],
        "due": iso_date(due) if np.isfinite(due) else None,
        "days_late": int(days_late[patient]),
        "extra": {heading: cells[patient] for heading, cells in extra.items()},
    }


def _times(instance: ListsInstance, session: int, patients: Ints) -> Iterator[dict[str, Any]]:
    """The printed `start` is the median, and `wait` the mean time past it. A time beyond the lattice is its end."""
    points = instance.chances.shape[1]
    minutes = instance.day.servers.opens[session] + instance.step * np.arange(points)

    def likely(chances: Floats) -> Floats:
        return minutes[np.searchsorted(np.cumsum(chances), _LIKELY_QUANTILES - ROUNDING).clip(max=points - 1)]

    start = np.eye(1, points)[0]
    mean_start = minutes[0]
    turnover = instance.turnover[session]
    for patient in patients:
        of_type = instance.type_of[patient]
        finish = np.convolve(start, instance.chances[of_type])[:points]
        starts = likely(start)
        median = starts[1]
        wait = max(mean_start - median + start @ np.maximum(median - minutes, 0.0), 0.0)
        yield {"start": median, "wait": wait, "likely_start": starts, "likely_finish": likely(finish)}
        comes = 1 - instance.no_show[of_type]
        start = (1 - comes) * start
        start[turnover:] += comes * finish[: points - turnover]
        mean_start += comes * (instance.minutes[patient] + turnover * instance.step)
