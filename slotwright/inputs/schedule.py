"""Reading a schedule that was made elsewhere."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from slotwright.inputs.day.clock_times import Hours, as_meant
from slotwright.masters.single_server.usual_rules import mean_lengths
from slotwright.problem import limits
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.problem.plan import Plan
from slotwright.problem.tolerances import SLACK
from slotwright.tables.asides import ROWS_PER_ENTRY, without_asides
from slotwright.tables.cells.kinds import TIME, Kind, checked
from slotwright.tables.cells.numbers import numbers
from slotwright.tables.cells.times import shows_clock
from slotwright.tables.faults import Faults
from slotwright.tables.read import read_table
from slotwright.tables.table import Column, Table
from slotwright.tables.words import MOST_HEADINGS, Names, heading_key, listed, quoted, suggestion

_KEYS = ("id", "server", "start", "position")
_POSITION = Kind("a position", numbers, 1e9, "Number each server's list from 1.")
_START = replace(TIME, remedy=f"{TIME.remedy} With the whole column blank, the lists are booked back to back.")
_ORDER_HEADINGS = ("order", "listorder", "sequence", "seq")
_MOST_ROWS = ROWS_PER_ENTRY * limits.EXACT_APPOINTMENTS  # among which totals and notes are looked for
_REMEDIES = {  # the table reader's wording, and what it becomes for a schedule
    "Set its `encoding`, or save": "Save",
    "set its `encoding`, or save": "save",
    'Set `decimal` to "." or "," for this table': "Write it as 08:30, or in whole minutes",
    "`sheet`": "--sheet",
    "Remove the key": "Leave it out",
}


@dataclass(frozen=True)
class Planned:
    """The `schedule` of one of our own results, whose starts are exact minutes."""

    slots: Sequence[Mapping[str, Any]]


def read_schedule(day: Day, source: Any, columns: Mapping[str, str], sheet: str | None) -> tuple[Plan, list[str]]:
    """The plan, and what was assumed in reading it. Each server's list is in order of start, if there are starts."""
    if unknown := [key for key in columns if key not in _KEYS]:
        raise InputError(*(f"A schedule has no column {quoted(key)}. {suggestion(key, _KEYS)}" for key in unknown))
    headings = {key: columns.get(key, key) for key in _KEYS}
    try:
        plan, notes = _read(day, source, headings, columns, sheet)
    except InputError as error:
        raise InputError(*map(_for_a_schedule, error.faults)) from None
    return plan, [_for_a_schedule(note) for note in notes]


def _read(
    day: Day, source: Any, headings: Mapping[str, str], columns: Mapping[str, str], sheet: str | None
) -> tuple[Plan, list[str]]:
    """`columns` are those of the `headings` that the user has named."""
    table = _table_of(day, source, headings, sheet)
    found = _found_columns(day, table, headings, columns)
    faults = Faults()
    notes = list(table.notes)
    cases = _looked_up(table.require(headings["id"]), day.appointments.ids, "appointment", faults)
    servers = np.zeros(len(table), np.int64)
    if found["server"]:
        servers = _looked_up(found["server"], day.servers.ids, "server", faults)
    order = found["position"]
    if order and "position" not in columns and not _holds_numbers(order):
        if not order.missing().all():
            notes.append(f"{order.place()} holds no numbers, so it had no effect.")
        order = None
    start = found["start"]
    if start is None or start.missing().all():
        return _untimed(day, table, cases, servers, order or _order_column(table), faults, notes)

    starts = checked(start, _START, faults, required=True)
    if not isinstance(source, Planned):
        starts = as_meant(start, starts, Hours.of(day.servers, day.clock), faults, notes)
    return _timed(day, cases, servers, exact_starts(table, starts), order, faults, notes)


def _found_columns(
    day: Day, table: Table, headings: Mapping[str, str], columns: Mapping[str, str]
) -> dict[str, Column | None]:
    """The column for each key. Raises if one is absent that is needed, or that the user has named."""
    found = {key: table.find(heading) for key, heading in headings.items()}
    faults = Faults()
    faults.add(*table.overflow_faults())
    needed = {"id", *columns}
    if len(day.servers) > 1:
        needed.add("server")
    absent = [key for key in _KEYS if key in needed and found[key] is None]
    if absent:
        names = " or ".join(quoted(headings[key]) for key in absent)
        flags = " ".join(f"--column {key}=HEADING" for key in absent)
        faults.add(
            f"{table.name}: there is no column {names}. Name yours with {flags}. "
            f"The columns are {listed(table.headings, MOST_HEADINGS)}."
        )
    faults.raise_any()
    return found


