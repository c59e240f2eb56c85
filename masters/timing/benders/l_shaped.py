"""The L-shaped method (Van Slyke and Wets), as Denton and Gupta apply it to appointments."""

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.search import Search
from slotwright.masters.single_server.convexity import require_convex
from slotwright.masters.single_server.starts.branching import branch_and_cut
from slotwright.masters.single_server.starts.cuts import Cuts
from slotwright.masters.single_server.starts.instance import TimingInstance
from slotwright.problem.day import Day


def check(day: Day) -> None:
    require_convex(day)


def solve(timing: TimingInstance, shards: Shards, search: Search) -> None:
    """Cut at the master's own solution, once a round. On a grid, branch once the master has nearly converged."""
    cuts, grid = Cuts(timing, search), timing.windows.grid
    before = timing.windows.in_slots(timing.mean)
    cuts.try_plan(before)
    while not search.finished() and (lowest := cuts.lowest()) and not search.closed():
        starts, bound = lowest
        if np.array_equal(starts, before) or (cuts.try_plan(starts) <= 1.001 * bound and grid):
            break
        before = starts
    if grid:
        branch_and_cut(cuts, cuts.try_plan)
