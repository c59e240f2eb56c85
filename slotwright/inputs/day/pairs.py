"""The table of costs that depend on which appointment follows which."""

import numpy as np

from slotwright.inputs.context import ReadContext
from slotwright.inputs.day.entries import Entries, read_entries
from slotwright.inputs.settings.keys import Listing
from slotwright.problem import limits
from slotwright.problem.arrays import FlagMatrix, Floats, Matrix
from slotwright.problem.day import Appointments
from slotwright.problem.errors import InputError
from slotwright.tables.cells.kinds import COST
from slotwright.tables.words import Names, fold, listed, quoted, suggestion

Members = tuple[int, ...]
"""The appointments that a cell names: one by its id, or all those of a type."""

Pair = tuple[Members, Members]
"""Those before, and those after."""

_COLUMNS = ("before", "after", "wait", "idle")


def read_pairs(context: ReadContext, listing: Listing, appointments: Appointments, model: str) -> tuple[Matrix, Matrix]:
    """Waiting and idle rates by (before, after), with nan where no row gives one.

    A cell names an id or a type, and the more specific row holds.
    """
    entries = _pair_entries(context, listing, appointments, model)
    rows = _rows_by_pair(entries, appointments)
    matrices = []
    for values in (entries.values("wait", COST), entries.values("idle", COST)):
        rates, disputed = _most_specific_rates(rows, values, len(appointments))
        matrices.append(rates)
        if disputed.any():
            before, after = np.argwhere(disputed)[0]
            context.assumed.append(
                f"In {entries.table.name}, two rows that are as specific as each other name "
                f"{quoted(appointments.ids[before])} before {quoted(appointments.ids[after])}, and "
                f"{rates[before, after]:g} was taken. A row with both ids settles such a pair."
            )
    wait, idle = matrices
    return wait, idle


def _pair_entries(context: ReadContext, listing: Listing, appointments: Appointments, model: str) -> Entries:
    names = Names([*appointments.ids, *appointments.types])

    def is_entry(name: str) -> bool:
        return bool(name) and names.find(name) is not None

    entries = read_entries(context, listing, "costs.pairs", _COLUMNS, model, limits.PAIRS, is_entry=is_entry)
    for name in ("after", "before"):
        if name not in entries.columns:
            raise InputError(entries.lacks(name))
    if "wait" not in entries.columns and "idle" not in entries.columns:
        raise InputError(f'{entries.table.name}: there is no column "wait" or "idle". Add the costs per minute.')
    if entries.others:
        headings = [column.heading for column in entries.others]
        context.unused.append(f"Of {entries.table.name}, {listed(headings)} had no effect.")
    return entries


def _rows_by_pair(entries: Entries, appointments: Appointments) -> dict[Pair, int]:
    """The row that names each pair. A second one is a fault."""
    befores = _members(entries, "before", appointments)
    afters = _members(entries, "after", appointments)
    rows: dict[Pair, int] = {}
    for row, pair in enumerate(zip(befores, afters, strict=True)):
        if not all(pair):
            continue
        first = rows.setdefault(pair, row)
        if first != row:
            entries.complain(row, "after", f"repeats the pair of row {entries.table.origin.rows[first]}. Keep one.")
    return rows


def _members(entries: Entries, name: str, appointments: Appointments) -> list[Members]:
    """For each cell of a column. A cell that names nothing is a fault, and has no members."""
    ids = Names(appointments.ids)
    by_type: dict[str, list[int]] = {}
    for case, of_type in enumerate(appointments.types):
        if of_type:
            by_type.setdefault(fold(of_type), []).append(case)
    members: list[Members] = []
    for row, text in enumerate(entries.columns[name].texts()):
        found = ids.find(text)
        cases = by_type.get(fold(text), []) if found is None else [found]
        members.append(tuple(cases))
        if not cases:
            choices = [*appointments.ids, *sorted(set(appointments.types) - {""})]
            entries.complain(row, name, f"is neither an appointment nor a type. {suggestion(text, choices)}")
    return members


def _most_specific_rates(rows: dict[Pair, int], values: Floats, size: int) -> tuple[Matrix, FlagMatrix]:
    """The rates, and those on which two equally specific rows disagree. Narrower rows overwrite broader ones."""
    rates = np.full((size, size), np.nan)
    breadths = np.zeros(rates.shape, np.int64)  # of the row that has set each rate
    disputed = np.zeros(rates.shape, bool)
    for pair in sorted(rows, key=lambda pair: (-_breadth(pair), pair)):
        value = values[rows[pair]]
        if np.isnan(value):
            continue
        cells = np.ix_(*pair)
        disputed[cells] = (breadths[cells] == _breadth(pair)) & (disputed[cells] | (rates[cells] != value))
        rates[cells] = value
        breadths[cells] = _breadth(pair)
    np.fill_diagonal(disputed, False)  # no appointment follows itself
    return rates, disputed


def _breadth(pair: Pair) -> int:
    """How many pairs of single appointments it names."""
    before, after = pair
    return len(before) * len(after)
