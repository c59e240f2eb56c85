"""What can be set up in the page, and the fields that each kind of work has."""

import datetime
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from slotwright.web.setup.fields import Field
from slotwright.web.work.listings import Row

_ROOMS_AT_FIRST = 4
_WORKING_DAYS = 5


@dataclass(frozen=True)
class Part:
    """One table of the set-up.

    Attributes:
        title: Its heading.
        about: What to give.
        fields: Its keys.
    """

    title: str
    about: str
    fields: tuple[Field, ...]


@dataclass(frozen=True)
class Kind:
    """A kind of work.

    Attributes:
        title: Its name in the page.
        about: The question that it answers.
        models: Those that it sets up. New work has the first.
        tables: By their keys in the problem file.
        server: What a server is called.
        server_columns: The label of each of our columns that can be typed in.
        first_servers: Rows to start from.
        first_keys: Sections to start from.
        rules: The fields of the last part.
    """

    title: str
    about: str
    models: tuple[str, ...]
    tables: Mapping[str, Part]
    server: str
    server_columns: Mapping[str, str]
    first_servers: Callable[[], list[Row]]
    first_keys: Mapping[str, Any]
    rules: tuple[Field, ...]

    def fields(self) -> dict[str, Field]:
        """All of them, by key."""
        of_tables = [field for part in self.tables.values() for field in part.fields]
        return {field.key: field for field in (*of_tables, *self.rules)}


def _reading(table: str) -> tuple[Field, ...]:
    """The keys that settle what a file leaves in doubt."""
    found = "Found in the file"
    orders = {True: "3 April", False: "4 March"}
    marks = {".": "Point: 1.5", ",": "Comma: 1,5"}
    separators = {",": "Comma", ";": "Semicolon", "tab": "Tab", "|": "Bar"}
    return (
        Field(f"{table}.sheet", "Sheet", "text", "Of a workbook, by name or number.", found, folded=True),
        Field(f"{table}.header", "Header row", "number", "The row of the headings.", found, folded=True),
        Field(f"{table}.day_first", "Day first: 03/04 is", "choice", "", found, orders, folded=True),
        Field(f"{table}.decimal", "Decimal mark", "choice", "", found, marks, folded=True),
        Field(f"{table}.separator", "Separator", "choice", "", found, separators, folded=True),
        Field(f"{table}.encoding", "Encoding", "text", "Such as cp1250.", found, folded=True),
    )


def _column(ours: str, label: str, hint: str = "", folded: bool = False) -> Field:
    return Field(f"appointments.columns.{ours}", label, "column", hint, folded=folded)


def _history(type_label: str, no_shows_are_usual: bool = False) -> Part:
    units = {"seconds": "Seconds", "hours": "Hours", "days": "Days", "hhmm": "830 is 8:30", "minutes": "Minutes"}
    predictors = "Columns that are known beforehand, and that the list has too. Each case then gets its own forecast."
    fields = (
        Field("history.type", type_label, "column", "Durations are learnt for each."),
        Field("history.date", "Date", "column"),
        Field("history.where", "Use only rows where", "conditions", "As in Emergency=No; Age>=18", "All rows"),
        Field("history.duration", "Duration", "column", "Or name the start and the end."),
        Field("history.start", "Start", "column"),
        Field("history.end", "End", "column"),
        Field("history.no_show", "Did not come", "column", "Yes or no.", folded=not no_shows_are_usual),
        Field("history.fallback", "Broader group (fallback)", "column", "For a type with few records.", folded=True),
        Field("history.unit", "Unit of bare numbers", "choice", "", "Not stated", units, folded=True),
        Field("history.missing", "Missing values", "conditions", "Those that mean no record, as 999", folded=True),
        *_reading("history"),
        Field("history.predictors", "Predictors", "columns", predictors, folded=True),
    )
    about = "An export from your records, with a row for each past case. Skip this if your list has its own durations."
    return Part("Past cases", about, fields)


def _list(title: str, about: str, type_label: str, *own: Field) -> Part:
    fields = (
        _column("id", "Name or number (id)", "Each row needs its own."),
        _column("type", type_label, "Links each row to the past cases."),
        _column("mean", "Own duration (mean)", "Used in place of the past cases."),
        Field("appointments.sd", "Its spread (sd)", "text", "Such as 25%, or minutes."),
        *own,
        _column("sd", "Column of spreads (sd)", folded=True),
        _column("no_show", "Chance of not coming", folded=True),
        *_reading("appointments"),
        Field("appointments.extra", "Your own columns (extra)", "columns", "Shown, but never read.", folded=True),
    )
    return Part(title, about, fields)


def _servers(title: str, about: str, columns: Mapping[str, str]) -> Part:
    named = [Field(f"servers.columns.{ours}", label, "column", folded=True) for ours, label in columns.items()]
    extra = Field("servers.extra", "Your own columns (extra)", "columns", "Shown, but never read.", folded=True)
    return Part(title, about, (*named, *_reading("servers"), extra))


def _rooms() -> list[Row]:
    hours = {"opens": "08:00", "closes": "16:00", "turnover": "15", "cost": "1"}
    return [{"id": f"Room {number}", **hours} for number in range(1, _ROOMS_AT_FIRST + 1)]


