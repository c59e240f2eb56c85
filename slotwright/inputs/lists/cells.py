"""Columns that only a waiting list has: dates, whole days, yes or no, and names to match."""

from collections.abc import Sequence

import numpy as np

from slotwright.inputs.day.entries import Entries
from slotwright.problem import limits
from slotwright.problem.arrays import Flags, Floats, Ints
from slotwright.tables.cells.kinds import Kind, check_formulas, checked, complain
from slotwright.tables.cells.numbers import numbers
from slotwright.tables.cells.times import moments
from slotwright.tables.faults import Faults
from slotwright.tables.table import Column
from slotwright.tables.words import is_missing, listed, nearest, quoted, truth

DAYS = Kind("a number of days", numbers, limits.DAYS, "Write whole days, such as 2, and 0 or nothing for none.")
UNITS = Kind("a capacity", numbers, limits.COST, "Write a whole number, such as 24.")
_DATE_REMEDY = "Write it as 2027-03-01."


def dates_of(entries: Entries, names: Sequence[str], required: bool = False) -> dict[str, Floats]:
    """Days since 1970 for each of our headings, with nan where there is none. Any column may show their order."""
    dates = {name: np.full(len(entries), np.nan) for name in names}
    present = [name for name in names if name in entries.columns]
    if required:
        entries.faults.add(*(entries.lacks(name) for name in names if name not in present))
    if not present or not len(entries):
        return dates
    with entries.faults.gathered():
        for name, read in zip(present, moments(*(entries.columns[name] for name in present)), strict=True):
            column = entries.columns[name]
            dates[name] = read.days
            missing = column.missing()
            unread = np.isnan(read.days) & ~missing & ~check_formulas(column, entries.faults)
            way_out = entries.way_out(name) if np.isnan(read.days).all() and not required else ""
            complain(column, unread, f"is not a date. {_DATE_REMEDY}{way_out}", entries.faults)
            complain(column, missing & required, f"gives no date, but one is needed. {_DATE_REMEDY}", entries.faults)
    return dates


def whole_numbers(column: Column, kind: Kind, faults: Faults, required: bool = False) -> Ints:
    """With 0 for a cell that is blank or bad."""
    values = np.nan_to_num(checked(column, kind, faults, required=required))
    complain(column, values != np.round(values), f"is not a whole number. {kind.remedy}", faults)
    return values.astype(np.int64)


def yes_or_no(entries: Entries, name: str) -> Flags:
    """A blank is no."""
    texts = entries.texts(name)
    for row, text in enumerate(texts):
        if text and truth(text) is None:
            entries.complain(row, name, f"is neither yes nor no. Write one of those.{entries.way_out(name)}")
    return np.array([bool(text and truth(text)) for text in texts], bool)


def named_column(entries: Entries, heading: str, key: str) -> Column | None:
    """The column that a key of the problem file names. If there is none, that is a fault."""
    column = entries.table.find(heading) or entries.columns.get(heading)
    if column is None and len(entries):
        close = nearest(heading, entries.table.headings)
        hint = f"Did you mean {quoted(close)}?" if close else f"The columns are {listed(entries.table.headings)}."
        entries.faults.add(
            f"{entries.table.name}: there is no column {quoted(heading)}, which the key {quoted(key)} names. "
            f"Add it, or change the key. {hint}"
        )
    return column


def match_texts(entries: Entries, heading: str) -> list[str]:
    """A column of `match`, with "" for a blank."""
    column = named_column(entries, heading, "lists.match")
    if column is None:
        return [""] * len(entries)
    check_formulas(column, entries.faults)
    return ["" if is_missing(text) else text for text in column.texts()]
