"""Which rows of a history hold totals.

A label is not enough: `Hip Total` and `Subtotal gastrectomy` are procedures, and `Total` may be an operation's extent.
So a label counts only if the rows that bear it also look like totals: by their sums, their place or their empty cells.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from slotwright.inputs.history.remarks import Remarks
from slotwright.problem.arrays import Flags, Floats, Ints
from slotwright.tables.arrow import index_array, to_flags
from slotwright.tables.table import Column, Table
from slotwright.tables.words import TOTAL_STEMS, fold, listed, totalled

_PROBED = 2_000  # rows at each end, and with the longest durations, in which labels are sought before a column is read
_ROUNDING = 0.51  # minutes by which a total may differ from the sum of its parts
_LARGEST_PART = 1e12  # minutes; longer durations are cut to this, so that no sum overflows
_MOST_NAMED = 12  # labels in a remedy
_DESCRIBES = r"\pL\pL|\pL\d|\d[-/.]\d+[-/.]\d"  # a word, an id or a date, which cannot be summed


def total_rows(table: Table, roles: Mapping[str, Column], minutes: Floats, remarks: Remarks) -> Flags:
    """Flags for all the table's rows. `minutes` is nan for a row that has no duration or does not count."""
    minutes = np.fmin(np.fmax(minutes, 0), _LARGEST_PART)  # so nan is 0
    probe = _probe(minutes)
    totals = np.zeros(len(table), bool)
    suspects = []
    for column in table.columns:
        role = next((role for role, named in roles.items() if named is column), None)
        if column.cells.type != pa.string():
            continue
        if role == "type" or _may_label(column.cells.take(index_array(probe))).any():
            labels = _Labels(table, column, minutes, probe)
            totals |= labels.totals(role)
            suspects.append(labels)
    totals |= _unlabelled(table, minutes, probe, totals)
    for labels in suspects:
        labels.warn_of_those_kept(totals, remarks)
    return totals


def _probe(minutes: Floats) -> Ints:
    """Totals recur, or stand at an end, or are long. So these rows show any column that labels them."""
    rows = np.arange(len(minutes))
    if len(rows) <= 3 * _PROBED:
        return rows
    step = len(rows) // _PROBED
    longest = minutes[: step * _PROBED].reshape(_PROBED, step).argmax(axis=1) + step * np.arange(_PROBED)
    return np.unique(np.concatenate([rows[:_PROBED], longest, rows[-_PROBED:]]))


def _may_label(cells: pa.Array | pa.ChunkedArray) -> Flags:
    return to_flags(pc.match_substring_regex(cells, TOTAL_STEMS, ignore_case=True)) & to_flags(cells.is_valid())


def _described(table: Table, rows: Ints, besides: Column | None = None) -> Flags:
    """Whether each row says something of a case, such as its date or surgeon."""
    described = np.zeros(len(rows), bool)
    for column in table.columns:
        if column is not besides and column.cells.type == pa.string() and not described.all():
            cells = column.cells.take(index_array(rows[~described]))
            described[~described] = to_flags(pc.match_substring_regex(cells, _DESCRIBES)) & to_flags(cells.is_valid())
    return described


def _sums(minutes: Floats, rows: Ints, *, means: bool = False) -> Flags:
    """Whether each of the rows is the sum of all the others, or of two or more up to the next one above or below."""
    parts = minutes.copy()
    parts[rows] = 0
    edges = np.concatenate([[0], rows])
    runs = np.add.reduceat(parts, edges)
    counts = np.add.reduceat(parts > 0, edges, dtype=np.int32)
    whole = runs.sum()
    if means:
        runs /= np.maximum(counts, 1)
        whole /= max(counts.sum(), 1)
    runs[counts < 2] = np.nan
    candidates = np.stack([runs[:-1], runs[1:], np.full(len(rows), whole)])
    return (np.abs(candidates - minutes[rows]) < _ROUNDING).any(axis=0) & (minutes[rows] > 0)


def _unlabelled(table: Table, minutes: Floats, probe: Ints, labelled: Flags) -> Flags:
    """Rows with nothing but a sum, in a table whose other rows have more."""
    totals = np.zeros(len(table), bool)
    if not 0 < np.mean(~_described(table, probe)) < 0.5:
        return totals
    rows = np.flatnonzero(~_described(table, np.arange(len(table))) | labelled)
    totals[rows] = _sums(minutes, rows)
    bare = rows[~labelled[rows] & (minutes[rows] > 0)]
    return totals & (2 * totals[bare].sum() > len(bare))


