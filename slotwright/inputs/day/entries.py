"""A table whose headings are ours: appointments, servers or pairs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from slotwright.inputs.context import ReadContext
from slotwright.inputs.day.clock_times import Hours, as_meant
from slotwright.inputs.day.headings import Advice, check_near_miss, notes_on_meaning, unit_of
from slotwright.inputs.settings.keys import Listing
from slotwright.inputs.settings.unsupported_keys import only_in
from slotwright.masters.registry import models_that_take
from slotwright.problem.arrays import Flags, Floats
from slotwright.problem.errors import InputError
from slotwright.tables.asides import ROWS_PER_ENTRY, without_asides
from slotwright.tables.cells.kinds import DURATION, MOST_A_COLUMN, SHARE, TIME, Kind, check_formulas, checked
from slotwright.tables.cells.numbers import durations
from slotwright.tables.faults import Faults
from slotwright.tables.places import rows_named
from slotwright.tables.table import Column, Table
from slotwright.tables.words import fold, heading_key, is_missing, listed, quoted, suggestion

_TEXTS = ("id", "type", "fallback", "group")  # any text will do for these, so nothing else would refuse an error
_MOST_COMPLAINTS = 2 * MOST_A_COLUMN  # about one column; any more are summed up in a line
_BLANK_MARKS = ("", "-", "--", ".")


@dataclass(frozen=True)
class Entries:
    """A list whose columns are asked for by our headings. A bad cell adds a fault, so that reading can go on."""

    table: Table
    columns: dict[str, Column]  # by our heading
    others: tuple[Column, ...]  # the user's own
    faults: Faults
    notes: list[str]  # what was assumed, which is added to as columns are read
    advice: Advice
    rivals: dict[str, Column] = field(default_factory=dict)  # under the history's heading, where ours is there too
    _complaints: dict[str, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.table)

    def values(self, name: str, kind: Kind, default: float = np.nan, *, required: bool = False) -> Floats:
        """A column's numbers, with `default` for a cell that is blank or bad, and for an absent column."""
        if name not in self.columns:
            if required:
                self.faults.add(self.lacks(name))
            return np.full(len(self), default)
        column = self.columns[name]
        unit = unit_of(column.heading)
        if kind is DURATION and unit != "minutes":
            kind = replace(kind, read=partial(durations, unit=unit))
            self.notes.append(f"{column.place()} was read in {unit}, as its heading says.")
        found = Faults()
        values = checked(column, kind, found, required=required)
        faults = list(found)
        may_be_own = not required and np.isnan(values).all()
        if faults and may_be_own and not check_formulas(column, Faults()).any():
            faults[0] += self.way_out(name)
        self.faults.add(*faults)
        if kind is SHARE and "%" in column.heading and (values > 0).any() and "%" not in "".join(column.texts()):
            self.notes.append(f"{column.place()} was read as shares, so 0.5 is 50%. Write half a percent as 0.5%.")
        return np.where(np.isnan(values), default, values)

    def times(self, name: str, hours: Hours | None, default: float = np.nan, *, required: bool = False) -> Floats:
        """Minutes after midnight. The working `hours`, if they are known, tell what a bare number means."""
        minutes = self.values(name, TIME, required=required)
        if hours is not None and name in self.columns:
            minutes = as_meant(self.columns[name], minutes, hours, self.faults, self.notes)
        return np.where(np.isnan(minutes), default, minutes)

    def lacks(self, name: str) -> str:
        """The fault that a column is absent."""
        remedy = f", or name yours: {self.advice.as_ours(name, 'HEADING')}" if self.table.origin.path else ""
        return (
            f"{self.table.name}: there is no column {quoted(name)}. Add it{remedy}. "
            f"The columns are {listed(self.table.headings)}."
        )

    def way_out(self, name: str) -> str:
        """To end the first fault of a file's column that was taken for ours by its heading alone."""
        is_guess = name in self.columns and name not in self.advice.listing.columns
        if not is_guess or self.table.origin.path is None or name in self._complaints:
            return ""
        return f" {self.advice.as_own(self.columns[name])}"

    def texts(self, name: str) -> list[str]:
        """A column's cells, with "" for those that are missing."""
        texts = self.columns[name].texts() if name in self.columns else [""] * len(self)
        return ["" if is_missing(text) else text for text in texts]

    def given(self, name: str) -> Flags:
        """Which rows have a value in a column."""
        return ~self.columns[name].missing() if name in self.columns else np.zeros(len(self), bool)

    def ids(self) -> tuple[str, ...]:
        """Each row's id or, if it has none, its number. An id that is repeated is a fault."""
        written = self.columns["id"].texts() if "id" in self.columns else [""] * len(self)
        ids = tuple(text or str(number) for number, text in enumerate(written, 1))
        if "id" in self.columns and self.table.origin.path and not all(written):
            rows = rows_named(row for row, text in zip(self.table.origin.rows, written, strict=True) if not text)
            self.notes.append(f"In {self.table.name}, a blank id was replaced by its number in the list: {rows}.")
        first: dict[str, int] = {}
        for row, name in enumerate(ids):
            other = first.setdefault(fold(name), row)
            if other != row:
                remedy = f"Give each its own.{self.way_out('id')}"
                self.complain(row, "id", f"is also the id in row {self.table.origin.rows[other]}. {remedy}")
        return ids

    def complain(self, row: int, name: str, complaint: str) -> None:
        """About a cell's value, which the complaint follows, or about "the cell" if it is blank."""
        column = self.columns.get(name)
        text = column.text(row) if column else ""
        self.fault(row, name, f"{quoted(text) if text else 'the cell'} {complaint}")

    def fault(self, row: int, name: str, text: str) -> None:
        """Add a fault that begins with a cell's place."""
        heading = quoted(self.columns[name].heading if name in self.columns else name)
        self._complaints[name] = self._complaints.get(name, 0) + 1
        if self._complaints[name] <= _MOST_COMPLAINTS:
            self.faults.add(f"{self.table.name}, row {self.table.origin.rows[row]}, column {heading}: {text}")
        else:
            self.faults.add(f"{self.table.name}, column {heading}: more of its rows have faults.")


