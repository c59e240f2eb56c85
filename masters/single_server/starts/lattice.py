"""Cuts that hold on the grid, and are stronger there than any tangent.

A scenario's cost is a linear function plus non-negative multiples of maxima of (a start + a constant), so on the grid
it is L-natural convex (Begen and Queyranne). So is any weighted sum of scenarios. For such a function, the plane
through the corners of a cell of the grid's standard triangulation lies below it at every grid point, and these planes
together are its convex hull: the master needs no integer variables.
"""

import numpy as np

from slotwright.masters.single_server.starts.cuts import Cuts
from slotwright.masters.single_server.windows import Windows
from slotwright.problem.arrays import Floats, Ints, Matrix


def cut_cell(cuts: Cuts, starts: Floats) -> float:
    """Add the plane of the cell that holds these starts, offer its best corner, and return its height at the starts.

    For the CVaR the plane is that of the mean over the scenarios that are dearest at these starts, which is no higher.
    """
    timing, search = cuts.timing, cuts.search
    corners, raised = _cell(timing.windows, starts)
    costs = np.empty(len(corners))
    for first in range(0, len(corners), timing.batch):
        if search.deadline.passed():
            return np.inf
        sent = corners[first : first + timing.batch]
        with search.timed("subproblem"):
            means = timing.in_tails(starts[None], [sent])[0] if timing.level else timing.means(sent)
        costs[first : first + len(sent)] = means[:, 0]
        search.count("rounds")
    slopes = np.zeros(len(starts))
    slopes[raised] = np.diff(costs) / timing.windows.grid
    cuts.add(corners[:1], costs[:1], slopes[None])
    if not timing.level:
        cuts.offer(corners, costs)
    elif np.abs(corners[0] - starts).max() < 1e-9:  # of the corners, only this one has its own dearest scenarios
        cuts.offer(corners[:1], costs[:1])
    if timing.level and costs.min() < search.objective:
        cuts.try_plan(timing.windows.allowed(corners[costs.argmin()]))
    return float(costs[0] + (slopes * (starts - corners[0])).sum())


def _cell(windows: Windows, starts: Floats) -> tuple[Matrix, Ints]:
    """From the starts rounded down, each corner raises one more, by falling remainder. Also returns which."""
    steps = (starts - windows.first[0]) / windows.grid
    below = np.floor(steps + 1e-9)
    # Of two equal starts the later is raised first, which keeps the order. The first start is fixed.
    raised = len(steps) - 1 - np.argsort((below - steps)[:0:-1], kind="stable")
    corners = np.tile(below, (len(steps), 1))
    corners[:, raised] += np.tri(len(steps), len(raised), -1)
    return windows.first[0] + windows.grid * corners, raised
