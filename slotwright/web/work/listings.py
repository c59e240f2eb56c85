"""The tables of appointments and servers as rows of text, to be edited and saved again."""

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from slotwright.inputs.context import ReadContext
from slotwright.inputs.day import servers
from slotwright.inputs.day.appointments import read_appointment_entries
from slotwright.inputs.lists import sessions
from slotwright.inputs.settings.problem_file import checked_settings
from slotwright.masters.registry import own_or
from slotwright.problem.errors import InputError

Role = Literal["appointments", "servers"]
Row = dict[str, str]

_SERVER_COLUMNS = tuple(dict.fromkeys((*servers.COLUMNS, *sessions.COLUMNS)))


@dataclass(frozen=True)
class Listing:
    """A table as the problem reads it, without its titles, totals and notes.

    Attributes:
        headings: The user's, from left to right.
        rows: By heading. Each has an id.
        ours: The user's heading for each of our columns that the table has.
        numbers: Of each row, as messages give them.
        dialect: The keys with which its cells, once saved as text, are read as they were.
    """

    headings: list[str]
    rows: list[Row]
    ours: dict[str, str]
    numbers: list[int]
    dialect: dict[str, str]


def read_listing(folder: Path, name: str, document: Mapping[str, Any], role: Role) -> Listing:
    """Faults in its cells do not keep it from being read. `name` is that of the problem file."""
    context = ReadContext(name, folder)
    settings = checked_settings(name, document, context.faults)
    if role == "servers":
        entries = servers.read_server_entries(context, settings, _SERVER_COLUMNS)
    elif settings.appointments is None:
        raise InputError("There is no list of appointments yet. Add one in the set-up.")
    else:
        entries = own_or(settings.model, "reader", read_appointment_entries)(context, settings, settings.appointments)

    cells: dict[str, list[str]] = {}
    for column in entries.table.columns:
        cells[_free_heading(column.heading, cells)] = column.texts()
    ours = {our: column.heading for our, column in entries.columns.items()}
    if "id" in ours:
        cells[ours["id"]] = list(entries.ids())
    elif not any(heading.lower() == "id" for heading in cells):
        cells = {"id": list(entries.ids()), **cells}

    origin = entries.table.origin
    dialect = {"separator": origin.separator or ","}
    if origin.typed:
        dialect["decimal"] = "."
    rows = [dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True)]
    return Listing(list(cells), rows, ours, origin.rows.tolist(), dialect)


def as_csv(rows: Sequence[Mapping[str, str]], headings: Sequence[str], separator: str) -> bytes:
    """The rows' own headings, or `headings` if there are no rows. The mark at the start tells Excel of UTF-8."""
    used = list(dict.fromkeys(heading for row in rows for heading in row)) or headings
    text = io.StringIO()
    writer = csv.DictWriter(text, used, restval="", delimiter=separator)
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode("utf-8-sig", errors="replace")


def _free_heading(heading: str, taken: Mapping[str, object]) -> str:
    """Two of the user's own columns may share a heading."""
    free = heading
    number = 1
    while free in taken:
        number += 1
        free = f"{heading} ({number})"
    return free
