"""Pinning a case to its room or its time.

A pin is written in the case's own cells, `servers` or `earliest` and `latest`, so the command line honours it too. What
those cells allowed before is kept in the work's notes, and comes back when the pin is taken out.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel

from slotwright.api.editing.moves import has_fixed_start, list_of, slot_of
from slotwright.problem.clock import time_of_day
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.problem.plan import Plan
from slotwright.problem.tolerances import SLACK
from slotwright.web.board import parsed
from slotwright.web.day.cells import write_cells
from slotwright.web.day.desk import present, store
from slotwright.web.work.workspace import Draft, Workspace

Kind = Literal["room", "time"]

_NOTES: dict[Kind, str] = {
    "room": "rooms_before_pins",  # by case: the ids of the rooms that it could use, or None for any
    "time": "windows_before_pins",  # by case: its earliest and latest start, each None if it had none
}


class Pin(BaseModel):
    """Whether a case is to keep its room, or its time."""

    case: str
    to: Kind
    pinned: bool


def pin(workspace: Workspace, body: dict[str, Any]) -> None:
    """Set a pin, or take it out."""
    desk, plan = present(workspace)
    day = desk.day
    asked = parsed(Pin, body)
    case = desk.case(asked.case)
    if asked.to == "room" and len(day.servers) == 1:
        raise InputError("There is only one room, so a case cannot leave it.")
    if asked.pinned == _is_fixed(day, case, asked.to):
        return
    if not asked.pinned:
        with workspace.change(f"Unpin {asked.case} from its {asked.to}") as draft:
            release(draft, day, case, asked.to)
            store(draft, day, plan)
        return
    if list_of(plan, case) is None:
        raise InputError(f"{asked.case} has no place yet. Put it in a room, and then pin it.")
    if objection := _objection(day, plan, case, asked.to):
        raise InputError(f"{asked.case} cannot be pinned there, since {objection}. Move it first.")
    with workspace.change(f"Pin {asked.case} to its {asked.to}") as draft:
        draft.notes.setdefault(_NOTES[asked.to], {})[asked.case] = _freedom(day, case, asked.to)
        _write_pin(draft, day, plan, case, asked.to)
        store(draft, day, plan)


def follow(draft: Draft, day: Day, plan: Plan, case: int) -> None:
    """Bring a moved case's pins to where it is now. One that would hide a broken rule is taken out."""
    room, start = slot_of(plan, case)
    unpinned = without_pins(day, draft.notes, case)
    is_in_place = {"room": day.appointments.allowed[case, room], "time": start == day.appointments.earliest[case]}
    for kind in _NOTES:
        if not _is_ours(day, draft.notes, case, kind) or is_in_place[kind]:
            continue
        if _objection(unpinned, plan, case, kind):
            release(draft, day, case, kind)
        else:
            _write_pin(draft, day, plan, case, kind)


def release(draft: Draft, day: Day, case: int, kind: Kind) -> None:
    """Give a case back what it was allowed before it was pinned. One that came fixed is left free."""
    before = draft.notes.get(_NOTES[kind], {}).pop(day.appointments.ids[case], None)
    if kind == "room":
        write_cells(draft, {case: {"servers": rooms_cell(name for name in before or () if name in day.servers.ids)}})
    else:
        earliest, latest = before or (None, None)
        write_cells(draft, {case: {"earliest": _time_cell(day, earliest), "latest": _time_cell(day, latest)}})


def forget(draft: Draft, name: str, *kinds: Kind) -> None:
    """Drop what is noted of a case's pins."""
    for kind in kinds:
        draft.notes.get(_NOTES[kind], {}).pop(name, None)


def own_rooms(day: Day, notes: Mapping[str, Any], case: int) -> list[str] | None:
    """The rooms that a case whose `servers` cell is filled may use, but for a pin. None if that is any."""
    if not _is_ours(day, notes, case, "room"):
        return rooms_of(day, case)
    before = notes[_NOTES["room"]][day.appointments.ids[case]]
    return before and [name for name in before if name in day.servers.ids]


