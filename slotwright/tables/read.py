"""Reading any table. What a file is comes from its content, since exports are often misnamed."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from slotwright.problem import limits
from slotwright.problem.errors import InputError
from slotwright.tables.formats.delimited import read_delimited
from slotwright.tables.formats.files import as_utf8, name_of, read_bytes
from slotwright.tables.formats.typed import read_columnar, read_object
from slotwright.tables.table import Dialect, Table

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_COLUMNAR = (b"PAR1\x15", b"ARROW1", b"\xff\xff\xff\xff")
_APPLIES_TO = {"sheet": ("workbook",), "header": ("workbook", "text"), "encoding": ("text",), "separator": ("text",)}


def read_table(
    source: Any, expected: Sequence[str] = (), *, name: str = "the table", most: int = limits.LIST_FILE, **dialect: Any
) -> Table:
    """Read a file, a list of dicts, a dict of lists, an Arrow table or a data frame.

    The `expected` headings help to find the header and the sheet; none is required. `name` is what messages call a
    table that is not a file, `most` is the size limit in bytes, and the other keywords are those of `Dialect`.
    """
    settled = Dialect(**dialect)
    if not isinstance(source, str | os.PathLike):
        _check_applies(name, settled, "object")
        return read_object(name, source, settled)
    path = Path(os.path.expanduser(source))
    data = read_bytes(path, most)
    kind = _kind_of(data)
    _check_applies(name_of(path), settled, kind)
    if kind == "workbook":
        from slotwright.tables.formats.workbook import read_workbook

        return read_workbook(path, data, settled, expected, most)
    if kind == "columnar":
        return read_columnar(path, data, settled, most)
    data, notes = as_utf8(name_of(path), data, settled.encoding)  # frees the bytes as read
    return read_delimited(path, data, settled, expected, notes)


def _kind_of(data: bytes) -> str:
    """By the signature with which the file begins."""
    if data.startswith(_WORKBOOKS):
        return "workbook"
    if data.startswith(_COLUMNAR):
        return "columnar"
    return "text"


def _check_applies(name: str, dialect: Dialect, kind: str) -> None:
    for key, kinds in _APPLIES_TO.items():
        if getattr(dialect, key) is not None and kind not in kinds:
            raise InputError(f"{name}: `{key}` applies only to a {' or '.join(kinds)} file. Remove the key.")
