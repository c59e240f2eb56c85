"""What a worksheet shows beyond its cells' values: merged, hidden and struck-out cells, errors and bare formulas.

calamine gives an error, or a formula without a saved value, as a blank, so these are looked up in the file itself.
"""

import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree

from slotwright.tables.cells.formula_errors import UNCALCULATED
from slotwright.tables.formats.xls_records import sheet_records

Place = tuple[int, int]
"""A row and a column, counted from 0."""

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_ODS_SIGNS = (b"-spanned=", b"table:visibility=", b"table:formula=")
_HIDDEN = rb'\bhidden="(?:1|true)"'
_CELL = re.compile(rb"<(?:\w+:)?c ([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_FORMULA = re.compile(rb"<(?:\w+:)?f[ />]")
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)")
_ADDRESS = re.compile(rb'\br="([A-Z]{1,3})(\d+)"')
_XLS_ROW = 0x0208
_XLS_COLUMNS = 0x007D
_XLS_TRUTH_OR_ERROR = 0x0205
_XLS_FORMULA = 0x0006
_XLS_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


@dataclass
class Markup:
    """Rows and columns are counted from 0."""

    merged: list[tuple[Place, Place]] = field(default_factory=list)  # the first and last cell of each range
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    struck_rows: set[int] = field(default_factory=set)
    spoilt: dict[Place, str] = field(default_factory=dict)  # an error's text, or UNCALCULATED
    is_unknown: bool = False  # whether the file is of a kind in which none of this can be looked up


def markup_of(data: bytes, sheet: Any, number: int) -> Markup:
    """Of the sheet with this number, counted from 0. Struck text is known only of xlsx, and of xlsb nothing is."""
    markup = Markup()
    if data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "xl/workbook.xml" in archive.namelist():
                _read_xlsx(archive, sheet.name, markup)
            elif "content.xml" in archive.namelist():
                _read_ods(archive.read("content.xml"), sheet, markup)
            else:
                markup.is_unknown = True
    else:
        _read_xls(data, number, markup)
    markup.merged += sheet.merged_cell_ranges or []
    return markup


def column_number(letters: bytes) -> int:
    """A is 1."""
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def address(place: Place) -> str:
    """As a spreadsheet names the cell, such as B7."""
    row, column = place
    letters = ""
    while column >= 0:
        column, letter = divmod(column, 26)
        letters = chr(ord("A") + letter) + letters
        column -= 1
    return f"{letters}{row + 1}"


def _read_xlsx(archive: zipfile.ZipFile, name: str, markup: Markup) -> None:
    book = archive.read("xl/workbook.xml")
    xml = archive.read(_member_of(archive, book, name))
    if b'hidden="1"' in xml or b'hidden="true"' in xml:
        for tag in re.findall(rb"<(?:\w+:)?row [^>]*" + _HIDDEN + rb"[^>]*>", xml):
            markup.hidden_rows.append(range(_number(tag, b"r") - 1, _number(tag, b"r")))
        for tag in re.findall(rb"<(?:\w+:)?col [^>]*" + _HIDDEN + rb"[^>]*>", xml):
            markup.hidden_columns.append(range(_number(tag, b"min") - 1, _number(tag, b"max")))
    struck = _struck_styles(archive)
    if struck or b't="e"' in xml or b"f>" in xml:
        _read_xlsx_cells(xml, struck, b"fullCalcOnLoad" in book, markup)


def _member_of(archive: zipfile.ZipFile, book: bytes, name: str) -> str:
    """The file in the archive that holds this sheet."""
    sheets = {sheet.get("name"): sheet for sheet in ElementTree.fromstring(book).iterfind("{*}sheets/{*}sheet")}
    link = next((value for key, value in sheets[name].items() if key.endswith("}id")), None)
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {relation.get("Id"): relation.get("Target", "") for relation in links}
    path = posixpath.normpath(posixpath.join("/xl", targets[link])).lstrip("/")
    return {member.lower().replace("\\", "/"): member for member in archive.namelist()}[path.lower()]


def _number(tag: bytes, attribute: bytes) -> int:
    found = re.search(rb"\b" + attribute + rb'="(\d{1,9})"', tag)
    return int(found[1]) if found else 0


