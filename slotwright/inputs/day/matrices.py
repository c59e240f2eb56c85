"""Tables whose headings or cells are ids: scenarios, prices of assignments, and costs of pairs."""

from collections.abc import Sequence

import numpy as np

from slotwright.inputs.context import ReadContext
from slotwright.inputs.day.entries import Entries, read_entries
from slotwright.inputs.day.headings import Advice
from slotwright.inputs.settings.keys import Listing
from slotwright.inputs.settings.sections import Source
from slotwright.problem import limits
from slotwright.problem.arrays import Matrix
from slotwright.problem.day import Appointments, Servers
from slotwright.problem.errors import InputError
from slotwright.problem.scenarios import Listed
from slotwright.tables.asides import without_asides, without_summaries
from slotwright.tables.cells.kinds import COST, DURATION, Kind, checked
from slotwright.tables.table import Column, Table
from slotwright.tables.words import Names, fold, listed, nearest, quoted, suggestion

_MOST_PRICED = 3 * limits.APPOINTMENTS  # rows among which totals and notes are looked for


def read_scenarios(intake: ReadContext, source: Source, ids: Sequence[str]) -> Listed:
    table = intake.table(source, "scenarios", ids, limits.DATA_FILE)
    known = Names(ids)
    labels = [column for column in table.columns if known.find(column.heading) is None]
    table = without_summaries(table, labels)
    intake.assumed += table.notes
    if not len(table):
        raise InputError(f"{table.name}: the table has no rows. Give a row of minutes for each scenario.")
    return Listed.of(_by_heading(intake, table, ids, "appointment", DURATION))


def _by_heading(
    intake: ReadContext, table: Table, ids: Sequence[str], noun: str, kind: Kind, beside: Sequence[Column] = ()
) -> Matrix:
    """By (id, row)."""
    intake.faults.add(*table.overflow_faults())
    known, columns = Names(ids), dict[int, Column]()
    exact = {fold(heading) for heading in table.headings}
    spare = []
    for column in (each for each in table.columns if all(each is not other for other in beside)):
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


def read_assignment(intake: ReadContext, listing: Listing, appointments: Appointments, servers: Servers) -> Matrix:
    heading = listing.columns.get("id", "id")
    table = intake.table(listing, "costs.assignment", [heading, *servers.ids])
    for name in listing.columns.keys() - {"id"}:
        intake.refuse(f"costs.assignment.columns.{name}", "only `id` can be named here. Head the rest by servers' ids.")
    if table.find(heading) is None and table.origin.path and table.columns and not listing.columns:
        remedy = Advice("costs.assignment", listing).as_ours("id", table.headings[0])
        raise InputError(f'{table.name}: there is no column "id". Add it, or name yours: {remedy}.')
    known, rows, spare = Names(appointments.ids), dict[int, int](), []
    if len(table) <= _MOST_PRICED:
        table = without_asides(table, [], table.require(heading), lambda name: known.find(name) is not None)
        intake.assumed += table.notes
    names = table.require(heading)
    prices = _by_heading(intake, table, servers.ids, "server", COST, [names, *map(table.require, listing.extra)]).T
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


def read_pairs(intake: ReadContext, listing: Listing, appointments: Appointments) -> tuple[Matrix, Matrix]:
    """Waiting and idle rates by (before, after). A cell names an id or a type, and the more specific row holds."""
    known = ("before", "after", "wait", "idle")
    names = Names([*appointments.ids, *appointments.types])

    def is_entry(name: str) -> bool:
        return bool(name) and names.find(name) is not None

    entries = read_entries(intake, listing, "costs.pairs", known, "sequence", limits.PAIRS, is_entry=is_entry)
    for name in sorted(set(known) - entries.columns.keys() - {"wait", "idle"}):
        raise InputError(entries.lacks(name))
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
        breadth = np.zeros(rates.shape, np.int64)  # how many pairs are named by the row that has set each rate
        disputed = np.zeros(rates.shape, bool)
        for pair in broadest_first:
            value = values[first[pair]]
            if np.isnan(value):
                continue
            cells = np.ix_(*pair)
            size = len(pair[0]) * len(pair[1])
            disputed[cells] = (breadth[cells] == size) & (disputed[cells] | (rates[cells] != value))
            rates[cells] = value
            breadth[cells] = size
        np.fill_diagonal(disputed, False)
        for before, after in np.argwhere(disputed)[:1]:
            intake.assumed.append(
                f"In {entries.table.name}, two rows that are as specific as each other name "
                f"{quoted(appointments.ids[before])} before {quoted(appointments.ids[after])}, and "
                f"{rates[before, after]:g} was taken. A row with both ids settles such a pair."
            )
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
