"""Reading the earlier plan that `plan` is to keep. Unlike a schedule to evaluate, it need not fit the problem."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from slotwright.inputs.day.clock_times import Hours, as_meant
from slotwright.inputs.schedule import Planned, exact_starts
from slotwright.problem import limits
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.problem.plan import Plan
from slotwright.tables.asides import without_asides
from slotwright.tables.cells.kinds import TIME, Kind, checked
from slotwright.tables.cells.numbers import numbers
from slotwright.tables.faults import Faults
from slotwright.tables.read import read_table
from slotwright.tables.table import Table
from slotwright.tables.words import MOST_HEADINGS, Names, listed

_SERVER_HEADINGS = ("server", "session", "room", "booked")
_POSITION = Kind("a position", numbers, 1e9, "Number each server's list from 1.")


@dataclass(frozen=True)
class Slot:
    """One row of the earlier plan. Names are spelled as in the problem, if it still has them."""

    id: str
    server: str
    start: float | None


@dataclass(frozen=True)
class Kept:
    """An earlier plan.

    Attributes:
        slots: All of it, by id.
        plan: The part whose appointments and servers the problem still has. A start that was not given is nan.
        notes: What was assumed in reading it.
    """

    slots: dict[str, Slot]
    plan: Plan
    notes: tuple[str, ...] = ()


def read_kept(day: Day, source: Any) -> Kept:
    """From a table with `id`, and with `server` if there are several. `start` and `position` are optional."""
    if isinstance(source, Planned):
        rows = [(str(slot["id"]), str(slot["server"]), slot["start"]) for slot in source.slots]
        if not all(isinstance(start, int | float) for _, _, start in rows):
            raise InputError("The result to keep has a start that is no number. Give one that Slotwright wrote.")
        return _matched(day, rows, "the result to keep", [])
    if isinstance(source, list) and not source:
        return Kept({}, Plan(()))

    table = _table_of(day, source)
    servers = next(filter(None, map(table.find, _SERVER_HEADINGS)), None)
    if table.find("id") is None or (servers is None and len(day.servers) > 1):
        raise InputError(
            f'{table.name}: a plan to keep needs the columns "id" and "server". Rename yours, or give a result.json. '
            f"The columns are {listed(table.headings, MOST_HEADINGS)}."
        )
    faults = Faults()
    faults.add(*table.overflow_faults())
    notes = list(table.notes)
    starts = _starts(day, table, faults, notes)
    position = table.find("position")
    positions = checked(position, _POSITION, Faults()) if position else np.zeros(len(table))
    faults.raise_any()
    ids = table.require("id").texts()
    names = servers.texts() if servers else [day.servers.ids[0]] * len(table)
    order = np.lexsort((positions, starts)).tolist()
    return _matched(day, [(ids[row], names[row], starts[row]) for row in order], table.name, notes)


def _table_of(day: Day, source: Any) -> Table:
    """Without totals and notes."""
    table = read_table(source, ["id", "server", "start"], name="the plan to keep")
    if len(table) > limits.WAITING_PATIENTS:
        raise InputError(f"{table.name}: there are {len(table):,} rows. Give one for each appointment of the plan.")
    ids = table.find("id")
    if ids is None:
        return table
    known = Names(day.appointments.ids)
    return without_asides(table, [ids], ids, lambda name: known.find(name) is not None)


def _starts(day: Day, table: Table, faults: Faults, notes: list[str]) -> Floats:
    column = table.find("start")
    if column is None or column.missing().all():
        return np.full(len(table), np.nan)
    starts = as_meant(column, checked(column, TIME, faults), Hours.of(day.servers, day.clock), faults, notes)
    return exact_starts(table, starts)


def _matched(day: Day, rows: list[tuple[str, str, float]], name: str, notes: list[str]) -> Kept:
    """The rows are in the order of each list. One without a server stands for nobody."""
    appointments = Names(day.appointments.ids)
    servers = Names(day.servers.ids)
    slots: dict[str, Slot] = {}
    lists: dict[int, list[tuple[int, float]]] = {}
    again = []
    for given_id, given_server, start in rows:
        if not given_id or not given_server:
            continue
        case = appointments.find(given_id)
        server = servers.find(given_server) if day.rules.chooses_servers else 0
        own_id = given_id if case is None else day.appointments.ids[case]
        if own_id in slots:
            again.append(own_id)
            continue
        own_server = given_server if server is None else day.servers.ids[server]
        slots[own_id] = Slot(own_id, own_server, float(start) if math.isfinite(start) else None)
        if case is not None and server is not None:
            lists.setdefault(server, []).append((case, start))
    if again:
        notes.append(f"In {name}, only the earliest row counts for each of {listed(again)}.")
    if slots and not lists:
        notes.append(
            f"Nothing could be kept of {name}: no row has an id and a server of this problem. Is it the right one?"
        )
    plan = Plan.of((server, [case for case, _ in own], [start for _, start in own]) for server, own in lists.items())
    return Kept(slots, plan, tuple(notes))
