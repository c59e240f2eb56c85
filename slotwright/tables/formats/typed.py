"""Tables whose cells have types: Parquet and Arrow files, data frames, lists and dictionaries."""

import datetime
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from slotwright.problem import limits
from slotwright.problem.errors import InputError
from slotwright.tables.arrow import distinct, index_array, text_array, whole
from slotwright.tables.formats.files import check_bytes, name_of
from slotwright.tables.formats.grid import check_size, row_numbers, table_of
from slotwright.tables.table import Dialect, Origin, Table
from slotwright.tables.words import clean, printable, quoted

Columns = list[tuple[str, pa.Array]]
"""Each heading with its cells."""

_SPAN = pa.duration("s").id  # Arrow's type for a length of time, in any unit


def cell_text(value: object) -> str:
    """A typed value as the text that a CSV file would hold."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else repr(float(value)).removesuffix(".0")
    if isinstance(value, np.timedelta64):
        value = value.astype("timedelta64[us]").item()
    if isinstance(value, datetime.timedelta):
        return _span_text(value)
    if isinstance(value, list | tuple | np.ndarray):
        return "|".join(map(cell_text, np.atleast_1d(value) if isinstance(value, np.ndarray) else value))
    return "" if value is None or str(value) in ("<NA>", "NaT") else str(value)


def _span_text(span: datetime.timedelta) -> str:
    """Such as 1:35:00."""
    minutes, seconds = divmod(round(abs(span.total_seconds()), 3), 60)
    hours, minutes = divmod(minutes, 60)
    sign = "-" if span.days < 0 else ""
    return f"{sign}{hours:.0f}:{minutes:02.0f}:{seconds:06.3f}".removesuffix(".000")


def is_list(value: object) -> bool:
    """Whether the value holds several values in a row, as a text or a mapping does not."""
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def read_columnar(path: Path, data: bytes, dialect: Dialect, most: int) -> Table:
    """Read a Parquet or Arrow file that unpacks to at most `most` bytes."""
    name = name_of(path)
    try:
        table = _parquet(name, data, most) if data.startswith(b"PAR1") else _arrow(name, data, most)
        table.validate(full=True)
        return _table(name, _arrow_columns(table), dialect, path)
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{name}: the file is damaged ({printable(str(error)[:80])}). Export it again.") from None


def _parquet(name: str, data: bytes, most: int) -> pa.Table:
    from pyarrow import parquet

    file = parquet.ParquetFile(pa.BufferReader(data))
    about = file.metadata
    check_size(name, about.num_rows, about.num_columns)
    size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    check_bytes(name, size, most, ", unpacked,")
    return file.read()


def _arrow(name: str, data: bytes, most: int) -> pa.Table:
    if data.startswith(b"\xff"):
        reader = pa.ipc.open_stream(data)
        source = reader
    else:
        reader = pa.ipc.open_file(data)
        source = map(reader.get_batch, range(reader.num_record_batches))
    batches = []
    size = 0
    for batch in source:
        batches.append(batch)
        size += batch.nbytes
        check_bytes(name, size, most, ", unpacked,")
    return pa.Table.from_batches(batches, reader.schema)


def read_object(name: str, source: Any, dialect: Dialect) -> Table:
    """Read a data frame, an Arrow table, a dict of lists or a list of dicts, importing no library of frames."""
    if hasattr(source, "reset_index") and hasattr(source, "columns"):
        columns = _frame_columns(source)
    elif hasattr(source, "__arrow_c_stream__") and hasattr(source, "schema"):
        columns = _arrow_columns(pa.table(source) if not isinstance(source, pa.Table) else source)
    elif isinstance(source, Mapping):
        columns = _mapping_columns(name, source)
    elif is_list(source):
        columns = _entry_columns(name, list(source))
    else:
        raise InputError(f"{name}: {quoted(source)} is not a table. Give a file's name, a list of entries or a frame.")
    return _table(name, columns, dialect, None)


def _table(name: str, columns: Columns, dialect: Dialect, path: Path | None) -> Table:
    headings = [clean(heading) for heading, _ in columns]
    block = {index: cells for index, (_, cells) in enumerate(columns)}
    blocks = [block] if block else []
    origin = Origin(name, row_numbers(blocks, 0), dialect, path, typed=True)
    return table_of(origin, headings, blocks)


def _arrow_columns(table: pa.Table) -> Columns:
    named = zip(table.column_names, table.columns, strict=True)
    return [(name, _text_or_numbers(whole(cells))) for name, cells in named if not name.startswith("__index_level_")]


def _text_or_numbers(cells: pa.Array) -> pa.Array:
    """Numbers stay numbers, and all else becomes text."""
    kind = cells.type
    if pa.types.is_dictionary(kind):
        return _text_or_numbers(cells.dictionary_decode())
    if pa.types.is_integer(kind) or pa.types.is_float64(kind) or pa.types.is_float32(kind):
        return cells
    if kind in (pa.string(), pa.large_string(), pa.string_view()) or (pa.types.is_temporal(kind) and kind.id != _SPAN):
        return cells.cast(pa.string())
    if pa.types.is_boolean(kind) or kind.id == _SPAN:
        values, codes = distinct(cells)
        return _texts(values.to_pylist()).take(index_array(codes))
    return _texts(cells.to_pylist())


def _texts(values: Iterable[object]) -> pa.Array:
    return text_array([cell_text(value) for value in values])


def _frame_columns(frame: Any) -> Columns:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    return [(cell_text(heading), _series_cells(series)) for heading, series in frame.items()]


def _series_cells(series: Any) -> pa.Array:
    try:
        return _text_or_numbers(whole(pa.array(series, from_pandas=True)))
    except (pa.ArrowException, OverflowError):  # a column of mixed types
        return _texts(series)


def _mapping_columns(name: str, source: Mapping[Any, Any]) -> Columns:
    """Lists by heading. A single value stands for every row."""
    lists = {heading: values for heading, values in source.items() if is_list(values) and hasattr(values, "__len__")}
    lengths = set(map(len, lists.values())) or {1}
    if len(lengths) > 1:
        raise InputError(f"{name}: the columns have {min(lengths)} to {max(lengths)} entries. Make them equally long.")
    (count,) = lengths
    check_size(name, count, len(source))
    columns = []
    for heading, given in source.items():
        values = given if heading in lists else [given] * count
        columns.append((cell_text(heading), _texts(values)))
    return columns


def _entry_columns(name: str, entries: Sequence[Any]) -> Columns:
    for row, entry in enumerate(entries[: limits.ROWS], 1):
        if not isinstance(entry, Mapping):
            raise InputError(f'{name}, row {row}: {quoted(entry)} is not an entry. Write it as {{ id = "a1", ... }}.')
    headings = list(dict.fromkeys(heading for entry in entries for heading in entry))
    check_size(name, len(entries), len(headings))
    return [(cell_text(heading), _texts(entry.get(heading) for entry in entries)) for heading in headings]