def read_entries(
    context: ReadContext,
    listing: Listing,
    key: str,
    known: Sequence[str],
    model: str,
    most: int,
    also: Mapping[str, str] | None = None,
    is_entry: Callable[[str], bool] | None = None,
    predictors: Sequence[str] = (),
    may_be_empty: bool = False,
) -> Entries:
    """Read a list, and tell our columns from the user's own.

    Args:
        context: Takes the faults and notes.
        listing: The table, as the problem file names it.
        key: Its key in the problem file, such as `servers`.
        known: Our headings for this list.
        model: The model's name. A column that only other models take is refused.
        most: The limit on rows.
        also: For some of our headings, a second one to look for.
        is_entry: Tells a row's name from a total or a note.
        predictors: Headings that a forecast reads. One is ours too only if it is spelled just as ours.
        may_be_empty: Whether headings alone make a list.
    """
    also = also or {}
    advice = Advice(key, listing)
    table = context.table(listing, key, [*known, *listing.columns.values(), *also.values(), *predictors])
    predicting = [column for column in map(table.find, predictors) if column]
    second_headings = {heading_key(heading) for heading in also.values()}
    own = [column.heading for column in predicting if column.heading not in known]
    own = [heading for heading in own if heading_key(heading) not in {"type", *second_headings}]
    listing = listing.model_copy(update={"extra": [*listing.extra, *own]})
    if len(table) <= ROWS_PER_ENTRY * most:
        columns, _ = _our_columns(table, listing, known, also)
        table = without_asides(table, list(columns.values()), columns.get("id") or columns.get("before"), is_entry)
        context.assumed += table.notes
    if not len(table) and not may_be_empty:
        raise InputError(f"{table.name}: the table has no rows. List the {key} below the headings.")
    if len(table) > most:
        raise InputError(f"{table.name}: {len(table):,} rows are over the limit of {most:,}. Split the problem.")
    context.faults.add(*table.overflow_faults())
    for name in listing.columns.keys() - set(known):
        context.refuse(f"{key}.columns.{name}", f"there is no such column. {suggestion(name, list(known), 'columns')}")
    columns, rivals = _our_columns(table, listing, known, also)
    ours = {id(column) for name, column in columns.items() if not _passes_through(name, column, also, rivals)}
    others = tuple(column for column in table.columns if id(column) not in ours)
    placed = {id(column) for column in (*columns.values(), *rivals.values(), *map(table.require, listing.extra))}
    absent = [name for name in known if name not in columns and model in models_that_take(f"{key}.{name}")]
    for column in others:
        if id(column) not in placed:
            check_near_miss(context, column, absent, advice)
    entries = Entries(table, columns, others, context.faults, context.assumed, advice, rivals)
    entries = _without_unsupported(entries, key, model)
    context.assumed += notes_on_meaning(table, entries.columns, advice)
    _check_cells(entries)
    return entries


def _our_columns(
    table: Table, listing: Listing, known: Sequence[str], also: Mapping[str, str]
) -> tuple[dict[str, Column], dict[str, Column]]:
    """By our heading; and those under their second heading, where both are there."""
    columns = {name: table.require(heading) for name, heading in listing.columns.items() if name in known}
    taken = {id(column) for column in (*columns.values(), *map(table.require, listing.extra))}
    rivals = {}
    for name in known:
        if name in columns:
            continue
        headings = [name, also[name]] if name in also else [name]
        found = [column for column in map(table.find, headings) if column and id(column) not in taken]
        if found:
            columns[name] = found[0]
        if found and found[-1] is not found[0]:
            rivals[name] = found[-1]
    return columns, rivals


def _passes_through(name: str, column: Column, also: Mapping[str, str], rivals: Mapping[str, Column]) -> bool:
    """Whether a column that is read is one of the user's own too, since it has, or may lose to, a second heading."""
    return name in rivals or (name in also and heading_key(column.heading) != heading_key(name))


def _without_unsupported(entries: Entries, key: str, model: str) -> Entries:
    """Without the columns that belong to other models."""
    refused = [name for name in entries.columns if model not in models_that_take(f"{key}.{name}")]
    for name in refused:
        column = entries.columns[name]
        harmless = ("1", "1.0", "100%") if name == "request" else ()
        if any(not is_missing(text) and text not in harmless for text in column.texts()):
            why = only_in(f"{key}.{name}", model, "this column")
            entries.faults.add(f"{column.place()}: {why}{entries.way_out(name)}")
    kept = {name: column for name, column in entries.columns.items() if name not in refused}
    return replace(entries, columns=kept)


def _check_cells(entries: Entries) -> None:
    """An error is no name. A failed look-up counts as a blank, and so does a group called "NA": both are said."""
    for name, column in entries.columns.items():
        if name in _TEXTS:
            check_formulas(column, entries.faults)
        blanks = [text for text in column.texts() if is_missing(text) and text not in _BLANK_MARKS]
        doubtful = [text for text in blanks if text.startswith(("#", "?")) or name in ("group", "servers")]
        if doubtful and name != "id":
            entries.notes.append(f"{column.place()}: {listed(sorted(set(doubtful)))} counted as a blank cell.")
