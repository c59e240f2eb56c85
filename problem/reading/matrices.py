"""Tables whose headings or cells are ids: scenarios, prices of assignments, and costs of pairs."""

from collections.abc import Sequence

import numpy as np

from slotwright.problem import limits
from slotwright.problem.arrays import Matrix
from slotwright.problem.day import Appointments, Servers
from slotwright.problem.errors import InputError
from slotwright.problem.reading.entries import Entries, read_entries
from slotwright.problem.reading.intake import Intake
from slotwright.problem.reading.sections import Source
from slotwright.problem.reading.settings import Listing
from slotwright.problem.scenarios import Listed
from slotwright.problem.tables.kinds import COST, DURATION, Kind, checked
from slotwright.problem.tables.table import Column, Table
from slotwright.problem.tables.words import Names, fold, listed, nearest, quoted, suggestion


def read_scenarios(intake: Intake, source: Source, ids: Sequence[str]) -> Listed:
    table = intake.table(source, "scenarios", ids, limits.DATA_FILE)
    if not len(table):
        raise InputError(f"{table.name}: the table has no rows. Give a row of minutes for each scenario.")
    return Listed.of(_by_heading(intake, table, ids, "appointment", DURATION))


def _by_heading(
    intake: Intake, table: Table, ids: Sequence[str], noun: str, kind: Kind, beside: Column | None = None
) -> Matrix:
    """By (id, row)."""
    intake.faults.add(*table.overflow_faults())
    known, columns = Names(ids), dict[int, Column]()
    exact = {fold(heading) for heading in table.headings}
    spare = []
    for column in (each for each in table.columns if each is not beside):
        at = known.find(column.heading)
        if at is None or (fold(ids[at]) in exact and fold(ids[at]) != fold(column.heading)):
            spare.append(column.heading)
        elif columns.setdefault(at, column) is not column:
            intake.faults.add(f"{table.name}: two columns are headed {quoted(column.heading)}. Keep one of them.")
    absent = [name for at, name in enumerate(ids) if at not in columns]
    for name in absent[:10]:
        close = nearest(name, spare)
        remedy = f"Is it the one headed {quoted(close)}?" if close else "Add one, headed by its id."
        intake.faults.add(f"{table.name}: there is no column for the {noun} {quoted(name)}. {remedy}")
    if absent[10:]:
        intake.faults.add(f"{table.name}: nor is there a column for {listed(absent[10:])}.")
    if spare:
        intake.unused.append(f"Of {table.name}, {listed(spare)} had no effect: no {noun} has such an id.")
    values = np.zeros((len(ids), len(table)))
    for at, column in columns.items():
        values[at] = checked(column, kind, intake.faults, required=True)
    return values


def read_assignment(intake: Intake, listing: Listing, appointments: Appointments, servers: Servers) -> Matrix:
    heading = listing.columns.get("id", "id")
    table = intake.table(listing, "costs.assignment", [heading, *servers.ids])
    names = table.require(heading)
    prices = _by_heading(intake, table, servers.ids, "server", COST, names).T
    known, rows, spare = Names(appointments.ids), dict[int, int](), []
    for row, name in enumerate(names.texts()):
        if (at := known.find(name)) is None:
            spare.append(name)
        elif rows.setdefault(at, row) != row:
            intake.faults.add(names.fault(row, f"is also in row {table.origin.rows[rows[at]]}. Keep one of the rows."))
    for name in (name for at, name in enumerate(appointments.ids) if at not in rows):
        close = nearest(name, spare)
        remedy = f"Is it the one with {quoted(close)}?" if close else "Add one, with its price on each server."
        intake.faults.add(f"{names.place()}: there is no row for the appointment {quoted(name)}. {remedy}")
    if spare:
        intake.unused.append(f"Of {table.name}, the rows {listed(spare)} had no effect: no appointment has such an id.")
    assignment = np.zeros((len(appointments), len(servers)))
    assignment[list(rows)] = prices[list(rows.values())]
    return assignment


def read_pairs(intake: Intake, listing: Listing, appointments: Appointments) -> tuple[Matrix, Matrix]:
    """Waiting and idle rates by (before, after). A cell names an id or a type, and the more specific row holds."""
    known = dict.fromkeys(("before", "after", "wait", "idle"), ())
    entries = read_entries(intake, listing, "costs.pairs", known, "sequence", limits.PAIRS)
    for name in known.keys() - entries.columns.keys() - {"wait", "idle"}:
        entries.table.require(name)
    if not entries.columns.keys() & {"wait", "idle"}:
        raise InputError(f'{entries.table.name}: there is no column "wait" or "idle". Add the costs per minute.')
    if entries.others:
        intake.unused.append(
            f"Of {entries.table.name}, {listed([each.heading for each in entries.others])} had no effect."
        )
    befores, afters = (_members(entries, name, appointments) for name in ("before", "after"))
    first: dict[tuple[tuple[int, ...], tuple[int, ...]], int] = {}
    for row, pair in enumerate(zip(befores, afters, strict=True)):
        if all(pair) and (other := first.setdefault(pair, row)) != row:
            entries.complain(row, "after", f"repeats the pair of row {entries.table.origin.rows[other]}. Keep one.")
    wait, idle = np.full((2, len(appointments), len(appointments)), np.nan)
    broadest_first = sorted(first, key=lambda pair: (-len(pair[0]) * len(pair[1]), pair))
    for rates, values in ((wait, entries.values("wait", COST)), (idle, entries.values("idle", COST))):
        for pair in broadest_first:
            if not np.isnan(values[first[pair]]):
                rates[np.ix_(*pair)] = values[first[pair]]
    return wait, idle


def _members(entries: Entries, name: str, appointments: Appointments) -> list[tuple[int, ...]]:
    ids, of_type = Names(appointments.ids), dict[str, tuple[int, ...]]()
    for at, each in enumerate(appointments.types):
        of_type[fold(each)] = (*of_type.get(fold(each), ()), at) if each else ()
    members = []
    for row, text in enumerate(entries.columns[name].texts()):
        found = ids.find(text)
        members.append(of_type.get(fold(text), ()) if found is None else (found,))
        if not members[-1]:
            choices = [*appointments.ids, *sorted(set(appointments.types) - {""})]
            entries.complain(row, name, f"is neither an appointment nor a type. {suggestion(text, choices)}")
    return members
