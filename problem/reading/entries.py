"""A table whose headings are ours: appointments, servers or pairs."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from slotwright.problem.arrays import Flags, Floats
from slotwright.problem.errors import InputError
from slotwright.problem.reading.honoured import only_in
from slotwright.problem.reading.intake import Intake
from slotwright.problem.reading.settings import Listing
from slotwright.problem.tables.faults import Faults
from slotwright.problem.tables.kinds import MOST_A_COLUMN, Kind, checked
from slotwright.problem.tables.table import Column, Table
from slotwright.problem.tables.words import fold, heading_key, is_missing, listed, quoted, suggestion

Known = Mapping[str, tuple[str, ...]]
"""Our headings, each with the models that honour it; () for all."""

_SYNONYMS = {
    "sd": ("std", "stdev", "stddev", "sigma", "standarddeviation"),
    "mean": ("avg", "average"),
    "low": ("min", "minimum"),
    "high": ("max", "maximum"),
    "distribution": ("dist",),
    "opens": ("opening", "start", "from"),
    "closes": ("closing", "end", "until"),
    "turnover": ("turnaround", "cleaning"),
}


@dataclass(frozen=True)
class Entries:
    table: Table
    columns: dict[str, Column]  # by our heading
    others: tuple[Column, ...]  # the user's own
    faults: Faults
    _complaints: dict[str, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.table)

    def values(self, name: str, kind: Kind, default: float = np.nan, *, required: bool = False) -> Floats:
        if name not in self.columns:
            if required:
                hint = f"Add it. The columns are {listed(self.table.headings)}."
                self.faults.add(f"{self.table.name}: there is no column {quoted(name)}. {hint}")
            return np.full(len(self), default)
        values = checked(self.columns[name], kind, self.faults, required=required)
        return np.where(np.isnan(values), default, values)

    def texts(self, name: str) -> list[str]:
        """With "" for a missing cell."""
        texts = self.columns[name].texts() if name in self.columns else [""] * len(self)
        return ["" if is_missing(text) else text for text in texts]

    def given(self, name: str) -> Flags:
        return ~self.columns[name].missing() if name in self.columns else np.zeros(len(self), bool)

    def ids(self) -> tuple[str, ...]:
        written = self.columns["id"].texts() if "id" in self.columns else [""] * len(self)
        ids = tuple(text or str(number) for number, text in enumerate(written, 1))
        first: dict[str, int] = {}
        for row, name in enumerate(ids):
            if (other := first.setdefault(fold(name), row)) != row:
                self.complain(row, "id", f"is also the id in row {self.table.origin.rows[other]}. Give each its own.")
        return ids

    def complain(self, row: int, name: str, complaint: str) -> None:
        """About a cell's value, which the complaint follows, or about "the cell" if it is blank."""
        column = self.columns.get(name)
        text = column.text(row) if column else ""
        self.fault(row, name, f"{quoted(text) if text else 'the cell'} {complaint}")

    def fault(self, row: int, name: str, text: str) -> None:
        heading = quoted(self.columns[name].heading if name in self.columns else name)
        self._complaints[name] = self._complaints.get(name, 0) + 1
        if self._complaints[name] <= 2 * MOST_A_COLUMN:
            self.faults.add(f"{self.table.name}, row {self.table.origin.rows[row]}, column {heading}: {text}")
        else:
            self.faults.add(f"{self.table.name}, column {heading}: more of its rows have faults.")


def read_entries(
    intake: Intake,
    listing: Listing,
    key: str,
    known: Known,
    model: str,
    most: int,
    also: Mapping[str, str] | None = None,
) -> Entries:
    """`also` gives a second heading to look for, where ours is absent."""
    also = also or {}
    table = intake.table(listing, key, [*known, *listing.columns.values(), *also.values()])
    if not 0 < len(table) <= most:
        problem = f"{len(table):,} rows are over the limit of {most:,}. Split the problem" if len(table) else ""
        raise InputError(f"{table.name}: {problem or f'the table has no rows. List the {key} below the headings'}.")
    intake.faults.add(*table.overflow_faults())
    for name in listing.columns.keys() - known.keys():
        intake.refuse(f"{key}.columns.{name}", f"there is no such column. {suggestion(name, list(known), 'columns')}")
    own = {id(table.require(heading)) for heading in listing.extra}
    columns = {name: table.require(heading) for name, heading in listing.columns.items() if name in known}
    taken = own | {id(column) for column in columns.values()}
    for name in known:
        column = table.find(name) or (table.find(also[name]) if name in also else None)
        if column and name not in columns and id(column) not in taken:
            columns[name] = column
    ours = {id(column) for name, column in columns.items() if name not in also or table.find(name) is column}
    others = tuple(column for column in table.columns if id(column) not in ours)
    absent = [name for name, models in known.items() if name not in columns and model in (models or (model,))]
    for column in others:
        if id(column) not in own and all(column is not each for each in columns.values()):
            _check_near_miss(intake, column, absent, key)
    return Entries(table, _honoured(intake, columns, known, model), others, intake.faults)


def _honoured(intake: Intake, columns: dict[str, Column], known: Known, model: str) -> dict[str, Column]:
    refused = [name for name in columns if model not in (known[name] or (model,))]
    for name in refused:
        column = columns[name]
        harmless = ("1", "1.0", "100%") if name == "request" else ()
        if any(not is_missing(text) and text not in harmless for text in column.texts()):
            intake.faults.add(f"{column.place()}: {only_in(known[name], model, 'this column')}")
    return {name: column for name, column in columns.items() if name not in refused}


def _check_near_miss(intake: Intake, column: Column, absent: list[str], key: str) -> None:
    """A slip of the keyboard is a fault. A heading that may mean one of ours, or may not, gets a warning."""
    written = heading_key(column.heading)
    for name in absent:
        ours = heading_key(name)
        if len(ours) > 2 and _one_slip_apart(written, ours):
            intake.faults.add(
                f"{column.place()}: there is no such column. Did you mean {quoted(name)}? If it is a column of your "
                f"own, say so: {key} = {{ file = ..., extra = [{quoted(column.heading)}] }}."
            )
            return
    for name in absent:
        ours = heading_key(name)
        if written in _SYNONYMS.get(name, ()) or (len(ours) > 3 and ours in written):
            intake.unused.append(f"{column.place()} has no effect on the plan. If it means {quoted(name)}, rename it.")
            return


def _one_slip_apart(written: str, ours: str) -> bool:
    """A letter added, dropped or changed, or two swapped. In a short word that too often gives another word."""
    same = next(
        (at for at, (a, b) in enumerate(zip(written, ours, strict=False)) if a != b), min(len(written), len(ours))
    )
    rest, our_rest = written[same:], ours[same:]
    swapped = rest[:2] == our_rest[1::-1] and rest[2:] == our_rest[2:]
    changed = rest[1:] == our_rest[1:] and len(ours) > 4
    return bool(rest or our_rest) and (
        swapped or changed or (len(ours) > 3 and (rest[1:] == our_rest or rest == our_rest[1:]))
    )
