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
from slotwright.tables.formats.grid import check_size, table_of
from slotwright.tables.table import Dialect, Origin, Table
from slotwright.tables.words import clean, printable, quoted

Columns = list[tuple[str, pa.Array]]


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
        minutes, seconds = divmod(round(abs(value.total_seconds()), 3), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    if isinstance(value, list | tuple | np.ndarray):
        return "|".join(map(cell_text, np.atleast_1d(value) if isinstance(value, np.ndarray) else value))
    return "" if value is None or str(value) in ("<NA>", "NaT") else str(value)


def is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def read_columnar(path: Path, data: bytes, dialect: Dialect, most: int) -> Table:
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
    check_bytes(name, sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups)), most, ", unpacked,")
    return file.read()


def _arrow(name: str, data: bytes, most: int) -> pa.Table:
    reader = pa.ipc.open_stream(data) if data.startswith(b"\xff") else pa.ipc.open_file(data)
    source = reader if data.startswith(b"\xff") else map(reader.get_batch, range(reader.num_record_batches))
    batches, size = [], 0
    for batch in source:
        batches.append(batch)
        size += batch.nbytes
        check_bytes(name, size, most, ", unpacked,")
    return pa.Table.from_batches(batches, reader.schema)


def read_object(name: str, source: Any, dialect: Dialect) -> Table:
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
    rows = np.arange(1, 1 + (len(columns[0][1]) if columns else 0))
    blocks = [{at: cells for at, (_, cells) in enumerate(columns)}] if columns else []
    return table_of(Origin(name, rows, dialect, path, typed=True), [clean(each) for each, _ in columns], blocks)


def _arrow_columns(table: pa.Table) -> Columns:
    named = zip(table.column_names, table.columns, strict=True)
    return [(name, _text_or_numbers(whole(cells))) for name, cells in named if not name.startswith("__index_level_")]


def _text_or_numbers(cells: pa.Array) -> pa.Array:
    kind, types = cells.type, pa.types
    if types.is_dictionary(kind):
        return _text_or_numbers(cells.dictionary_decode())
    if types.is_integer(kind) or types.is_float64(kind) or types.is_float32(kind):
        return cells
    if kind in (pa.string(), pa.large_string(), pa.string_view()) or (types.is_temporal(kind) and kind.id != _SPAN):
        return cells.cast(pa.string())
    if types.is_boolean(kind) or kind.id == _SPAN:
        values, codes = distinct(cells)
        return _texts(values.to_pylist()).take(index_array(codes))
    return _texts(cells.to_pylist())


_SPAN = pa.duration("s").id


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
    lengths = {len(values) for values in source.values() if is_list(values) and hasattr(values, "__len__")} or {1}
    if len(lengths) > 1:
        raise InputError(f"{name}: the columns have {min(lengths)} to {max(lengths)} entries. Make them equally long.")
    (count,) = lengths
    check_size(name, count, len(source))
    return [
        (cell_text(heading), _texts(values if is_list(values) and hasattr(values, "__len__") else [values] * count))
        for heading, values in source.items()
    ]


def _entry_columns(name: str, entries: Sequence[Any]) -> Columns:
    for row, entry in enumerate(entries[: limits.ROWS], 1):
        if not isinstance(entry, Mapping):
            raise InputError(f'{name}, row {row}: {quoted(entry)} is not an entry. Write it as {{ id = "a1", ... }}.')
    headings = list(dict.fromkeys(heading for entry in entries for heading in entry))
    check_size(name, len(entries), len(headings))
    return [(cell_text(heading), _texts(entry.get(heading) for entry in entries)) for heading in headings]
