"""The master LP: the starts, and a cost that the cuts hold up."""

import numpy as np

from slotwright.masters.single_server.windows import Windows
from slotwright.problem.arrays import Floats, Matrix
from slotwright.subproblems.highs import Program


class Master:
    """The columns are the starts, in grid steps or minutes after the first, and last the cost, in units.

    The rows are the order, then the cuts. A cut is (constant, slopes), in the day's own minutes and costs.
    """

    def __init__(self, windows: Windows, unit: float, *, scaled: bool = True) -> None:
        """Unless `scaled`, the objective is in the day's own costs."""
        self._windows, self._unit, self._origin, self._step = windows, unit, windows.first[0], windows.grid or 1.0
        ends = (np.array([windows.first, windows.last]) - self._origin) / self._step
        self.lower, self.upper = ends.round() if windows.grid else ends
        self.program = Program(presolve="off")
        starts = self.program.add_columns(len(windows.first), 0.0, self.lower, self.upper)
        self.columns = np.append(starts, self.program.add_columns(1, 1.0 if scaled else unit))
        self.program.add_rows(np.column_stack([starts[1:], starts[:-1]]), [1.0, -1.0], lower=0.0)

    def add(self, cuts: Matrix) -> None:
        coefficients, upper = self.as_rows(cuts)
        self.program.add_rows(self.columns, -coefficients, lower=-upper)

    def as_rows(self, cuts: Matrix) -> tuple[Matrix, Floats]:
        """Coefficients · columns ≤ upper."""
        slopes = cuts[:, 1:] / self._unit
        coefficients = np.column_stack([self._step * slopes, np.full(len(cuts), -1.0)])
        return coefficients, -cuts[:, 0] / self._unit - self._origin * slopes.sum(axis=1)

    def starts(self, values: Floats) -> Floats:
        return self._windows.inside(self._origin + self._step * values[:-1])

    def proven_by(self, duals: Floats, cuts: Matrix) -> float:
        """The least, over the windows, of the duals' blend of the rows: a bound whatever the solver's tolerances."""
        windows, orders = self._windows, len(self.lower) - 1
        duals = np.maximum(duals, 0.0) / max(1.0, np.maximum(duals[orders:], 0.0).sum())
        blend = np.einsum("k,kp->p", duals[orders:], cuts)
        slopes = blend[1:] + np.diff(duals[:orders] * self._unit / self._step, prepend=0.0, append=0.0)
        return max(0.0, float(blend[0] + np.minimum(slopes * windows.first, slopes * windows.last).sum()))
