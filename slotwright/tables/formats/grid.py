"""From rows of text to a Table."""

from collections.abc import Iterable, Sequence
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from slotwright.problem import limits
from slotwright.problem.arrays import Flags
from slotwright.problem.errors import InputError
from slotwright.tables.arrow import text_array, to_flags
from slotwright.tables.asides import is_bare_total
from slotwright.tables.places import rows_named
from slotwright.tables.table import Column, Origin, Table
from slotwright.tables.words import is_missing

Block = dict[int, pa.Array | pa.ChunkedArray]
"""Consecutive rows, by the number of the column. A column that is left out is blank, but column 0 never is."""

_BLOCK_CELLS = 200_000


def blocks_of(rows: Iterable[Sequence[str]], width: int) -> list[Block]:
    """A few rows at a time, since Python's strings take ten times the memory of Arrow's."""
    blocks, remaining = [], iter(rows)
    while some := list(islice(remaining, max(1, _BLOCK_CELLS // max(1, width)))):
        columns = list(zip_longest(*some, fillvalue="")) or [("",) * len(some)]
        blocks.append({at: text_array(cells) for at, cells in enumerate(columns) if not at or any(cells)})
    return blocks


def check_size(name: str, rows: int, columns: int, most_cells: int = limits.CELLS) -> None:
    for count, most, what in (
        (rows, limits.ROWS, "rows"),
        (columns, limits.COLUMNS, "columns"),
        (rows * columns, most_cells, "cells"),
    ):
        if count > most:
            raise InputError(f"{name}: {count:,} {what} are over the limit of {most:,}. Remove what is not needed.")


def table_of(origin: Origin, headings: Sequence[str], blocks: Sequence[Block], notes: Sequence[str] = ()) -> Table:
    """Without blank rows, notes under no heading or a last row of totals, or blank columns that have no heading."""
    numbers = sorted({at for at, heading in enumerate(headings) if heading}.union(*blocks))
    check_size(origin.name, len(origin.rows), len(numbers))
    used, beside, overflowing = np.zeros((3, len(origin.rows)), bool)
    kept = []
    unheaded = {}
    for at in numbers:
        cells = _column(blocks, at)
        if at < len(headings) and headings[at]:
            kept.append(Column(headings[at], cells, origin, at))
            if not used.all():
                used |= _filled(cells)
            continue
        filled = _filled(cells)
        beside |= filled
        if at >= len(headings):
            overflowing |= filled
        else:
            unheaded[at] = filled
            kept.append(Column(f"column {at + 1}", cells, origin, at))
    if not used.any():
        used = beside
    if (beside & ~used).any():
        rows = rows_named(origin.rows[beside & ~used])
        notes = [*notes, f"In {origin.name}, rows with nothing under any heading were left out: {rows}."]
    if origin.path and used.sum() > 1 and _holds_totals(kept, last := int(np.flatnonzero(used)[-1])):
        used[last] = False
        notes = [*notes, f"{origin.name}, row {origin.rows[last]} holds totals, and was left out."]
    kept = [column for column in kept if column.number not in unheaded or unheaded[column.number][used].any()]
    table = Table(origin, tuple(kept), overflowing, tuple(notes))
    return table if used.all() else table.take(np.flatnonzero(used))


def _holds_totals(columns: Sequence[Column], row: int) -> bool:
    """Whether the row's only word says so."""
    cells = (str(column.cells[row].as_py() or "") for column in columns)
    words = [cell for cell in cells if not is_missing(cell) and any(map(str.isalpha, cell))]
    return len(words) == 1 and is_bare_total(words[0])


def _column(blocks: Sequence[Block], at: int) -> pa.Array | pa.ChunkedArray:
    parts = [block[at] if at in block else text_array([""] * len(block[0])) for block in blocks]
    chunks = [chunk for part in parts for chunk in getattr(part, "chunks", [part])]
    return pa.chunked_array(chunks) if chunks else text_array([])


def _filled(cells: pa.Array | pa.ChunkedArray) -> Flags:
    if cells.type != pa.string():
        return ~to_flags(pc.is_null(cells, nan_is_null=True))
    lengths = pc.binary_length(pc.utf8_trim(cells, " \t\r\n\xa0\u200b\ufeff\x1a"))
    return to_flags(cells.is_valid()) & to_flags(lengths.cast(pa.bool_()))
