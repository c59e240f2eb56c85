"""CSV, TSV and their kin."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import pyarrow as pa

from slotwright.problem.errors import InputError
from slotwright.problem.limits import MEGABYTE
from slotwright.tables.formats.files import name_of
from slotwright.tables.formats.grid import Block, blocks_of, check_size, row_numbers, table_of
from slotwright.tables.formats.header import FIRST_ROWS, Header, find_header, notes_above
from slotwright.tables.table import Dialect, Origin, Table

_SEPARATORS = ("\t", ";", ",", "|")
_SNIFFED = 2 * MEGABYTE  # at the start of the file, from which the separator is told
_ARROW_BLOCK = 4 * MEGABYTE  # that one of Arrow's threads parses at a time
_OTHER_FORMAT = re.compile(rb"\s*(<(\?xml|!doctype|html|table)|%PDF|[\[{]\s*[\[{\"])", re.IGNORECASE)
_DECLARED_SEPARATOR = re.compile(rb'"?sep=([ -~\t])"?[^\w\n]*\n')  # a first line that Excel understands
_LARGE = MEGABYTE  # above this, Arrow reads the regular middle of the file
_EDGE = 100_000  # bytes at each end, where titles and totals are


@dataclass(frozen=True)
class _Layout:
    """One way to read the start of a file. That with the highest `rank` is taken."""

    separator: str
    first_rows: list[list[str]]
    header: Header
    rank: tuple[int, ...]


def read_delimited(path: Path, data: bytes, dialect: Dialect, expected: Sequence[str], notes: Sequence[str]) -> Table:
    """Read text that is in UTF-8, with plain line ends. `notes` are those on how it was decoded."""
    name = name_of(path)
    if _OTHER_FORMAT.match(data[:200]):
        raise InputError(f"{name}: this is HTML, XML, JSON or PDF, not a table. Save it as CSV or xlsx.")
    check_size(name, data.count(b"\n"), 1)
    given = dialect.separator
    if declared := _DECLARED_SEPARATOR.match(data):
        data = data[declared.end() - 1 :]  # its line end stays, so that the rows keep their numbers
        given = given or declared[1].decode()
    layout = _best_layout(name, data, [given] if given else _SEPARATORS, dialect, expected)
    header = layout.header
    check_size(name, 1, len(header.headings))

    blocks = None
    if len(data) > _LARGE:
        blocks = _arrow_blocks(name, data, layout.separator, header)
    if blocks is None:
        body = islice(_records(name, data, layout.separator), header.end, None)
        blocks = blocks_of(body, len(header.headings))
    sample = tuple(layout.first_rows[header.end :])
    origin = Origin(name, row_numbers(blocks, header.end), dialect, path, separator=layout.separator, sample=sample)
    notes = [*notes, *notes_above(name, layout.first_rows, header, dialect.header)]
    return table_of(origin, header.headings, blocks, notes)


def _reader(data: bytes, separator: str, strict: bool = False) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", "replace", newline="")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _records(name: str, data: bytes, separator: str) -> Iterator[list[str]]:
    row = 0
    checked = False
    try:
        for row, record in enumerate(_reader(data, separator), 1):
            if not checked and "\n" in "".join(record):
                _check_quotes(name, data, separator, row)
                checked = True
            yield record
    except csv.Error:
        raise _open_quote(name, row + 1) from None


def _check_quotes(name: str, data: bytes, separator: str, first: int) -> None:
    """A cell may span lines, but a stray quote that swallows the rows below it must not pass for one."""
    padded = re.sub(rb'" +(?=' + re.escape(separator.encode()) + rb"|\n|\Z)", b'"', data)
    row = 0
    try:
        for _ in _reader(padded, separator, strict=True):
            row += 1
    except csv.Error:
        raise _open_quote(name, max(first, row + 1)) from None


def _open_quote(name: str, row: int) -> InputError:
    return InputError(f"{name}, row {row}: a cell opens a quotation mark and does not close it. Close or remove it.")


def _best_layout(
    name: str, data: bytes, separators: Sequence[str], dialect: Dialect, expected: Sequence[str]
) -> _Layout:
    """The separator that shows most of the expected headings, then the one that gives rows of equal width."""
    start = data[:_SNIFFED]
    present = [separator for separator in separators if separator.encode() in start]
    absent = [separator for separator in separators if separator not in present]
    layouts = []
    for separator in present + absent[:1]:
        rows: list[list[str]] = []
        with suppress(csv.Error):  # the rows above a stray quote still count
            rows.extend(islice(_reader(start, separator), FIRST_ROWS + (dialect.header or 0)))
        header = find_header(rows, expected, dialect.header)
        if header is None:
            continue
        widths = Counter(len(row) for row in rows[header.end - 1 :] if row)
        width = len(header.headings)
        regular = 2 * widths[width] > widths.total()
        # One column is not read by a separator that is absent, which would hide the cells beyond its heading.
        rank = (header.matches, width > 1 and regular, header.filled, regular and separator in present)
        layouts.append(_Layout(separator, rows, header, rank))
    if not layouts:
        what = f"row {dialect.header}, its `header`, is blank" if dialect.header else "the file holds no table"
        raise InputError(f"{name}: {what}. It needs a row of headings, and a row for each entry.")
    return max(layouts, key=lambda layout: layout.rank)


def _arrow_blocks(name: str, data: bytes, separator: str, header: Header) -> list[Block] | None:
    """None if the file is too irregular for Arrow, which takes neither ragged rows nor spaces before quotes."""
    from pyarrow import csv as arrow_csv

    first = data.find(b"\n", _EDGE) + 1
    last = data.rfind(b"\n", 0, -_EDGE) + 1
    cuts_a_cell = data.count(b'"', 0, first) % 2 or data.count(b'"', last) % 2
    if not 0 < first < last or cuts_a_cell:
        return None
    head = list(_records(name, data[:first], separator))[header.end :]
    if not head or f'{separator} "'.encode() in data:
        return None
    width = Counter(map(len, head)).most_common(1)[0][0]
    named = {index for index, heading in enumerate(header.headings) if heading}
    wanted = [index for index in range(width) if not index or index in named or index >= len(header.headings)]
    lines = data.count(b"\n", first, last)
    check_size(name, lines, len(wanted))
    try:
        middle = arrow_csv.read_csv(
            pa.BufferReader(memoryview(data)[first:last]),
            arrow_csv.ReadOptions(column_names=[str(index) for index in range(width)], block_size=_ARROW_BLOCK),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                column_types={str(index): pa.string() for index in wanted},
                include_columns=[str(index) for index in wanted],
            ),
        )
    except pa.ArrowException:
        return None
    if len(middle) != lines or not wanted:
        return None
    tail = _records(name, data[last:], separator)
    return [*blocks_of(head, width), dict(zip(wanted, middle.columns, strict=True)), *blocks_of(tail, width)]
