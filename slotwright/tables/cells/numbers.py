"""Cells as numbers, shares and durations. A cell that is missing or unreadable becomes nan."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from slotwright.problem.arrays import Floats
from slotwright.problem.errors import InputError
from slotwright.tables.arrow import index_array, to_flags, to_floats
from slotwright.tables.cells.units import MINUTES_IN, MINUTES_PER_DAY
from slotwright.tables.table import Column
from slotwright.tables.words import fold

Number = Callable[[str], float]
"""Reads a bare number by the decimal mark of its column, and gives nan for any other text."""

_LONGEST_CELL = 200  # letters; a longer cell is no figure, and would slow the patterns down
_SAMPLED_ROWS = 20  # at the top of a table, in which the other columns may show the decimal mark

_PLAIN = r"^-?(\d+([.,](\d\d?|\d{4,}))?|(0|\d{4,})[.,]\d{3})$"  # can be read in only one way
# A number in which the mark M can only be the decimal one.
_SHOWS_MARK = r"^\s*-?(\d+M(\d\d?|\d{4,})|(0|\d{4,}|\d+[.,]\d{3})M\d{3}|\d+[.,]\d{3}M\d+)\s*%?$"
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([., '])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")
_UNGROUPED = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?")
# 1:35, 1:35:20 or "2 days, 1:35"
_CLOCKED = re.compile(r"(-?)(?:(\d{1,4}) days?,? )?(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?h)?")
# "1 h 35 min", 1h35 or PT1H35M
_WORDED = re.compile(
    r"(?:pt)?(?:([\d.,]+) ?h(?:rs?|ours?)?\.? ?)?(?:([\d.,]+) ?(?:m(?:ins?|inutes?)?\.? ?|$))?"
    r"(?:([\d.,]+) ?s(?:ecs?|econds?)?)?"
)
_SHEET_SPAN = re.compile(r"(1899-12-3[01]|1900-01-0[1-9])[ t](.*)")


class _EitherWayError(Exception):
    """The mark in 1,234 or 1.234 may be decimal or may group thousands."""


def numbers(column: Column) -> Floats:
    """Plain numbers, which may have a currency sign."""
    return converted(column, lambda text, number: number(text.strip("$€£¥ ")))


def shares(column: Column) -> Floats:
    """0.1 or 10%."""

    def share(text: str, number: Number) -> float:
        if text.endswith("%"):
            return number(text[:-1].strip()) / 100
        return number(text)

    return converted(column, share)


def durations(column: Column, unit: str = "minutes") -> Floats:
    """Minutes. `unit` is that of bare numbers; with seconds, 1:35 is minutes and seconds, else hours and minutes."""

    def duration(text: str, number: Number) -> float:
        bare = number(text)
        return _spelled_duration(text, number, unit) if math.isnan(bare) else bare * MINUTES_IN[unit]

    return converted(column, duration, MINUTES_IN[unit])


def _spelled_duration(text: str, number: Number, unit: str) -> float:
    """Minutes, from a cell that shows its own units."""
    if span := _SHEET_SPAN.fullmatch(text):  # a workbook's duration, formatted as a date
        date, clock = span.groups()
        days = int(date[-1]) if date.startswith("1900") else 0
        return MINUTES_PER_DAY * days + _spelled_duration(clock, number, "minutes")
    if clocked := _CLOCKED.fullmatch(text):
        return _clocked_duration(clocked, unit)
    worded = _WORDED.fullmatch(text)
    if worded and any(worded.groups()):
        parts = zip(worded.groups(), ("hours", "minutes", "seconds"), strict=True)
        return sum(number(figure) * MINUTES_IN[its_unit] for figure, its_unit in parts if figure)
    return math.nan


def _clocked_duration(clocked: re.Match[str], unit: str) -> float:
    sign, days, hours, minutes, seconds = clocked.groups()
    total: float = MINUTES_PER_DAY * int(days or 0) + 60 * int(hours) + int(minutes)
    if seconds:
        total += float(seconds.replace(",", ".")) / 60
    elif unit == "seconds":  # the two fields were minutes and seconds
        total /= 60
    return -float(total) if sign else float(total)


def converted(column: Column, convert: Callable[[str, Number], float], scale: float = 1.0) -> Floats:
    """Arrow reads the plain numbers, which are multiplied by `scale`, and `convert` each different other cell."""
    if column.cells.type != pa.string() or column.origin.typed or _assumed_mark(column) == ".":
        with suppress(pa.ArrowInvalid):
            return _finite(to_floats(column.cells)) * scale
    cells, codes = column.distinct
    plain = to_flags(pc.match_substring_regex(cells, _PLAIN))
    values = np.empty(len(cells))
    plain_cells = cells.take(index_array(np.flatnonzero(plain)))
    values[plain] = to_floats(pc.replace_substring(plain_cells, ",", ".")) * scale
    number = _number_reader(column)
    others = np.flatnonzero(~plain)
    for index, text in zip(others, cells.take(index_array(others)).to_pylist(), strict=True):
        try:
            values[index] = convert(fold(text), number) if len(text) < _LONGEST_CELL else math.nan
        except _EitherWayError:
            complaint = 'may have decimals or thousands. Set `decimal` to "." or "," for this table.'
            raise InputError(column.fault(int(np.argmax(codes == index)), complaint)) from None
    return _finite(values)[codes]


def _finite(values: Floats) -> Floats:
    values[np.isinf(values)] = np.nan
    return values


def _assumed_mark(column: Column) -> str | None:
    """The decimal mark that the user has set, or a point in a comma-separated file that shows no decimal comma."""
    origin = column.origin
    if origin.dialect.decimal:
        return origin.dialect.decimal
    if origin.separator == "," and not _in_sample(column, ","):
        return "."
    return None


def _showing(mark: str) -> str:
    return _SHOWS_MARK.replace("M", re.escape(mark))


def _in_sample(column: Column, mark: str) -> bool:
    pattern = re.compile(_showing(mark))
    return any(mark in cell and pattern.match(cell) for row in column.origin.sample[:_SAMPLED_ROWS] for cell in row)


def _shown_mark(column: Column) -> str | None:
    """The decimal mark, if the column shows just one, or else if the table's first rows do."""
    cells, _ = column.distinct
    shown = [mark for mark in ".," if to_flags(pc.match_substring_regex(cells, _showing(mark))).any()]
    if not shown:
        shown = [mark for mark in ".," if _in_sample(column, mark)]
    return shown[0] if len(shown) == 1 else None


def _number_reader(column: Column) -> Number:
    origin = column.origin

    @cache
    def is_decimal(mark: str) -> bool:
        if mark == "." and origin.typed:
            return True
        decimal = origin.dialect.decimal or _shown_mark(column)
        if origin.typed and not origin.dialect.decimal and decimal == ".":
            decimal = None  # stored numbers say nothing about the cells that were typed as text
        if decimal is None and not (mark == "." and origin.separator == ","):
            raise _EitherWayError
        return mark == (decimal or ".")

    def number(text: str) -> float:
        if either := _EITHER_WAY.fullmatch(text):
            return float(text.replace(either[1], "." if is_decimal(either[1]) else ""))
        if grouped := _GROUPED.fullmatch(text):
            return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}")
        return float(text.replace(",", ".")) if _UNGROUPED.fullmatch(text) else math.nan

    return number
