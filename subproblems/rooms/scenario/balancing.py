"""A safe assignment to a given set of rooms, by iterated local search on the packing relaxation."""

import itertools
import math

import numpy as np

from slotwright.problem.arrays import Flags, Ints
from slotwright.problem.deadline import Deadline
from slotwright.problem.tolerances import ROUNDING
from slotwright.subproblems.rooms.scenario.packing import (
    SCRATCH_ROWS,
    Packing,
    improve,
    safe_lengths,
    with_first_scenarios,
)
from slotwright.subproblems.watch import watching

_DESCENTS = 4  # more find a safe assignment more often, and waste more time where there is none
_SEARCHED_SCENARIOS = 2_500  # of a much larger sample. The rest only check the result, and mend it
_PERTURBED_GROUPS = 3  # moved at random between descents
_HOPELESS_FACTOR = 2  # with a penalty above this many times θ, plus the margin, another descent will not help
_HOPELESS_MARGIN = 4
_LEAST_GAIN = 1e-10  # relative: below any gain that `improve` moves for, and above the noise of measuring again


def balanced(usable: Flags, packing: Packing, deadline: Deadline) -> Ints | None:
    """A safe assignment to the usable rooms, or None if none is found. Each case must be allowed in one of them."""
    if deadline.passed():
        return None
    if packing.minutes.shape[1] <= 2 * _SEARCHED_SCENARIOS:
        return _search(usable, packing, deadline)
    assignment = _search(usable, with_first_scenarios(packing, _SEARCHED_SCENARIOS), deadline)
    if assignment is None or _is_safe(packing, assignment) or _descend(packing, assignment, usable, deadline) < 0:
        return assignment
    return None


def _is_safe(packing: Packing, assignment: Ints) -> bool:
    safe_cases = np.zeros(1, np.int64)
    safe_lengths(packing, assignment[None], safe_cases)
    return bool(safe_cases[0] == len(assignment))


def _search(usable: Flags, packing: Packing, deadline: Deadline) -> Ints | None:
    """Descents from perturbations of the best assignment so far."""
    random = np.random.default_rng(0)
    best = _greedy_assignment(packing, usable)
    best_penalty = math.inf
    assignment = best.copy()
    for _ in range(_DESCENTS):
        penalty = _descend(packing, assignment, usable, deadline)
        if penalty < 0:
            return assignment
        if penalty < best_penalty:
            best = assignment
            best_penalty = penalty
        if best_penalty > _HOPELESS_FACTOR * packing.allowed + _HOPELESS_MARGIN or deadline.passed():
            break
        assignment = _perturbed(packing, best, usable, random)
    return None


def _greedy_assignment(packing: Packing, usable: Flags) -> Ints:
    """Each group in turn goes where it leaves the largest share of time free, by mean durations."""
    assignment = np.zeros(len(packing.leader), np.int64)
    loads = np.zeros(len(usable))
    means = packing.minutes.mean(axis=1)
    for leader in np.unique(packing.leader):
        group = packing.leader == leader
        loads_after = loads + means[group].sum() + packing.turnover * group.sum()
        capacity = packing.capacity[leader]
        share_used = loads_after / (np.abs(capacity) + ROUNDING)
        room = np.argmin(np.where(usable & (capacity >= 0), share_used, np.inf))
        assignment[group] = room
        loads[room] = loads_after[room]
    return assignment


def _perturbed(packing: Packing, assignment: Ints, usable: Flags, random: np.random.Generator) -> Ints:
    perturbed = assignment.copy()
    for leader in random.choice(packing.leader, _PERTURBED_GROUPS):
        rooms = np.flatnonzero(usable & (packing.capacity[leader] >= 0))
        perturbed[packing.leader == leader] = random.choice(rooms)
    return perturbed


def _descend(packing: Packing, assignment: Ints, usable: Flags, deadline: Deadline) -> float:
    """Improve the assignment in place until no group's move or swap helps. Returns its penalty, negative if safe."""
    scratch = np.empty((len(usable) + SCRATCH_ROWS, packing.minutes.shape[1]))
    leaders = np.unique(packing.leader).tolist()
    mean_duration = max(float(packing.minutes.mean()), ROUNDING)
    watch = watching(deadline)
    penalty = math.inf
    tries_without_gain = 0
    for leader in itertools.cycle(leaders):
        before = penalty
        penalty = improve(packing, assignment, usable, leader, mean_duration, scratch, watch)
        if penalty == math.inf:  # out of time, with the assignment as it was
            return before
        if penalty < before - _LEAST_GAIN * abs(penalty):
            tries_without_gain = 0
        else:
            tries_without_gain += 1
        if tries_without_gain >= len(leaders) or deadline.passed():
            break
    return penalty
