"""Moving a patient into a session, out of one or to another, and asking where they could go."""

from dataclasses import asdict
from typing import Any

import numpy as np
from pydantic import BaseModel

from slotwright.api.lists import offers as offering
from slotwright.masters.lists.bookings import booking_from
from slotwright.problem.waiting import WAITING
from slotwright.web.board import parsed
from slotwright.web.lists.desk import present, store
from slotwright.web.lists.pins import set_on_board, write_pins
from slotwright.web.work.workspace import Workspace


class Patient(BaseModel):
    """One patient, by id."""

    patient: str


class Move(Patient):
    """Without a `session` they wait again. They go `before` another patient of that list, or else last."""

    session: str | None
    before: str | None = None


def move(workspace: Workspace, body: dict[str, Any]) -> None:
    """A move that breaks a rule is made all the same."""
    desk, before = present(workspace)
    asked = parsed(Move, body)
    patient = desk.patient(asked.patient)
    session = WAITING if asked.session is None else desk.session(asked.session)
    follower = None if asked.before is None else desk.patient(asked.before)
    lists = [patients[patients != patient] for patients in before]
    if session != WAITING:
        others = lists[session].tolist()
        lists[session] = np.insert(
            lists[session], others.index(follower) if follower in others else len(others), patient
        )
    if all(map(np.array_equal, lists, before)):
        return

    was_in = booking_from(desk.instance, before)[patient]
    with workspace.change(_label(asked, was_in, session)) as draft:
        is_pinned_elsewhere = desk.instance.waiting.booked[patient] not in (WAITING, session)
        if is_pinned_elsewhere and asked.patient in set_on_board(draft.notes):
            write_pins(draft, desk, {patient: session})
        store(draft, lists)


def offers(workspace: Workspace, body: dict[str, Any]) -> list[dict[str, Any]]:
    """What each session would become with the patient in it."""
    desk, lists = present(workspace)
    patient = desk.patient(parsed(Patient, body).patient)
    return [asdict(offer) for offer in offering.offers(desk.instance, booking_from(desk.instance, lists), patient)]


def _label(asked: Move, was_in: int, session: int) -> str:
    if session == WAITING:
        return f"Put {asked.patient} back on the list"
    if was_in == WAITING:
        return f"Book {asked.patient} into {asked.session}"
    if was_in == session:
        return f"Move {asked.patient} within {asked.session}"
    return f"Move {asked.patient} to {asked.session}"
