"""The cuts found so far, and what they prove."""

import math

import numpy as np

from slotwright.masters.search import Search
from slotwright.masters.single_server.devices import credited
from slotwright.masters.single_server.starts.instance import TimingInstance
from slotwright.masters.single_server.starts.master import Master
from slotwright.problem.arrays import Floats, Matrix
from slotwright.problem.tolerances import ROUNDING

# Dropping cuts keeps the master small, at the risk of having to find them again. Both limits grow with the list.
_PATIENCE = 30  # solves for which a cut may be slack before it is stale
_STALE_KEPT = 20  # stale cuts that are not worth a deletion

# HiGHS's tolerances are absolute, so the master's cost is scaled.
_SCALED_COST = 1000  # what the incumbent should cost there
_SMALLEST_UNIT = 1e-9  # absolutely, and as a share of the steepest cut's rise over the day


class CutPool:
    """The optimality cuts of one search, and the master that holds them.

    Each of `rows` is (constant, slopes), and says that no allowed plan costs less than constant + slopes ·
    starts. A cut from a subgradient is valid because the cost is convex in the starts.
    """

    def __init__(self, timing: TimingInstance, search: Search) -> None:
        self.timing = timing
        self.search = search
        self.rows: Matrix = np.array(search.recalled.get("cuts", np.zeros((0, 1 + len(timing)))))
        self._master: Master | None = None
        self._slack_for = np.zeros(0, np.int64)  # by cut in the program
        search.remember(lambda: {"cuts": self.rows})

    def add(self, plans: Matrix, costs: Floats, slopes: Matrix) -> None:
        """Add the cuts that have these costs and slopes at these plans."""
        constants = costs - np.einsum("kp,kp->k", slopes, plans)
        self.rows = np.concatenate([self.rows, np.column_stack([constants, slopes])])
        self.search.count("cuts", len(plans))

    def cut_at_all(self, plans: Matrix) -> tuple[Floats, Matrix]:
        """Evaluate plans on the shards, cut at each, and offer the best that is allowed.

        Returns their costs and slopes. Past the deadline, plans after the first round cost infinity.
        """
        timing = self.timing
        search = self.search
        costs = np.full(len(plans), math.inf)
        slopes = np.zeros(plans.shape)
        batch = timing.batch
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

    def cut_at(self, starts: Floats) -> float:
        """Evaluate one plan, cut at it, and return its cost."""
        costs, _ = self.cut_at_all(starts[None])
        return float(costs[0])

    def offer(self, plans: Matrix, costs: Floats) -> None:
        """Offer the search the cheapest of these plans that keeps the windows and the grid."""
        allowed = self.timing.windows.allowed(plans)
        is_allowed = np.abs(allowed - plans).max(axis=1) < ROUNDING
        costs = np.where(is_allowed, costs, math.inf)
        best = int(costs.argmin())
        if costs[best] < self.search.objective:
            self.search.offer(self.timing.plan(allowed[best]), max(0.0, costs[best]))

    def _unit(self) -> float:
        """The cost that counts as 1 in the master."""
        windows = self.timing.windows
        rise = np.abs(self.rows[:, 1:]).max(initial=0.0) * (windows.last[-1] - windows.first[0])
        return max(self.search.objective / _SCALED_COST, _SMALLEST_UNIT * rise, _SMALLEST_UNIT)

    def solve_master(self) -> tuple[Floats, float] | None:
        """Minimise over the cuts, ignoring the grid. Returns the starts and the bound, or None at the deadline."""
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
        bound = self._master.dual_bound(solution.duals, self.rows)
        with credited(search, "optimality_cuts"):
            search.raise_bound(bound)
        binding = solution.duals[len(starts) - 1 :] > 0
        self._slack_for = np.where(binding, 0, self._slack_for + 1)
        return starts, bound

    def drop_slack(self) -> None:
        """Forget cuts that have long been of no use, once there are many."""
        size = len(self.timing)
        stale = np.flatnonzero(self._slack_for > _PATIENCE + size)
        if self._master and len(stale) > 2 * size + _STALE_KEPT:
            order_rows = size - 1
            self._master.program.delete_rows(order_rows + stale)
            self.rows = np.delete(self.rows, stale, axis=0)
            self._slack_for = np.delete(self._slack_for, stale)
