"""Cells as times of day and dates. A cell that is missing or unreadable becomes nan."""

import datetime
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from slotwright.problem.arrays import Floats
from slotwright.problem.errors import InputError
from slotwright.tables.arrow import cut_in_two, distinct, index_array, to_flags, to_ints, whole
from slotwright.tables.cells.numbers import Number, converted
from slotwright.tables.table import Column
from slotwright.tables.words import fold

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_SHEET_EPOCH = -25569  # day 0 of a workbook
_SHEET_DAYS = {"1899-12-30": 0, "1899-12-31": 0, "1900-01-01": 1, "1900-01-02": 2}  # a time stored as a date

_CLOCK = re.compile(
    r"(\d{1,3})(?:[:h.]([0-5]\d)(?:[:.]([0-5]\d(?:[.,]\d+)?))?|h)? ?(?:([ap])\.? ?m?\.?|h|hrs|uhr)?"
    r" ?(?:z|utc|gmt)?(?:([-+])(\d\d):?(\d\d)?)?"
)
_DATE_THEN_TIME = (
    r"(?s)^(?P<date>.*?)"
    r"(?P<time>\d\d?(?:[:h]\d\d.*|(?:\.\d\d)?\s*[aApP]\.?[mM]\.?\s*)|\s\d\d?\.\d\d(?:\.\d\d)?\s*|)$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b")
_MONTHS = (
    "jan|ene|gen", "feb|fév", "mar|mär|mrz", "apr|avr|abr", "may|mai|maj|mei|mag", "jun|juin|giu", "jul|juil|lug",
    "aug|aoû|ago", "sep|set", "oct|okt|ott", "nov", "dec|dez|des|déc|dic",
)  # fmt: skip
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)[.日]?|(\d\d)(\d\d))")


@dataclass(frozen=True)
class Moments:
    days: Floats  # since 1970
    minutes: Floats  # since that day's midnight
    ahead: Floats  # minutes ahead of UTC; 0 where no zone is given


def times(column: Column) -> Floats:
    """Minutes, from 510, 8:30 or 8:30 AM. Of a date with a time, the time."""

    def time(text: str, number: Number) -> float:
        bare = number(text)
        if not math.isnan(bare):
            return bare
        date, clock = _split(text)
        if date and not re.search(r"\d.*\d.*\d", date):
            return math.nan
        return 1440 * _SHEET_DAYS.get(date, 0) + (_clock(clock) if clock or date else _clock(text))[0]

    values = converted(column, time)
    values[column.each(lambda text: bool(re.fullmatch(r"0\d[0-5]\d", fold(text))), bool) & (values > 0)] = np.nan
    return values  # 0830 is half past eight to whoever wrote it, but 1600 beside it could be either


def shows_clock(column: Column) -> bool:
    """Whether any cell is written as a time of day, and not in minutes."""
    return bool(column.each(lambda text: bool(re.search(r"\d(:\d|h| ?[ap]\.?m)", fold(text))), bool).any())


def _split(text: str) -> tuple[str, str]:
    parts = re.match(_DATE_THEN_TIME, text)
    return (_trimmed(parts["date"]), parts["time"].strip()) if parts else (text, "")


def _trimmed(date: str) -> str:
    return re.sub(r"(?<=\d)t$| at$| kl\.?$", "", date.strip(" ,:"))


def _clock(text: str) -> tuple[float, float]:
    """Minutes since midnight, and minutes ahead of UTC."""
    found = _CLOCK.fullmatch(text)
    if not found or not (found[2] or found[4] or "h" in text):
        return math.nan, 0.0
    hours, minutes, seconds, half, sign, zone_hours, zone_minutes = found.groups()
    hour = int(hours)
    if half and hour > 12:
        return math.nan, 0.0
    hour = hour % 12 + 12 * (half == "p") if half else hour
    ahead = (60 * int(zone_hours) + int(zone_minutes or 0)) * (1 if sign == "+" else -1) if sign else 0
    return 60 * hour + int(minutes or 0) + float((seconds or "0").replace(",", ".")) / 60, ahead


def moments(*columns: Column) -> list[Moments]:
    """Dates, times or both. The columns are read with one order of day and month, which any of them may show."""
    parts = [_Parts(column) for column in columns]
    day_first = _day_first(parts)
    return [each.moments(day_first) for each in parts]


