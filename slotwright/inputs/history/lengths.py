"""How long each case of a history took: from a column of durations, or from a start and an end."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from slotwright.inputs.history.matching import having, note_unmatched_placeholders
from slotwright.inputs.history.remarks import Remarks
from slotwright.inputs.settings.history_keys import HistorySettings
from slotwright.problem.arrays import Flags, Floats
from slotwright.problem.errors import InputError
from slotwright.tables.cells.numbers import durations, numbers
from slotwright.tables.cells.times import Moments
from slotwright.tables.cells.units import MINUTES_IN, MINUTES_PER_DAY, SECONDS_PER_DAY
from slotwright.tables.table import Column
from slotwright.tables.words import is_missing

USUAL_MINUTES = (3, 420)  # the range of a believable median

_LONGEST_NIGHT = 16 * 60  # an end before the start means the next day, unless the case would last longer than this
_AFTERNOON = 13 * 60  # a start this late shows a 24-hour clock
_LARGEST_FIGURE = 1e15  # larger ones are cut to this, so that no unit makes them overflow
_MOSTLY = 0.95  # of the rows must have a duration in a unit for it to be offered
_SAMPLED = 2_000  # rows that show what kind of cell a column holds

Reasons = list[tuple[str, Flags]]
"""Words for a message, each with the rows of which they hold."""


@dataclass(frozen=True)
class Lengths:
    """Minutes for each row, with nan where there are none."""

    minutes: Floats
    faulty: Reasons = field(default_factory=list)  # why rows cannot be used
    assumed: Reasons = field(default_factory=list)  # what was assumed of rows that can
    starts: Floats | None = None  # in minutes, if they were written as numbers


def sample_of(column: Column) -> Column:
    """Enough rows, from all over the column, to show how it is written."""
    sample = column.take(np.arange(0, len(column), max(1, len(column) // _SAMPLED)))
    try:
        numbers(sample)
    except InputError:  # the cells that show the decimal mark are among the other rows
        return column
    return sample


def holds_numbers(column: Column) -> bool:
    """Whether most of the filled cells are bare numbers."""
    sample = sample_of(column)
    return bool(2 * np.isfinite(numbers(sample)).sum() > (~sample.missing()).sum())


def in_minutes(column: Column, unit: str) -> Floats:
    """`unit` is that of bare numbers. Other cells, such as `1:35`, show their own."""
    if unit not in ("days", "hhmm"):
        return durations(column, unit)
    spelled = durations(column)
    bare = np.where(np.isnan(spelled), np.nan, numbers(column))
    return np.where(np.isnan(bare), spelled, scaled(bare, unit))


def scaled(figures: Floats, unit: str) -> Floats:
    """Minutes, from numbers in the unit."""
    figures = np.clip(figures, -_LARGEST_FIGURE, _LARGEST_FIGURE)
    if unit == "days":
        return np.round(figures * SECONDS_PER_DAY) / 60  # a fraction of a day is a rounded number of seconds
    if unit != "hhmm":
        return figures * MINUTES_IN[unit]
    known = figures[np.isfinite(figures)]
    if 2 * np.count_nonzero(known <= 24) > len(known) and (known % 1).any():  # 13.30, and not 1330
        figures = np.round(100 * figures, 6)
    hours, minutes = np.divmod(np.abs(figures), 100)
    return np.where((minutes < 60) & (minutes % 1 == 0), np.sign(figures) * (60 * hours + minutes), np.nan)


def from_durations(column: Column, settings: HistorySettings, remarks: Remarks) -> Lengths:
    """Read a column of durations."""
    minutes = in_minutes(column, settings.unit)
    marked = _marked([column], minutes, settings, remarks)
    unread = np.isnan(minutes)
    faulty = [("with no duration", marked | _missing_among(column, unread)), ("with an unreadable duration", unread)]
    return Lengths(minutes, faulty)


def from_start_and_end(
    columns: Mapping[str, Column], moments_by_role: Mapping[str, Moments], settings: HistorySettings, remarks: Remarks
) -> Lengths:
    """Subtract the starts from the ends. `moments_by_role` has them read as dates and times."""
    start = columns["start"]
    end = columns["end"]
    lengths = _between_moments(moments_by_role["start"], moments_by_role["end"])
    as_moments = settings.unit == "minutes" and _are_serial_numbers(start, lengths.minutes)
    if not as_moments and holds_numbers(start) and holds_numbers(end):
        if not settings.gives("unit"):
            raise _no_unit(start, end, remarks)
        lengths = _between_numbers(columns, moments_by_role, settings.unit)
    elif settings.unit == "hhmm":
        lengths = _between_numbers(columns, moments_by_role, settings.unit)
    elif settings.unit != "minutes":
        row = int(start.missing().argmin())
        raise InputError(start.fault(row, "is not a bare number, so `unit` does not apply. Remove `unit`."))
    unread = np.isnan(lengths.minutes)
    blank = _missing_among(start, unread) | _missing_among(end, unread)
    faulty = [
        ("with no start or no end", blank | _marked([start, end], lengths.minutes, settings, remarks)),
        ("with an unreadable start or end", unread),
        ("with the end before the start", lengths.minutes < 0),
    ]
    return Lengths(lengths.minutes, faulty, lengths.assumed, lengths.starts)


def _are_serial_numbers(start: Column, minutes: Floats) -> bool:
    """A workbook's serial numbers are read as moments without a unit. Seconds may pass for them, but span years."""
    step = max(1, len(start) // _SAMPLED)
    filled = ~start.take(np.arange(0, len(start), step)).missing()
    return bool(2 * np.count_nonzero(np.abs(minutes[::step]) < 2 * MINUTES_PER_DAY) > filled.sum())


def _between_moments(start: Moments, end: Moments) -> Lengths:
    days = end.days - start.days
    undated = np.isnan(days)
    # A workbook shows midnight as a bare date.
    starts_at_midnight = np.isnan(start.minutes) & ~undated
    ends_at_midnight = np.isnan(end.minutes) & ~undated
    first = np.where(starts_at_midnight, 0.0, start.minutes)
    last = np.where(ends_at_midnight, 0.0, end.minutes)
    minutes = np.round(MINUTES_PER_DAY * np.nan_to_num(days) + (last - end.ahead) - (first - start.ahead), 9)
    minutes[np.isnan(start.minutes) & np.isnan(end.minutes)] = np.nan
    overnight = _carry_over_midnight(minutes, first, undated)
    assumed = [
        overnight,
        ("a date without a time was taken as midnight", starts_at_midnight | ends_at_midnight),
        ("the start and the end are in different time zones, which was allowed for", start.ahead != end.ahead),
    ]
    return Lengths(minutes, assumed=assumed)


def _between_numbers(columns: Mapping[str, Column], moments_by_role: Mapping[str, Moments], unit: str) -> Lengths:
    first = scaled(numbers(columns["start"]), unit)
    last = scaled(numbers(columns["end"]), unit)
    if unit == "hhmm":  # 0830 and 8:30 are on one clock
        first = np.where(np.isnan(first), moments_by_role["start"].minutes, first)
        last = np.where(np.isnan(last), moments_by_role["end"].minutes, last)
    minutes = np.round(last - first, 6)
    within_a_day = not (first > MINUTES_PER_DAY).any()  # else they count from some other moment than midnight
    overnight = _carry_over_midnight(minutes, first, np.full(len(first), within_a_day))
    return Lengths(minutes, assumed=[overnight], starts=first)


def _carry_over_midnight(minutes: Floats, starts: Floats, undated: Flags) -> tuple[str, Flags]:
    """Add a day, in place, to the cases that ended after midnight."""
    has_evenings = (starts >= _AFTERNOON).any()  # else it may be a 12-hour clock without AM and PM
    overnight = undated & has_evenings & (minutes < 0) & (minutes + MINUTES_PER_DAY <= _LONGEST_NIGHT)
    minutes[overnight] += MINUTES_PER_DAY
    return "the end is before the start, and was taken to be on the next day", overnight


def _no_unit(start: Column, end: Column, remarks: Remarks) -> InputError:
    """510 to 630 is two hours in minutes, and 80 minutes on a clock. Only the user can tell which."""
    starts = numbers(sample_of(start))
    ends = numbers(sample_of(end))
    medians = {}
    for unit in (*MINUTES_IN, "hhmm"):
        first = scaled(starts, unit)
        last = scaled(ends, unit)
        minutes = (last - first)[last > first]
        if len(minutes) and len(minutes) >= _MOSTLY * np.count_nonzero(ends > starts):
            medians[unit] = float(np.median(minutes))
    usual = {unit: median for unit, median in medians.items() if USUAL_MINUTES[0] <= median <= USUAL_MINUTES[1]}
    remedy = offer_units(usual or medians, remarks) or "No end is after its start, so check which column is which."
    return InputError(start.fault(int(start.missing().argmin()), f"is a number, and not a time like 08:30. {remedy}"))


def offer_units(medians: Mapping[str, float], remarks: Remarks) -> str:
    """A sentence for each unit, with the typical duration that it would give."""
    sentences = []
    for unit, median in medians.items():
        meaning = "hours and minutes, as 830 or 8.30" if unit == "hhmm" else unit
        typical = f"{median:,.4g} minutes" if median < 1000 else f"{median:,.0f} minutes"
        sentences.append(
            f"If the numbers are {meaning}, set {remarks.setting('unit', unit)}: a case is then {typical}."
        )
    return " ".join(sentences)


def as_written(minutes: Floats, unit: str) -> Floats:
    """The numbers that `missing` would name. A duration in days or as hhmm is named by its minutes."""
    if unit in ("days", "hhmm"):
        return np.round(minutes, 6)
    return np.round(minutes / MINUTES_IN[unit], 6)


def _marked(columns: Sequence[Column], minutes: Floats, settings: HistorySettings, remarks: Remarks) -> Flags:
    """The rows for which `missing` names a cell, or the duration however it is written."""
    marked = np.zeros(len(minutes), bool)
    if not settings.missing:
        return marked
    absent = [value for value in settings.missing if not is_missing(value)]
    for column in columns:
        found, not_here = having(column, settings.missing)
        marked |= found
        absent = [value for value in absent if value in not_here]
    written = as_written(minutes, settings.unit)
    for value in filter(str.isdecimal, settings.missing):
        found = written == float(value)
        marked |= found
        if found.any() and value in absent:
            absent.remove(value)
    note_unmatched_placeholders(columns[0].place(), absent, remarks)
    return marked


def _missing_among(column: Column, suspects: Flags) -> Flags:
    missing = np.zeros(len(column), bool)
    missing[suspects] = column.take(np.flatnonzero(suspects)).missing()
    return missing
