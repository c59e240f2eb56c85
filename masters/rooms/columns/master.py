"""The set-partitioning LP of one set of rooms, and the cut that its duals give for every set.

The LP chooses shares x of the columns:

    minimise    Σ credit × x, or Σ cost × x
    subject to  Σ x over the columns that hold a group  =  1            for each group
                Σ x over the columns of a room type     ≤  its rooms    for each type
                Σ credit × x                            ≤  θ            when it minimises cost

The joint chance constraint limits the union of the columns' overruns to θ scenarios, which is not linear. But each
scenario has one culprit, and the columns of a plan share no group. So their credits count different failed scenarios,
and sum to at most θ. That is the last row, a relaxation for any choice of culprits.

Now take any `Duals`. A plan holds each group once, so its columns' values sum to cost_weight × cost + credit_weight ×
credit - Σ duals. Each value is at least the least of its room type, and the credit is at most θ. So

    cost_weight × cost  ≥  Σ duals - credit_weight × θ + Σ over types of rooms × least value.

The duals need not be optimal, nor come from this set of rooms. Only the least values must hold for all columns, which
takes exact pricing. With cost_weight = 0, a positive right-hand side proves that a set of rooms has no plan.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from slotwright.masters.rooms.columns.pool import Columns
from slotwright.problem.arrays import Floats, IntMatrix, Ints
from slotwright.problem.deadline import Deadline
from slotwright.problem.tolerances import ROUNDING, VIOLATION
from slotwright.subproblems.highs import Program
from slotwright.subproblems.rooms.columns.room_types import RoomTypes
from slotwright.subproblems.rooms.columns.values import Duals

Objective = Literal["credit", "fit", "cost"]
"""What the LP minimises. Without a joint limit credit means nothing, and `fit` takes its place: the factor by which the
numbers of rooms must be multiplied to hold a fractional partition."""

HeuristicPricing = Callable[[Duals, Ints], Columns | None]
"""Given the duals and the numbers of the columns in use, returns the known columns with new ones appended, or None."""

_CUT_MARGIN = 1e-10  # relative to the duals: far more than sums of up to 63 doubles can be off by
_ENTERING = 60  # columns that enter the LP at once, about. More take fewer solves, each of them slower
_PRIMAL_SIMPLEX = 4  # HiGHS's number for it. Added columns leave the basis primal feasible
_ARTIFICIAL_RISK = 4.0  # what leaving a group uncovered costs, in multiples of the most that a plan may use
_ARTIFICIAL_COST = 100  # likewise for cost. Any penalty is valid, and a low one gives weak duals


@dataclass(frozen=True)
class DualCut:
    """The inequality above: a *cut on cost* if the duals weigh cost, and else a *cut on risk*.

    Attributes:
        duals: What gives each column its value.
        constant: Σ duals - credit_weight × θ.
        least_values: By room type; at most 0, which is the value of an unused room.
        complete_below: By room type: the pool has all columns of lower value. None while the cut is *unverified*: its
            least values are then only those of the pool, and it may be wrong.
    """

    duals: Duals
    constant: float
    least_values: Floats
    complete_below: Floats | None

    @property
    def bounds_cost(self) -> bool:
        """Whether it is a cut on cost."""
        return bool(self.duals.cost_weight)

    def right_side(self, counts: Ints | IntMatrix) -> Floats:
        """For one or several rows of numbers of rooms by type, less what rounding may have added."""
        margin = _CUT_MARGIN * (1 + np.abs(self.duals.by_group).sum())
        return self.constant + counts @ self.least_values - margin


@dataclass(frozen=True)
class MasterSolution:
    """The restricted master's optimum.

    Attributes:
        cut: From its duals; unverified.
        values: By known column, at those duals.
        support: The numbers of the columns in use.
        shares: Of those columns.
    """

    cut: DualCut
    values: Floats
    support: Ints
    shares: Floats


def solve_master(
    types: RoomTypes,
    columns: Columns,
    counts: Ints,
    blame: IntMatrix,
    objective: Objective,
    start: Ints,
    deadline: Deadline,
    heuristic_pricing: HeuristicPricing | None = None,
) -> MasterSolution:
    """Column generation for `counts` rooms of each type, beginning with the `columns` that are numbered in `start`.

    It prices the known columns first, and calls the heuristic only if none of them may enter.
    """
    master = _RestrictedMaster(types, columns, counts, blame, objective)
    entering = start
    while True:
        master.add_and_solve(entering)
        values = master.values()
        entering, reduced_costs = master.improving(values)
        if not len(entering) and not deadline.passed() and heuristic_pricing is not None:
            extended = heuristic_pricing(master.duals, master.support)
            if extended is not None:
                master.learn(extended)
                values = master.values()
                entering, reduced_costs = master.improving(values)
        if not len(entering) or deadline.passed():
            return master.solution(values)
        if len(entering) > _ENTERING:
            entering = _varied(entering, reduced_costs)


class _RestrictedMaster:
    """The LP over the *active* ones of the known columns. Its rows are the groups, the room types and the credit."""

    duals: Duals
    support: Ints

    def __init__(
        self, types: RoomTypes, columns: Columns, counts: Ints, blame: IntMatrix, objective: Objective
    ) -> None:
        self._types = types
        self._columns = columns
        self._counts = counts
        self._blame = blame
        self._objective = objective
        self._credits = self._credits_of(columns)
        self._active = np.zeros(0, np.int64)
        self._program = self._empty_program()
        self._first_active = self._program.size[0]

    def add_and_solve(self, entering: Ints) -> None:
        """Activate those of these columns that the set of rooms can use, and update `duals` and `support`."""
        columns = self._columns
        groups = self._types.groups
        usable = (self._counts[columns.room_type[entering]] > 0) & np.isfinite(columns.costs[entering])
        entering = entering[usable]
        credits = self._credits[entering]
        of_type = columns.room_type[entering, None] == np.arange(len(self._counts))
        coefficients = np.column_stack([self._types.members(columns.masks[entering]), of_type, credits])
        costs = columns.costs[entering] if self._objective == "cost" else credits
        self._program.add_priced_columns(costs, coefficients)
        self._active = np.append(self._active, entering)

        solution = self._program.solve()
        inequality_duals = np.minimum(solution.duals[groups:], 0.0)
        self._type_duals = inequality_duals[:-1]
        credit_weight = {"credit": 1.0, "fit": 0.0, "cost": -float(inequality_duals[-1])}[self._objective]
        cost_weight = float(self._objective == "cost")
        self.duals = Duals(cost_weight, credit_weight, solution.duals[:groups].copy(), self._blame)
        shares = solution.x[self._first_active :]
        used = shares > ROUNDING
        self.support = self._active[used]
        self._shares = shares[used]

    def learn(self, extended: Columns) -> None:
        """Replace the known columns by a list that begins with them."""
        new = extended.take(slice(len(self._columns), None))
        self._credits = np.append(self._credits, self._credits_of(new))
        self._columns = extended

    def values(self) -> Floats:
        """By known column, at the present duals."""
        return self._columns.values(self.duals, self._credits)

    def improving(self, values: Floats) -> tuple[Ints, Floats]:
        """The numbers and the reduced costs of the columns that may enter."""
        type_duals = np.where(self._counts > 0, self._type_duals, -np.inf)
        reduced_costs = values - type_duals[self._columns.room_type]
        reduced_costs[self._active] = 0.0
        improving = np.flatnonzero(reduced_costs < -VIOLATION)
        return improving, reduced_costs[improving]

    def solution(self, values: Floats) -> MasterSolution:
        """The present solution, with its cut."""
        constant = math.fsum(self.duals.by_group) - self.duals.credit_weight * self._types.allowed
        least_values = self._columns.least_by_type(values, len(self._counts))
        cut = DualCut(self.duals, constant, least_values, complete_below=None)
        return MasterSolution(cut, values, self.support, self._shares)

    def _credits_of(self, columns: Columns) -> Floats:
        if self._objective == "fit":
            return np.zeros(len(columns))
        return columns.credits(self._blame)

    def _empty_program(self) -> Program:
        """The rows, and an artificial column for each group that keeps the LP feasible."""
        groups = self._types.groups
        most_rooms = self._counts
        most_credit = np.inf
        if self._objective == "credit":
            penalty = _ARTIFICIAL_RISK * (self._types.allowed + 1)
        elif self._objective == "fit":
            penalty = _ARTIFICIAL_RISK
            most_rooms = np.zeros_like(self._counts)  # the column of the factor supplies them
        else:
            costs = self._columns.costs
            penalty = _ARTIFICIAL_COST * groups * (1 + costs[np.isfinite(costs)].max(initial=0))
            most_credit = self._types.allowed

        program = Program(presolve="off", simplex_strategy=_PRIMAL_SIMPLEX)
        lower = np.append(np.ones(groups), np.full(len(most_rooms) + 1, -np.inf))
        upper = np.concatenate([np.ones(groups), most_rooms, [most_credit]])
        no_entries = np.zeros(0, np.int64)
        program.add_sparse_rows(len(lower), no_entries, no_entries, np.zeros(0), lower, upper)
        program.add_priced_columns(np.full(groups, penalty), np.eye(groups))
        if self._objective == "fit":
            program.add_priced_columns(np.ones(1), np.append(np.zeros(groups), -self._counts)[None])
        return program


def _varied(improving: Ints, reduced_costs: Floats) -> Ints:
    """Half of the entering columns are the best, and half are spread over the best quarter: the very best are alike."""
    half = _ENTERING // 2
    best = improving[reduced_costs <= np.partition(reduced_costs, half)[half]][:half]
    quarter = len(improving) // 4
    good = improving[reduced_costs <= np.partition(reduced_costs, quarter)[quarter]]
    return np.union1d(best, good[:: 1 + len(good) // half])
