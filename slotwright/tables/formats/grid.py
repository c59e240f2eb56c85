"""From rows of text to a Table."""

from collections.abc import Iterable, Sequence
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from slotwright.problem import limits
from slotwright.problem.arrays import Flags, Ints
from slotwright.problem.errors import InputError
from slotwright.tables.arrow import text_array, to_flags
from slotwright.tables.asides import is_bare_total
from slotwright.tables.places import rows_named
from slotwright.tables.table import Column, Origin, Table
from slotwright.tables.words import is_missing

Block = dict[int, pa.Array | pa.ChunkedArray]
"""Consecutive rows, by the number of the column. A column that is left out is blank, but column 0 never is."""

_BLOCK_CELLS = 200_000  # larger blocks take more memory, and smaller ones more calls


def blocks_of(rows: Iterable[Sequence[str]], width: int) -> list[Block]:
    """A few rows at a time, since Python's strings take ten times the memory of Arrow's."""
    rows_per_block = max(1, _BLOCK_CELLS // max(1, width))
    remaining = iter(rows)
    blocks = []
    while batch := list(islice(remaining, rows_per_block)):
        columns = list(zip_longest(*batch, fillvalue="")) or [("",) * len(batch)]
        blocks.append({index: text_array(cells) for index, cells in enumerate(columns) if index == 0 or any(cells)})
    return blocks


def row_numbers(blocks: Sequence[Block], rows_above: int) -> Ints:
    """Of the blocks' rows, as a spreadsheet numbers them."""
    return rows_above + 1 + np.arange(sum(len(block[0]) for block in blocks))


def check_size(name: str, rows: int, columns: int, most_cells: int = limits.CELLS) -> None:
    """Refuse a table that is over the limit on rows, columns or cells."""
    for count, most, what in (
        (rows, limits.ROWS, "rows"),
        (columns, limits.COLUMNS, "columns"),
        (rows * columns, most_cells, "cells"),
    ):
        if count > most:
            raise InputError(f"{name}: {count:,} {what} are over the limit of {most:,}. Remove what is not needed.")


def table_of(origin: Origin, headings: Sequence[str], blocks: Sequence[Block], notes: Sequence[str] = ()) -> Table:
    """Without blank rows, notes under no heading or a last row of totals, or blank columns that have no heading."""
    numbers = sorted({index for index, heading in enumerate(headings) if heading}.union(*blocks))
    check_size(origin.name, len(origin.rows), len(numbers))
    used = np.zeros(len(origin.rows), bool)  # rows with a cell under a heading
    beside = np.zeros_like(used)  # rows with a cell under none
    overflowing = np.zeros_like(used)  # rows with a cell beyond the last
    kept = []
    unheaded = {}
    for index in numbers:
        cells = _column(blocks, index)
        if index < len(headings) and headings[index]:
            kept.append(Column(headings[index], cells, origin, index))
            if not used.all():
                used |= _filled(cells)
            continue
        filled = _filled(cells)
        beside |= filled
        if index >= len(headings):
            overflowing |= filled
        else:
            unheaded[index] = filled
            kept.append(Column(f"column {index + 1}", cells, origin, index))
    if not used.any():
        used = beside
    if (beside & ~used).any():
        rows = rows_named(origin.rows[beside & ~used])
        notes = [*notes, f"In {origin.name}, rows with nothing under any heading were left out: {rows}."]
    if origin.path and used.sum() > 1:
        last = int(np.flatnonzero(used)[-1])
        if _holds_totals(kept, last):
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


def _column(blocks: Sequence[Block], index: int) -> pa.Array | pa.ChunkedArray:
    parts = [block[index] if index in block else text_array([""] * len(block[0])) for block in blocks]
    chunks = [chunk for part in parts for chunk in getattr(part, "chunks", [part])]
    return pa.chunked_array(chunks) if chunks else text_array([])


def _filled(cells: pa.Array | pa.ChunkedArray) -> Flags:
    if cells.type != pa.string():
        return ~to_flags(pc.is_null(cells, nan_is_null=True))
    lengths = pc.binary_length(pc.utf8_trim(cells, " \t\r\n\xa0\u200b\ufeff\x1a"))
    return to_flags(cells.is_valid()) & to_flags(lengths.cast(pa.bool_()))
