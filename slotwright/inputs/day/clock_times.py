"""Times of day in a list, where a bare number is minutes after midnight but may have been meant otherwise."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Flags, Floats
from slotwright.problem.clock import time_of_day
from slotwright.problem.day import Servers
from slotwright.tables.cells.kinds import complain
from slotwright.tables.cells.units import MINUTES_PER_DAY
from slotwright.tables.faults import Faults
from slotwright.tables.table import Column
from slotwright.tables.words import fold, quoted

_LAST_HOUR = 25  # a bare number below this may be an hour of the day
_MARGIN = 120  # minutes by which a time may lie outside the working hours and still be plausible
_DAWN = 6 * 60  # an earlier time that the servers are closed at may lack its PM
_BARE = re.compile(r"\d+([.,]\d+)?")
_DOTTED = re.compile(r"\d\d?[.,][0-5]\d")
_DATE = re.compile(r"(?!1899|1900)\b(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d)(?!\d)")
_ZONE = re.compile(r":\d\d(\.\d+)? ?(z|utc|gmt|[-+]\d\d(:?\d\d)?)$")


@dataclass(frozen=True)
class Hours:
    """When work goes on, in minutes after midnight."""

    opens: float
    closes: float
    clock: bool  # whether they were written as times of day

    @staticmethod
    def of(servers: Servers, clock: bool) -> "Hours":
        """From the first opening to the last closing."""
        return Hours(float(servers.opens.min()), float(servers.closes.max()), clock)

    def hold(self, minutes: Floats, margin: float = 0.0) -> Flags:
        """Which of the times lie within the hours, or at most `margin` minutes outside."""
        return (minutes >= self.opens - margin) & (minutes <= self.closes + margin)


ANY_DAY = Hours(opens=5 * 60, closes=24 * 60, clock=True)
"""Stands for the working hours while the servers' own are read."""


def is_dotted(column: Column) -> bool:
    """Whether every cell is written as 8.30 or 16.00 is. An opening at 0.00 is that of a day in minutes."""
    return all(_DOTTED.fullmatch(text) and text.strip("0.,") for text in column.texts())


def as_meant(column: Column, minutes: Floats, hours: Hours, faults: Faults, notes: list[str]) -> Floats:
    """`minutes` are the cells as read. 13.30 becomes 13:30 where it cannot be minutes, and each doubt adds a note."""
    bare = column.map(lambda text: bool(_BARE.fullmatch(fold(text))), bool) & (minutes > 0)
    notes += _dropped_parts(column)
    if not hours.clock and hours.opens < _MARGIN:  # times count from the start of the session
        return minutes
    small = bare & (minutes < _LAST_HOUR)
    if hours.opens < _LAST_HOUR:  # a small number may well be minutes, unless it is written as a time
        small &= column.map(lambda text: bool(_DOTTED.fullmatch(fold(text))), bool)
    meant = np.where(small, _from_hours(minutes), minutes)
    counts_from_opening = (bare & (minutes >= _LAST_HOUR) & (minutes < hours.opens - _MARGIN)).any()
    if small.any() and not counts_from_opening:
        may_be_half_hour = column.map(lambda text: bool(re.fullmatch(r"\d+[.,]5", text)), bool)
        unclear = small & (minutes >= 1) & (np.isnan(meant) | may_be_half_hour)
        complain(column, unclear, "may be hours with decimals or with minutes. Write it as 13:30.", faults)
        row = int(np.argmax(small))
        if not unclear.any():
            notes.append(f"{_cell(column, row)} was read as {time_of_day(meant[row])}, and others like it likewise.")
        minutes = np.where(unclear, np.nan, meant)
        bare &= ~small
    notes += _lost_colons(column, minutes, bare, hours) or _too_early(column, minutes, bare, hours)
    return minutes


def _from_hours(figures: Floats) -> Floats:
    """13.30 and 13 as times, and below 1 a workbook's share of a day. nan for 13.75."""
    figures = np.nan_to_num(figures, posinf=0.0, neginf=0.0)
    past = 100 * (figures % 1)
    is_time = (past < 59.5) & np.isclose(past, np.round(past))
    times = np.where(is_time, 60 * np.floor(figures) + np.round(past), np.nan)
    return np.where(figures < 1, np.round(MINUTES_PER_DAY * figures), times)


def without_colon(figures: Floats) -> Floats:
    """800 as 8:00, in minutes. nan for a number that is no such time."""
    is_time = (figures % 1 == 0) & (figures % 100 < 60) & (figures >= 100) & (figures <= 2400)
    return np.where(is_time, 60 * (figures // 100) + figures % 100, np.nan)


def _lost_colons(column: Column, minutes: Floats, bare: Flags, hours: Hours) -> list[str]:
    """Bare minutes are valid, so 800 stays 13:20. It is pointed out if every bare number would suit as a time."""
    rows = np.flatnonzero(bare)
    others = without_colon(minutes[rows])
    outside = ~hours.hold(minutes[rows])
    margin = _MARGIN if outside.any() else 0
    if not len(rows) or not hours.hold(others, margin).all() or not (hours.clock or outside.any()):
        return []
    example = int(np.argmax(outside))
    row = rows[example]
    return [
        f"{_cell(column, row)} was read as minutes after midnight, which is {time_of_day(minutes[row])}. "
        f"If it means {time_of_day(others[example])}, write it so, and others like it too."
    ]


def _too_early(column: Column, minutes: Floats, bare: Flags, hours: Hours) -> list[str]:
    """Such as 1:30 for half past one in the afternoon, or 90 for an hour and a half after opening."""
    if hours is ANY_DAY:
        return []
    early = (minutes > 0) & (minutes < hours.opens - _MARGIN) & (bare | (minutes < _DAWN))
    if not early.any():
        return []
    row = int(np.argmax(early))
    return [
        f"{_cell(column, row)} was read as {time_of_day(minutes[row])}, long before the opening at "
        f"{time_of_day(hours.opens)}. Write afternoons as 13:30, and 2:00 the next morning as 26:00."
    ]


def _dropped_parts(column: Column) -> Iterator[str]:
    texts = [fold(text) for text in column.texts()]
    dates = {found[1] for found in map(_DATE.search, texts) if found}
    if len(dates) > 1:
        yield (
            f"{column.place()} has several dates, but only the times of day were read. "
            "Keep one day's rows, and write 2:00 the next morning as 26:00."
        )
    if any(map(_ZONE.search, texts)):
        yield f"{column.place()}: the times were read as written, whatever their time zone."


def _cell(column: Column, row: int) -> str:
    return f"{column.place(int(row))}: {quoted(column.text(int(row)))}"
