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
from slotwright.tables.table import Column
from slotwright.tables.words import fold

Number = Callable[[str], float]

MINUTES_IN = {"seconds": 1 / 60, "minutes": 1.0, "hours": 60.0}

_PLAIN = r"^-?(\d+([.,](\d\d?|\d{4,}))?|(0|\d{4,})[.,]\d{3})$"  # can be read in only one way
_SHOWS_MARK = r"^\s*-?(\d+M(\d\d?|\d{4,})|(0|\d{4,}|\d+[.,]\d{3})M\d{3}|\d+[.,]\d{3}M\d+)\s*%?$"
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([., '])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")
_UNGROUPED = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?")
_CLOCKED = re.compile(r"(-?)(?:(\d{1,4}) days?,? )?(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?h)?")
_WORDED = re.compile(
    r"(?:pt)?(?:([\d.,]+) ?h(?:rs?|ours?)?\.? ?)?(?:([\d.,]+) ?(?:m(?:ins?|inutes?)?\.? ?|$))?"
    r"(?:([\d.,]+) ?s(?:ecs?|econds?)?)?"
)
_SHEET_SPAN = re.compile(r"(1899-12-3[01]|1900-01-0[1-9])[ t](.*)")


class _EitherWayError(Exception):
    """The mark in 1,234 or 1.234 may be decimal or may group thousands."""


def numbers(column: Column) -> Floats:
    return converted(column, lambda text, number: number(text.strip("$€£¥ ")))


def shares(column: Column) -> Floats:
    """0.1 or 10%."""
    return converted(column, lambda text, number: number(text[:-1].strip()) / 100 if "%" in text[-1:] else number(text))


def durations(column: Column, unit: str = "minutes") -> Floats:
    """Minutes. `unit` is that of bare numbers; with seconds, 1:35 is minutes and seconds, else hours and minutes."""

    def duration(text: str, number: Number) -> float:
        bare = number(text)
        return _spelled_duration(text, number, unit) if math.isnan(bare) else bare * MINUTES_IN[unit]

    return converted(column, duration, MINUTES_IN[unit])


def _spelled_duration(text: str, number: Number, unit: str) -> float:
    if span := _SHEET_SPAN.fullmatch(text):  # a workbook's duration, formatted as a date
        days = int(span[1][-1]) if span[1].startswith("1900") else 0
        return 1440 * days + _spelled_duration(span[2], number, "minutes")
    if clocked := _CLOCKED.fullmatch(text):
        sign, whole_days, hours, minutes, seconds = clocked.groups()
        total = 1440 * int(whole_days or 0) + 60 * int(hours) + int(minutes)
        value = (
            total / 60 if unit == "seconds" and not seconds else total + float((seconds or "0").replace(",", ".")) / 60
        )
        return -value if sign else value
    if (worded := _WORDED.fullmatch(text)) and any(worded.groups()):
        return sum(number(part) * size for part, size in zip(worded.groups(), (60, 1, 1 / 60), strict=True) if part)
    return math.nan


def converted(column: Column, convert: Callable[[str, Number], float], scale: float = 1.0) -> Floats:
    """Arrow reads the plain numbers, which are multiplied by `scale`, and `convert` each different other cell."""
    if column.cells.type != pa.string() or column.origin.typed or _assumed_mark(column) == ".":
        with suppress(pa.ArrowInvalid):
            return _finite(to_floats(column.cells)) * scale
    cells, codes = column.distinct
    plain = to_flags(pc.match_substring_regex(cells, _PLAIN))
    values = np.empty(len(cells))
    values[plain] = to_floats(pc.replace_substring(cells.take(index_array(np.flatnonzero(plain))), ",", ".")) * scale
    number, others = _number_reader(column), np.flatnonzero(~plain)
    for at, text in zip(others, cells.take(index_array(others)).to_pylist(), strict=True):
        try:
            values[at] = convert(fold(text), number) if len(text) < 200 else math.nan
        except _EitherWayError:
            complaint = 'may have decimals or thousands. Set `decimal` to "." or "," for this table.'
            raise InputError(column.fault(int(np.argmax(codes == at)), complaint)) from None
    return _finite(values)[codes]


def _finite(values: Floats) -> Floats:
    values[np.isinf(values)] = np.nan
    return values


def _assumed_mark(column: Column) -> str | None:
    origin = column.origin
    return origin.dialect.decimal or ("." if origin.separator == "," and not _in_sample(column, ",") else None)


def _in_sample(column: Column, mark: str) -> bool:
    pattern = re.compile(_SHOWS_MARK.replace("M", re.escape(mark)))
    return any(mark in cell and pattern.match(cell) for row in column.origin.sample[:20] for cell in row)


def _shown_mark(column: Column) -> str | None:
    """The decimal mark, if the column shows just one, or else if the table's first rows do."""
    cells = column.distinct[0]
    shown = [
        mark
        for mark in ".,"
        if to_flags(pc.match_substring_regex(cells, _SHOWS_MARK.replace("M", re.escape(mark)))).any()
    ] or [mark for mark in ".," if _in_sample(column, mark)]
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