def allow(draft: Draft, day: Day, case: int, room: str) -> None:
    """Add a room to the list of those that a case may use: now, or once its pin is out."""
    if not _is_ours(day, draft.notes, case, "room"):
        write_cells(draft, {case: {"servers": rooms_cell([*rooms_of(day, case), room])}})
    elif before := draft.notes[_NOTES["room"]][day.appointments.ids[case]]:
        before.append(room)


def without_pins(day: Day, notes: Mapping[str, Any], case: int) -> Day:
    """The day, with the rules that one case had before it was pinned on the board."""
    appointments = day.appointments
    name = appointments.ids[case]
    if _is_ours(day, notes, case, "room"):
        before = notes[_NOTES["room"]][name]
        allowed = appointments.allowed.copy()
        allowed[case] = [before is None or room in before for room in day.servers.ids]
        appointments = replace(appointments, allowed=allowed)
    if _is_ours(day, notes, case, "time"):
        first, last = notes[_NOTES["time"]][name]
        earliest = appointments.earliest.copy()
        latest = appointments.latest.copy()
        earliest[case] = -math.inf if first is None else first
        latest[case] = math.inf if last is None else last
        appointments = replace(appointments, earliest=earliest, latest=latest)
    return replace(day, appointments=appointments)


def has_fixed_room(day: Day, case: int) -> bool:
    """Whether it may use only one room of several."""
    return len(day.servers) > 1 and int(np.count_nonzero(day.appointments.allowed[case])) == 1


def rooms_of(day: Day, case: int) -> list[str]:
    """The ids of the rooms that it may use."""
    return [day.servers.ids[room] for room in np.flatnonzero(day.appointments.allowed[case])]


def rooms_cell(rooms: Iterable[str]) -> str:
    """As the column `servers` lists them."""
    return "|".join(rooms)


def _is_fixed(day: Day, case: int, kind: Kind) -> bool:
    return has_fixed_room(day, case) if kind == "room" else has_fixed_start(day, case)


def _is_ours(day: Day, notes: Mapping[str, Any], case: int, kind: Kind) -> bool:
    """Whether the pin was set on the board, and is no rule of the user's list."""
    return day.appointments.ids[case] in notes.get(_NOTES[kind], {}) and _is_fixed(day, case, kind)


def _freedom(day: Day, case: int, kind: Kind) -> list[Any] | None:
    appointments = day.appointments
    if kind == "room":
        return None if appointments.allowed[case].all() else rooms_of(day, case)
    window = (float(appointments.earliest[case]), float(appointments.latest[case]))
    return [minutes if math.isfinite(minutes) else None for minutes in window]


def _objection(day: Day, plan: Plan, case: int, kind: Kind) -> str | None:
    """A clause on why no plan could keep the pin, or on the rule that it would override."""
    room, start = slot_of(plan, case)
    appointments = day.appointments
    opens = day.servers.opens[room]
    if kind == "room":
        return None if appointments.allowed[case, room] else f"it may not use {day.servers.ids[room]}"
    if not appointments.earliest[case] - SLACK <= start <= appointments.latest[case] + SLACK:
        return "its start is outside its window"
    if start < opens - SLACK:
        return "it starts before opening"
    if day.rules.starts_by_closing and start > day.servers.closes[room] + SLACK:
        return "it starts after closing"
    if day.grid and abs(math.remainder(start - opens, day.grid)) > SLACK:
        return f"its start is off the {day.grid:g}-minute grid"
    return None


def _write_pin(draft: Draft, day: Day, plan: Plan, case: int, kind: Kind) -> None:
    room, start = slot_of(plan, case)
    if kind == "room":
        write_cells(draft, {case: {"servers": day.servers.ids[room]}})
    else:
        write_cells(draft, {case: dict.fromkeys(("earliest", "latest"), _time_cell(day, start))})


def _time_cell(day: Day, minutes: float | None) -> str:
    if minutes is None:
        return ""
    if not minutes.is_integer():
        return f"{minutes:.9f}"  # with so many decimals, nobody reads the point as one of thousands or of hours
    return time_of_day(minutes) if day.clock else str(int(minutes))
