"""Reading a schedule that was made elsewhere."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from slotwright.problem import limits
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.problem.plan import Plan
from slotwright.problem.tables.faults import Faults
from slotwright.problem.tables.kinds import TIME, Kind, checked
from slotwright.problem.tables.numbers import numbers
from slotwright.problem.tables.read import read_table
from slotwright.problem.tables.table import Column, Table
from slotwright.problem.tables.words import Names, listed, quoted, suggestion
from slotwright.result import Scored

_KEYS = ("id", "server", "start", "position")
_POSITION = Kind("a position", numbers, 1e9, "Number each server's list from 1.")


def read_schedule(day: Day, source: Any, columns: Mapping[str, str], sheet: str | None) -> tuple[Plan, list[str]]:
    """The plan, and what was assumed in reading it. Each server's list is in order of start."""
    if unknown := [key for key in columns if key not in _KEYS]:
        raise InputError(*(f"A schedule has no column {quoted(key)}. {suggestion(key, _KEYS)}" for key in unknown))
    headings = {key: columns.get(key, key) for key in _KEYS}
    table = read_table(_rows_of(source), list(headings.values()), name="the schedule", sheet=sheet)
    if not 0 < len(table) <= limits.APPOINTMENTS:
        raise InputError(f"{table.name}: there are {len(table):,} rows. Give one for each appointment of the day.")
    found = {key: table.find(heading) for key, heading in headings.items()}
    faults = Faults()
    faults.add(*table.overflow_faults())
    needed = {"id", "start", *columns, *(["server"] if len(day.servers) > 1 else [])}
    if absent := [key for key in _KEYS if key in needed and found[key] is None]:
        faults.add(
            f"{table.name}: there is no column {' or '.join(quoted(headings[key]) for key in absent)}. Name yours with "
            f"{' '.join(f'--column {key}=HEADING' for key in absent)}. The columns are {listed(table.headings, 30)}."
        )
    faults.raise_any()
    who = _looked_up(table.require(headings["id"]), day.appointments.ids, "appointment", faults)
    where = np.zeros(len(table), np.int64)
    if found["server"]:
        where = _looked_up(found["server"], day.servers.ids, "server", faults)
    starts = _starts(table, table.require(headings["start"]), faults)
    positions = checked(found["position"], _POSITION, faults) if found["position"] else np.zeros(len(table))
    faults.raise_any()

    fixed_order = day.model in ("timing", "robust")
    rows = np.lexsort((who if fixed_order else np.arange(len(who)), positions, starts, where))
    plan = Plan.of((j, who[rows][where[rows] == j], starts[rows][where[rows] == j]) for j in np.unique(where))
    notes = list(table.notes)
    if not fixed_order and len({*zip(where, starts, positions, strict=True)}) < len(table):
        notes.append('Those with the same start go in the order of their rows. A column "position" settles that.')
    return plan, notes


def _rows_of(source: Any) -> Any:
    if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".json":
        source = Scored.read(Path(source).expanduser())
    if not isinstance(source, Scored):
        return source
    if not source.data["schedule"]:
        raise InputError("That result holds no plan, so there is nothing to evaluate.")
    return [{key: slot[key] for key in _KEYS} for slot in source.data["schedule"]]


def _looked_up(column: Column, known: Sequence[str], noun: str, faults: Faults) -> Ints:
    names = Names(known)
    places = [names.find(text) for text in column.texts()]
    for row in [row for row, place in enumerate(places) if place is None]:
        hint = suggestion(column.text(row), known, f"{noun}s")
        faults.add(column.fault(row, f"is no {noun} of the problem. {hint}"))
    return np.array([place or 0 for place in places], np.int64)


def _starts(table: Table, column: Column, faults: Faults) -> Floats:
    """Our own schedule.csv has the exact minute too. That counts only where nobody has edited the start."""
    starts = checked(column, TIME, faults, required=True)
    if (exact := table.find("start_minute")) is None:
        return starts
    minutes = checked(exact, TIME, faults)
    return np.where(np.round(minutes) == starts, minutes, starts)
