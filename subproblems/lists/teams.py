"""Sessions that draw on the same patients, and a table that turns their risk limit into a knapsack.

Each type gets a whole *size*: its mean and a part of its variance. For each total size, the table holds the greatest
chance that any set of patients of at least that size is done within each number of steps. That is a knapsack
recursion with a convolution in it, and the greatest is taken point by point, so no set is safer than the table says.
It does not depend on prices, so one table serves all of a team's sessions in every round.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from slotwright.problem.arrays import FlagsOut, IntMatrixOut, Ints, IntsOut, Matrix, SinglesOut
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.compilation.kernel import kernel
from slotwright.subproblems.convolution.convolve import SingleTaps, add_convolution, clear, state_length, taps_of
from slotwright.subproblems.lists.instance import ListsInstance
from slotwright.subproblems.watch import late, watching

LEVELS = 192
"""Total sizes in the table. More prune better, and take longer. The last stands for any size from there on."""

TINY = 1e-10
"""A smaller chance is dropped in single precision, where its products would be slow subnormal numbers."""

_SPAN = 1.1  # sessions that the levels span at a low risk limit, since skewed durations fit more than their means say
_EXTREME_LIMIT = 1e-3  # sizes treat a limit nearer to 0 or 1 as this near


class TeamTables(NamedTuple):
    """What the search needs of a team. Its types are numbered by falling size, and its patients sorted by type."""

    type_of: IntsOut  # by patient
    stays: IntMatrixOut  # by (capacity, patient)
    size: IntsOut  # by type
    smooth: FlagsOut  # by type
    taps: SingleTaps  # of each type's load
    exactly: SinglesOut  # by (type, point): the chance of that load
    within: SinglesOut  # by (type, point): the chance of no more
    safest: SinglesOut  # by (total size, point): the table


@dataclass(frozen=True)
class Team:
    """The patients whom some sessions may take, and their tables."""

    patients: Ints
    tables: TeamTables


def services_of(instance: ListsInstance) -> Ints:
    """By session: a number that is equal for those that could take the same patient, or are linked by such."""
    service = np.arange(instance.sessions)
    waiting = instance.waiting
    for pattern in np.unique(waiting.pattern[instance.free]):
        linked = np.unique(service[waiting.patterns[pattern]])
        if len(linked) > 1:
            service[np.isin(service, linked)] = linked[0]
    return np.unique(service, return_inverse=True)[1]


def team_of(instance: ListsInstance, sessions: Ints, deadline: Deadline) -> Team | None:
    """For sessions with one turnover. None at the deadline."""
    waiting = instance.waiting
    matches = np.asarray(waiting.patterns[:, sessions].any(axis=1))
    patients = np.flatnonzero(instance.free & matches[waiting.pattern])
    types, type_of, copies = np.unique(instance.type_of[patients], return_inverse=True, return_counts=True)
    points = int(instance.closes[sessions].max() + 0.5) + 1
    turnover = instance.turnover[sessions[0]]
    loads = np.array([instance.load(of_type, turnover)[:points] for of_type in types]).reshape(-1, points)
    size = _sizes(loads, float(instance.most_risk[sessions].max()))

    by_size = np.argsort(-size, kind="stable")
    type_of = np.argsort(by_size)[type_of]
    by_type = np.argsort(type_of, kind="stable")
    loads = np.where(loads > TINY, loads, 0.0)[by_size]
    taps = taps_of(loads)
    tables = TeamTables(
        type_of=type_of[by_type],
        stays=np.ascontiguousarray(instance.stays[:, patients[by_type]]),
        size=size[by_size],
        smooth=instance.smooth[types[by_size]],
        taps=SingleTaps(taps.starts, taps.points, taps.chances.astype(np.float32)),
        exactly=loads.astype(np.float32),
        within=np.cumsum(loads, axis=1).astype(np.float32),
        safest=np.zeros((LEVELS, points), np.float32),
    )
    watch = watching(deadline)
    _fill_safest(tables, copies[by_size], np.zeros((LEVELS + 1, state_length(points)), np.float32), watch)
    return None if watch.expired else Team(patients[by_type], tables)


def _sizes(loads: Matrix, limit: float) -> Ints:
    """The tangent to mean + z × sd at a typical full list. Any sizes are valid, and these prune well."""
    points = loads.shape[1]
    chances = np.column_stack([loads, 1 - loads.sum(axis=1)])
    steps = np.arange(points + 1)
    mean = chances @ steps
    variance = np.maximum(chances @ steps**2 - mean**2, 0.0)
    spread_of_list = math.sqrt(points * variance.sum() / max(mean.sum(), 1.0))
    z = NormalDist().inv_cdf(1 - min(max(limit, _EXTREME_LIMIT), 1 - _EXTREME_LIMIT))
    effective = mean + max(z, 0.0) * variance / (2 * max(spread_of_list, 1.0))
    span = _SPAN * points + max(-z, 0.0) * 2 * spread_of_list
    return np.clip(np.round(effective / span * LEVELS), 1, LEVELS - 1).astype(np.int64)


@kernel
def _fill_safest(tables: TeamTables, copies: Ints, backward: SinglesOut, watch: IntsOut) -> None:
    """Rows are built back to front, since that is the direction in which `add_convolution` shifts."""
    levels, points = tables.safest.shape
    after = backward[levels]
    last = np.full(levels, -1)  # of each row's support
    last[0] = points - 1
    for point in range(points):
        backward[0, point] = 1
    for of_type in range(len(copies)):
        size = tables.size[of_type]
        # Going up the levels lets the type be taken again and again, and going down takes it once more.
        unlimited = copies[of_type] * size >= levels
        for _ in range(1 if unlimited else copies[of_type]):
            if late(watch, levels * points * 16):
                return
            for turn in range(1, levels):
                level = turn if unlimited else levels - turn
                rest = max(level - size, 0)
                if last[rest] < 0:
                    continue
                clear(after, points)
                add_convolution(backward[rest], 0, last[rest], tables.taps, of_type, 0, after)
                end = last[rest]
                while end >= 0 and after[end] < TINY:
                    end -= 1
                row = backward[level]
                for point in range(np.uint64(end + 1)):
                    row[point] = max(row[point], after[point])
                last[level] = max(last[level], end)
    for level in range(levels):
        for point in range(points):
            tables.safest[level, point] = backward[level, points - 1 - point]
