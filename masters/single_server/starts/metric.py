"""What "near" means to the stabilised master: distance in a metric that learns the cost's curvature."""

import math

import numpy as np
from scipy.optimize import nnls

from slotwright.masters.single_server.starts.instance import TimingInstance
from slotwright.problem.arrays import Floats, Matrix
from slotwright.problem.deadline import Deadline

# `nnls` cannot read the deadline, so its steps are limited. Only lists of many hundreds reach that limit.
_ENTRIES_A_SECOND = 6e8  # of the system, each of which a step reads
_MOST_SECONDS = 3.0
_SECONDS_LATE = 0.1
_STEPS_PER_ROW = 3  # scipy's own limit

# Floors that keep the first axes finite and of like size.
_LEAST_RATE = 1e-9  # as a share of the largest
_LEAST_SPREAD = 0.1  # as a share of the mean spread, which itself gets this share of the mean duration

_LEAST_CURVATURE = 0.1  # of that expected along a move. Less lets one update stretch an axis further.
_FAR = 1e6  # a row that is this many times farther away than the most violated one is left out of a projection
_TINY = 1e-100  # keeps a row of zeros from being divided by 0
_NO_RESIDUAL = 1e-12  # a smaller residual means that no point meets all the rows


class Metric:
    """A move z changes the starts by `axes` · z, and is expected to add |z|² / 2 to what the slopes predict.

    It only proposes plans, so no bound rests on it. Products avoid BLAS, whose sums depend on its thread count.
    """

    def __init__(self, timing: TimingInstance) -> None:
        """Guess that each allowance on its own is a newsvendor problem, whose curvature is rate / spread."""
        self.windows = timing.windows
        size = len(timing)
        rates = timing.cost_rates
        own_rate = rates.wait + rates.idle
        closing_rate = np.cumsum((rates.overtime + rates.unused)[::-1])[::-1]
        rate = (own_rate + np.sqrt(closing_rate * own_rate))[1:]
        rate = np.maximum(rate, _LEAST_RATE * (rate.max(initial=0.0) or 1.0))
        typical_spread = timing.sd.mean() + _LEAST_SPREAD * timing.mean.mean()
        spread = np.maximum(timing.sd[:-1], _LEAST_SPREAD * typical_spread or 1.0)
        self.axes: Matrix = np.tri(size, size - 1, -1) * np.sqrt(spread / rate)

    def moved(self, centre: Floats, moves: Matrix) -> Matrix:
        """The starts that these moves lead to from the centre, kept inside the windows."""
        return self.windows.inside(centre + np.einsum("pz,...z->...p", self.axes, moves))

    def along(self, slopes: Matrix) -> Matrix:
        """Slopes in the starts, as slopes in the moves."""
        return np.einsum("...p,pz->...z", slopes, self.axes)

    def learn(self, move: Floats, change: Floats) -> None:
        """The BFGS update, in product form, from a move and the change in slopes that it brought."""
        bend = self.along(change)
        length = float((move * move).sum())
        curvature = float((bend * move).sum())
        if curvature < _LEAST_CURVATURE * length:  # Powell's damping, for where the cost is nearly linear
            share = (1 - _LEAST_CURVATURE) * length / (length - curvature)
            bend = share * bend + (1 - share) * move
            curvature = _LEAST_CURVATURE * length
        if length > 0:
            step = np.einsum("pz,z->p", self.axes, move)
            self.axes = self.axes + np.outer(step, move / math.sqrt(curvature * length) - bend / curvature)

    def nearest_allowed(self, centre: Floats, moves: Matrix, deadline: Deadline) -> Matrix:
        """For each move, the nearest that keeps the windows and the order. Past the deadline, the move itself."""
        rows, room = self._limits(centre)
        allowed = moves.copy()
        for move in allowed:
            if deadline.passed():
                break
            spare = room - np.einsum("z,rz->r", move, rows)
            if not (spare < 0).any():
                continue
            correction = _shortest(rows, spare, deadline)
            if correction is not None:
                move += correction
        return allowed

    def nearest_below(self, centre: Floats, cuts: Matrix, level: float, deadline: Deadline) -> Floats | None:
        """The shortest allowed move to where no cut is above the level."""
        rows, room = self._limits(centre)
        heights = cuts[:, 0] + np.einsum("kp,p->k", cuts[:, 1:], centre)
        return _shortest(np.concatenate([rows, self.along(cuts[:, 1:])]), np.append(room, level - heights), deadline)

    def _limits(self, centre: Floats) -> tuple[Matrix, Floats]:
        """The order and the windows, as rows · move ≤ room."""
        axes = self.axes
        rows = np.concatenate([axes[:-1] - axes[1:], axes[1:], -axes[1:]])
        until_last = self.windows.last - centre
        since_first = centre - self.windows.first
        return rows, np.concatenate([np.diff(centre), until_last[1:], since_first[1:]])


def _shortest(rows: Matrix, room: Floats, deadline: Deadline) -> Floats | None:
    """The shortest z with rows · z ≤ room, by Lawson and Hanson's reduction to non-negative least squares.

    None if there is none, or if it takes too many steps.
    """
    lengths = np.sqrt(np.einsum("rz,rz->r", rows, rows)) + _TINY
    distances = -room / lengths
    scale = distances.max()
    if scale <= 0:
        return np.zeros(rows.shape[1])
    near = distances > -_FAR * scale
    system = np.vstack([-(rows[near] / lengths[near, None]).T, distances[near] / scale])
    target = np.zeros(len(system))
    target[-1] = 1.0
    seconds = min(deadline.left() + _SECONDS_LATE, _MOST_SECONDS)
    steps = min(_STEPS_PER_ROW * system.shape[1], math.ceil(seconds * _ENTRIES_A_SECOND / system.size))
    try:
        weights, _ = nnls(system, target, maxiter=steps)
    except RuntimeError:  # its iteration limit
        return None
    residual = np.einsum("zr,r->z", system, weights) - target
    if residual[-1] > -_NO_RESIDUAL:
        return None
    return -scale * residual[:-1] / residual[-1]
