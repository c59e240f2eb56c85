"""What the report of a waiting list shows, from its JSON."""

import datetime
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from slotwright.problem.clock import time_of_day
from slotwright.results.lists import words
from slotwright.results.report import plots
from slotwright.results.report.axes import number_axis, share_axis
from slotwright.results.sentences import Data

Context = dict[str, Any]

_MOST_WAITING = 300  # in the report; the workbook has all
_MOST_DATE_LABELS = 8
_WORKING_DAYS = 5


def list_rows(slots: Sequence[Data]) -> list[dict[str, Any]]:
    """One session's list, as a table shows it."""
    rows = [
        {
            "start": time_of_day(slot["start"]),
            "id": slot["id"],
            "type": slot["type"],
            "priority": slot["priority"],
            "minutes": round(slot["minutes"]),
            "days late": slot["days_late"] or "",
        }
        for slot in slots
    ]
    return _without_blank_columns(rows)


def waiting_rows(unbooked: Sequence[Data], most: int) -> list[dict[str, Any]]:
    """Those whom a clerk can do most for come first, and then the first due."""
    causes = list(words.CAUSES)
    first = sorted(unbooked, key=lambda row: causes.index(row["cause"]))[:most]
    return _without_blank_columns(
        [{key: row[key] or "" for key in ("id", "type", "priority", "due", "reason")} for row in first]
    )


def lists_of(data: Data) -> list[tuple[Data, list[Data]]]:
    """Each session that has patients, with their slots."""
    slots = defaultdict(list)
    for slot in data["schedule"]:
        slots[slot["server"]].append(slot)
    return [(server, slots[server["id"]]) for server in data["servers"] if server["patients"]]


def _without_blank_columns(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    filled = {key for row in rows for key, value in row.items() if value != ""}
    return [{key: value for key, value in row.items() if key in filled} for row in rows]


def _booking(data: Data) -> Context:
    headline, *details = data["summary"]
    is_plan = data["command"] == "plan" and data["objective"] is not None
    lists = []
    for server, slots in lists_of(data):
        rows = [row | _own_cells(slot, server, row) for row, slot in zip(list_rows(slots), slots, strict=True)]
        lists.append((server, _long_date(server["date"]), _without_blank_columns(rows)))
    return {
        "headline": headline,
        "details": details,
        "weeks": _weeks(data["servers"]),
        "beds": [_beds(capacity) for capacity in data["capacities"]],
        "lists": lists,
        "numbers": {server["id"]: number for number, (server, _, _) in enumerate(lists, 1)},
        "waiting": waiting_rows(data["unbooked"], _MOST_WAITING),
        "proof": words.proof(data) if is_plan else None,
        "bounds": plots.bounds(data) if is_plan else None,
    }


def _own_cells(slot: Data, server: Data, ours: Data) -> dict[str, str]:
    """The patient's own columns, without those that only repeat the session's."""
    own = slot["extra"].items()
    return {
        f"input {heading}" if heading in ours else heading: "" if server["extra"].get(heading) == cell else cell
        for heading, cell in own
    }


def _weeks(servers: Sequence[Data]) -> list[list[tuple[str, list[Data]]]]:
    """For each week that has sessions: each day's label and sessions. Weekends show only if they are used."""
    by_date = defaultdict(list)
    for server in servers:
        by_date[datetime.date.fromisoformat(server["date"])].append(server)
    weekdays = sorted({*range(_WORKING_DAYS), *(date.weekday() for date in by_date)})
    mondays = sorted({date - datetime.timedelta(date.weekday()) for date in by_date})
    weeks = [[monday + datetime.timedelta(weekday) for weekday in weekdays] for monday in mondays]
    return [[(f"{date:%a} {_short_date(date)}", by_date.get(date, [])) for date in week] for week in weeks]


def _beds(capacity: Data) -> Context:
    days = capacity["days"]
    every = 7 * -(-len(days) // (7 * _MOST_DATE_LABELS))
    tallest = max(day["used"] for day in days)
    limits = [day["at_most"] for day in days if day["at_most"] <= 4 * max(tallest, 1)]
    return {
        "name": capacity["name"],
        "days": days,
        "axis": number_axis([0, 1, tallest, *limits], whole=True),
        "labels": {n: _short_date(datetime.date.fromisoformat(days[n]["date"])) for n in range(0, len(days), every)},
        "full": sum(day["used"] >= day["at_most"] for day in days),
    }


def _short_date(date: datetime.date) -> str:
    return f"{date.day} {date:%b}"


def _long_date(text: str) -> str:
    date = datetime.date.fromisoformat(text)
    return f"{date:%A} {date.day} {date:%B %Y}"


def _frontier(data: Data) -> Context:
    headline, *details = data["summary"]
    points = [(point["step"], point["booked"]) for point in data["points"] if point["objective"] is not None]
    plot = None
    if points:
        x = share_axis([limit for limit, _ in points], "Risk limit of each session")
        y = number_axis([0.0, *(booked for _, booked in points)], "Patients booked", whole=True)
        own = next((point for point in points if point[0] == data["own_step"]), None)
        plot = plots.Plot(x, y, [plots.Line("Best plan", points, marked=True)], own)
    return {"headline": headline, "details": details, "plot": plot}


def _backtest(data: Data) -> Context:
    headline, *details = data["summary"]
    return {"headline": headline, "details": details}


PAGES: dict[str, tuple[str, Callable[[Data], Context]]] = {
    "plan": ("bookings.html", _booking),
    "evaluate": ("bookings.html", _booking),
    "frontier": ("frontier.html", _frontier),
    "backtest": ("base.html", _backtest),
}
