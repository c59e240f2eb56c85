"""Bookings that were made before: promises for `plan`, and a hospital's own for `evaluate`."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from slotwright.inputs.context import ReadContext
from slotwright.inputs.day.entries import Entries, read_entries
from slotwright.inputs.schedule import Planned
from slotwright.inputs.settings.keys import Listing, Settings
from slotwright.problem import limits
from slotwright.problem.arrays import Ints
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.problem.waiting import WAITING
from slotwright.tables.formats.files import name_of, read_bytes
from slotwright.tables.words import Names, counted, listed, quoted, suggestion

_COLUMNS = ("id", "server")
_OTHER_HEADINGS = ("session", "booked")  # for the server


@dataclass(frozen=True)
class Given:
    """A booking that was made elsewhere.

    Attributes:
        lists: By session: its patients, in the order of the table.
        twice: A sentence for each patient who is in it again. Their first row counts.
        notes: What was assumed in reading it.
    """

    lists: list[list[int]]
    twice: list[str]
    notes: list[str]


def promises_of(
    context: ReadContext, settings: Settings, entries: Entries, patients: Sequence[str], sessions: Sequence[str]
) -> Ints:
    """From the column `booked` and, where that is blank, from the earlier schedule that `[lists] booked` names."""
    known = Names(sessions)
    booked = np.full(len(entries), WAITING)
    if settings.lists.booked is not None:
        with context.faults.gathered():
            booked = _carried_over(context, settings, settings.lists.booked, Names(patients), known)
    for row, text in enumerate(entries.texts("booked")):
        session = known.find(text) if text else None
        if session is not None:
            booked[row] = session
        elif text:
            remedy = suggestion(text, sessions, "sessions") + entries.way_out("booked")
            entries.complain(row, "booked", f"is not a session. {remedy}")
    return booked


def read_given(day: Day, source: Any, columns: Mapping[str, str], sheet: str | None) -> Given:
    """A table with the columns `id` and `server`. A patient who is not in it, or has no server, waits."""
    if unknown := [key for key in columns if key not in _COLUMNS]:
        raise InputError(*(f"A booking has no column {quoted(key)}. {suggestion(key, _COLUMNS)}" for key in unknown))
    context = ReadContext("the bookings")
    if isinstance(source, Planned):
        source = _columns_of(source.slots)
    entries = _read(context, Listing(file=source, columns=dict(columns), sheet=sheet), "schedule", day.model)
    patients = Names(day.appointments.ids)
    sessions = Names(day.servers.ids)
    given = Given([[] for _ in sessions.names], [], context.assumed)
    seen = set()
    for row, (name, server) in enumerate(zip(entries.columns["id"].texts(), entries.texts("server"), strict=True)):
        if not server:
            continue
        patient = patients.find(name)
        session = sessions.find(server)
        if patient is None:
            entries.complain(row, "id", f"is not on the waiting list. {suggestion(name, patients.names, 'ids')}")
        elif session is None:
            entries.complain(row, "server", f"is not a session. {suggestion(server, sessions.names, 'sessions')}")
        elif patient in seen:
            given.twice.append(f"{name} is booked again, in {server}. Only the first booking was counted.")
        else:
            seen.add(patient)
            given.lists[session].append(patient)
    context.faults.raise_any()
    return given


def _carried_over(context: ReadContext, settings: Settings, listing: Listing, patients: Names, sessions: Names) -> Ints:
    """Those who have left the list have been treated. Those whose session is gone wait again."""
    if isinstance(listing.file, str | os.PathLike) and Path(listing.file).suffix.lower() == ".json":
        listing = Listing(file=_of_result(context, context.folder / Path(listing.file).expanduser()))
    elif hasattr(listing.file, "data") and isinstance(listing.file.data, Mapping):
        listing = Listing(file=_columns_of(listing.file.data["schedule"]))
    entries = _read(context, listing, "lists.booked", settings.model)
    booked = np.full(len(patients.names), WAITING)
    released = []
    dropped = []
    for name, server in zip(entries.columns["id"].texts(), entries.texts("server"), strict=True):
        patient = patients.find(name)
        session = sessions.find(server)
        if patient is not None and session is not None:
            booked[patient] = session
        elif patient is not None and server:
            released.append(name)
        elif session is not None:
            dropped.append(name)
    if released:
        context.assumed.append(
            f"{entries.table.name} has {counted(len(released), 'patient')} whose session is not among these, so they "
            f"wait again: {listed(released)}. Take them off the list if they were treated."
        )
    if dropped:
        context.assumed.append(
            f"{entries.table.name} has {counted(len(dropped), 'booking')} for patients who are not on the list, so "
            f"that time is free again: {listed(dropped)}."
        )
    return booked


def _of_result(context: ReadContext, path: Path) -> dict[str, list[str]]:
    context.inputs.append(path.absolute())
    try:
        return _columns_of(json.loads(read_bytes(path, limits.DATA_FILE))["schedule"])
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{name_of(path)}: this is no result of `slotwright plan`. Give one that is.") from None


def _columns_of(slots: Sequence[Mapping[str, Any]]) -> dict[str, list[str]]:
    return {key: [slot[key] for slot in slots] for key in _COLUMNS}


def _read(context: ReadContext, listing: Listing, key: str, model: str) -> Entries:
    most = limits.WAITING_PATIENTS
    for heading in _OTHER_HEADINGS:
        entries = read_entries(context, listing, key, _COLUMNS, model, most, {"server": heading}, may_be_empty=True)
        if "server" in entries.columns:
            break
    for name in _COLUMNS:
        if name not in entries.columns and key == "schedule":
            raise InputError(
                f"{entries.table.name}: there is no column {quoted(name)}. Name yours with --column {name}=HEADING. "
                f"The columns are {listed(entries.table.headings)}."
            )
        if name not in entries.columns:
            raise InputError(entries.lacks(name))
    return entries
