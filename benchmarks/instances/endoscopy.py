"""The endoscopy suite of Erdogan and Denton, Section 5.3: intake, the procedure and recovery, each with its rooms."""

import numpy as np

from slotwright.problem.arrays import Floats, Matrix
from slotwright.problem.distributions import Parametric

REQUEST = np.array([1, 1, 1, 1, 1, 0.8, 0.5, 0.3])
"""The chance that each appointment is asked for, if the one before it was."""

SESSION = 150.0  # minutes
PROCEDURE = Parametric("lognormal", 23.55, 11.89, shift=3.0)
_INTAKE = Parametric("lognormal", 14.63, 7.24)
_RECOVERY = Parametric("lognormal", 59.18, 18.18)
_INTAKE_ROOMS = 2
_RECOVERY_ROOMS = 4
_DAYS = 10_000


def simulate(starts: Floats, at_once: int) -> tuple[float, float]:
    """A day's mean waiting, summed over patients and queues, and its mean overtime, until the last has recovered.

    `at_once` procedures may be under way. Each queue is first come, first served, and nobody blocks a room.
    """
    random = np.random.default_rng(0)
    requested = random.random((len(starts), _DAYS)) < REQUEST[:, None]
    booked = np.logical_and.accumulate(requested, axis=0)
    ready = np.where(booked, starts[:, None], np.inf)  # for the next stage, by (patient, day)
    waiting = 0.0
    for rooms, duration in ((_INTAKE_ROOMS, _INTAKE), (at_once, PROCEDURE), (_RECOVERY_ROOMS, _RECOVERY)):
        minutes = duration.draw(random, ready.size).reshape(ready.shape)
        begins = _queue(ready, minutes, rooms)
        waiting += float((begins[booked] - ready[booked]).sum()) / _DAYS
        ready = begins + minutes
    last_leaves = np.where(booked, ready, 0.0).max(axis=0)
    return waiting, float(np.maximum(last_leaves - SESSION, 0.0).mean())


def _queue(arrivals: Matrix, minutes: Matrix, rooms: int) -> Matrix:
    """When each patient enters a room, by (patient, day)."""
    days = np.arange(_DAYS)
    free_at = np.zeros((rooms, _DAYS))
    begins = np.empty(arrivals.shape)
    for patient in np.argsort(arrivals, axis=0, kind="stable"):  # the next to arrive, on each day
        room = free_at.argmin(axis=0)
        begins[patient, days] = np.maximum(arrivals[patient, days], free_at[room, days])
        free_at[room, days] = begins[patient, days] + minutes[patient, days]
    return begins
