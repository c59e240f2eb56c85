"""One room's problem with given scenarios kept, and the few of those that explain its answer.

This is the subproblem G_j(q) of Deng and Shen's Algorithm 3. A *cover* is a set of scenarios that cannot all hold, or
not below some cost. Keeping more scenarios never makes the problem easier or cheaper, so a cover stays one in any
larger set, and the smallest give the strongest cuts.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Flags, Floats, Ints
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import ServerList
from slotwright.problem.tolerances import IMPROVEMENT, SOLVER
from slotwright.subproblems.rooms.server.solver import Cases, ServerSolver, cheapest_list

_MOST_COVERS = 8  # of an infeasible room. More cut deeper, and each takes several bisections


@dataclass(frozen=True)
class CoverRequest:
    """One room at a solution of the master: the scenarios that it keeps, and the cost η that it expects.

    Unless `minimal`, the cover is every kept scenario, as in the paper.
    """

    room: int
    cases: Cases
    kept: Flags
    expected_cost: float
    minimal: bool = True


@dataclass(frozen=True)
class CoverAnswer:
    """What the room's subproblem says of that solution.

    Attributes:
        cost: inf if the kept scenarios cannot all hold, and nan if that is not known.
        served: The cheapest list, if there is one.
        covers: Each is enough to make the cost this high. There are none if the master's expectation is met.
    """

    cost: float
    served: ServerList | None
    covers: list[Ints]


def solve_with_covers(request: CoverRequest, solver: ServerSolver, deadline: Deadline) -> CoverAnswer:
    """Find the room's cheapest list, and if it is dearer than expected, the scenarios that make it so."""
    cost, served = cheapest_list((request.room, request.cases, request.kept), solver, deadline)
    if math.isnan(cost) or cost <= request.expected_cost + SOLVER:
        return CoverAnswer(cost, served, [])
    if not request.minimal:
        return CoverAnswer(cost, served, [np.flatnonzero(request.kept)])

    def is_cover(scenarios: Flags) -> bool:
        least, _ = cheapest_list((request.room, request.cases, scenarios), solver, deadline)
        return least >= cost * (1 - IMPROVEMENT)

    load = solver.rooms.durations[list(request.cases)].sum(axis=0)
    most = _MOST_COVERS if cost == math.inf else 1
    return CoverAnswer(cost, served, disjoint_covers(request.kept, load, is_cover, most, deadline))


def disjoint_covers(
    kept: Flags, load: Floats, is_cover: Callable[[Flags], bool], most: int, deadline: Deadline
) -> list[Ints]:
    """Up to `most` minimal covers within the cover `kept`. One that the deadline cuts short is left out."""
    covers: list[Ints] = []
    unused = kept.copy()
    while True:
        cover = _minimal_cover(unused, load, is_cover, deadline)
        if cover is None:
            return covers
        covers.append(cover)
        unused[cover] = False
        if len(covers) >= most or len(cover) == 0 or not is_cover(unused):
            return covers


def _minimal_cover(kept: Flags, load: Floats, is_cover: Callable[[Flags], bool], deadline: Deadline) -> Ints | None:
    """Find one member at a time: the last of the shortest run of candidates, heaviest first, that completes a cover."""
    cover = np.zeros(len(kept), bool)
    candidates = np.flatnonzero(kept)
    candidates = candidates[np.argsort(-load[candidates], kind="stable")]
    while len(candidates) and not is_cover(cover):
        too_few = 0
        enough = len(candidates)
        while enough - too_few > 1 and not deadline.passed():
            middle = (too_few + enough) // 2
            trial = cover.copy()
            trial[candidates[:middle]] = True
            if is_cover(trial):
                enough = middle
            else:
                too_few = middle
        if deadline.passed():
            return None
        cover[candidates[enough - 1]] = True
        candidates = candidates[: enough - 1]
    return np.flatnonzero(cover)
