"""Choosing each scenario's culprit. Any choice gives a valid bound, and a tuned one gives a strong bound.

A failed scenario earns no credit if its culprit sits in a room that holds. So the culprit should be a group that makes
its room overrun in that scenario, whichever room it is in.
"""

import math
from dataclasses import dataclass

import numpy as np

from slotwright.masters.rooms.columns.master import solve_master
from slotwright.masters.rooms.columns.pool import Columns
from slotwright.problem.arrays import IntMatrix, Ints, Matrix
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.rooms.bitsets import as_bits, as_flags
from slotwright.subproblems.rooms.columns.room_types import RoomTypes
from slotwright.subproblems.rooms.instance import RoomsInstance, minds_waiting
from slotwright.subproblems.rooms.server.screen import culprits
from slotwright.subproblems.watch import slices


@dataclass(frozen=True)
class BlameParameters:
    """How culprits are chosen.

    Attributes:
        spread_exponent: At 0 the first culprit is the most minutes above its mean, at 1 the most standard deviations.
        step: The first change of suspicion, whose spread is 1. Later ones shrink with the root of their number.
        sufficient_violation: Tuning ends once the cut is violated by this share of θ more than was asked.
        warm_columns: From earlier LPs, with which the next begins. More take fewer solves, each of them slower.
    """

    spread_exponent: float = 0.4
    step: float = 1.0
    sufficient_violation: float = 0.02
    warm_columns: int = 200


PARAMETERS = BlameParameters()

_LEAST_SPREAD = 1e-6  # keeps a fixed duration from dividing by zero
_SHARE_UNITS = 1024  # shares are rounded to this fraction, so that their sums are exact, and the same with any BLAS


@dataclass(frozen=True)
class Blame:
    """A culprit for each scenario.

    Attributes:
        suspicion: By (group, scenario). The culprit is the group with the most.
        bits: By group: the bitset of the scenarios whose culprit it is.
    """

    suspicion: Matrix
    bits: IntMatrix

    @staticmethod
    def of(suspicion: Matrix) -> "Blame":
        """Blame each scenario on its most suspect group."""
        groups, scenarios = suspicion.shape
        culprit = np.concatenate([suspicion[:, some].argmax(axis=0) for some in slices(scenarios, groups)])
        return Blame(suspicion, as_bits(culprit == np.arange(groups)[:, None]))


def initial_blame(rooms: RoomsInstance, types: RoomTypes) -> Blame:
    """Blame the group that is furthest above its mean."""
    if minds_waiting(rooms.day):  # the bounds on waiting hold for these culprits alone
        culprit = types.group_of[culprits(rooms.durations)]
        return Blame.of((culprit == np.arange(types.groups)[:, None]).astype(float))
    excess = np.zeros((types.groups, types.scenarios), np.float32)
    for group, minutes in zip(types.group, types.minutes, strict=True):
        excess[group] += minutes[: types.scenarios]
    for own in excess:
        own -= own.mean()
        own /= (own.std() + _LEAST_SPREAD) ** PARAMETERS.spread_exponent
    return Blame.of(excess / (excess.std() + _LEAST_SPREAD))


def tune_blame(
    types: RoomTypes, columns: Columns, counts: Ints, blame: Blame, rounds: int, margin: float, deadline: Deadline
) -> Blame:
    """Seek a blame whose cut on risk rules out these `counts` of rooms by `margin`. Returns the best one tried.

    As in a subgradient method, each round solves the LP, and moves suspicion toward the groups whose columns overrun in
    its solution, which makes that solution dearer.
    """
    best = blame
    highest = -math.inf
    start = np.zeros(0, np.int64)
    for round_number in range(1, rounds + 1):
        solution = solve_master(types, columns, counts, blame.bits, "credit", start, deadline)
        violation = float(solution.cut.right_side(counts))
        if violation > highest:
            best = blame
            highest = violation
        if violation > margin + PARAMETERS.sufficient_violation * types.allowed or deadline.passed():
            break

        start = np.union1d(start[-PARAMETERS.warm_columns :], solution.support)
        used = columns.take(solution.support)
        shares = np.round(solution.shares * _SHARE_UNITS) / _SHARE_UNITS
        shares_by_group = (types.members(used.masks).T * shares).astype(np.float32)
        overrunning = shares_by_group @ as_flags(used.overruns, types.scenarios).astype(np.float32)
        blame = Blame.of(blame.suspicion + PARAMETERS.step / math.sqrt(round_number) * overrunning)
    return best
