"""Pinning patients to their session.

A pin is written in the patient's cell of the column `booked`, so the command line honours it too. The work's notes say
which pins were set on the board. Those follow a patient who is moved. Any other is a promise, which a move breaks.
"""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, Field

from slotwright.masters.lists.bookings import booking_from
from slotwright.problem.errors import InputError
from slotwright.problem.waiting import WAITING
from slotwright.tables.words import counted, heading_key
from slotwright.web.board import parsed
from slotwright.web.lists.desk import Desk, desk_of, present, store
from slotwright.web.work.workspace import Draft, Workspace

_NOTE = "pinned_patients"
_OTHER_HEADING = "Pinned to session"  # where "Booked" is the heading of something else, such as minutes


class Pin(BaseModel):
    """Whether some patients are to stay in the sessions that they are in."""

    patients: list[str] = Field(min_length=1)
    pinned: bool


def pin(workspace: Workspace, body: dict[str, Any]) -> None:
    """Set pins, or take them out."""
    desk, lists = present(workspace)
    asked = parsed(Pin, body)
    booking = booking_from(desk.instance, lists)
    wanted = {
        patient: int(booking[patient]) if asked.pinned else WAITING for patient in map(desk.patient, asked.patients)
    }
    if asked.pinned and WAITING in wanted.values():
        raise InputError("A patient who waits cannot be pinned. Put them in a session first.")
    changed = {
        patient: session for patient, session in wanted.items() if desk.instance.waiting.booked[patient] != session
    }
    if not changed:
        return
    who = desk.day.appointments.ids[next(iter(changed))] if len(changed) == 1 else counted(len(changed), "patient")
    with workspace.change(f"{'Pin' if asked.pinned else 'Unpin'} {who}") as draft:
        write_pins(draft, desk, changed)
        store(draft, lists)


def set_on_board(notes: Mapping[str, Any]) -> set[str]:
    """The ids of those who were pinned here."""
    return set(notes.get(_NOTE, ()))


def write_pins(draft: Draft, desk: Desk, sessions: Mapping[int, int]) -> None:
    """Pin each of these patients to a session, or with `WAITING` to none."""
    ids = desk.day.appointments.ids
    rows = draft.rows("appointments")
    listing = draft.listing("appointments")
    is_taken = "booked" not in listing.ours and "booked" in map(heading_key, listing.headings)
    heading = _OTHER_HEADING if is_taken else draft.heading("appointments", "booked")
    for patient, session in sessions.items():
        rows[patient][heading] = "" if session == WAITING else desk.day.servers.ids[session]
    draft.set_rows("appointments", rows)
    if is_taken:
        draft.set("appointments.columns.booked", heading)

    others = set_on_board(draft.notes) - {ids[patient] for patient in sessions}
    draft.notes[_NOTE] = sorted(others | {ids[patient] for patient, session in sessions.items() if session != WAITING})
    promised = desk_of(draft.problem).instance.waiting.booked
    for patient, session in sessions.items():
        if promised[patient] != session:
            raise InputError(
                f"{ids[patient]} was promised a session in the earlier schedule that `[lists] booked` names, so the "
                "pin cannot be taken out here. Move them and pin them anew, or take their row out of that schedule."
            )