def _next_week() -> list[Row]:
    today = datetime.date.today()
    monday = today + datetime.timedelta(weeks=1, days=-today.weekday())
    hours = {"opens": "08:00", "closes": "16:00", "turnover": "15"}
    dates = [monday + datetime.timedelta(days) for days in range(_WORKING_DAYS)]
    return [{"id": f"S{number}", "date": date.isoformat(), **hours} for number, date in enumerate(dates, 1)]


def _clinic() -> list[Row]:
    return [{"id": "Clinic", "opens": "08:00", "closes": "12:00", "turnover": "0"}]


_HOURS = {"opens": "Opens", "closes": "Closes", "turnover": "Turnover (minutes)"}
_ROOM_COLUMNS = {"id": "Room", **_HOURS, "cost": "Cost of opening"}
_SESSION_COLUMNS = {"id": "Session", "date": "Date", **_HOURS}
_CLINIC_COLUMNS = {"id": "Name", **_HOURS}
_WINDOW = (_column("earliest", "Earliest start", folded=True), _column("latest", "Latest start", folded=True))
_GRID = Field("schedule.grid", "Start on multiples of", "number", "Minutes after opening.", "Any minute")
_SCOPES = {"joint": "The day: any room at all", "each": "Each room by itself"}
_ORDERS = {
    "timing": "Keep the list's order",
    "sequence": "Choose the order too",
    "robust": "Keep the order, and trust only means and ranges",
}

KINDS = {
    "day": Kind(
        title="A day of operating rooms",
        about="Which rooms to open, who goes where, and when each case starts.",
        models=("rooms",),
        tables={
            "history": _history("Procedure (type)"),
            "appointments": _list(
                "The day's list",
                "A row for each case to be planned.",
                "Procedure (type)",
                _column("group", "Same room (group)", "Rows with the same value share a room."),
                _column("servers", "Allowed rooms (servers)", "As in Room 1|Room 3", folded=True),
                *_WINDOW,
            ),
            "servers": _servers("Rooms", "All that could open. The plan uses the cheapest set.", _ROOM_COLUMNS),
        },
        server="room",
        server_columns=_ROOM_COLUMNS,
        first_servers=_rooms,
        first_keys={"risk": {"limit": 0.1}, "schedule": {"grid": 5}},
        rules=(
            Field("risk.limit", "Risk of running over", "share", "10% is one day in ten.", "10%"),
            Field("risk.scope", "That limit is for", "choice", "", _SCOPES["joint"], _SCOPES),
            _GRID,
        ),
    ),
    "waiting-list": Kind(
        title="A waiting list",
        about="Who goes into which of the coming weeks' sessions, with the most urgent first.",
        models=("lists",),
        tables={
            "history": _history("Procedure (type)"),
            "appointments": _list(
                "The waiting list",
                "A row for each patient who is waiting.",
                "Procedure (type)",
                _column("priority", "Priority"),
                _column("listed", "Waiting since (listed)"),
                _column("due", "Due by", folded=True),
                _column("ready", "Ready from", folded=True),
                _column("required", "Must be booked (required)", "Yes or no.", folded=True),
                _column("booked", "Promised session (booked)", folded=True),
            ),
            "servers": _servers("Sessions", "The theatre time that is there to be filled.", _SESSION_COLUMNS),
        },
        server="session",
        server_columns=_SESSION_COLUMNS,
        first_servers=_next_week,
        first_keys={"risk": {"limit": 0.2}},
        rules=(
            Field("risk.limit", "Each session's risk of running over", "share", "20% is one in five.", "10%"),
            Field("costs.late", "Cost of a day past due", "number", "Being left on the list costs 1.", "0.1"),
            Field("lists.match", "Patient and session must agree on", "columns", "Such as the surgeon."),
            Field(
                "priorities",
                "Priorities",
                "records",
                "A weight of 2 counts twice as much as 1.",
                choices={"name": "Priority", "weight": "Weight", "within": "Due within (days)"},
            ),
            Field(
                "capacities",
                "Beds and equipment",
                "records",
                "Name the list's column of the nights for which each patient needs one.",
                choices={"name": "Resource", "stay": "Column of nights", "at_most": "How many there are"},
            ),
        ),
    ),
    "clinic": Kind(
        title="A clinic",
        about="When to ask each patient of one clinician to come, for the least waiting and overtime.",
        models=tuple(_ORDERS),
        tables={
            "history": _history("Kind of visit (type)", no_shows_are_usual=True),
            "appointments": _list("The patients", "A row for each appointment.", "Kind of visit (type)", *_WINDOW),
            "servers": _servers("Hours", "When the clinic opens and closes.", _CLINIC_COLUMNS),
        },
        server="clinic",
        server_columns=_CLINIC_COLUMNS,
        first_servers=_clinic,
        first_keys={"costs": {"wait": 1, "idle": 2, "overtime": 3}, "schedule": {"grid": 5}},
        rules=(
            Field("model", "Order of the patients", "choice", choices=_ORDERS),
            Field("costs.wait", "Cost of a patient's wait", "number", "For each minute.", "1"),
            Field("costs.idle", "Cost of idle time", "number", "For each minute.", "1"),
            Field("costs.overtime", "Cost of overtime", "number", "For each minute.", "1"),
            _GRID,
        ),
    ),
}


def kind_of(document: Mapping[str, Any]) -> Kind | None:
    """That of a problem file's model, if it names one that the page can set up."""
    model = str(document.get("model")).strip().lower()
    return next((kind for kind in KINDS.values() if model in kind.models), None)
