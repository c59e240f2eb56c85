"""The L-shaped method (Van Slyke and Wets), as Denton and Gupta apply it to appointments."""

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.search import Search
from slotwright.masters.single_server.convexity import require_convex
from slotwright.masters.single_server.starts.branching import branch_and_cut
from slotwright.masters.single_server.starts.cuts import CutPool
from slotwright.masters.single_server.starts.instance import TimingInstance
from slotwright.problem.day import Day

_NEARLY_CONVERGED = 1.001  # cost over bound. Nearer to 1, more rounds go into a relaxation that branching will leave.


def check(day: Day, as_published: bool) -> None:
    """Refuse a day whose cost is not convex, since its cuts would not be valid."""
    require_convex(day)


def solve(timing: TimingInstance, shards: Shards, search: Search, as_published: bool) -> None:
    """Cut at the master's own solution, once a round. On a grid, branch once the master has nearly converged."""
    cuts = CutPool(timing, search)
    grid = timing.windows.grid
    previous = timing.mean_slots()
    if as_published:
        previous = timing.windows.first.copy()  # the earliest starts solve a master that has no cuts
    cuts.cut_at(previous)
    while not search.finished():
        solved = cuts.solve_master()
        if solved is None or search.closed():
            break
        starts, bound = solved
        if np.array_equal(starts, previous):  # the same cut again would change nothing
            break
        cost = cuts.cut_at(starts)
        if grid and cost <= _NEARLY_CONVERGED * bound:
            break
        previous = starts
    if grid:
        branch_and_cut(cuts, cuts.cut_at)
