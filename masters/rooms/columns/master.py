"""The set-partitioning LP of one set of rooms, and the test that its duals give for every set.

At any prices, a cover's values sum to per_cost × its cost + per_credit × its credit - the sum of the duals. Its credit
is at most the number of scenarios that may fail, since the credits of disjoint columns count disjoint scenarios. So

    per_cost × cost ≥ Σ duals - per_credit × allowed + Σ over shapes of rooms × the least value of a column,

whatever the duals and the blame. With per_cost = 0, a positive right-hand side rules the set of rooms out.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from slotwright.masters.rooms.columns.pool import Columns
from slotwright.problem.arrays import Floats, IntMatrix, Ints
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.highs import Program
from slotwright.subproblems.rooms.columns.pricing import Prices
from slotwright.subproblems.rooms.columns.room_types import RoomTypes

Goal = Literal["credit", "fit", "cost"]
"""What the LP minimises. `fit` is the factor by which the rooms must be multiplied, for want of a joint limit."""

ROUNDING = 1e-7
_AT_ONCE = 60


@dataclass(frozen=True)
class Test:
    prices: Prices
    constant: float
    least: Floats  # by shape, at most 0: an unused room has the value 0
    listed: Floats | None  # by shape: the pool has all columns of lower value. None while `least` is only the pool's

    def side(self, rooms: Ints | IntMatrix) -> Floats:
        """The right-hand side for these numbers of rooms by shape, less what rounding may have added."""
        return self.constant + rooms @ self.least - ROUNDING * (1e-3 + 1e-3 * np.abs(self.prices.duals).sum())


@dataclass(frozen=True)
class Relaxed:
    test: Test
    values: Floats  # by column, at the test's prices
    support: Ints
    shares: Floats  # of the support


def relax(
    shapes: RoomTypes, columns: Callable[[], Columns], rooms: Ints, blame: IntMatrix, goal: Goal, start: Ints,
    deadline: Deadline, more: Callable[[Prices, Ints], int] = lambda prices, support: 0,
) -> Relaxed:  # fmt: skip
    """Column generation from the columns numbered `start`. `more` may add to `columns`, and returns how many."""
    known, groups = columns(), shapes.groups
    credits = known.credits(blame) if goal != "fit" else np.zeros(len(known))
    program, first = _program(shapes, rooms, goal, known)
    new, active = start, np.zeros(0, np.int64)
    while True:
        new = new[(rooms[known.shape[new]] > 0) & np.isfinite(known.costs[new])]
        matrix = np.column_stack(
            [shapes.members(known.masks[new]), known.shape[new, None] == np.arange(len(rooms)), credits[new]]
        )
        program.add_priced_columns(known.costs[new] if goal == "cost" else credits[new], matrix)
        active, solution = np.append(active, new), program.solve()
        duals = np.minimum(solution.duals[groups:], 0.0)
        per_credit = {"credit": 1.0, "fit": 0.0, "cost": -float(duals[-1])}[goal]
        prices = Prices(float(goal == "cost"), per_credit, solution.duals[:groups].copy(), blame)
        used = solution.x[first:] > 1e-9
        for again in (False, True):
            if again and not deadline.passed() and more(prices, active[used]):
                known = columns()
                fresh = known.take(slice(len(credits), None))
                credits = np.append(credits, fresh.credits(blame) * (goal != "fit"))
            elif again:
                break
            values = known.values(prices, credits)
            reduced = values - np.where(rooms > 0, duals[:-1], -np.inf)[known.shape]
            reduced[active] = 0.0
            if len(new := np.flatnonzero(reduced < -1e-6)):
                break
        if not len(new) or deadline.passed():
            least = np.zeros(len(rooms))
            np.minimum.at(least, known.shape, values)
            test = Test(prices, math.fsum(prices.duals) - per_credit * shapes.allowed, least, None)
            return Relaxed(test, values, active[used], solution.x[first:][used])
        if len(new) > _AT_ONCE:
            new = _varied(new, reduced[new])


def _varied(new: Ints, reduced: Floats) -> Ints:
    """The best, and a spread of the rest: the very best are all alike."""
    best = new[reduced <= np.partition(reduced, _AT_ONCE // 2)[_AT_ONCE // 2]][: _AT_ONCE // 2]
    good = new[reduced <= np.partition(reduced, len(new) // 4)[len(new) // 4]]
    return np.union1d(best, good[:: 1 + 2 * len(good) // _AT_ONCE])


def _program(shapes: RoomTypes, rooms: Ints, goal: Goal, known: Columns) -> tuple[Program, int]:
    """Rows for the groups, the shapes and the credit, with dear columns that keep it feasible. Also their number."""
    program, groups, kinds = Program(presolve="off", simplex_strategy=4), shapes.groups, len(rooms)
    costs = known.costs[np.isfinite(known.costs)]
    dear = {"credit": 4.0 * shapes.allowed + 4, "fit": 4.0, "cost": 100 * groups * (1 + costs.max(initial=0))}[goal]
    lower = np.append(np.ones(groups), np.full(kinds + 1, -np.inf))
    upper = np.concatenate([np.ones(groups), rooms * (goal != "fit"), [shapes.allowed if goal == "cost" else np.inf]])
    nothing = np.zeros(0, np.int64)
    program.add_sparse_rows(len(lower), nothing, nothing, np.zeros(0), lower, upper)
    program.add_priced_columns(np.full(groups, dear), np.eye(groups))
    if goal == "fit":
        program.add_priced_columns(np.ones(1), np.append(np.zeros(groups), -rooms)[None])
    return program, program.size[0]