class _Parts:
    """A million moments hold few different dates and few different times, so each is read only once."""

    def __init__(self, column: Column) -> None:
        self.column = column
        (dates, self.date_codes), (clocks, self.clock_codes) = map(distinct, _dates_and_clocks(column))
        self.dates = [_trimmed(fold(text)) for text in dates.to_pylist()]
        self.clocks = [fold(text) for text in clocks.to_pylist()]

    def moments(self, day_first: bool) -> Moments:
        dated = np.array([_date(text, day_first) for text in self.dates]).reshape(-1, 2)
        clocked = np.array([_clock(text) for text in self.clocks]).reshape(-1, 2)
        days, own_minutes = dated[self.date_codes].T
        minutes, ahead = clocked[self.clock_codes].T
        has_date = np.array([bool(text) and text not in _SHEET_DAYS for text in self.dates], bool)[self.date_codes]
        has_clock = np.array([bool(text) for text in self.clocks], bool)[self.clock_codes]
        minutes = np.where(has_clock, minutes, own_minutes)
        spoilt = (has_date & np.isnan(days) & np.isnan(own_minutes)) | (has_clock & np.isnan(minutes))
        return Moments(np.where(spoilt, np.nan, days), np.where(spoilt, np.nan, minutes), ahead)


def _dates_and_clocks(column: Column) -> tuple[pa.Array, pa.Array]:
    """As `_split`. Capturing is slow, so the usual cell is cut two bytes before its first colon."""
    cells = whole(column.cells)
    if cells.type != pa.string() or cells.null_count or not len(cells):
        cells = column.distinct[0].take(index_array(column.distinct[1]))
    lengths = np.maximum(to_ints(pc.find_substring(cells, ":")) - 2, 0)
    unusual = np.flatnonzero(~to_flags(pc.match_substring_regex(cells, r"^([^:h]*[ \d])?\d:\d\d")))
    others, codes = distinct(cells.take(index_array(unusual)))
    lengths[unusual] = to_ints(pc.binary_length(pc.extract_regex(others, _DATE_THEN_TIME).field("date")))[codes]
    return cut_in_two(cells, lengths)


def _day_first(parts: Sequence[_Parts]) -> bool:
    given = parts[0].column.origin.dialect.day_first
    if given is not None:
        return given
    shown: dict[str, tuple[Column, int]] = {}
    for each in parts:
        for code, text in enumerate(each.dates):
            found = _YEAR_LAST.fullmatch(_without_weekday(text))
            if found and int(found[1]) != int(found[3]):
                as_day_first, as_month_first = (not math.isnan(_date(text, way)[0]) for way in (True, False))
                dotted = as_day_first and found[2] == "."  # nobody who writes the month first uses dots
                kind = "day" if dotted or as_day_first > as_month_first else "either" if as_day_first else "month"
                if (as_day_first or as_month_first) and kind not in shown:
                    shown[kind] = each.column, int(np.argmax(each.date_codes == code))
    remedy = "Set `day_first` to true or false."
    if "day" in shown and "month" in shown:
        (column, row), (other, other_row) = shown["day"], shown["month"]
        clash = f"row {other.origin.rows[other_row]} has the month first ({other.text(other_row)})"
        raise InputError(column.fault(row, f"has the day first, but {clash}. {remedy}"))
    if list(shown) == ["either"]:
        column, row = shown["either"]
        raise InputError(column.fault(row, f"may have the day or the month first. {remedy}"))
    return "day" in shown


def _without_weekday(text: str) -> str:
    return _WEEKDAY.sub("", text).strip(" ,.")


@lru_cache(maxsize=2**15)
def _date(text: str, day_first: bool) -> tuple[float, float]:
    """Days since 1970, and the time of day if the text is a workbook's serial number."""
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?|0[.,]\d{3,}", text):
        days, part = divmod(float(text.replace(",", ".")), 1)
        return days + _SHEET_EPOCH if days else math.nan, round(part * 86400) / 60 if part else math.nan
    try:
        year, month, day = _fields(_without_weekday(text), day_first)
        year += 0 if year > 99 else 2000 if year < 69 else 1900
        return datetime.date(year, month, day).toordinal() - _EPOCH if year > 1900 else math.nan, math.nan
    except (ValueError, OverflowError):
        return math.nan, math.nan


def _fields(text: str, day_first: bool) -> tuple[int, int, int]:
    if found := _YEAR_FIRST.fullmatch(text):
        return int(found[1]), int(found[2] or found[4]), int(found[3] or found[5])
    if found := _YEAR_LAST.fullmatch(text):
        return int(found[4]), int(found[3 if day_first else 1]), int(found[1 if day_first else 3])
    (word,) = re.findall(r"[^\W\d]{3,}", text)
    (month,) = (number for number, names in enumerate(_MONTHS, 1) if re.match(names, word))
    first, second = re.findall(r"\d+", text)
    return (int(first), month, int(second)) if len(first) == 4 else (int(second), month, int(first))
