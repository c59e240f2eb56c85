"""The endoscopy suite of Erdogan and Denton, Section 5.3: intake, the procedure and recovery, each with its rooms."""

import numpy as np

from slotwright.problem.arrays import Floats, Matrix
from slotwright.problem.distributions import Parametric

REQUEST = np.array([1, 1, 1, 1, 1, 0.8, 0.5, 0.3])
SESSION = 150.0
PROCEDURE = Parametric("lognormal", 23.55, 11.89, shift=3.0)
_INTAKE, _RECOVERY = Parametric("lognormal", 14.63, 7.24), Parametric("lognormal", 59.18, 18.18)
_DAYS = 10_000


def simulate(starts: Floats, at_once: int) -> tuple[float, float]:
    """A day's mean waiting, summed over patients and queues, and its mean overtime, until the last has recovered.

    `at_once` procedures may be under way. Each queue is first come, first served, and nobody blocks a room.
    """
    random = np.random.default_rng(0)
    booked = np.cumprod(random.random((len(starts), _DAYS)) < REQUEST[:, None], axis=0) > 0
    clock, waiting = np.where(booked, starts[:, None], np.inf), 0.0
    for rooms, duration in ((2, _INTAKE), (at_once, PROCEDURE), (4, _RECOVERY)):
        minutes = duration.draw(random, clock.size).reshape(clock.shape)
        begins = _served(clock, minutes, rooms)
        waiting += float((begins[booked] - clock[booked]).sum()) / _DAYS
        clock = begins + minutes
    return waiting, float(np.maximum(np.where(booked, clock, 0.0).max(axis=0) - SESSION, 0.0).mean())


def _served(arrivals: Matrix, minutes: Matrix, rooms: int) -> Matrix:
    """When each patient enters a room, by (patient, day)."""
    days, free, begins = np.arange(_DAYS), np.zeros((rooms, _DAYS)), np.empty(arrivals.shape)
    for patient in np.argsort(arrivals, axis=0, kind="stable"):
        room = free.argmin(axis=0)
        begins[patient, days] = np.maximum(arrivals[patient, days], free[room, days])
        free[room, days] = begins[patient, days] + minutes[patient, days]
    return begins
