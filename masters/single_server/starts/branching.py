"""Closing the gap that the master's relaxation leaves on a grid."""

from collections.abc import Callable

from slotwright.masters.single_server.starts.cuts import Cuts
from slotwright.masters.single_server.starts.master import Master
from slotwright.masters.tree.branch_and_cut import BranchAndCut, Cut
from slotwright.problem.arrays import Floats


def branch_and_cut(cuts: Cuts, cut_at: Callable[[Floats], float]) -> None:
    """Branch on the starts. `cut_at` adds to the cuts, tightly at a point of the grid, and offers the plans seen."""
    timing, search, windows = cuts.timing, cuts.search, cuts.timing.windows
    if search.finished():
        return
    # A checkpoint holds the tree's rows in this unit, so it depends on the day alone.
    unit = max(timing.evaluate(windows.in_slots(timing.mean)[None])[0][0], 1e-6) / 10_000
    master = Master(windows, unit, scaled=False)
    master.add(cuts.rows)

    def separate(values: Floats, whole: bool) -> list[Cut]:
        starts, cuts.rows = master.starts(values), cuts.rows[:0]  # the tree keeps them from here on
        cut_at(windows.allowed(starts) if whole else starts)
        search.count("cuts", -len(cuts.rows))  # and counts them
        return [Cut(master.columns, *row) for row in zip(*master.as_rows(cuts.rows), strict=True)]

    BranchAndCut(master.program, master.columns[:-1], search, separate, lower=master.lower, upper=master.upper).run()
