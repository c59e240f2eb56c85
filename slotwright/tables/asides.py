"""Rows of a list that are no entries: subtotals, repeated headings, and notes beside or below it."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from slotwright.problem.arrays import Flags, Floats
from slotwright.problem.errors import InputError
from slotwright.tables.arrow import index_array, to_flags
from slotwright.tables.cells.numbers import durations
from slotwright.tables.places import rows_named
from slotwright.tables.table import Column, Table
from slotwright.tables.words import fold, is_missing, quoted, totalled

ROWS_PER_ENTRY = 3
"""A list that is longer than its limit by this factor is too long even without its asides, so none are looked for."""

_STATISTIC = re.compile(r"(?:.+ )?(?:average|avg|mean|median|count) ?:?")
_EXTREME = re.compile(r"min(?:imum)?|max(?:imum)?|sd|std|st\.? ?dev|standard deviation")
_NOTE = re.compile(r"[#*] .*|(?:notes?|nb|n\.b\.|source|printed|comments?)\b.*[ :].*|.*:")
_SUM_TOLERANCE = 1e-3  # a total may have been rounded


def is_bare_total(text: str) -> bool:
    """Whether the text is a word for a total and nothing else. "Knee total" may well be an operation."""
    return totalled(text) == "" and not _STATISTIC.fullmatch(fold(text))


def without_summaries(table: Table, labels: Sequence[Column]) -> Table:
    """A table of figures, without the rows that one of the `labels` calls a total or a statistic."""

    def is_summary(text: str) -> bool:
        word = fold(text)
        return totalled(word) is not None or bool(_STATISTIC.fullmatch(word) or _EXTREME.fullmatch(word))

    summaries = np.zeros(len(table), bool)
    for column in labels:
        if column.cells.type == pa.string():
            summaries |= _with_letters(column, is_summary)
    return _without(table, {"totals or statistics": np.flatnonzero(summaries).tolist()}, [])


def _with_letters(column: Column, test: Callable[[str], bool]) -> Flags:
    """The cells that pass the test. Only those with a letter are tried, since there may be millions of numbers."""
    cells, codes = column.distinct
    passed = to_flags(pc.match_substring_regex(cells, r"\pL")).copy()
    passed[passed] = [test(text) for text in cells.take(index_array(np.flatnonzero(passed))).to_pylist()]
    return passed[codes]


def without_asides(
    table: Table, ours: Sequence[Column], key: Column | None, is_entry: Callable[[str], bool] | None = None
) -> Table:
    """A file's table without the rows that are no entries, and with a note on each sort, and on rows in doubt.

    `ours` are the columns that will be read, and `key` is the one that names a row. A row whose name `is_entry` stays.
    """
    if table.origin.path is None or not len(table):
        return table
    rows = _Rows(table, ours, key)
    asides: dict[str, list[int]] = {}
    doubtful = []
    for row in range(len(table)):
        if is_entry and key and is_entry(key.text(row)):
            continue
        if sort := rows.kind_of_aside(row):
            asides.setdefault(sort, []).append(row)
            rows.asides.add(row)
        elif is_entry is None and rows.may_be_note(row):
            doubtful.append(row)
    notes = []
    if doubtful:
        notes.append(
            f"In {table.name}, {rows_named(table.origin.rows[doubtful])} may hold a note or a total "
            f"({quoted(rows.first_cell(doubtful[0]))}), but counted like the others. Delete any that should not."
        )
    return _without(table, asides, notes)


def _without(table: Table, asides: dict[str, list[int]], notes: list[str]) -> Table:
    kept = np.ones(len(table), bool)
    said = []
    for sort, rows in asides.items():
        if rows:
            kept[rows] = False
            said.append(f"In {table.name}, {sort} were left out: {rows_named(table.origin.rows[rows])}.")
    if not kept.all():
        table = table.take(np.flatnonzero(kept))
    return replace(table, notes=(*table.notes, *said, *notes))


class _Rows:
    """Tells a table's entries from its other rows. They are to be asked about from the top down."""

    def __init__(self, table: Table, ours: Sequence[Column], key: Column | None) -> None:
        self.asides: set[int] = set()
        self._table = table
        self._cells = [column.map(_folded, object) for column in table.columns]
        self._filled = np.array([cells != "" for cells in self._cells]).T
        self._key = next((index for index, column in enumerate(table.columns) if column is key), None)
        self._inside: Flags = np.asarray(self._filled[:, _adjoining(table, ours)].any(axis=1))
        self._is_mostly_inside = 2 * self._inside.sum() >= len(table)
        self._figures: dict[int, Floats] = {}
        gaps = np.flatnonzero(np.diff(table.origin.rows) > 1) + 1
        self._lone = self._filled.sum(axis=1) == 1
        usual = np.flatnonzero(~self._lone & self._inside)
        if not len(usual):
            usual = np.arange(gaps[0] if len(gaps) else len(table))
        self._last_gap = int(gaps[-1]) if len(gaps) else len(table)
        self._foot = int(min(gaps[gaps > usual[-1]], default=len(table)))  # only lone cells from here on
        self._usual = usual[usual < self._last_gap]  # the rows that show what an entry looks like
        self._shapes: dict[int, tuple[int, bool]] = {}  # by column: their most words, and whether all have a digit

    def first_cell(self, row: int) -> str:
        """The text of the row's leftmost cell that has any."""
        return self._table.columns[self._first(row)].text(row)

    def kind_of_aside(self, row: int) -> str | None:
        """What the row holds, if it is no entry."""
        if not self._inside[row] and self._is_mostly_inside:
            return "rows with nothing in the table's own columns"
        if self._repeats_headings(row):
            return "repeated headings"
        if self._is_total(row):
            return "totals"
        index = self._first(row)
        reads_as_note = bool(_NOTE.fullmatch(self._cells[index][row]))
        if reads_as_note and (self._lone[row] or row >= self._last_gap) and self._is_unlike_others(row):
            return "notes"
        if (
            row >= self._foot
            and self._key is not None
            and " " in self._cells[index][row]
            and self._is_unlike_others(row)
        ):
            return "notes"
        return None

    def may_be_note(self, row: int) -> bool:
        """Whether the row stands apart, and begins unlike the entries."""
        is_labelled = self._key is not None and totalled(self._cells[self._key][row])
        stands_apart = self._lone[row] or row >= self._last_gap or is_labelled
        return bool(stands_apart) and self._is_unlike_others(row)

    def _filled_in(self, row: int) -> list[int]:
        return np.flatnonzero(self._filled[row]).tolist()

    def _first(self, row: int) -> int:
        return int(np.argmax(self._filled[row]))

    def _is_unlike_others(self, row: int) -> bool:
        """Whether its first cell has more words than any entry has there, or lacks the digit that all of them have."""
        index = self._first(row)
        if index not in self._shapes:
            others = [cell for cell in self._cells[index][self._usual] if totalled(cell) is None]
            most_words = max((len(cell.split()) for cell in others), default=0)
            self._shapes[index] = (most_words, bool(others) and all(map(_has_digit, others)))
        most_words, numbered = self._shapes[index]
        cell = self._cells[index][row]
        return cell.endswith(":") or len(cell.split()) > most_words or (numbered and not _has_digit(cell))

    def _repeats_headings(self, row: int) -> bool:
        filled = self._filled_in(row)
        if len(filled) < min(2, len(self._cells)):
            return False
        return all(self._cells[index][row] == fold(self._table.columns[index].heading) for index in filled)

    def _is_total(self, row: int) -> bool:
        if self._key is None:
            return any(self._labels_total(index, row) for index in self._filled_in(row))
        if self._filled[row, self._key]:  # a row with a name of its own is an entry, whatever its other cells say
            return self._labels_total(self._key, row)
        words = [index for index in self._filled_in(row) if any(map(str.isalpha, self._cells[index][row]))]
        if not words:
            return bool(self._filled[:row, self._key].any()) and self._adds_up(row, least=2)
        return any(self._labels_total(index, row) for index in words)

    def _labels_total(self, index: int, row: int) -> bool:
        """A name such as "Eye total" must be borne out by the rows above, since an operation may be called so."""
        cell = self._cells[index][row]
        has_key = self._key is not None
        if is_bare_total(cell):
            return has_key or self._adds_up(row, least=1) or not self._filled[row].all()
        if _STATISTIC.fullmatch(cell):
            return has_key and (" " not in cell or self._names_row_above(cell.rpartition(" ")[0], row))
        group = totalled(cell)
        if not group:
            return False
        if self._names_row_above(group, row):
            return has_key or self._adds_up(row, least=1)
        return self._adds_up(row, least=2)

    def _names_row_above(self, name: str, row: int) -> bool:
        return row > 0 and any(cells[row - 1] == name for cells in self._cells)

    def _adds_up(self, row: int, least: int) -> bool:
        """Whether its figures are the sums of `least` or more entries above: all, or those since the last aside."""
        above = [other for other in range(row) if other not in self.asides]
        last_aside = max(self.asides, default=-1)
        recent = [other for other in above if other > last_aside]
        columns = [self._figures_of(index) for index in self._filled_in(row)]
        summed = [figures for figures in columns if figures[row] > 0]

        def sums(run: list[int]) -> bool:
            return all(
                math.isclose(figures[row], np.nansum(figures[run]), rel_tol=_SUM_TOLERANCE) for figures in summed
            )

        return bool(summed) and any(sums(run) for run in (above, recent) if len(run) >= least)

    def _figures_of(self, index: int) -> Floats:
        if index not in self._figures:
            try:
                self._figures[index] = durations(self._table.columns[index])
            except InputError:  # the column's own reader says so, if it matters
                self._figures[index] = np.full(len(self._table), np.nan)
        return self._figures[index]


def _folded(text: str) -> str:
    """Blank for a cell without a value. A word such as "NA" may be somebody's name."""
    word = fold(text)
    return "" if is_missing(word) and not word.isalpha() else word


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def _adjoining(table: Table, ours: Sequence[Column]) -> list[int]:
    """The columns that no blank column parts from ours: the table itself, without what stands beside it."""
    runs = [[0]]
    for index, (left, right) in enumerate(pairwise(table.columns), 1):
        if right.number > left.number + 1:
            runs.append([])
        runs[-1].append(index)
    numbers = {column.number for column in ours}
    adjoining = []
    for run in runs:
        if not ours or any(table.columns[index].number in numbers for index in run):
            adjoining += run
    return adjoining
