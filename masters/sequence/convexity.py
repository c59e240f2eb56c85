"""The costs under which starting late would save money. A linear program would then do so, unlike a provider."""

import numpy as np

from slotwright.problem.arrays import Floats, Matrix
from slotwright.problem.day import Day
from slotwright.problem.tolerances import IMPROVEMENT
from slotwright.subproblems.sequence.patients import Patients


def by_pair(pairs: Matrix, otherwise: Matrix | Floats, size: int) -> Matrix:
    """Rates by (before, after): the pair's own where it has one."""
    if not len(pairs):
        return np.broadcast_to(otherwise, (size, size))
    return np.where(np.isnan(pairs), otherwise, pairs)


def reward_for_delay(day: Day, patients: Patients) -> str:
    """Describe the worst such case and the nearest costs without it. Returns "" if no order has one.

    Starting a patient a minute late is paid for in idle time before and in a wait, and saves idle time after.
    """
    size = len(patients.minutes)
    may_follow = ~(patients.precedes.T | np.eye(size, dtype=bool))
    charged = patients.charged.min(axis=1)
    largest_gain = 0.0
    sentence = ""
    for position in range(1, size if patients.idle_until_close else size - 1):
        idle_before = by_pair(patients.pair_idle, patients.idle[position - 1][:, None], size)
        wait = by_pair(patients.pair_wait, patients.wait[position], size)
        paid = np.where(may_follow, idle_before + wait * charged, np.inf).min(axis=0)
        saved = patients.idle[position]
        if position < size - 1:
            idle_after = by_pair(patients.pair_idle, saved[:, None], size)
            saved = np.where(may_follow, idle_after, 0.0).max(axis=1)
        patient = int(np.argmax(saved - paid))
        gain = saved[patient] - paid[patient]
        if gain > largest_gain + IMPROVEMENT * saved[patient]:
            largest_gain = gain
            name = day.appointments.ids[patient]
            sentence = _described(name, position, saved[patient], paid[patient], free_wait=not charged[patient])
    return sentence


def _described(name: str, position: int, saved: float, paid: float, *, free_wait: bool) -> str:
    when = " when it is a no-show" if free_wait else ""
    alternative = ", or set costs.wait_for_no_shows = true" if free_wait else ""
    return (
        f'With "{name}" at position {position + 1}, the idle time after it can cost {saved:g} a minute, and the idle '
        f"time before it and its wait together only {paid:g}{when}, so starting it late would save money. "
        f"Lower that idle cost to {paid:g}{alternative}."
    )
