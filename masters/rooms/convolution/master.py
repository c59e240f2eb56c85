"""The restricted master: the LP over known lists, for one set of rooms.

Each item is covered as often as it has copies, the hazards keep the joint limit, and each kind has as many lists as
rooms. The master has one of two goals.

- To *fit*: by what least factor must all the counts of rooms be multiplied? Above 1, the set holds no plan.
- To *cost*: what is the least variable cost in just these rooms?

An item may also stay uncovered at a high price, so the LP always has a solution. Nothing here is trusted: a cut holds
for any duals, once exact pricing has bounded each kind's best list.
"""

import math
from dataclasses import dataclass

import numpy as np

from slotwright.masters.rooms.convolution.pool import ColumnPool
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.convolution.columns import Duals
from slotwright.subproblems.convolution.tables import DayTables
from slotwright.subproblems.highs import Program

_ENTERING = 1e-6  # the least relative gain for which a column of the pool enters
_COLUMNS_A_ROW = 5  # with more, the LP sheds those that are furthest from entering
_SPARE_COLUMNS = 300
_USED = 1e-7


@dataclass(frozen=True)
class MasterSolution:
    """An optimum over the pool.

    Attributes:
        duals: Of the items and of the hazard.
        need: What the items are worth at those, less the hazard that the limit allows.
        room_worth: By kind: the dual of its count.
        support: The pool's columns that are used, the most used first.
        amounts: How often each of those is.
        fits: Whether it covers every item within the rooms.
    """

    duals: Duals
    need: float
    room_worth: Floats
    support: Ints
    amounts: Floats
    fits: bool


class Master:
    """One goal's LP, which stays warm from one set of rooms to the next."""

    def __init__(self, tables: DayTables, pool: ColumnPool, *, with_costs: bool, uncovered_price: float) -> None:
        self._tables = tables
        self._pool = pool
        self._with_costs = with_costs
        self._items = len(tables.items.copies)
        self._kinds = len(tables.rooms)
        self._joint = tables.most_hazard < math.inf
        self._program = Program(presolve="off", simplex_strategy=4)  # primal, since columns are what is added
        self._uncovered = self._program.add_columns(self._items, uncovered_price)
        (self._factor,) = self._program.add_columns(1, lower=float(with_costs), upper=1.0 if with_costs else math.inf)
        self._program.add_rows(self._uncovered[:, None], lower=tables.items.copies)
        self._kind_rows = self._program.add_rows(np.full((self._kinds, 1), self._factor), -1.0, upper=0.0)
        # Scaled to about 1 a room, like the other rows.
        self._hazard_scale = min(sum(map(len, tables.rooms)), int(tables.items.copies.sum())) / tables.most_hazard
        limit = self._hazard_scale * tables.most_hazard if self._joint else 0.0
        self._program.add_rows([[self._factor]], 0.0, upper=limit)
        self._counts = np.ones(self._kinds, np.int64)
        self._held: Ints = np.zeros(0, np.int64)  # the pool's column in each of the LP's, after the first ones
        self._fixed: Ints = np.zeros(0, np.int64)

    def set_rooms(self, counts: Ints) -> None:
        """By kind."""
        for kind in np.flatnonzero(counts != self._counts):
            self._program.set_coefficient(self._kind_rows[kind], self._factor, -counts[kind])
        self._counts = counts.copy()
        if not self._with_costs:  # then a room is worth about 1, and an item that stays uncovered rules the set out
            rooms = max(1, int(counts.sum()))
            self._program.set_costs([self._factor], rooms)
            self._program.set_costs(self._uncovered, 2.0 * rooms)

    def fix(self, columns: Ints, amounts: Floats) -> None:
        """Use these columns of the last solution at least so often. The duals then speak only of what is left."""
        places = np.array([int(np.flatnonzero(self._held == column)[0]) for column in columns], np.int64)
        self._program.set_bounds(self._items + 1 + places, amounts, math.inf)
        self._fixed = np.union1d(self._fixed, columns)

    def solve(self, deadline: Deadline) -> MasterSolution | None:
        """Bring in columns of the pool until none pays. None at the deadline."""
        pool = self._pool
        while True:
            solved = self._program.solve(deadline)
            if solved.status != "optimal":
                return None
            solution = self._solution(solved.duals, solved.x)
            gain = pool.worth(solution.duals) - solution.room_worth[pool.kind]
            least = _ENTERING * max(float(solution.room_worth.max()), float(solution.duals.items.max()), 1e-3)
            entering = (gain > least) & (self._counts[pool.kind] > 0)
            entering[self._held] = False
            if not entering.any():
                self._shed(gain, least)
                return solution
            candidates = np.flatnonzero(entering)
            self._add(candidates[np.argsort(-gain[candidates], kind="stable")[: self._items + 50]])

    def _solution(self, duals: Floats, values: Floats) -> MasterSolution:
        items = np.maximum(duals[: self._items], 0.0)
        hazard = max(0.0, -float(duals[-1])) * self._hazard_scale
        need = float(items @ self._tables.items.copies) - (hazard * self._tables.most_hazard if self._joint else 0.0)
        amounts = values[self._items + 1 :]
        used = np.flatnonzero(amounts > _USED)
        used = used[np.argsort(-amounts[used], kind="stable")]
        room_worth = np.maximum(-duals[self._kind_rows], 0.0)
        fits = values[self._factor] <= 1 + _USED and values[: self._items].sum() <= _USED
        return MasterSolution(
            Duals(items, hazard, self._with_costs), need, room_worth, self._held[used], amounts[used], bool(fits)
        )

    def _add(self, numbers: Ints) -> None:
        pool = self._pool
        matrix = np.zeros((len(numbers), self._items + self._kinds + 1))
        np.add.at(matrix, pool.entries(numbers), 1.0)
        matrix[np.arange(len(numbers)), self._kind_rows[pool.kind[numbers]]] = 1.0
        matrix[:, -1] = pool.hazard[numbers] * self._hazard_scale
        self._program.add_priced_columns(pool.cost[numbers] * self._with_costs, matrix)
        self._held = np.append(self._held, numbers)

    def _shed(self, gain: Floats, least: float) -> None:
        most = _COLUMNS_A_ROW * (self._items + self._kinds) + _SPARE_COLUMNS
        if len(self._held) <= most:
            return
        own = gain[self._held]
        leaving = own < min(float(np.sort(own)[-most // 2]), -10 * least)
        leaving &= ~np.isin(self._held, self._fixed)
        if leaving.any():
            self._program.delete_columns(self._items + 1 + np.flatnonzero(leaving))
            self._held = self._held[~leaving]
