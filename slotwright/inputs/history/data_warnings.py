"""What looks wrong in a history that could be read: its unit, and values that stand for "not recorded"."""

import re
from collections.abc import Mapping

import numpy as np

from slotwright.forecast.history import History
from slotwright.inputs.history.lengths import (
    USUAL_MINUTES,
    as_written,
    holds_numbers,
    in_minutes,
    offer_units,
    sample_of,
    scaled,
)
from slotwright.inputs.history.remarks import Remarks
from slotwright.inputs.settings.history_keys import HistorySettings
from slotwright.problem.arrays import Floats
from slotwright.tables.cells.numbers import numbers
from slotwright.tables.cells.units import MINUTES_IN, MINUTES_PER_DAY
from slotwright.tables.table import Column
from slotwright.tables.words import counted, fold, quoted

_PLACEHOLDERS = (1, 99, 888, 999, 1440, 8888, 9999, 99999, 999999)
_NEIGHBOURS = 5  # whole values on each side of a placeholder, with which its count is compared
_FEWEST_IN_SPIKE = 5  # rows; fewer may be chance
_SPIKE_FACTOR = 5  # times as common as its neighbours
_SHOWS_HHMM = 15  # different endings, all below 60; plain numbers would do that about once in 2,000 files
_UNIT_WORDS = {
    "seconds": re.compile(r"\b(s|secs?|seconds?)\b"),
    "hours": re.compile(r"\b(h|hrs?|hours?)\b"),
    "days": re.compile(r"\bdays\b"),
}


def words_of(heading: str) -> str:
    """`wheels in` for `WheelsIn` and `Wheels_In`."""
    return re.sub(r"[\W_]+", " ", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)))


def unit_in_heading(column: Column) -> str | None:
    """The unit that the heading names for the column's bare numbers, if it is not minutes."""
    words = words_of(column.heading.replace("'s", "").replace("’s", ""))
    if re.search(r"\bmin(ute)?s?\b", words):
        return None
    units = [unit for unit, pattern in _UNIT_WORDS.items() if pattern.search(words)]
    if units and holds_numbers(column):
        return units[0]
    return None


def note_data_warnings(
    history: History, columns: Mapping[str, Column], settings: HistorySettings, remarks: Remarks
) -> None:
    """Warn of what looks wrong. `columns` are by their role."""
    minutes = history.minutes[history.minutes > 0]
    about_unit = _about_unit(float(np.median(minutes)), columns, settings, remarks)
    if about_unit:
        remarks.warn("unit", "Is the unit right?", f"In {history.name}, {about_unit}")
    written = as_written(minutes, settings.unit)
    values = _placeholders(written)
    if values:
        named = ", ".join(f"{value} in {counted(count, 'row')}" for value, count in values.items())
        remedy = remarks.setting("missing", [*settings.missing, *values])
        text = (
            f'{history.name} has durations that may stand for "not recorded": {named}. '
            f"They were used. To skip them, set {remedy}."
        )
        remarks.warn("placeholders", "Placeholders?", text, values=list(values))
    long = minutes[(minutes > MINUTES_PER_DAY) & ~np.isin(written, list(values))]
    if long.size and not about_unit:
        text = (
            f"{history.name} has {counted(len(long), 'duration')} of over 24 hours, up to {long.max():,.0f} minutes. "
            "They were used. If they are slips, correct or remove those rows."
        )
        remarks.warn("long_durations", "Very long durations", text)


def _about_unit(
    median: float, columns: Mapping[str, Column], settings: HistorySettings, remarks: Remarks
) -> str | None:
    """Each other unit is tried on the cells, and offered only if it gives believable durations."""
    least, most = USUAL_MINUTES
    medians = _medians_by_unit(columns)
    medians.pop(settings.unit, None)
    typical = f"the typical duration is {median:,.3g} minutes"
    if median > most:
        typical = f"the typical duration is {median / 60:,.1f} hours"
    if "duration" in columns and not settings.gives("unit"):
        named = unit_in_heading(columns["duration"])
        if named in medians:
            heading = quoted(columns["duration"].heading)
            return f"{heading} was read as minutes, so {typical}. {offer_units({named: medians[named]}, remarks)}"
    if not least <= median <= most:
        usual = {unit: other for unit, other in medians.items() if least <= other <= most}
        return f"{typical}. {offer_units(usual, remarks) or 'Check that the right columns are named.'}"
    if "hhmm" in medians:
        return f"no number ends in 60 to 99. {offer_units({'hhmm': medians['hhmm']}, remarks)}"
    return None


def _medians_by_unit(columns: Mapping[str, Column]) -> dict[str, float]:
    samples = [sample_of(columns[role]) for role in ("duration", "start", "end") if role in columns]
    if "duration" in columns:
        samples = samples[:1]
    elif not all(map(holds_numbers, samples)):
        return {}
    figures = [numbers(sample) for sample in samples]
    units = list(MINUTES_IN)
    if _looks_like_hhmm(np.concatenate(figures)):
        units.append("hhmm")
    medians = {}
    for unit in units:
        if "duration" in columns:
            minutes = in_minutes(samples[0], unit)
        else:
            minutes = scaled(figures[1], unit) - scaled(figures[0], unit)
        if (minutes > 0).any():
            medians[unit] = float(np.median(minutes[minutes > 0]))
    return medians


def _looks_like_hhmm(figures: Floats) -> bool:
    """Whether the numbers pass 1:00 many times, and never have 60 to 99 where a clock has its minutes."""
    figures = np.unique(figures[(figures > 0) & (figures < 10_000)])
    if (figures % 1).any():
        figures = np.round(100 * figures, 6)
    over_an_hour = figures[figures >= 100]
    endings = np.unique(over_an_hour % 100)
    spans_hours = len(np.unique(figures // 100)) > 2
    return bool(len(endings) >= _SHOWS_HHMM and spans_hours and (figures % 100 < 60).all())


def _is_far_out(value: int, others: Floats) -> bool:
    """Whether it has three digits or more, and is over twice nearly all the others."""
    return bool(value > max(2 * np.quantile(others, 0.99), 99))


def _placeholders(written: Floats) -> dict[int, int]:
    """A usual stand-in counts if it is far commoner than the values beside it, or far from all other values."""
    found = {}
    for value in _PLACEHOLDERS:
        count = int(np.count_nonzero(written == value))
        if not count or count == len(written):
            continue
        others = written[written != value]
        sides = 1 if value == 1 else 2
        usual_count = np.count_nonzero(np.abs(others - value) <= _NEIGHBOURS) / (sides * _NEIGHBOURS)
        is_spike = count >= _FEWEST_IN_SPIKE and count > _SPIKE_FACTOR * usual_count + 2
        if is_spike or _is_far_out(value, others):
            found[value] = count
    return found
