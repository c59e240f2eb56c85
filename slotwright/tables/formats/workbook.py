"""xlsx, xlsb, xls and ods."""

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

from slotwright.problem import limits
from slotwright.problem.errors import InputError
from slotwright.tables.formats.files import check_bytes, name_of
from slotwright.tables.formats.grid import blocks_of, check_size, row_numbers, table_of
from slotwright.tables.formats.header import FIRST_ROWS, find_header, notes_above
from slotwright.tables.formats.markup import column_number, markup_of
from slotwright.tables.formats.sheet import Body, plain_rows
from slotwright.tables.table import Dialect, Origin, Table
from slotwright.tables.words import Names, listed, printable, quoted, suggestion

_SHEET_PREAMBLE = 4096  # bytes of a sheet's XML, within which it states its extent
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ParseError, LookupError, struct.error)
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')


def read_workbook(path: Path, data: bytes, dialect: Dialect, expected: Sequence[str], most: int) -> Table:
    """Read the sheet that the dialect names, or else the one that has the `expected` headings."""
    from python_calamine import CalamineError, CalamineWorkbook

    name = name_of(path)
    try:
        if data.startswith(b"PK"):
            _check_unpacked(name, data, most)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheet, notes = _chosen_sheet(name, book, dialect, expected)
        if len(book.sheet_names) > 1:
            name = f"{name}, sheet {quoted(sheet.name)}"
        first_rows = _first_rows(sheet, dialect)
        header = find_header(first_rows, expected, dialect.header)
        if header is None:
            raise InputError(f"{name}: no headings were found. It needs a row of them, and a row for each entry.")
        body = Body(sheet, header, markup_of(data, sheet, book.sheet_names.index(sheet.name)))
        blocks = blocks_of(body.rows(), sheet.width)
    except (CalamineError, *_DAMAGE) as error:
        raise InputError(
            f"{name}: this is not a workbook that can be read ({printable(str(error)[:80])}). "
            "Save it again as xlsx or CSV, without a password."
        ) from None
    rows = row_numbers(blocks, header.end)
    notes += notes_above(name, first_rows, header, dialect.header)
    table = table_of(Origin(name, rows, dialect, path, typed=True), header.headings, blocks, notes)
    return replace(table, notes=(*table.notes, *body.notes(table, expected)))


def _check_unpacked(name: str, data: bytes, most: int) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_bytes(name, sum(member.file_size for member in archive.infolist()), most, ", unpacked,")
        for member in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
                check_size(name, *_extent(archive, member), limits.SHEET_CELLS)


def _extent(archive: zipfile.ZipFile, member: str) -> tuple[int, int]:
    """Rows and columns. One stray cell far out makes the reader allocate the whole rectangle up to it."""
    with archive.open(member) as file:
        stated = re.search(rb'dimension ref="\w+:([A-Z]{1,3})(\d+)"', file.read(_SHEET_PREAMBLE))
    slow_to_scan = archive.getinfo(member).file_size > limits.LIST_FILE
    if slow_to_scan and stated and int(stated[2]) * column_number(stated[1]) <= limits.SHEET_CELLS:
        return int(stated[2]), column_number(stated[1])
    # The stated extent may be wrong, or take in cells that are only formatted.
    row = 0
    letters = {b"A"}
    for cell in _FILLED_CELL.finditer(archive.read(member)):
        row = max(row, int(cell[2]))
        letters.add(cell[1])
    return row, max(map(column_number, letters))


def _first_rows(sheet: Any, dialect: Dialect) -> list[list[str]]:
    blank_rows = sheet.start[0] if sheet.start else 0
    return list(islice(plain_rows(sheet), blank_rows + FIRST_ROWS + (dialect.header or 0)))


def _chosen_sheet(name: str, book: Any, dialect: Dialect, expected: Sequence[str]) -> tuple[Any, list[str]]:
    """The sheet to read, and a note if there were others. A choice that is in doubt is left to the user."""
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    if dialect.sheet is not None:
        return book.get_sheet_by_index(_sheet_number(name, book.sheet_names, dialect.sheet)), []
    matches: dict[str, int] = {}  # how many of the expected headings each sheet has
    best = None
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible:
            sheet = book.get_sheet_by_name(about.name)
            if header := find_header(_first_rows(sheet, dialect), expected, dialect.header):
                if header.matches > max(matches.values(), default=-1):
                    best = sheet
                matches[about.name] = header.matches
    if best is None:
        raise InputError(f"{name}: no visible sheet holds a table. Fill one in, or name a hidden one with `sheet`.")
    rivals = [title for title, count in matches.items() if count >= min(2, matches[best.name])]
    if len(rivals) > 1:
        raise InputError(f"{name}: the table could be on any of the sheets {listed(rivals)}. Name one with `sheet`.")
    note = f"Of {name}, the sheet {quoted(best.name)} was read. Set `sheet` to read another."
    hidden = [about.name for about in book.sheets_metadata if about.visible == SheetVisibleEnum.Hidden]
    if hidden:
        return best, [f"{note} Hidden, and not read: {listed(hidden)}."]
    return best, [note] if len(matches) > 1 else []


def _sheet_number(name: str, sheets: Sequence[str], wanted: str | int) -> int:
    found = Names(sheets).find(str(wanted))
    if found is None and str(wanted) in map(str, range(1, len(sheets) + 1)):
        found = int(wanted) - 1
    if found is None:
        raise InputError(f"{name}: there is no sheet {quoted(wanted)}. {suggestion(str(wanted), sheets, 'sheets')}")
    return found