def _timed(
    day: Day, cases: Ints, servers: Ints, starts: Floats, order: Column | None, faults: Faults, notes: list[str]
) -> tuple[Plan, list[str]]:
    """A schedule with starts. Equal starts go by position, and then by the problem's order or that of the rows."""
    positions = checked(order, _POSITION, faults) if order else np.zeros(len(cases))
    faults.raise_any()
    last_resort = cases if day.rules.keeps_order else np.arange(len(cases))
    rows = np.lexsort((last_resort, positions, starts, servers))
    lists = []
    for server in np.unique(servers):
        own_rows = rows[servers[rows] == server]
        lists.append((server, cases[own_rows], starts[own_rows]))

    slots = set(zip(servers, starts, np.nan_to_num(positions), strict=True))
    if not day.rules.keeps_order and len(slots) < len(cases):
        notes.append('Those with the same start go in the order of their rows. A column "position" settles that.')
    overtakes = (np.diff(positions[rows]) < 0) & (np.diff(servers[rows]) == 0)
    if order and overtakes.any():
        notes.append(f"{order.place()} disagrees with the starts. Each list was read in order of start.")
    return Plan.of(lists), notes


def _untimed(
    day: Day, table: Table, cases: Ints, servers: Ints, order: Column | None, faults: Faults, notes: list[str]
) -> tuple[Plan, list[str]]:
    """A schedule without starts, booked back to back."""
    positions = checked(order, _POSITION, faults, required=True) if order else np.zeros(len(table))
    faults.raise_any()
    rows = np.argsort(positions, kind="stable")
    lists = {int(server): cases[rows][servers[rows] == server] for server in np.unique(servers)}
    by = f"the column {quoted(order.heading)}" if order else "its rows (--column position=HEADING names another order)"
    notes.append(
        f"There are no start times in {table.name}. "
        f"Each list was booked from its opening in the order of {by}, with each start after the mean duration and "
        "turnover of the one before, and not before its window. Waiting, idle time and risk depend on those starts."
    )
    if order and len({*zip(servers, positions, strict=True)}) < len(table):
        notes.append("Those with the same position go in the order of their rows.")
    if timed := [column.heading for column in table.columns if shows_clock(column)]:
        notes.append(f"If the starts are in the column {quoted(timed[0])}, add --column start={quoted(timed[0])}.")
    means = mean_lengths(day)
    return Plan.of((server, own, _back_to_back(day, means, server, own)) for server, own in lists.items()), notes


def _back_to_back(day: Day, means: Floats, server: int, cases: Ints) -> list[float]:
    """Each start is rounded up to the grid, or to the minute."""
    opens = day.servers.opens[server]
    step = day.grid or 1.0
    first, _ = day.windows()
    starts = []
    free = opens
    for case in cases:
        start = max(opens + step * math.ceil((free - opens - SLACK) / step), first[case, server])
        starts.append(float(start))
        free = start + means[case] + day.servers.turnover[server]
    return starts


def _order_column(table: Table) -> Column | None:
    named = (column for column in table.columns if heading_key(column.heading) in _ORDER_HEADINGS)
    return next(filter(_holds_numbers, named), None)


def _holds_numbers(column: Column) -> bool:
    return not np.isnan(checked(column, _POSITION, Faults())).all()


def _table_of(day: Day, source: Any, headings: Mapping[str, str], sheet: str | None) -> Table:
    """Without totals and notes."""
    if isinstance(source, Planned):
        source = [{key: slot[key] for key in _KEYS} for slot in source.slots]
    table = read_table(source, list(headings.values()), name="the schedule", sheet=sheet)
    ids = table.find(headings["id"])
    if ids and len(table) <= _MOST_ROWS:
        known = Names(day.appointments.ids)
        table = without_asides(table, [ids], ids, lambda name: known.find(name) is not None)
    if not 0 < len(table) <= limits.EXACT_APPOINTMENTS:
        raise InputError(f"{table.name}: there are {len(table):,} rows. Give one for each appointment of the day.")
    return table


def _for_a_schedule(message: str) -> str:
    """The reader's remedies name keys of the problem file. A schedule has a flag for the sheet, and no others."""
    for key, flag in _REMEDIES.items():
        message = message.replace(key, flag)
    return message


def _looked_up(column: Column, known: Sequence[str], noun: str, faults: Faults) -> Ints:
    names = Names(known)
    places = [names.find(text) for text in column.texts()]
    for row in [row for row, place in enumerate(places) if place is None]:
        hint = suggestion(column.text(row), known, f"{noun}s")
        faults.add(column.fault(row, f"is no {noun} of the problem. {hint}"))
    return np.array([place or 0 for place in places], np.int64)


def exact_starts(table: Table, starts: Floats) -> Floats:
    """Our own schedules have the exact minute too. That counts only where nobody has edited the start."""
    if (exact := table.find("start_minute")) is None:
        return starts
    minutes = checked(exact, TIME, Faults())
    return np.where(np.round(minutes) == starts, minutes, starts)
