"""A table as it was read: headings, cells, and where each came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from slotwright.problem.arrays import Flags, Ints
from slotwright.problem.errors import InputError
from slotwright.tables.arrow import distinct, index_array, text_array
from slotwright.tables.words import clean, figure_key, fold, heading_key, is_missing, quoted, suggestion

_MOST_OVERFLOWS = 10  # rows that each get a fault of their own


@dataclass(frozen=True)
class Dialect:
    """What settles a file's ambiguities. None leaves it to what the file shows."""

    sheet: str | int | None = None
    header: int | None = None  # the row of the headings
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    day_first: bool | None = None


@dataclass(frozen=True)
class Origin:
    """Where a table's cells came from, and how they were stored."""

    name: str  # as messages give it
    rows: Ints  # of each record, as a spreadsheet numbers them
    dialect: Dialect = Dialect()
    path: Path | None = None
    typed: bool = False  # whether numbers were stored as numbers, so that their point is a decimal point
    separator: str = ""
    sample: tuple[Sequence[str], ...] = ()  # the first records, which may show the decimal mark


@dataclass(frozen=True)
class Column:
    """The cells under one heading. Rows are counted from 0, and messages give them as `origin` numbers them."""

    heading: str
    cells: pa.Array | pa.ChunkedArray  # text, or numbers where the source stores them as such
    origin: Origin
    number: int = 0  # its place in the file, where blank columns count too

    def __len__(self) -> int:
        return len(self.cells)

    @cached_property
    def distinct(self) -> tuple[pa.Array, Ints]:
        """The different cells as text, and for each row which of them it holds."""
        cells = self.cells
        if isinstance(cells, pa.ChunkedArray):
            cells = pa.concat_arrays(cells.chunks) if cells.num_chunks else text_array([])
        values, codes = distinct(cells)
        values = values.cast(pa.string())
        if values.null_count or self.cells.type != pa.string():
            values = text_array(["" if text in (None, "nan") else text for text in values.to_pylist()])
        return values, codes

    def map(self, convert: Callable[[str], Any], dtype: Any) -> Any:
        """An array of `convert(cell)`, which is called once for each different cell."""
        values, codes = self.distinct
        return np.array([convert(text) for text in values.to_pylist()], dtype)[codes]

    def texts(self) -> list[str]:
        """Every cell as text, without stray spaces."""
        return self.map(clean, object).tolist()

    def text(self, row: int) -> str:
        """One cell as text, without stray spaces."""
        values, codes = self.distinct
        return clean(values[int(codes[row])].as_py())

    def missing(self) -> Flags:
        """Blank, `NA` and the like."""
        return self.map(is_missing, bool)

    def take(self, rows: Ints) -> "Column":
        """With only these rows."""
        origin = replace(self.origin, rows=self.origin.rows[rows])
        return Column(self.heading, self.cells.take(index_array(rows)), origin, self.number)

    def place(self, row: int | None = None) -> str:
        """Where a fault is, for a row counted from 0."""
        in_row = "" if row is None else f", row {self.origin.rows[row]}"
        return f"{self.origin.name}{in_row}, column {quoted(self.heading)}"

    def fault(self, row: int, complaint: str) -> str:
        """A message that names the cell's place and value, which the complaint follows."""
        text = self.text(row)
        return f"{self.place(row)}: {quoted(text) if text else 'the cell'} {complaint}"


@dataclass(frozen=True)
class Table:
    """The columns of a file or of an object, without its titles and blank rows."""

    origin: Origin
    columns: tuple[Column, ...]
    overflowing: Flags  # rows with more cells than the header, whose cells may sit under the wrong headings
    notes: tuple[str, ...] = ()  # what was assumed in reading it, which the user must be told

    def __len__(self) -> int:
        return len(self.origin.rows)

    @property
    def name(self) -> str:
        """As messages give it."""
        return self.origin.name

    @property
    def headings(self) -> list[str]:
        """From left to right."""
        return [column.heading for column in self.columns]

    def take(self, rows: Ints) -> "Table":
        """With only these rows, counted from 0."""
        origin = replace(self.origin, rows=self.origin.rows[rows])
        indices = index_array(rows)
        columns = tuple(replace(column, cells=column.cells.take(indices), origin=origin) for column in self.columns)
        return Table(origin, columns, self.overflowing[rows], self.notes)

    @cached_property
    def _spellings(self) -> dict[Callable[[str], str], dict[str, list[Column]]]:
        """The columns by heading, for each way to compare headings, from the strictest to the loosest."""
        spellings: dict[Callable[[str], str], dict[str, list[Column]]] = {}
        for key in (clean, fold, figure_key, heading_key):
            for column in self.columns:
                spellings.setdefault(key, {}).setdefault(key(column.heading), []).append(column)
        return spellings

    def find(self, heading: str) -> Column | None:
        """The column whose heading is this one, but for letter case, spaces and punctuation."""
        for normalised, columns in self._spellings.items():
            key = normalised(heading)
            if not key or key not in columns:
                continue
            if normalised is clean and len(self._spellings[fold].get(fold(heading), [])) > 1:
                continue  # letter case alone does not tell two columns apart
            found = columns[key]
            if len(found) > 1:
                remedy = "Keep one of them, and rename or remove the rest."
                raise InputError(f"{self.name}: {len(found)} columns are headed {quoted(heading)}. {remedy}")
            return found[0]
        return None

    def require(self, heading: str) -> Column:
        """As `find`, but an absent column is an InputError."""
        if (column := self.find(heading)) is None:
            hint = suggestion(heading, self.headings, "columns")
            raise InputError(f"{self.name}: there is no column {quoted(heading)}. {hint}")
        return column

    def overflow_faults(self) -> list[str]:
        """A fault for each of the first rows that have more cells than headings."""
        return [
            f"{self.name}, row {row}: there are more cells than headings. "
            f"Put quotes around any cell that holds {quoted(self.origin.separator)}, or give each column a heading."
            for row in self.origin.rows[self.overflowing][:_MOST_OVERFLOWS]
        ]
