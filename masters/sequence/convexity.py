"""The costs under which starting late would save money. A linear program would then do so, unlike a provider."""

import numpy as np

from slotwright.problem.arrays import Floats, Matrix
from slotwright.problem.day import Day
from slotwright.subproblems.sequence.patients import Patients


def by_pair(pairs: Matrix, otherwise: Matrix | Floats, size: int) -> Matrix:
    """Rates by (before, after)."""
    return np.where(np.isnan(pairs), otherwise, pairs) if len(pairs) else np.broadcast_to(otherwise, (size, size))


def reward_for_delay(day: Day, patients: Patients) -> str:
    """The worst such case and the nearest costs without it, or "" if no order has one."""
    size, worst, sentence = len(patients.first), 0.0, ""
    may_follow = ~(patients.precedes.T | np.eye(size, dtype=bool))
    charged = patients.charged.min(axis=1)
    for position in range(1, size if patients.idle_until_close else size - 1):
        idle = by_pair(patients.pair_idle, patients.idle[position - 1][:, None], size)
        wait = by_pair(patients.pair_wait, patients.wait[position], size)
        paid = np.where(may_follow, idle + wait * charged, np.inf).min(axis=0)
        saved = patients.idle[position]
        if position < size - 1:
            saved = np.where(may_follow, by_pair(patients.pair_idle, saved[:, None], size), 0.0).max(axis=1)
        patient = int(np.argmax(saved - paid))
        if (gain := saved[patient] - paid[patient]) > worst + 1e-12 * saved[patient]:
            name, unpaid = day.appointments.ids[patient], not charged[patient]
            worst = gain
            sentence = (
                f'With "{name}" at position {position + 1}, the idle time after it can cost {saved[patient]:g} a '
                f"minute, and the idle time before it and its wait together only {paid[patient]:g}"
                f"{' when it is a no-show' if unpaid else ''}, so starting it late would save money. Lower that idle "
                f"cost to {paid[patient]:g}{', or set costs.wait_for_no_shows = true' if unpaid else ''}."
            )
    return sentence
