"""A safe assignment to a given set of rooms, by local search on the packing relaxation."""

import itertools
import math

import numpy as np

from slotwright.problem.arrays import Flags, Ints
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.rooms.scenario.packing import Packing, improve
from slotwright.subproblems.watch import watching

_RESTARTS = 4


def balanced(usable: Flags, packing: Packing, deadline: Deadline) -> Ints | None:
    """Each case needs a usable room that it may go to. Returns None if the search finds nothing safe."""
    if deadline.passed():
        return None
    random = np.random.default_rng(0)
    best, least = _spread(packing, usable), math.inf
    assignment = best.copy()
    for _ in range(_RESTARTS):
        badness = _descend(packing, assignment, usable, deadline)
        if badness < 0:
            return assignment
        if badness < least:
            best, least = assignment, badness
        if least > 2 * packing.allowed + 4 or deadline.passed():  # too far off for another start to help
            break
        assignment = best.copy()
        for leader in random.choice(packing.leader, 3):
            rooms = np.flatnonzero(usable & (packing.capacity[leader] >= 0))
            assignment[packing.leader == leader] = random.choice(rooms)
    return None


def _spread(packing: Packing, usable: Flags) -> Ints:
    """Each group in turn goes where it leaves the largest share of time free."""
    assignment, loads = np.zeros(len(packing.leader), np.int64), np.zeros(len(usable))
    means = packing.minutes.mean(axis=1)
    for leader in np.unique(packing.leader):
        group = packing.leader == leader
        after = loads + means[group].sum() + packing.turnover * group.sum()
        capacity = packing.capacity[leader]
        room = np.argmin(np.where(usable & (capacity >= 0), after / (np.abs(capacity) + 1e-9), np.inf))
        assignment[group], loads[room] = room, after[room]
    return assignment


def _descend(packing: Packing, assignment: Ints, usable: Flags, deadline: Deadline) -> float:
    scratch = np.empty((len(usable) + 4, packing.minutes.shape[1]))
    leaders, unit = np.unique(packing.leader).tolist(), max(float(packing.minutes.mean()), 1e-9)
    badness, unchanged = math.inf, 0
    watch = watching(deadline)
    for leader in itertools.cycle(leaders):
        before = badness
        badness = improve(packing, assignment, usable, leader, unit, scratch, watch)
        if badness == math.inf:  # out of time, with the assignment as it was
            return before
        unchanged = 0 if badness < before - 1e-10 * abs(badness) else unchanged + 1
        if unchanged >= len(leaders) or deadline.passed():
            break
    return badness
