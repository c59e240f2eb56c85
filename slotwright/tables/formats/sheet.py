"""A worksheet's rows as a person sees them, and what must be said of how they were read."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from slotwright.tables.cells.formula_errors import RECALCULATE, UNCALCULATED
from slotwright.tables.formats.header import Header
from slotwright.tables.formats.markup import Markup, Place, address
from slotwright.tables.formats.typed import cell_text
from slotwright.tables.places import rows_named, some
from slotwright.tables.table import Table
from slotwright.tables.words import heading_key, listed

_ODS_TIME = re.compile(r"PT(\d+)H(\d\d)M(\d\d(?:\.\d+)?)S")


def plain_rows(sheet: Any) -> Iterator[list[str]]:
    """From the sheet's first row, and from the first column that holds anything."""
    if sheet.start is not None:  # the reader panics on iterating over an empty sheet
        yield from ([_text(cell) for cell in row] for row in sheet.iter_rows())


def _text(cell: object) -> str:
    """calamine leaves an ods file's time of 24:00 or more as it is stored."""
    text = cell_text(cell)
    if text.startswith("PT") and (stored := _ODS_TIME.fullmatch(text)):
        return ":".join(stored.groups())
    return text


class Body:
    """The rows below the headings. A cell that is merged downwards counts for each row that has cells of its own."""

    def __init__(self, sheet: Any, header: Header, markup: Markup) -> None:
        self._sheet = sheet
        self._header = header
        self._markup = markup
        self._left: int = sheet.start[1]
        self._spoilt: dict[int, dict[int, str]] = {}
        for (row, column), text in markup.spoilt.items():
            if row >= header.end and 0 <= column - self._left < sheet.width:
                self._spoilt.setdefault(row, {})[column - self._left] = text
        self._merged: dict[int, list[tuple[Place, Place]]] = {}
        for first, last in markup.merged:
            if first[0] >= header.end and 0 <= first[1] - self._left < sheet.width:
                self._merged.setdefault(first[0], []).append((first, last))
        self._downwards: list[str] = []
        self._across: list[str] = []
        self._banners: list[int] = []

    def rows(self) -> Iterator[list[str]]:
        """To be gone through once, before `notes`."""
        carried: dict[int, tuple[str, int]] = {}  # by column: a merged cell's text, and its last row
        for row, cells in enumerate(plain_rows(self._sheet)):
            if row < self._header.end:
                continue
            for column, text in self._spoilt.get(row, {}).items():
                cells[column] = text
            if row in self._merged:
                self._begin_merges(row, cells, carried)
            if carried and any(cells):
                for column, (text, last_row) in carried.items():
                    if row <= last_row:
                        cells[column] = text
            yield cells

    def _begin_merges(self, row: int, cells: list[str], carried: dict[int, tuple[str, int]]) -> None:
        for first, last in self._merged[row]:
            column = first[1] - self._left
            if not cells[column]:
                continue
            name = f"{address(first)}:{address(last)}"
            headed = sum(map(bool, self._header.headings[column : last[1] - self._left + 1]))
            if headed > 1 and 2 * headed > self._header.filled and sum(map(bool, cells)) == 1:
                self._banners.append(row + 1)
                cells[column] = ""
                continue
            if headed > 1:
                self._across.append(name)
            if last[0] > row:
                self._downwards.append(name)
                carried[column] = (cells[column], last[0])

    def notes(self, table: Table, expected: Sequence[str]) -> list[str]:
        """About the `table` that was made of the rows."""
        name = table.name
        notes = []
        if self._markup.is_unknown:
            notes.append(
                f"In {name}, merged or hidden cells and errors cannot be seen. If it has any, save it as xlsx."
            )
        if self._downwards:
            notes.append(f"In {name}, the merged cells {some(self._downwards)} were read for each of their rows.")
        if self._across:
            notes.append(f"In {name}, the merged cells {some(self._across)} were read for their first column only.")
        if self._banners:
            notes.append(f"In {name}, text merged across the table was left out: {rows_named(self._banners)}.")
        if uncalculated := [address(place) for place, text in self._markup.spoilt.items() if text == UNCALCULATED]:
            notes.append(f"In {name}, formulas have no saved value: {some(uncalculated)}. {RECALCULATE}")
        return [*notes, *self._notes_on_rows(table), *self._notes_on_columns(name, expected)]

    def _notes_on_rows(self, table: Table) -> Iterator[str]:
        end = self._sheet.end[0] + 1
        hidden = {row for rows in self._markup.hidden_rows for row in range(rows.start, min(rows.stop, end))}
        for rows, what in ((hidden, "that are hidden or filtered out"), (self._markup.struck_rows, "with struck text")):
            if not rows:
                continue
            read = [row for row in table.origin.rows.tolist() if row - 1 in rows]
            if read:
                yield (
                    f"In {table.name}, rows {what} were read like the others: {rows_named(read)}. "
                    "Delete any that should not count."
                )

    def _notes_on_columns(self, name: str, expected: Sequence[str]) -> Iterator[str]:
        wanted = set(map(heading_key, expected))
        hidden = [
            heading
            for column, heading in enumerate(self._header.headings, self._left)
            if heading
            and heading_key(heading) in wanted
            and any(column in span for span in self._markup.hidden_columns)
        ]
        if hidden:
            yield f"In {name}, hidden columns were read like the others: {listed(hidden)}."
