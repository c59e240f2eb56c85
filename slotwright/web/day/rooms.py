"""Closing a room for the day, and opening it again.

A closed room is left out of the problem, and out of each case's `servers`. The work's notes keep what that took away.
"""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.results.sentences import server_name
from slotwright.tables.words import is_missing, listed, quoted
from slotwright.web.board import parsed
from slotwright.web.day import pins
from slotwright.web.day.cells import write_cells
from slotwright.web.day.desk import present, store
from slotwright.web.work.workspace import Draft, Workspace

_NOTE = "closed_rooms"  # by id: its `row`, the rooms that were listed `behind` it, and the `cases` that named it


class Room(BaseModel):
    """A room to close or to open."""

    room: str


def close(workspace: Workspace, body: dict[str, Any]) -> None:
    """Close a room. Its cases wait to be given other places, and those that were pinned to it are no longer."""
    desk, plan = present(workspace)
    day = desk.day
    name = parsed(Room, body).room
    room = desk.room(name)
    shown = server_name(name, day.model)
    if all(served.server == room for served in plan.lists):
        raise InputError(f"{shown} is the only room in use. Put a case in another room, and then close it.")
    with workspace.change(f"Close {shown}") as draft:
        named_by = _strike_from_cases(draft, day, room)
        rows = draft.rows("servers")
        noted = {"row": rows.pop(room), "behind": list(day.servers.ids[room + 1 :]), "cases": named_by}
        draft.set_rows("servers", rows)
        draft.notes.setdefault(_NOTE, {})[name] = noted
        store(draft, day, plan)


def reopen(workspace: Workspace, body: dict[str, Any]) -> None:
    """Open a closed room again, empty, and to the cases that could use it before."""
    desk, plan = present(workspace)
    day = desk.day
    name = parsed(Room, body).room
    if name not in closed_rooms(workspace.notes, day):
        raise InputError(f"There is no closed room {quoted(name)}. Reload the page.")
    with workspace.change(f"Reopen {server_name(name, day.model)}") as draft:
        noted = draft.notes[_NOTE].pop(name)
        rows = draft.rows("servers")
        place = next((room for room, other in enumerate(day.servers.ids) if other in noted["behind"]), len(rows))
        rows.insert(place, noted["row"])
        draft.set_rows("servers", rows)
        for case, case_name in enumerate(day.appointments.ids):
            if case_name in noted["cases"]:
                pins.allow(draft, day, case, name)
        store(draft, day, plan)


def closed_rooms(notes: Mapping[str, Any], day: Day) -> list[str]:
    """Their ids. One that the set-up has brought back is closed no longer."""
    return [name for name in notes.get(_NOTE, {}) if name not in day.servers.ids]


def _strike_from_cases(draft: Draft, day: Day, room: int) -> list[str]:
    """Take a room out of each `servers` cell. Returns the cases whose own list of rooms had it."""
    ids = day.appointments.ids
    name = day.servers.ids[room]
    heading = draft.listing("appointments").ours.get("servers")
    cells = {}
    named_by = []
    stranded = []
    for case, row in enumerate(draft.rows("appointments")):
        if heading is None or is_missing(row[heading]):
            continue
        own = pins.own_rooms(day, draft.notes, case)
        others = [other for other in own or () if other != name]
        if own is not None and name in own:
            named_by.append(ids[case])
            if not others:
                stranded.append(ids[case])
        if day.appointments.allowed[case, room]:
            pins.forget(draft, ids[case], "room")
            cells[case] = {"servers": pins.rooms_cell(others)}
    if stranded:
        raise InputError(f"{listed(stranded)} may use no room but {name}. Unpin or cancel them, and then close it.")
    if cells:
        write_cells(draft, cells)
    return named_by
