"""What looks wrong in a history that could be read: its unit, and values that stand for "not recorded"."""

import numpy as np

from slotwright.problem.arrays import Floats
from slotwright.problem.findings import Finding
from slotwright.problem.history import History
from slotwright.problem.tables.numbers import MINUTES_IN
from slotwright.problem.tables.words import counted

_PLACEHOLDERS = (1, 99, 888, 999, 1440, 8888, 9999, 99999, 999999)
_DAY = 1440


def doubts(history: History, unit: str) -> list[Finding]:
    minutes = history.minutes[history.minutes > 0]
    if text := _about_unit(float(np.median(minutes)), unit):
        found = [Finding("unit", "Is the unit right?", f"In {history.name}, {text}", warning=True)]
    else:
        found = []
    values = _placeholders(np.round(minutes / MINUTES_IN[unit], 6))
    if values:
        named = ", ".join(f"{value} in {counted(count, 'row')}" for value, count in values.items())
        text = (
            f'{history.name} has durations that may stand for "not recorded": {named}. '
            f"They were used. To skip them, set `missing` to {list(values)}."
        )
        found.append(Finding("placeholders", "Placeholders?", text, values={"values": list(values)}, warning=True))
    elif not found and (long := minutes[minutes > _DAY]).size:
        text = (
            f"{history.name} has {counted(len(long), 'duration')} of over 24 hours, up to {long.max():,.0f} minutes. "
            "They were used. If they are slips, correct or remove those rows."
        )
        found.append(Finding("long_durations", "Very long durations", text, warning=True))
    return found


def _about_unit(median: float, unit: str) -> str | None:
    typical = f"the typical duration is {median:,.3g} minutes" if median < 100 else f"it is {median:,.0f} minutes"
    if median > 420:
        better = "minutes" if unit == "hours" else "seconds"
        return (
            f'the typical duration is {median / 60:,.1f} hours. If the column is in {better}, set `unit` to "{better}".'
        )
    if median < 3:
        better = "minutes" if unit == "seconds" else "hours"
        return f'{typical}. If the column is in {better}, set `unit` to "{better}".'
    return None


def _placeholders(written: Floats) -> dict[int, int]:
    """A usual stand-in counts if it is far commoner than the values beside it, or far from all other values."""
    found = {}
    for value in _PLACEHOLDERS:
        count = int(np.count_nonzero(written == value))
        if not count or count == len(written):
            continue
        others = written[written != value]
        beside = np.count_nonzero(np.abs(others - value) <= 5) / (5 if value == 1 else 10)
        if (count >= 5 and count > 5 * beside + 2) or value > max(2 * np.quantile(others, 0.99), 99):
            found[value] = count
    return found