class _Labels:
    """The cells of one column that might label a total."""

    def __init__(self, table: Table, column: Column, minutes: Floats, probe: Ints) -> None:
        self.table = table
        self.column = column
        self.minutes = minutes
        self.probe = probe
        cells, self.codes = column.distinct
        self.groups: dict[int, str] = {}  # what each label would be the total of, by the code of its cell
        for code in np.flatnonzero(_may_label(cells)).tolist():
            group = totalled(cells[code].as_py())
            if group is not None:
                self.groups[code] = group
        is_label = np.zeros(len(cells), bool)
        is_label[list(self.groups)] = True
        self.rows = np.flatnonzero(is_label[self.codes])

    def totals(self, role: str | None) -> Flags:
        """Which of the table's rows are totals. `role` is the key of [history] that names the column, if any."""
        totals = np.zeros(len(self.codes), bool)
        if not len(self.rows):
            return totals
        if role in ("date", "start", "end", "duration"):  # no case has a word there
            totals[self.rows] = True
            return totals
        described = _described(self.table, self.rows, self.column)
        cases_are_described = np.mean(_described(self.table, self.probe, self.column)) > 0.5
        evident = self._evident()
        sums = self._are_sums(evident)
        for group, members in self._by_label():
            rows = self.rows[members]
            bare = not described[members].any()
            mostly_sums = 2 * sums[members].sum() > len(members)
            if not group:
                name_suffices = role in ("type", "fallback") or (bare and role is None)
                by_name = name_suffices and self._is_no_category(members)
                all_are_totals = by_name or mostly_sums or (bare and cases_are_described)
                totals[rows] = all_are_totals or (sums[members] & ~described[members])
            elif evident[members[0]]:
                totals[rows] = mostly_sums or bare
            else:
                totals[rows] = bare and (mostly_sums or cases_are_described)
        return totals

    def _evident(self) -> Flags:
        """Which of `self.rows` have a bare word for a total, or stand beside the group that they name."""
        evident = np.zeros(len(self.rows), bool)
        for group, members in self._by_label():
            evident[members] = not group or self._beside_group(self.rows[members], group)
        return evident

    def _are_sums(self, evident: Flags) -> Flags:
        """Procedures named like totals are among the parts of a sum, so it is tried with and without them."""
        sums = _sums(self.minutes, self.rows)
        if evident.any():
            sums[evident] |= _sums(self.minutes, self.rows[evident])
        return sums

    def warn_of_those_kept(self, totals: Flags, remarks: Remarks) -> None:
        """A label whose rows are longer than any other case is likelier a total than not, but nothing proves it."""
        ordinary = ~totals
        ordinary[self.rows] = False
        longest = self.minutes.max(where=ordinary, initial=0)
        if not len(self.rows) or not longest:
            return
        names = []
        for group, members in self._by_label():
            rows = self.rows[members]
            doubtful = self.minutes[rows].min() > 2 * longest or (group and self._beside_group(rows, group))
            if doubtful and not totals[rows].any() and self.minutes[rows].any():
                names.append(self.column.text(rows[0]))
        if names:
            remedy = remarks.setting("where", f"{self.column.heading}!={'|'.join(names[:_MOST_NAMED])}")
            text = f"{self.column.place()}: {listed(names)} counted as cases. If they are totals, set {remedy}."
            remarks.warn("totals", "Totals?", text)

    def _is_no_category(self, members: Ints) -> bool:
        """`Total` may be an extent and `Average` a grade. Such rows follow each other, and are no means."""
        rows = self.rows[members]
        if "average" in fold(self.column.text(rows[0])):
            return bool(_sums(self.minutes, rows, means=True).all())
        return not (np.diff(rows) == 1).any()

    def _by_label(self) -> Iterator[tuple[str, Ints]]:
        """Each label's group, and where its rows are in `self.rows`."""
        codes = self.codes[self.rows]
        order = np.argsort(codes, kind="stable")
        for members in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
            yield self.groups[int(codes[members[0]])], members

    def _beside_group(self, rows: Ints, group: str) -> bool:
        """Whether a row of the group is just above each of the rows, or just below each."""
        return any(all(self._name_beside(row, step) == group for row in rows) for step in (-1, 1))

    def _name_beside(self, row: int, step: int) -> str:
        """A pivot table names a group in its first row only, so blank cells are passed over."""
        row += step
        while 0 <= row < len(self.codes):
            if name := self.column.text(row):
                return fold(name)
            row += step
        return ""
