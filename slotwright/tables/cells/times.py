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
from slotwright.tables.cells.units import MINUTES_PER_DAY, SECONDS_PER_DAY
from slotwright.tables.table import Column
from slotwright.tables.words import fold

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_SHEET_EPOCH = -25569  # day 0 of a workbook
_SHEET_DAYS = {"1899-12-30": 0, "1899-12-31": 0, "1900-01-01": 1, "1900-01-02": 2}  # a time stored as a date

_CENTURY_PIVOT = 69  # a year of two digits below this is in the 2000s, as in POSIX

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
    "jan|ene|gen",
    "feb|fév",
    "mar|mär|mrz",
    "apr|avr|abr",
    "may|mai|maj|mei|mag",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aoû|ago",
    "sep|set",
    "oct|okt|ott",
    "nov",
    "dec|dez|des|déc|dic",
)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)[.日]?|(\d\d)(\d\d))")


@dataclass(frozen=True)
class Moments:
    """A date and a time of day for each row, with nan for a part that its cell lacks."""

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
        minutes, _ = _clock(clock if clock or date else text)
        return MINUTES_PER_DAY * _SHEET_DAYS.get(date, 0) + minutes

    values = converted(column, time)
    # 0830 is half past eight to whoever wrote it, but 1600 beside it could be either.
    padded = column.map(lambda text: bool(re.fullmatch(r"0\d[0-5]\d", fold(text))), bool)
    values[padded & (values > 0)] = np.nan
    return values


def shows_clock(column: Column) -> bool:
    """Whether any cell is written as a time of day, and not in minutes."""
    return bool(column.map(lambda text: bool(re.search(r"\d(:\d|h| ?[ap]\.?m)", fold(text))), bool).any())


def _split(text: str) -> tuple[str, str]:
    """The date and the time of day. Either may be ""."""
    parts = re.match(_DATE_THEN_TIME, text)
    return (_trimmed(parts["date"]), parts["time"].strip()) if parts else (text, "")


def _trimmed(date: str) -> str:
    return re.sub(r"(?<=\d)t$| at$| kl\.?$", "", date.strip(" ,:"))


def _clock(text: str) -> tuple[float, float]:
    """Minutes since midnight, and minutes ahead of UTC."""
    found = _CLOCK.fullmatch(text)
    if not found:
        return math.nan, 0.0
    hours, minutes, seconds, half_of_day, sign, zone_hours, zone_minutes = found.groups()
    hour = int(hours)
    is_bare_number = not (minutes or half_of_day or "h" in text)
    if is_bare_number or (half_of_day and hour > 12):
        return math.nan, 0.0
    if half_of_day:
        hour %= 12
    if half_of_day == "p":
        hour += 12
    ahead = 60 * int(zone_hours or 0) + int(zone_minutes or 0)
    if sign == "-":
        ahead = -ahead
    part_of_minute = float((seconds or "0").replace(",", ".")) / 60
    return 60 * hour + int(minutes or 0) + part_of_minute, ahead


def moments(*columns: Column) -> list[Moments]:
    """Dates, times or both. The columns are read with one order of day and month, which any of them may show."""
    parts = [_Parts(column) for column in columns]
    day_first = _day_first(parts)
    return [split.moments(day_first) for split in parts]


class _Parts:
    """A million moments hold few different dates and few different times, so each is read only once."""

    def __init__(self, column: Column) -> None:
        self.column = column
        all_dates, all_clocks = _dates_and_clocks(column)
        dates, self.date_codes = distinct(all_dates)
        clocks, self.clock_codes = distinct(all_clocks)
        self.dates = [_trimmed(fold(text)) for text in dates.to_pylist()]
        self.clocks = [fold(text) for text in clocks.to_pylist()]

    def moments(self, day_first: bool) -> Moments:
        """A cell of which either part is unreadable gives neither."""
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
    dates = pc.extract_regex(others, _DATE_THEN_TIME).field("date")
    lengths[unusual] = to_ints(pc.binary_length(dates))[codes]
    return cut_in_two(cells, lengths)


def _day_first(parts: Sequence[_Parts]) -> bool:
    """As the user has set it or as the dates show. It is never guessed."""
    given = parts[0].column.origin.dialect.day_first
    if given is not None:
        return given
    examples: dict[str, tuple[Column, int]] = {}  # for each order, the first cell that shows it
    for split in parts:
        for code, text in enumerate(split.dates):
            order = _order_shown(text)
            if order and order not in examples:
                examples[order] = split.column, int(np.argmax(split.date_codes == code))
    remedy = "Set `day_first` to true or false."
    if "day" in examples and "month" in examples:
        column, row = examples["day"]
        other, other_row = examples["month"]
        clash = f"row {other.origin.rows[other_row]} has the month first ({other.text(other_row)})"
        raise InputError(column.fault(row, f"has the day first, but {clash}. {remedy}"))
    if list(examples) == ["either"]:
        column, row = examples["either"]
        raise InputError(column.fault(row, f"may have the day or the month first. {remedy}"))
    return "day" in examples


def _order_shown(text: str) -> str | None:
    """What comes first in a date: "day", "month" or "either". None if the order makes no difference to it."""
    found = _YEAR_LAST.fullmatch(_without_weekday(text))
    if not found or int(found[1]) == int(found[3]):
        return None
    may_be_day = not math.isnan(_date(text, True)[0])
    may_be_month = not math.isnan(_date(text, False)[0])
    if not may_be_day:
        return "month" if may_be_month else None
    if not may_be_month or found[2] == ".":  # nobody who writes the month first uses dots
        return "day"
    return "either"


def _without_weekday(text: str) -> str:
    return _WEEKDAY.sub("", text).strip(" ,.")


@lru_cache(maxsize=2**15)
def _date(text: str, day_first: bool) -> tuple[float, float]:
    """Days since 1970, and the time of day if the text is a workbook's serial number."""
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?|0[.,]\d{3,}", text):
        return _from_serial(float(text.replace(",", ".")))
    try:
        year, month, day = _fields(_without_weekday(text), day_first)
        if year < _CENTURY_PIVOT:
            year += 2000
        elif year < 100:
            year += 1900
        if year > 1900:
            return datetime.date(year, month, day).toordinal() - _EPOCH, math.nan
    except (ValueError, OverflowError):
        pass
    return math.nan, math.nan


def _from_serial(serial: float) -> tuple[float, float]:
    """A workbook counts days, and the fraction is the time of day."""
    whole_days, fraction = divmod(serial, 1)
    days = whole_days + _SHEET_EPOCH if whole_days else math.nan
    minutes = round(fraction * SECONDS_PER_DAY) / 60 if fraction else math.nan
    return days, minutes


def _fields(text: str, day_first: bool) -> tuple[int, int, int]:
    """The year, month and day. Raises ValueError if the text is no date."""
    if found := _YEAR_FIRST.fullmatch(text):
        return int(found[1]), int(found[2] or found[4]), int(found[3] or found[5])
    if found := _YEAR_LAST.fullmatch(text):
        if day_first:
            return int(found[4]), int(found[3]), int(found[1])
        return int(found[4]), int(found[1]), int(found[3])
    (word,) = re.findall(r"[^\W\d]{3,}", text)
    (month,) = (number for number, names in enumerate(_MONTHS, 1) if re.match(names, word))
    first, second = re.findall(r"\d+", text)
    if len(first) == 4:
        return int(first), month, int(second)
    return int(second), month, int(first)
