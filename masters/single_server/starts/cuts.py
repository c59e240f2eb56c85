"""The cuts found so far, and what they prove."""

import math

import numpy as np

from slotwright.masters.search import Search
from slotwright.masters.single_server.starts.instance import TimingInstance
from slotwright.masters.single_server.starts.master import Master
from slotwright.problem.arrays import Floats, Matrix

_PATIENCE = 30  # solves for which a cut may be slack, once there are many


class Cuts:
    """Each row (constant, slopes) says that no allowed plan costs less than constant + slopes · starts."""

    def __init__(self, timing: TimingInstance, search: Search) -> None:
        self.timing, self.search = timing, search
        self.rows: Matrix = np.array(search.recalled.get("cuts", np.zeros((0, 1 + len(timing)))))
        self._master: Master | None = None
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

    def try_plan(self, starts: Floats) -> float:
        return float(self.try_plans(starts[None])[0][0])

    def offer(self, plans: Matrix, costs: Floats) -> None:
        allowed = self.timing.windows.allowed(plans)
        costs = np.where(np.abs(allowed - plans).max(axis=1) < 1e-9, costs, math.inf)
        best = int(costs.argmin())
        if costs[best] < self.search.objective:
            self.search.offer(self.timing.plan(allowed[best]), max(0.0, costs[best]))

    def _unit(self) -> float:
        """HiGHS's tolerances are absolute, so the cost is scaled to be near 1,000, unless a row would be too steep."""
        windows = self.timing.windows
        rise = np.abs(self.rows[:, 1:]).max(initial=0.0) * (windows.last[-1] - windows.first[0])
        return max(self.search.objective / 1000, 1e-9 * rise, 1e-9)

    def lowest(self) -> tuple[Floats, float] | None:
        """The starts at which the cuts are lowest, grid apart, and the bound that they prove. None at the deadline."""
        search = self.search
        with search.timed("master"):
            self._master = self._master or Master(self.timing.windows, self._unit())
            new = self.rows[len(self._slack_for) :]
            self._master.add(new)
            self._slack_for = np.append(self._slack_for, np.zeros(len(new), np.int64))
            solution = self._master.program.solve(search.deadline)
        search.count("iterations")
        if solution.status == "stopped":
            return None
        starts = self._master.starts(solution.x)
        search.raise_bound(bound := self._master.proven_by(solution.duals, self.rows))
        self._slack_for = np.where(solution.duals[len(starts) - 1 :] > 0, 0, self._slack_for + 1)
        return starts, bound

    def drop_slack(self) -> None:
        """Forget cuts that have long been of no use, once there are many."""
        size = len(self.timing)
        stale = np.flatnonzero(self._slack_for > _PATIENCE + size)
        if self._master and len(stale) > 2 * size + 20:
            self._master.program.delete_rows(stale + size - 1)
            self.rows, self._slack_for = np.delete(self.rows, stale, axis=0), np.delete(self._slack_for, stale)
