"""Choosing each scenario's culprit. Any choice gives a valid bound, and a tuned one gives a strong bound."""

import math
from dataclasses import dataclass

import numpy as np

from slotwright.masters.rooms.columns.master import relax
from slotwright.masters.rooms.columns.pool import Columns
from slotwright.problem.arrays import IntMatrix, Ints, Matrix
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.rooms.bitsets import as_bits, as_flags
from slotwright.subproblems.rooms.columns.room_types import RoomTypes
from slotwright.subproblems.rooms.instance import RoomsInstance, minds_waiting
from slotwright.subproblems.rooms.server.screen import culprits
from slotwright.subproblems.watch import slices

_STEP = 1.0


@dataclass(frozen=True)
class Blame:
    suspicion: Matrix  # by (group, scenario)
    bits: IntMatrix  # by group: the scenarios in which it is the most suspect

    @staticmethod
    def of(suspicion: Matrix) -> "Blame":
        groups, count = suspicion.shape
        culprit = np.concatenate([suspicion[:, scenarios].argmax(axis=0) for scenarios in slices(count, groups)])
        return Blame(suspicion, as_bits(culprit == np.arange(groups)[:, None]))


def first_blame(rooms: RoomsInstance, shapes: RoomTypes) -> Blame:
    """The group that is furthest above its mean, on a scale between minutes and standard deviations."""
    if minds_waiting(rooms.day):  # the bounds on waiting hold for these culprits alone
        return Blame.of(1.0 * (shapes.group_of[culprits(rooms.durations)] == np.arange(shapes.groups)[:, None]))
    excess = np.zeros((shapes.groups, shapes.scenarios), np.float32)
    for group, minutes in zip(shapes.group, shapes.minutes, strict=True):
        excess[group] += minutes[: shapes.scenarios]
    for own in excess:
        own -= own.mean()
        own /= (own.std() + 1e-6) ** 0.4
    return Blame.of(excess / (excess.std() + 1e-6))


def tuned(
    shapes: RoomTypes, columns: Columns, rooms: Ints, blame: Blame, rounds: int, margin: float, deadline: Deadline
) -> Blame:
    """Suspicion grows on the groups whose columns overrun in the LP's solution. Keeps the round with the best bound."""
    best, highest, start = blame, -math.inf, np.zeros(0, np.int64)
    for step in range(1, rounds + 1):
        relaxed = relax(shapes, lambda: columns, rooms, blame.bits, "credit", start, deadline)
        if (side := float(relaxed.test.side(rooms))) > highest:
            best, highest = blame, side
        if side > margin + 0.02 * shapes.allowed or deadline.passed():
            break
        start, used = np.union1d(start[-200:], relaxed.support), columns.take(relaxed.support)
        # Shares are rounded to 1/1024, so that the sums are exact, and the same with any BLAS.
        shares = (shapes.members(used.masks).T * np.round(relaxed.shares * 1024) / 1024).astype(np.float32)
        overruns = shares @ as_flags(used.bits, shapes.scenarios).astype(np.float32)
        blame = Blame.of(blame.suspicion + _STEP / math.sqrt(step) * overruns)
    return best
