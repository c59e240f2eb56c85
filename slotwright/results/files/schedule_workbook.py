"""A schedule as an Excel workbook: one plain table that can be edited and read back, printed with a page a server."""

import io
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, Literal

from slotwright.results.files.schedule_csv import Slots, own_columns
from slotwright.tables.words import counted

_DAY = 1440  # minutes; a workbook's times are shares of a day
_LATEST_TIME = 1000 * 60  # minutes; a time is read back only if its hours have at most three digits
_PAGE_WIDTH = 180  # characters that still print at about 8 points across a landscape page
_WIDEST = 32  # characters in a column; longer text wraps
_PADDING = 4  # characters, for the indent and for wide letters
_LINE = 15  # points
_LEADING = 6  # points between rows
_TALLEST = 409  # points; the most that Excel allows a row

_STYLES: dict[str, dict[str, Any]] = {
    "text": {"num_format": "@", "align": "left", "indent": 1, "text_wrap": True},
    "time": {"num_format": "[hh]:mm", "align": "center"},
    "whole": {"num_format": "0", "align": "center"},
    "number": {"num_format": "General", "align": "center"},
}
_ROW = {"valign": "vcenter", "bottom": 1, "bottom_color": "#BFBFBF"}
_HEADING = {"num_format": "@", "bold": True, "text_wrap": True, "valign": "bottom", "bottom": 2, "bg_color": "#EDEDED"}


@dataclass(frozen=True)
class Column:
    """A heading, and a cell for each appointment."""

    heading: str
    style: Literal["text", "time", "whole", "number"]
    cells: Sequence[Any]
    bold: bool = False

    @property
    def width(self) -> int:
        """In characters. A heading wraps between its words."""
        lengths = [len(word) for word in self.heading.split()]
        if self.style == "text":
            lengths += [len(cell) for cell in self.cells]
        else:
            lengths.append(len("00:00"))
        return min(max(lengths, default=0), _WIDEST) + _PADDING

    def lines(self) -> list[int]:
        """How many lines the heading takes, and then each cell."""
        letters = self.width - _PADDING
        texts = self.cells if self.style == "text" else [""] * len(self.cells)
        return [_lines_of(text, letters) for text in (self.heading, *texts)]


def _lines_of(text: str, letters: int) -> int:
    return sum(len(textwrap.wrap(line, max(letters, 1))) or 1 for line in text.split("\n"))


def to_xlsx(slots: Slots) -> bytes:
    """The columns of schedule.csv. The exact start, and the user's columns that do not fit a page, are not printed."""
    import xlsxwriter

    printed, unprinted = _columns(slots)
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet("Schedule")
        for index, column in enumerate([*printed, *unprinted]):
            _write_column(book, sheet, index, column)
        _set_heights(sheet, printed)
        sheet.freeze_panes(1, 1)
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        left_off = len(unprinted) - 1  # the exact start is never printed
        _lay_out_pages(
            sheet, [slot["server"] for slot in slots], len(printed), left_off, "The expected wait is in minutes."
        )
    return file.getvalue()


def write_sheet(book: Any, name: str, columns: Sequence[Column], pages: Sequence[str]) -> None:
    """Add a table to a workbook. `pages` has an entry for each row, and a new page begins where that changes."""
    sheet = book.add_worksheet(name)
    for index, column in enumerate(columns):
        _write_column(book, sheet, index, column)
    printed = sum(width <= _PAGE_WIDTH for width in accumulate(column.width for column in columns))
    _set_heights(sheet, columns[:printed])
    sheet.freeze_panes(1, 1)
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    _lay_out_pages(sheet, pages, printed, len(columns) - printed, remark="")


def _columns(slots: Slots) -> tuple[list[Column], list[Column]]:
    """Those that are printed, and those that are not."""
    first = [
        Column("id", "text", [slot["id"] for slot in slots], bold=True),
        Column("server", "text", [slot["server"] for slot in slots]),
        Column("position", "whole", [slot["position"] for slot in slots]),
        Column("start", "time", [slot["start"] for slot in slots], bold=True),
        Column("type", "text", [slot["type"] for slot in slots]),
    ]
    last = [
        Column("expected wait", "whole", [round(slot["wait"], 1) for slot in slots]),
        Column("likely finish from", "time", [slot["likely_finish"][0] for slot in slots]),
        Column("likely finish to", "time", [slot["likely_finish"][-1] for slot in slots]),
    ]
    exact = Column("start minute", "number", [slot["start"] for slot in slots])
    width_left = _PAGE_WIDTH - sum(column.width for column in [*first, *last])
    fitting: list[Column] = []
    beyond: list[Column] = []
    for heading, cells in own_columns(slots, [column.heading for column in [*first, *last, exact]]).items():
        column = Column(heading, "text", cells)
        width_left -= column.width
        if width_left >= 0:
            fitting.append(column)
        else:
            beyond.append(column)
    return [*first, *fitting, *last], [*beyond, exact]


def _write_column(book: Any, sheet: Any, index: int, column: Column) -> None:
    style = _STYLES[column.style]
    body = book.add_format(style | _ROW | {"bold": column.bold})
    minutes = book.add_format(_STYLES["number"] | _ROW)
    sheet.set_column(index, index, column.width, book.add_format(style))  # rows that the user adds keep their zeros too
    _write_text(sheet, 0, index, column.heading, book.add_format(style | _HEADING))
    for row, cell in enumerate(column.cells, 1):
        if column.style == "text":
            _write_text(sheet, row, index, cell, body)
        elif column.style != "time":
            sheet.write_number(row, index, cell, body)
        elif 0 <= round(cell) < _LATEST_TIME:
            sheet.write_number(row, index, round(cell) / _DAY, body)
        else:  # a workbook cannot show a negative time
            sheet.write_number(row, index, round(cell), minutes)


def _write_text(sheet: Any, row: int, index: int, text: str, style: Any) -> None:
    """Never as a formula, a link or a number."""
    text = text.encode(errors="replace").decode()
    if not text:
        sheet.write_blank(row, index, None, style)
    elif text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its own markup
        sheet.write_rich_string(row, index, text[:1], text[1:2], text[2:], style)
    else:
        sheet.write_string(row, index, text, style)


def _set_heights(sheet: Any, printed: Sequence[Column]) -> None:
    """Not every program makes a row as tall as its wrapped text."""
    lines_by_column = [column.lines() for column in printed]
    for row, lines in enumerate(zip(*lines_by_column, strict=True)):
        sheet.set_row(row, min(_LINE * max(lines) + _LEADING, _TALLEST))


def _lay_out_pages(sheet: Any, servers: Sequence[str], printed: int, left_off: int, remark: str) -> None:
    """`left_off` is how many of the user's columns are not printed."""
    sheet.set_landscape()
    sheet.set_margins(left=0.5, right=0.5)
    sheet.print_area(0, 0, len(servers), printed - 1)
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    sheet.set_h_pagebreaks([row + 1 for row in range(1, len(servers)) if servers[row] != servers[row - 1]])
    if left_off:
        remark += f" The workbook has {counted(left_off, 'more column')} than this page."
    sheet.set_footer(f"&L{remark}&RPage &P of &N")
