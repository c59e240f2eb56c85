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
        """The cost column counts in `unit`s. So does the objective if `scaled`, and else it is the day's own cost."""
        self._windows = windows
        self._unit = unit
        self._origin = windows.first[0]
        self._step = windows.grid or 1.0
        limits = (np.array([windows.first, windows.last]) - self._origin) / self._step
        if windows.grid:
            limits = limits.round()
        self.lower, self.upper = limits

        self.program = Program(presolve="off")
        starts = self.program.add_columns(len(windows.first), 0.0, self.lower, self.upper)
        cost = self.program.add_columns(1, 1.0 if scaled else unit)
        self.columns = np.append(starts, cost)
        self.program.add_rows(np.column_stack([starts[1:], starts[:-1]]), [1.0, -1.0], lower=0.0)

    def add(self, cuts: Matrix) -> None:
        """Add a row for each cut."""
        coefficients, upper = self.as_rows(cuts)
        self.program.add_rows(self.columns, -coefficients, lower=-upper)

    def as_rows(self, cuts: Matrix) -> tuple[Matrix, Floats]:
        """The cuts in the program's units, as (coefficients, upper) with coefficients · columns ≤ upper."""
        slopes = cuts[:, 1:] / self._unit
        coefficients = np.column_stack([self._step * slopes, np.full(len(cuts), -1.0)])
        return coefficients, -cuts[:, 0] / self._unit - self._origin * slopes.sum(axis=1)

    def starts(self, values: Floats) -> Floats:
        """The starts, in minutes, that these values of the columns stand for."""
        return self._windows.inside(self._origin + self._step * values[:-1])

    def dual_bound(self, duals: Floats, cuts: Matrix) -> float:
        """The Lagrangian bound of these duals, which is valid whatever the solver's tolerances.

        No cost is negative, so a blend of cuts whose weights sum to at most 1 lies below the cost. It still does with
        the order's rows priced in. The blend is linear, so it is least with each start at an end of its window.
        """
        order_rows = len(self.lower) - 1
        duals = np.maximum(duals, 0.0)
        duals = duals / max(1.0, duals[order_rows:].sum())
        blend = np.einsum("k,kp->p", duals[order_rows:], cuts)
        order_prices = duals[:order_rows] * self._unit / self._step
        slopes = blend[1:] + np.diff(order_prices, prepend=0.0, append=0.0)
        least = np.minimum(slopes * self._windows.first, slopes * self._windows.last)
        return max(0.0, float(blend[0] + least.sum()))
