"""Putting records in an order that does not depend on the file's, so that no plan does."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from slotwright.forecast.cases import Labels
from slotwright.forecast.history import History
from slotwright.problem.arrays import Flags, Floats, Ints


def in_order(history: History, days: Floats, usable: Flags) -> Ints:
    """The usable rows, by date, start, type and minutes. Unknown dates and starts go last.

    Sorting is the slowest step for a million rows, so the keys are few and narrow.
    """
    rows = np.flatnonzero(usable)
    keys: list[NDArray[Any]] = []  # the least significant first
    if history.room:
        keys.append(history.room.codes[rows])
    for predictor in history.predictors:
        values = predictor.values
        keys.append(values.codes[rows] if isinstance(values, Labels) else np.nan_to_num(values[rows], nan=np.inf))
    keys.append(history.broader.codes[rows])
    if history.timed:
        keys.append(history.minutes[rows])
    else:
        keys.append(history.minutes[rows] == 0)
    keys.append(history.types.codes[rows])
    for moment in (history.starts, days):
        if not np.isnan(moment).all():
            keys.append(np.where(np.isnan(moment), np.nanmax(moment) + 1, moment)[rows])
    return rows[np.lexsort([_narrowed(key) for key in keys])]


def _narrowed(key: NDArray[Any]) -> NDArray[Any]:
    """In 16 bits if that loses nothing, since numpy sorts those by radix."""
    if not len(key) or key.min() < 0 or key.max() >= 2**16:
        return key
    narrow = key.astype(np.uint16)
    return narrow if (narrow == key).all() else key
