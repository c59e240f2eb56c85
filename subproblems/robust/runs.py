"""Runs of consecutive no-shows: which limits are possible, and how likely each is to hold."""

import numpy as np

from slotwright.problem.arrays import Floats
from slotwright.problem.day import Day
from slotwright.problem.tolerances import IMPROVEMENT, ROUNDING


def run_limit(day: Day) -> int:
    """The most no-shows in a row: as given, or by Section 2.4. No limit is the number of appointments."""
    assert day.support is not None
    given = day.support.max_consecutive_no_shows
    no_show = day.appointments.no_show
    if given is None:
        return len(no_show)
    if given != "auto":
        return min(given, len(no_show))
    limit = max(1, least_limit(no_show))
    while limit < len(no_show) and coverage(no_show, limit) < day.support.coverage - IMPROVEMENT:
        limit += 1
    return limit


def coverage(no_show: Floats, limit: int) -> float:
    """The probability that independent no-shows keep the limit (Observation 2.1)."""
    by_run = np.append(1.0, np.zeros(limit))  # the probability of each length of the current run
    for rate in no_show:
        by_run = np.append(by_run.sum() * (1 - rate), by_run[:-1] * rate)
    return float(by_run.sum())


def impossible_stretch(no_show: Floats, limit: int) -> slice | None:
    """The first `limit + 1` appointments in a row that must hold a show, but average less than one."""
    if limit >= len(no_show):
        return None
    shows = np.lib.stride_tricks.sliding_window_view(1 - no_show, limit + 1).sum(axis=1)
    short = np.flatnonzero(shows < 1 - ROUNDING)
    return slice(int(short[0]), int(short[0]) + limit + 1) if len(short) else None


def least_limit(no_show: Floats) -> int:
    """The tightest limit that some distribution with these rates can keep."""
    return next(limit for limit in range(len(no_show) + 1) if impossible_stretch(no_show, limit) is None)
