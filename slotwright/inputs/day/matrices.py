"""Tables whose headings are ids: scenarios, and prices of assignments."""

from collections.abc import Sequence

import numpy as np

from slotwright.inputs.context import ReadContext
from slotwright.inputs.day.headings import Advice
from slotwright.inputs.settings.keys import Listing
from slotwright.inputs.settings.sections import Source
from slotwright.problem import limits
from slotwright.problem.arrays import Matrix
from slotwright.problem.day import Appointments, Servers
from slotwright.problem.errors import InputError
from slotwright.problem.scenarios import Listed
from slotwright.tables.asides import ROWS_PER_ENTRY, without_asides, without_summaries
from slotwright.tables.cells.kinds import COST, DURATION, Kind, checked
from slotwright.tables.table import Column, Table
from slotwright.tables.words import Names, fold, listed, nearest, quoted

_MOST_PRICED = ROWS_PER_ENTRY * limits.APPOINTMENTS  # rows among which totals and notes are looked for
_MOST_ABSENT = 10  # columns that each get a fault of their own


def read_scenarios(context: ReadContext, source: Source, ids: Sequence[str]) -> Listed:
    """A table with a column of minutes for each appointment, and a row for each scenario."""
    table = context.table(source, "scenarios", ids, limits.DATA_FILE)
    known = Names(ids)
    labels = [column for column in table.columns if known.find(column.heading) is None]
    table = without_summaries(table, labels)
    context.assumed += table.notes
    if not len(table):
        raise InputError(f"{table.name}: the table has no rows. Give a row of minutes for each scenario.")
    return Listed.of(_by_heading(context, table, ids, "appointment", DURATION))


def _by_heading(
    context: ReadContext, table: Table, ids: Sequence[str], noun: str, kind: Kind, beside: Sequence[Column] = ()
) -> Matrix:
    """The values by (id, row). The columns `beside` are known to be no id's."""
    context.faults.add(*table.overflow_faults())
    columns, spare = _columns_by_id(context, table, ids, beside)
    absent = [name for index, name in enumerate(ids) if index not in columns]
    for name in absent[:_MOST_ABSENT]:
        close = nearest(name, spare)
        remedy = f"Is it the one headed {quoted(close)}?" if close else "Add one, headed by its id."
        context.faults.add(f"{table.name}: there is no column for the {noun} {quoted(name)}. {remedy}")
    if len(absent) > _MOST_ABSENT:
        context.faults.add(f"{table.name}: nor is there a column for {listed(absent[_MOST_ABSENT:])}.")
    if spare:
        context.unused.append(f"Of {table.name}, {listed(spare)} had no effect: no {noun} has such an id.")
    values = np.zeros((len(ids), len(table)))
    for index, column in columns.items():
        values[index] = checked(column, kind, context.faults, required=True)
    return values


def _columns_by_id(
    context: ReadContext, table: Table, ids: Sequence[str], beside: Sequence[Column]
) -> tuple[dict[int, Column], list[str]]:
    """The column of each id that has one, and the headings of the others. For the id 7, "7" beats "007"."""
    known = Names(ids)
    headings = {fold(heading) for heading in table.headings}
    columns: dict[int, Column] = {}
    spare = []
    for column in table.columns:
        if any(column is other for other in beside):
            continue
        index = known.find(column.heading)
        if index is None or (fold(ids[index]) in headings and fold(ids[index]) != fold(column.heading)):
            spare.append(column.heading)
        elif index in columns:
            context.faults.add(f"{table.name}: two columns are headed {quoted(column.heading)}. Keep one of them.")
        else:
            columns[index] = column
    return columns, spare


def read_assignment(context: ReadContext, listing: Listing, appointments: Appointments, servers: Servers) -> Matrix:
    """Prices by (appointment, server), from a table with a row for each appointment and a column for each server."""
    heading = listing.columns.get("id", "id")
    table = context.table(listing, "costs.assignment", [heading, *servers.ids])
    for name in listing.columns.keys() - {"id"}:
        why = "only `id` can be named here. Head the rest by servers' ids."
        context.refuse(f"costs.assignment.columns.{name}", why)
    if table.find(heading) is None and table.origin.path and table.columns and not listing.columns:
        remedy = Advice("costs.assignment", listing).as_ours("id", table.headings[0])
        raise InputError(f'{table.name}: there is no column "id". Add it, or name yours: {remedy}.')
    if len(table) <= _MOST_PRICED:
        known = Names(appointments.ids)
        table = without_asides(table, [], table.require(heading), lambda name: known.find(name) is not None)
        context.assumed += table.notes
    names = table.require(heading)
    not_prices = [names, *map(table.require, listing.extra)]
    prices = _by_heading(context, table, servers.ids, "server", COST, not_prices).T
    rows = _rows_by_id(context, names, appointments.ids)
    assignment = np.zeros((len(appointments), len(servers)))
    assignment[list(rows)] = prices[list(rows.values())]
    return assignment


def _rows_by_id(context: ReadContext, names: Column, ids: Sequence[str]) -> dict[int, int]:
    """The row of each appointment. One with no row, or with two, is a fault."""
    known = Names(ids)
    rows: dict[int, int] = {}
    spare = []
    for row, name in enumerate(names.texts()):
        case = known.find(name)
        if case is None:
            spare.append(name)
        elif case in rows:
            first = names.origin.rows[rows[case]]
            context.faults.add(names.fault(row, f"is also in row {first}. Keep one of the rows."))
        else:
            rows[case] = row
    absent = [name for case, name in enumerate(ids) if case not in rows]
    for name in absent:
        close = nearest(name, spare)
        remedy = f"Is it the one with {quoted(close)}?" if close else "Add one, with its price on each server."
        context.faults.add(f"{names.place()}: there is no row for the appointment {quoted(name)}. {remedy}")
    if spare:
        unused = f"Of {names.origin.name}, the rows {listed(spare)} had no effect: no appointment has such an id."
        context.unused.append(unused)
    return rows
