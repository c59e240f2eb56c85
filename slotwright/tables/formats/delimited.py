"""CSV, TSV and their kin."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa

from slotwright.problem.errors import InputError
from slotwright.problem.limits import MEGABYTE
from slotwright.tables.formats.files import name_of
from slotwright.tables.formats.grid import Block, blocks_of, check_size, table_of
from slotwright.tables.formats.header import Header, find_header, notes_above
from slotwright.tables.table import Dialect, Origin, Table

_SEPARATORS = ("\t", ";", ",", "|")
_FIRST_ROWS = 200
_LARGE = MEGABYTE  # above this, Arrow reads the regular middle of the file
_EDGE = 100_000  # bytes at each end, where titles and totals are


def read_delimited(path: Path, data: bytes, dialect: Dialect, expected: Sequence[str], notes: Sequence[str]) -> Table:
    """Of text in UTF-8, with plain line ends."""
    name = name_of(path)
    if re.match(rb"\s*(<(\?xml|!doctype|html|table)|%PDF|[\[{]\s*[\[{\"])", data[:200], re.IGNORECASE):
        raise InputError(f"{name}: this is HTML, XML, JSON or PDF, not a table. Save it as CSV or xlsx.")
    check_size(name, data.count(b"\n"), 1)
    declared = re.match(rb'"?sep=([ -~\t])"?[^\w\n]*\n', data)
    if declared:
        data = data[declared.end() - 1 :]
    given = dialect.separator or (declared[1].decode() if declared else None)
    separator, first_rows, header = _layout(name, data, [given] if given else _SEPARATORS, dialect, expected)
    check_size(name, 1, len(header.headings))
    blocks = _arrow_blocks(name, data, separator, header) if len(data) > _LARGE else None
    if blocks is None:
        blocks = blocks_of(islice(_records(name, data, separator), header.end, None), len(header.headings))
    rows = header.end + 1 + np.arange(sum(len(block[0]) for block in blocks))
    origin = Origin(name, rows, dialect, path, separator=separator, sample=tuple(first_rows[header.end :]))
    notes = [*notes, *notes_above(name, first_rows, header, dialect.header)]
    return table_of(origin, header.headings, blocks, notes)


def _reader(data: bytes, separator: str, strict: bool = False) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", "replace", newline="")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _records(name: str, data: bytes, separator: str) -> Iterator[list[str]]:
    row, checked = 0, False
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


def _layout(
    name: str, data: bytes, separators: Sequence[str], dialect: Dialect, expected: Sequence[str]
) -> tuple[str, list[list[str]], Header]:
    """The separator that shows most of the expected headings, then the one that gives rows of equal width."""
    start, found = data[: 2 * MEGABYTE], []
    present = [each for each in separators if each.encode() in start]
    for separator in [*present, *[each for each in separators if each not in present][:1]]:
        rows: list[list[str]] = []
        try:
            rows.extend(islice(_reader(start, separator), _FIRST_ROWS + (dialect.header or 0)))
        except csv.Error:
            if not rows:
                continue
        if header := find_header(rows, expected, dialect.header):
            widths = Counter(len(row) for row in rows[header.end - 1 :] if row)
            width = len(header.headings)
            regular = 2 * widths[width] > widths.total()
            # One column is not read by a separator that is absent, which would hide the cells beyond its heading.
            rank = (header.matches, width > 1 and regular, header.filled, regular and separator in present)
            found.append((rank, separator, rows, header))
    if not found:
        what = f"row {dialect.header}, its `header`, is blank" if dialect.header else "the file holds no table"
        raise InputError(f"{name}: {what}. It needs a row of headings, and a row for each entry.")
    return max(found, key=lambda each: each[0])[1:]


def _arrow_blocks(name: str, data: bytes, separator: str, header: Header) -> list[Block] | None:
    """None if the file is too irregular for Arrow, which takes neither ragged rows nor spaces before quotes."""
    from pyarrow import csv as arrow_csv

    first, last = data.find(b"\n", _EDGE) + 1, data.rfind(b"\n", 0, -_EDGE) + 1
    if not 0 < first < last or data.count(b'"', 0, first) % 2 or data.count(b'"', last) % 2:
        return None
    head = list(_records(name, data[:first], separator))[header.end :]
    if not head or f'{separator} "'.encode() in data:
        return None
    width = Counter(map(len, head)).most_common(1)[0][0]
    named = {at for at, heading in enumerate(header.headings) if heading}
    wanted = [at for at in range(width) if not at or at in named or at >= len(header.headings)]
    lines = data.count(b"\n", first, last)
    check_size(name, lines, len(wanted))
    try:
        middle = arrow_csv.read_csv(
            pa.BufferReader(memoryview(data)[first:last]),
            arrow_csv.ReadOptions(column_names=[str(at) for at in range(width)], block_size=4 * MEGABYTE),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                column_types={str(at): pa.string() for at in wanted}, include_columns=[str(at) for at in wanted]
            ),
        )
    except pa.ArrowException:
        return None
    if len(middle) != lines or not wanted:
        return None
    tail = _records(name, data[last:], separator)
    return [*blocks_of(head, width), dict(zip(wanted, middle.columns, strict=True)), *blocks_of(tail, width)]
