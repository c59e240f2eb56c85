"""The L-shaped method (Van Slyke and Wets), as Denton and Gupta apply it to appointments."""

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.search import Search
from slotwright.masters.timing.convexity import require_convex
from slotwright.masters.timing.cuts import Cuts
from slotwright.masters.timing.instance import Timing
from slotwright.problem.day import Day


def check(day: Day) -> None:
    require_convex(day)


def solve(timing: Timing, shards: Shards, search: Search) -> None:
    """Cut at the master's own solution, once a round. On a grid the master turns integer once its LP has converged."""
    cuts = Cuts(timing, search)
    cuts.try_plans(timing.windows.in_slots(timing.mean)[None])
    on_grid, before = False, None
    while not search.finished() and (lowest := cuts.lowest(on_grid=on_grid)):
        starts, bound = lowest
        repeated = before is not None and np.array_equal(starts, before)
        cost = cuts.try_plans(starts[None])[0][0]
        before = starts
        if timing.windows.grid and not on_grid and (repeated or cost - bound <= 1e-3 * cost):
            on_grid, before = True, None
        elif repeated:
            return
