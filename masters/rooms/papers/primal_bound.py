"""Bounds from single scenarios (Deng and Shen, Section 3.3.2 and Algorithm 1).

A safe plan overruns in at most θ scenarios, so it fits one of any θ + 1. It therefore costs at least the (θ + 1)-th
largest v(w, S), the least cost of fitting scenario w alone (Proposition 1). Each round's solutions are checked and
then excluded, which raises that bound.
"""

import math
from typing import Any

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.papers.bounding import BoundingLoop, check_size
from slotwright.masters.rooms.relaxation.decomposition import decompose
from slotwright.masters.rooms.relaxation.form import Form
from slotwright.masters.rooms.relaxation.projection import ProjectionCuts
from slotwright.masters.search import Search
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.day import Day
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.scenario.problems import solve_scenario_subproblems


def check(day: Day, projection: bool, **shared: Any) -> None:
    """Refuse a day or options that the method cannot take."""
    check_size(day, "primal-bound")
    Form(**shared).check(day)


def solve(rooms: RoomsInstance, shards: Shards, search: Search, projection: bool, **shared: Any) -> None:
    """Algorithm 1. With `projection`, the subproblems also hold the cuts (18)."""
    with decompose(rooms, shards, search, Form(**shared)) as decomposition:  # line 1
        if search.deadline.passed():
            return
        allowed = decomposition.packing.allowed
        loop = BoundingLoop(decomposition)  # line 2
        values = search.recalled.get("cheapest", np.full(len(loop.hardest), -math.inf)).copy()  # v(w, S)
        saved_values = values.copy()  # for checkpoints, since `values` runs ahead of S within a round
        search.remember(lambda: {**loop.state(), "cheapest": saved_values})
        cuts = ProjectionCuts(decomposition) if projection else None

        for _ in loop.rounds():  # lines 3 and 12
            saved_values = values.copy()
            device = loop.credited("scenarios")
            if cuts:
                if loop.at_root and len(cuts.table):
                    _credit_scenarios(loop, allowed)
                    device = "projection_cuts"
                loop.cuts = cuts.table
            scenarios = _scenarios_to_solve(values, loop, decomposition.as_published)
            if len(scenarios):
                solved = loop.solve(solve_scenario_subproblems, scenarios, loop.effort.pool_size)  # lines 4-9
                if solved is None:
                    continue
                values[scenarios] = np.maximum(values[scenarios], solved)
            loop.raise_bound(nth_dearest(values, allowed + 1), device)  # lines 10-11
            if cuts:
                for pool in loop.pools:
                    cuts.cut_off(pool.unsafe)


def nth_dearest(values: Floats, rank: int) -> float:
    """The largest value has the rank 1."""
    return float(np.sort(values)[-rank])


def _credit_scenarios(loop: BoundingLoop, allowed: int) -> None:
    """Take the first bound without the projection cuts too, which shows what they add. Its solutions are not used."""
    values = loop.solve(solve_scenario_subproblems, loop.hardest, 1, collect=False)
    if values is not None:
        loop.raise_bound(nth_dearest(values, allowed + 1), "scenarios")


def _scenarios_to_solve(values: Floats, loop: BoundingLoop, as_published: bool) -> Ints:
    """All at first. A value stays a bound as S grows, so after that the improved form solves only the dearest."""
    dearest = loop.hardest[np.argsort(-values[loop.hardest], kind="stable")]
    if values.min() > -math.inf and not as_published:
        dearest = dearest[: loop.critical_count]
    return dearest[values[dearest] < math.inf]
