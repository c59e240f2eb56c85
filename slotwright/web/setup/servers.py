"""Typing in the rooms or sessions."""

import datetime
import re
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BaseModel, Field

from slotwright.problem.errors import InputError
from slotwright.problem.waiting import iso_date
from slotwright.tables.words import fold, quoted
from slotwright.web.board import parsed
from slotwright.web.work.listings import Row
from slotwright.web.work.workspace import Draft, Workspace

_WEEK = 7  # days
_HOURS = ("opens", "closes", "turnover")
_Text = Annotated[str, Field(max_length=500)]


class _Place(BaseModel):
    row: Annotated[int, Field(ge=0)]


class _Cell(_Place):
    heading: _Text
    text: _Text


def set_cell(workspace: Workspace, body: dict[str, Any]) -> None:
    """Change one cell."""
    cell = parsed(_Cell, body)

    def edit(draft: Draft, rows: list[Row]) -> None:
        row = _row(rows, cell.row)
        text = cell.text.strip()
        if cell.heading == draft.heading("servers", "id"):
            if not text or any(other is not row and fold(other[cell.heading]) == fold(text) for other in rows):
                raise InputError(f"{quoted(text)} is blank, or is the name in another row. Give each its own.")
            if draft.result is not None:
                draft.result = _with_server_renamed(draft.result, row[cell.heading], text)
        row[cell.heading] = text

    _edit(workspace, f"Set {cell.heading} in row {cell.row + 1}", edit)


def add_row(workspace: Workspace, body: dict[str, Any]) -> None:
    """Add a copy of the last row, under the next name."""

    def edit(draft: Draft, rows: list[Row]) -> None:
        rows.append(_renamed(rows[-1], rows, draft.heading("servers", "id")))

    _edit(workspace, "Add a row", edit)


def remove_row(workspace: Workspace, body: dict[str, Any]) -> None:
    """Remove one row, unless it is the only one."""
    place = parsed(_Place, body)

    def edit(draft: Draft, rows: list[Row]) -> None:
        rows.remove(_row(rows, place.row))
        if not rows:
            raise InputError("That is the only row. Change it, or add another first.")

    _edit(workspace, f"Remove row {place.row + 1}", edit)


def copy_hours(workspace: Workspace, body: dict[str, Any]) -> None:
    """Give every row the hours and the turnover of the first."""

    def edit(draft: Draft, rows: list[Row]) -> None:
        headings = [draft.heading("servers", ours) for ours in _HOURS]
        hours = {heading: rows[0].get(heading, "") for heading in headings}
        for row in rows:
            row.update(hours)

    _edit(workspace, "Copy the first row's hours", edit)


def repeat_week(workspace: Workspace, body: dict[str, Any]) -> None:
    """Add the sessions of the last seven days again, a week later."""

    def edit(draft: Draft, rows: list[Row]) -> None:
        heading = draft.heading("servers", "date")
        dates = _dates(draft, rows, heading)
        for row, date in list(zip(rows, dates, strict=True)):
            if (max(dates) - date).days < _WEEK:
                later = date + datetime.timedelta(_WEEK)
                name_heading = draft.heading("servers", "id")
                like_last = row | {name_heading: rows[-1].get(name_heading, "")}
                rows.append(_renamed(like_last, rows, name_heading) | {heading: later.isoformat()})

    _edit(workspace, "Repeat the last week", edit)


def _edit(workspace: Workspace, label: str, edit: Callable[[Draft, list[Row]], None]) -> None:
    with workspace.change(label) as draft:
        rows = draft.rows("servers")
        edit(draft, rows)
        draft.set_rows("servers", rows)
        draft.rescore()


def _row(rows: list[Row], number: int) -> Row:
    if number >= len(rows):
        raise InputError(f"There is no row {number + 1}. Reload the page.")
    return rows[number]


def _with_server_renamed(result: dict[str, Any], old: str, new: str) -> dict[str, Any]:
    slots = [slot | {"server": new} if slot["server"] == old else slot for slot in result["schedule"]]
    return result | {"schedule": slots}


def _renamed(row: Row, rows: list[Row], heading: str) -> Row:
    """A copy whose name ends in the next number that is free."""
    taken = {other.get(heading, "").casefold() for other in rows}
    found = re.fullmatch(r"(.*?)(\d{0,9})", row.get(heading, ""), re.DOTALL)
    assert found is not None
    stem, digits = found.groups()
    number = int(digits or 1)
    while True:
        number += 1
        name = f"{stem}{number:0{len(digits)}}" if digits else f"{stem} {number}"
        if name.casefold() not in taken:
            return row | {heading: name}


def _dates(draft: Draft, rows: list[Row], heading: str) -> list[datetime.date]:
    """Dates that were typed as 2027-03-01 can be had before the rest of the problem is there."""
    try:
        return [datetime.date.fromisoformat(row.get(heading, "")) for row in rows]
    except ValueError:
        waiting = draft.problem.day.waiting
    if waiting is None:
        raise InputError("These rows have no dates, so there is no week to repeat.")
    return [datetime.date.fromisoformat(str(iso_date(date))) for date in waiting.date]