def _struck_styles(archive: zipfile.ZipFile) -> set[int]:
    """The numbers of the cell styles whose font is struck through."""
    if "xl/styles.xml" not in archive.namelist():
        return set()
    xml = archive.read("xl/styles.xml")
    if b"strike" not in xml:
        return set()
    styles = ElementTree.fromstring(xml)
    fonts = {
        str(number)
        for number, font in enumerate(styles.iterfind("{*}fonts/{*}font"))
        if any(strike.get("val") not in ("0", "false") for strike in font.iterfind("{*}strike"))
    }
    return {number for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if style.get("fontId") in fonts}


def _read_xlsx_cells(xml: bytes, struck: set[int], awaits_calculation: bool, markup: Markup) -> None:
    zeros: list[Place] = []
    has_results = False
    for cell in _CELL.finditer(xml):
        attributes, content = cell.groups()
        is_struck = bool(struck) and _number(attributes, b"s") in struck
        is_error = b't="e"' in attributes
        is_formula = bool(_FORMULA.search(content))
        if not (is_struck or is_error or is_formula):
            continue
        found = _ADDRESS.search(attributes)
        if not found:
            continue
        place = (int(found[2]) - 1, column_number(found[1]) - 1)
        value = _VALUE.search(content)
        if is_struck:
            markup.struck_rows.add(place[0])
        if is_error and value:
            markup.spoilt[place] = value[1].decode(errors="replace")
        elif is_formula and not value and b't="str"' not in attributes:
            markup.spoilt[place] = UNCALCULATED
        elif is_formula and value and value[1] == b"0":
            zeros.append(place)
        elif is_formula:
            has_results = True
    if awaits_calculation and not has_results:  # some programs save 0 for every formula, and ask for a calculation
        markup.spoilt.update(dict.fromkeys(zeros, UNCALCULATED))


def _read_xls(data: bytes, number: int, markup: Markup) -> None:
    """The offsets and bits are those of the records Row, ColInfo, BoolErr and Formula in [MS-XLS]."""
    for kind, content in sheet_records(data, number):
        if kind == _XLS_ROW and content[12] & 0x20:
            (row,) = struct.unpack_from("<H", content)
            markup.hidden_rows.append(range(row, row + 1))
        elif kind == _XLS_COLUMNS and content[8] & 0x01:
            first, last = struct.unpack_from("<HH", content)
            markup.hidden_columns.append(range(first, last + 1))
        elif kind == _XLS_TRUTH_OR_ERROR and content[7]:
            markup.spoilt[struct.unpack_from("<HH", content)] = _XLS_ERRORS.get(content[6], "#ERROR!")
        elif kind == _XLS_FORMULA and content[6] == 2 and content[12:14] == b"\xff\xff":  # its result is an error
            markup.spoilt[struct.unpack_from("<HH", content)] = _XLS_ERRORS.get(content[8], "#ERROR!")


def _read_ods(xml: bytes, sheet: Any, markup: Markup) -> None:
    if not any(sign in xml for sign in _ODS_SIGNS):
        return
    row = 0
    column = 0
    for element in _ods_rows_and_columns(xml, sheet.name):
        is_row = element.tag == f"{_TABLE}table-row"
        hidden = element.get(f"{_TABLE}visibility", "visible") != "visible"
        if is_row:
            rows = range(row, row + _count(element, "rows-repeated"))
            if hidden:
                markup.hidden_rows.append(rows)
            _read_ods_row(element, row, markup)
            row = rows.stop
        else:
            columns = range(column, column + _count(element, "columns-repeated"))
            if hidden:
                markup.hidden_columns.append(columns)
            column = columns.stop


def _ods_rows_and_columns(xml: bytes, name: str) -> Iterator[ElementTree.Element]:
    is_wanted = False
    for event, element in ElementTree.iterparse(io.BytesIO(xml), ("start", "end")):
        if event == "start" and element.tag == f"{_TABLE}table":
            is_wanted = element.get(f"{_TABLE}name") == name
        elif event == "end" and element.tag in (f"{_TABLE}table-row", f"{_TABLE}table-column"):
            if is_wanted:
                yield element
            element.clear()


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _read_ods_row(cells: ElementTree.Element, row: int, markup: Markup) -> None:
    column = 0
    for cell in cells:
        last = (row + _count(cell, "rows-spanned") - 1, column + _count(cell, "columns-spanned") - 1)
        if last != (row, column):
            markup.merged.append(((row, column), last))
        if cell.get(f"{_CALC}value-type") == "error":
            markup.spoilt[row, column] = "".join(cell.itertext()).strip()
        elif cell.get(f"{_TABLE}formula") and not cell.get(f"{_OFFICE}value-type") and not len(cell):
            markup.spoilt[row, column] = UNCALCULATED
        column += _count(cell, "columns-repeated")
