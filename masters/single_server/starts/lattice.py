"""Cuts that hold on the grid, and are stronger there than any tangent.

A scenario's cost is a linear function plus non-negative multiples of maxima of (a start + a constant), so on the grid
it is L-natural convex (Begen and Queyranne). So is any weighted sum of scenarios. For such a function, the plane
through the corners of a cell of the grid's standard triangulation lies below it at every grid point, and these planes
together are its convex hull: the master needs no integer variables.
"""

import numpy as np

from slotwright.masters.single_server.starts.cuts import CutPool
from slotwright.masters.single_server.windows import Windows
from slotwright.problem.arrays import Floats, Ints, Matrix
from slotwright.problem.tolerances import ROUNDING


def cut_cell(cuts: CutPool, starts: Floats) -> float:
    """Add the plane of the cell that holds these starts, offer its best corner, and return its height at the starts.

    For the CVaR the plane is that of the mean over the scenarios that are dearest at these starts, which is no higher.
    """
    timing = cuts.timing
    corners, raised = _cell(timing.windows, starts)
    costs = _corner_costs(cuts, starts, corners)
    if costs is None:
        return np.inf
    slopes = np.zeros(len(starts))
    slopes[raised] = np.diff(costs) / timing.windows.grid
    cuts.add(corners[:1], costs[:1], slopes[None])
    if timing.level:
        _offer_under_cvar(cuts, starts, corners, costs)
    else:
        cuts.offer(corners, costs)
    return float(costs[0] + (slopes * (starts - corners[0])).sum())


def _corner_costs(cuts: CutPool, starts: Floats, corners: Matrix) -> Floats | None:
    """Each corner's mean cost over the scenarios that count at these starts. None at the deadline."""
    timing = cuts.timing
    search = cuts.search
    costs = np.empty(len(corners))
    for first in range(0, len(corners), timing.batch):
        if search.deadline.passed():
            return None
        sent = corners[first : first + timing.batch]
        with search.timed("subproblem"):
            means = timing.in_tails(starts[None], [sent])[0] if timing.level else timing.means(sent)
        costs[first : first + len(sent)] = means[:, 0]
        search.count("rounds")
    return costs


def _offer_under_cvar(cuts: CutPool, starts: Floats, corners: Matrix, costs: Floats) -> None:
    """The costs are only lower bounds, except at the starts themselves, so a promising corner is evaluated anew."""
    if np.abs(corners[0] - starts).max() < ROUNDING:
        cuts.offer(corners[:1], costs[:1])
    if costs.min() < cuts.search.objective:
        cuts.cut_at(cuts.timing.windows.allowed(corners[costs.argmin()]))


def _cell(windows: Windows, starts: Floats) -> tuple[Matrix, Ints]:
    """The corners of the simplex that holds these starts, and the position that each raises.

    The first corner is the starts rounded down. Each later one raises one more start by a step of the grid, in
    the order of falling remainders.
    """
    steps = (starts - windows.first[0]) / windows.grid
    below = np.floor(steps + ROUNDING)
    # Of two equal starts the later is raised first, which keeps the order. The first start is fixed.
    raised = len(steps) - 1 - np.argsort((below - steps)[:0:-1], kind="stable")
    corners = np.tile(below, (len(steps), 1))
    corners[:, raised] += np.tri(len(steps), len(raised), -1)
    return windows.first[0] + windows.grid * corners, raised
