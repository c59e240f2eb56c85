"""Bounds from single scenarios (Deng and Shen, Section 3.3.2 and Algorithm 1).

A safe plan overruns in at most θ scenarios, so it fits one of any θ + 1. It therefore costs at least the (θ + 1)-th
largest v(w, S), the least cost of fitting scenario w alone (Proposition 1). Each round's solutions are checked and
then excluded, which raises that bound.
"""

import math

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.papers.bounding import BoundingLoop, check_size
from slotwright.masters.rooms.relaxation.decomposition import decompose
from slotwright.masters.rooms.relaxation.projection import ProjectionCuts
from slotwright.masters.rooms.separation import separator
from slotwright.masters.search import Search
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.day import Day
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.scenario.problems import solve_scenario_subproblems


def check(day: Day, projection: bool, separation: str, iis: bool) -> None:
    """Refuse a day or options that the method cannot take."""
    check_size(day, "primal-bound")
    separator.check(day, separation, iis)


def solve(rooms: RoomsInstance, shards: Shards, search: Search, projection: bool, separation: str, iis: bool) -> None:
    """Algorithm 1. With `projection`, the subproblems also hold the cuts (18)."""
    with decompose(rooms, shards, search, separation, iis) as decomposition:  # line 1
        if search.deadline.passed():
            return
        loop = BoundingLoop(decomposition)  # line 2
        values = search.recalled.get("cheapest", np.full(len(loop.hardest), -math.inf)).copy()  # v(w, S)
        saved_values = values.copy()  # for checkpoints, since `values` runs ahead of S within a round
        search.remember(lambda: {**loop.state(), "cheapest": saved_values})
        cuts = ProjectionCuts(decomposition) if projection else None

        for _ in loop.rounds():  # lines 3 and 12
            saved_values = values.copy()
            if cuts:
                loop.cuts = cuts.table
            scenarios = _scenarios_to_solve(values, loop)
            if len(scenarios):
                solved = loop.solve(solve_scenario_subproblems, scenarios, loop.effort.pool_size)  # lines 4-9
                if solved is None:
                    continue
                values[scenarios] = np.maximum(values[scenarios], solved)
            loop.raise_bound(np.sort(values)[-1 - decomposition.packing.allowed])  # lines 10-11
            if cuts:
                for pool in loop.pools:
                    cuts.cut_off(pool.unsafe)


def _scenarios_to_solve(values: Floats, loop: BoundingLoop) -> Ints:
    """All at first. A value stays a bound as S grows, so after that only the dearest are solved again."""
    dearest = loop.hardest[np.argsort(-values[loop.hardest], kind="stable")]
    if values.min() > -math.inf:
        dearest = dearest[: loop.critical_count]
    return dearest[values[dearest] < math.inf]
