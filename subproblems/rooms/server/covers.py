"""One server's problem with given scenarios kept, and the few of those that explain its answer."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Flags, Ints
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import ServerList
from slotwright.subproblems.rooms.server.pareto_schedules import Cases, ServerSolver, cheapest_list

_MOST_COVERS = 8


@dataclass(frozen=True)
class Explained:
    cost: float  # inf if the kept scenarios cannot all hold; nan if that is not known
    served: ServerList | None
    covers: list[Ints]  # each is enough to make the cost this high


def with_cover(task: tuple[int, Cases, Flags, float], solver: ServerSolver, deadline: Deadline) -> Explained:
    """For a (room, cases, kept scenarios, cost that the master expects). No cover if that expectation is met."""
    room, cases, kept, expected = task
    cost, served = cheapest_list((room, cases, kept), solver, deadline)

    def as_dear(subset: Flags) -> bool:
        return cheapest_list((room, cases, subset), solver, deadline)[0] >= cost * (1 - 1e-12)

    load = solver.rooms.durations[list(cases)].sum(axis=0)
    most = _MOST_COVERS if cost == math.inf else 1
    covers = disjoint_covers(kept, load, as_dear, most, deadline) if cost > expected + 1e-7 else []
    return Explained(cost, served, covers)


def disjoint_covers(
    kept: Flags, load: np.ndarray, holds: Callable[[Flags], bool], most: int, deadline: Deadline
) -> list[Ints]:
    """Minimal subsets of `kept` for which `holds`, as it does for all of it and, once true, for every superset.

    Each member is found by bisection, with the scenarios of the highest load first. A subset that the deadline
    cuts short is left out.
    """
    covers: list[Ints] = []
    kept = kept.copy()
    while not covers or (len(covers) < most and len(covers[-1]) and holds(kept)):
        cover, among = np.zeros(len(kept), bool), np.flatnonzero(kept)
        among = among[np.argsort(-load[among], kind="stable")]
        while len(among) and not holds(cover):
            low, high = 0, len(among)  # the first `high` of them are enough
            while high - low > 1 and not deadline.passed():
                middle, trial = (low + high) // 2, cover.copy()
                trial[among[:middle]] = True
                low, high = (low, middle) if holds(trial) else (middle, high)
            if deadline.passed():
                return covers
            cover[among[high - 1]], among = True, among[: high - 1]
        covers.append(np.flatnonzero(cover))
        kept &= ~cover
    return covers
