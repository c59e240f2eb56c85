"""Closing the gap that the master's relaxation leaves on a grid."""

from collections.abc import Callable

from slotwright.masters.single_server.devices import credited
from slotwright.masters.single_server.starts.cuts import CutPool
from slotwright.masters.single_server.starts.master import Master
from slotwright.masters.tree.branch_and_cut import BranchAndCut, Cut
from slotwright.problem.arrays import Floats

# HiGHS's tolerances are absolute, so the master's cost is scaled.
_SCALED_COST = 10_000  # what slots of mean length cost there
_LEAST_COST = 1e-6  # stands in for their cost if they are free


def branch_and_cut(cuts: CutPool, cut_at: Callable[[Floats], float]) -> None:
    """Branch on the starts. `cut_at` adds to the cuts, tightly at a point of the grid, and offers the plans seen."""
    timing = cuts.timing
    search = cuts.search
    windows = timing.windows
    if search.finished():
        return
    # A checkpoint holds the tree's rows in this unit, so it depends on the day alone.
    unit = max(timing.cost(timing.mean_slots()), _LEAST_COST) / _SCALED_COST
    master = Master(windows, unit, scaled=False)
    master.add(cuts.rows)

    def separate(values: Floats, integral: bool) -> list[Cut]:
        starts = master.starts(values)
        if integral:
            starts = windows.allowed(starts)
        cuts.rows = cuts.rows[:0]  # the tree keeps the cuts from here on
        cut_at(starts)
        search.count("cuts", -len(cuts.rows))  # and counts them
        coefficients, limits = master.as_rows(cuts.rows)
        return [Cut(master.columns, row, limit) for row, limit in zip(coefficients, limits, strict=True)]

    tree = BranchAndCut(master.program, master.columns[:-1], search, separate, lower=master.lower, upper=master.upper)
    with credited(search, "branching"):
        tree.run()
