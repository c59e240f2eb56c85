"""The cuts found so far, and the master problem over them."""

import math

import numpy as np

from slotwright.masters.search import Search
from slotwright.masters.timing.instance import Timing
from slotwright.problem.arrays import Floats, Matrix
from slotwright.subproblems.highs import Program

_PATIENCE = 30  # solves for which a cut may be slack, once there are many


class Cuts:
    """Each row (constant, slopes) says that no allowed plan costs less than constant + slopes · starts."""

    def __init__(self, timing: Timing, search: Search) -> None:
        self.timing, self.search = timing, search
        self.rows: Matrix = np.array(search.recalled.get("cuts", np.zeros((0, 1 + len(timing)))))
        self._program: Program | None = None
        self._unit = 1.0  # of cost, in the program
        self._slack_for = np.zeros(0, np.int64)  # by cut in the program
        search.remember(lambda: {"cuts": self.rows})

    def add(self, plans: Matrix, costs: Floats, slopes: Matrix) -> None:
        """Cuts that have these costs at these plans."""
        constants = costs - np.einsum("kp,kp->k", slopes, plans)
        self.rows = np.concatenate([self.rows, np.column_stack([constants, slopes])])
        self.search.count("cuts", len(plans))

    def try_plans(self, plans: Matrix) -> tuple[Floats, Matrix]:
        """Evaluate plans on the shards, cut at each, and offer the best that is allowed.

        Returns their costs and slopes. Past the deadline, plans after the first round cost infinity.
        """
        timing, search = self.timing, self.search
        costs, slopes, batch = np.full(len(plans), math.inf), np.zeros(plans.shape), timing.batch
        for first in range(0, len(plans), batch):
            if first and search.deadline.passed():
                break
            sent = slice(first, first + batch)
            with search.timed("subproblem"):
                costs[sent], slopes[sent] = timing.evaluate(plans[sent])
            search.count("rounds")
            self.add(plans[sent], costs[sent], slopes[sent])
        self.offer(plans, costs)
        return costs, slopes

    def offer(self, plans: Matrix, costs: Floats) -> None:
        allowed = self.timing.windows.allowed(plans)
        costs = np.where(np.abs(allowed - plans).max(axis=1) < 1e-9, costs, math.inf)
        best = int(costs.argmin())
        if costs[best] < self.search.objective:
            self.search.offer(self.timing.plan(allowed[best]), max(0.0, costs[best]))

    def lowest(self, *, on_grid: bool = False) -> tuple[Floats, float] | None:
        """The starts at which the cuts are lowest, and the bound that they prove. None if the deadline came first."""
        windows, search = self.timing.windows, self.search
        with search.timed("master"):
            program = self._updated()
            if on_grid:
                program.set_integer(np.arange(len(self.timing)))
            solution = program.solve(search.deadline, gap=search.gap / 4)
        search.count("iterations")
        if on_grid:
            search.raise_bound(bound := solution.bound * self._unit)
        if solution.status == "stopped":
            return None
        starts = windows.first[0] + (windows.grid or 1.0) * solution.x[:-1]
        if on_grid:
            return windows.allowed(starts), bound
        search.raise_bound(bound := self._proven_by(solution.duals))
        self._slack_for = np.where(solution.duals[len(starts) - 1 :] > 0, 0, self._slack_for + 1)
        return windows.inside(starts), bound

    def drop_slack(self) -> None:
        """Forget cuts that have long been of no use, once there are many."""
        size = len(self.timing)
        stale = np.flatnonzero(self._slack_for > _PATIENCE + size)
        if self._program and len(stale) > 2 * size + 20:
            self._program.delete_rows(stale + size - 1)
            self.rows, self._slack_for = np.delete(self.rows, stale, axis=0), np.delete(self._slack_for, stale)

    def _updated(self) -> Program:
        """The columns are the starts, in grid steps or minutes after the first, and last the cost."""
        windows, size = self.timing.windows, len(self.timing)
        origin, step = windows.first[0], windows.grid or 1.0
        if self._program is None:
            # HiGHS's tolerances are absolute, so the cost is scaled to be near 1,000.
            self._program, self._unit = Program(presolve="off"), max(self.search.objective, 1e-6) / 1000
            ends = ((end - origin) / step for end in (windows.first, windows.last))
            starts = self._program.add_columns(size, 0.0, *(np.round(end) if windows.grid else end for end in ends))
            self._program.add_columns(1, 1.0)
            self._program.add_rows(np.column_stack([starts[1:], starts[:-1]]), [1.0, -1.0], lower=0.0)
        new = self.rows[len(self._slack_for) :] / self._unit
        coefficients = np.column_stack([-step * new[:, 1:], np.ones(len(new))])
        self._program.add_rows(np.arange(size + 1), coefficients, lower=new[:, 0] + origin * new[:, 1:].sum(axis=1))
        self._slack_for = np.append(self._slack_for, np.zeros(len(new), np.int64))
        return self._program

    def _proven_by(self, duals: Floats) -> float:
        """The least, over the windows, of the duals' blend of the rows: a bound whatever the solver's tolerances."""
        windows, size = self.timing.windows, len(self.timing)
        duals = np.maximum(duals, 0.0) / max(1.0, np.maximum(duals[size - 1 :], 0.0).sum())
        blend = np.einsum("k,kp->p", duals[size - 1 :], self.rows)
        of_order = duals[: size - 1] * self._unit / (windows.grid or 1.0)
        slopes = blend[1:] + np.diff(of_order, prepend=0.0, append=0.0)
        return max(0.0, float(blend[0] + np.minimum(slopes * windows.first, slopes * windows.last).sum()))
