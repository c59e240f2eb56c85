"""Bounds from single scenarios (Deng and Shen, Algorithm 1).

A safe plan overruns in at most `allowed` scenarios, so it costs at least as much as the cheapest plan for the
(allowed + 1)-th dearest scenario. Each round's solutions are checked and then excluded, which raises that bound.
"""

import math

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.papers.bounding import Bounding, check_size
from slotwright.masters.rooms.relaxation.decomposition import decomposition
from slotwright.masters.rooms.relaxation.projection import Projection
from slotwright.masters.rooms.separation import separator as separating
from slotwright.masters.search import Search
from slotwright.problem.day import Day
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.scenario.problems import of_scenarios


def check(day: Day, projection: bool, separation: str, iis: bool) -> None:
    check_size(day, "primal-bound")
    separating.check(day, separation, iis)


def solve(rooms: RoomsInstance, shards: Shards, search: Search, projection: bool, separation: str, iis: bool) -> None:
    with decomposition(rooms, shards, search, separation, iis) as bench:
        if search.deadline.passed():
            return
        bounding = Bounding(bench)
        cheapest = search.recalled.get("cheapest", np.full(len(bounding.hardest), -math.inf)).copy()
        settled = cheapest.copy()  # `cheapest` runs ahead of S within a round
        search.remember(lambda: {**bounding.state(), "cheapest": settled})
        cuts = Projection(bench) if projection else None
        for _ in bounding.rounds():
            settled = cheapest.copy()
            if cuts:
                bounding.cuts = cuts.table
            # A value stays a bound as S grows, so after the first round only the dearest are solved again.
            dearest = bounding.hardest[np.argsort(-cheapest[bounding.hardest], kind="stable")]
            asked = dearest[: bounding.telling] if cheapest.min() > -math.inf else dearest
            asked = asked[cheapest[asked] < math.inf]
            if len(asked):
                if (values := bounding.solve(of_scenarios, asked, bounding.pool)) is None:
                    continue
                cheapest[asked] = np.maximum(cheapest[asked], values[:, 0])
            bounding.raise_bound(np.sort(cheapest)[-1 - bench.packing.allowed])
            if cuts:
                cuts.cut_off([each for harvest in bounding.harvests for each in harvest.unsafe])
