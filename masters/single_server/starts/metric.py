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


class Metric:
    """A move z changes the starts by `axes` · z, and is expected to add |z|² / 2 to what the slopes predict.

    It only proposes plans, so no bound rests on it. Products avoid BLAS, whose sums depend on its thread count.
    """

    def __init__(self, timing: TimingInstance) -> None:
        self.windows, size, tariff = timing.windows, len(timing), timing.tariff
        # A first guess: each allowance on its own is a newsvendor problem, whose curvature is rate / spread.
        later = np.cumsum((tariff.overtime + tariff.unused)[::-1])[::-1]
        rate = (tariff.wait + tariff.idle + np.sqrt(later * (tariff.wait + tariff.idle)))[1:]
        rate = np.maximum(rate, 1e-9 * (rate.max(initial=0.0) or 1.0))
        spread = np.maximum(timing.sd[:-1], 0.1 * (timing.sd.mean() + 0.1 * timing.mean.mean()) or 1.0)
        self.axes: Matrix = np.tri(size, size - 1, -1) * np.sqrt(spread / rate)

    def moved(self, centre: Floats, moves: Matrix) -> Matrix:
        return self.windows.inside(centre + np.einsum("pz,...z->...p", self.axes, moves))

    def along(self, slopes: Matrix) -> Matrix:
        """Slopes in the starts, as slopes in the moves."""
        return np.einsum("...p,pz->...z", slopes, self.axes)

    def learn(self, move: Floats, change: Floats) -> None:
        """The BFGS update, in product form, from a move and the change in slopes that it brought."""
        bend, length = self.along(change), float((move * move).sum())
        curvature = float((bend * move).sum())
        if curvature < 0.1 * length:  # Powell's damping, for where the cost is nearly linear
            share = 0.9 * length / (length - curvature)
            bend, curvature = share * bend + (1 - share) * move, 0.1 * length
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
            if (spare < 0).any() and (correction := _shortest(rows, spare, deadline)) is not None:
                move += correction
        return allowed

    def nearest_below(self, centre: Floats, cuts: Matrix, level: float, deadline: Deadline) -> Floats | None:
        """The shortest allowed move to where no cut is above the level."""
        rows, room = self._limits(centre)
        heights = cuts[:, 0] + np.einsum("kp,p->k", cuts[:, 1:], centre)
        return _shortest(np.concatenate([rows, self.along(cuts[:, 1:])]), np.append(room, level - heights), deadline)

    def _limits(self, centre: Floats) -> tuple[Matrix, Floats]:
        """The order and the windows, as rows · move ≤ room."""
        axes, windows = self.axes, self.windows
        rows = np.concatenate([axes[:-1] - axes[1:], axes[1:], -axes[1:]])
        return rows, np.concatenate(
            [centre[1:] - centre[:-1], (windows.last - centre)[1:], (centre - windows.first)[1:]]
        )


def _shortest(rows: Matrix, room: Floats, deadline: Deadline) -> Floats | None:
    """The shortest z with rows · z ≤ room, by Lawson and Hanson's reduction to non-negative least squares.

    None if there is none, or if it takes too many steps.
    """
    lengths = np.sqrt(np.einsum("rz,rz->r", rows, rows)) + 1e-100
    distances = -room / lengths
    if (scale := distances.max()) <= 0:
        return np.zeros(rows.shape[1])
    near = distances > -1e6 * scale
    system = np.vstack([-(rows[near] / lengths[near, None]).T, distances[near] / scale])
    target = np.zeros(len(system))
    target[-1] = 1.0
    seconds = min(deadline.left() + _SECONDS_LATE, _MOST_SECONDS)
    steps = min(3 * system.shape[1], math.ceil(seconds * _ENTRIES_A_SECOND / system.size))
    try:
        residual = np.einsum("zr,r->z", system, nnls(system, target, maxiter=steps)[0]) - target
    except RuntimeError:  # its iteration limit
        return None
    return None if residual[-1] > -1e-12 else -scale * residual[:-1] / residual[-1]
