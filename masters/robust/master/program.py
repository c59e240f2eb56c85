"""The master (13) of Jiang, Shen and Zhang, for any number of criteria.

By duality, the worst-case mean is the least of δ + the expected charges for being long and absent, where δ is at least
the reward of every path. That last condition is (13b), and each method states its rows in its own way.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from slotwright.masters.single_server.windows import Windows
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.highs import Program, Solution
from slotwright.subproblems.robust.ambiguity_set import AmbiguitySet, CostRates, Criterion
from slotwright.subproblems.robust.path import MasterPoint


@dataclass(frozen=True)
class Term:
    """One δ of the master, which must be at least the reward of every path. A mean has one term, and a CVaR two.

    Attributes:
        criterion: The number of the criterion that it belongs to.
        share: Of all days, that its paths stand for.
        cost_rates: By which its paths are rewarded.
        allowance: The columns of x, which all terms share.
        long: The columns of its criterion's charges for being long.
        absent: The columns of those for being absent.
        delta: The column of δ.
    """

    criterion: int
    share: float
    cost_rates: CostRates
    allowance: Ints
    long: Ints
    absent: Ints
    delta: int

    def read(self, point: Floats) -> MasterPoint:
        """What this term's separation problem reads of a point of the master."""
        return MasterPoint(point[self.allowance], point[self.long], point[self.absent])


class _ScaledProgram(Program):
    """Works in units of `scale`, and reports its objective in the user's."""

    def __init__(self, scale: float, **options: Any) -> None:
        super().__init__(**options)
        self._scale = scale

    def solve(self, deadline: Deadline | None = None, **how: Any) -> Solution:
        """Solve, and scale the objective, the bound and the reduced costs back."""
        found = super().solve(deadline, **how)
        return replace(
            found,
            objective=found.objective * self._scale,
            bound=found.bound * self._scale,
            reduced_costs=found.reduced_costs * self._scale,
        )


class Master:
    """The LP without the rows of (13b). It minimises the first criterion, and caps the others.

    A *point* is the values of the first `width` columns, which are the same for every method.
    """

    def __init__(
        self, ambiguity: AmbiguitySet, criteria: Sequence[Criterion], windows: Windows, closes: float, **options: Any
    ) -> None:
        self.ambiguity = ambiguity
        self.criteria = criteria
        self.windows = windows
        self.program = program = _ScaledProgram(criteria[0].scale, **options)
        self._step = windows.grid or 1.0
        self._origin = windows.first[0]

        # The set X: each allowance lasts until the next start, and the last until closing.
        self.steps = program.add_columns(len(ambiguity))  # each start, in steps of the grid after the first
        self.allowance = program.add_columns(len(ambiguity), lower=-math.inf)
        between = np.column_stack([self.allowance[:-1], self.steps[:-1], self.steps[1:]])
        program.add_rows(between, [1.0, self._step, -self._step], 0.0, 0.0)
        length = closes - self._origin
        program.add_rows([self.allowance[-1], self.steps[-1]], [1.0, self._step], length, length)

        self.terms = [term for number in range(len(criteria)) for term in self._add_terms(number)]
        self.width = program.size[0]
        self._scales = np.array([criterion.scale for criterion in criteria])
        self._weights = np.array([self._weights_of(number) for number in range(len(criteria))])
        self._caps = program.add_rows(np.arange(self.width), self._weights[1:])
        self._aim_at_best_plan()

    @contextmanager
    def fixed(self, starts: Floats) -> Iterator[None]:
        """With the starts fixed the criteria share nothing, so minimising their sum gives each its worst case."""
        self._aim(starts, starts, np.ones(len(self.criteria)), capped=False)
        try:
            yield
        finally:
            self._aim_at_best_plan()

    def starts(self, point: Floats) -> Floats:
        """A point's starts, in minutes."""
        return self._origin + self._step * point[self.steps]

    def in_steps(self, starts: Floats) -> Floats:
        """Starts in minutes, as values of their columns."""
        return (starts - self._origin) / self._step

    def values(self, point: Floats, rewards: Sequence[float] | None = None) -> Floats:
        """Each criterion's value at a point.

        With each term's greatest reward in place of its δ, the point is feasible in (13). The values are then
        upper bounds on the worst cases of its starts.
        """
        point = point[: self.width].copy()
        if rewards is not None:
            point[[term.delta for term in self.terms]] = rewards
        return self._scales * (self._weights * point).sum(axis=1)

    def criterion_weights(self, solution: Solution) -> Floats:
        """What a unit of each criterion adds to the objective, as far as the master can tell."""
        return (self._counted + np.append(0.0, np.abs(solution.duals[self._caps]))) / self._scales

    def _aim_at_best_plan(self) -> None:
        self._aim(self.windows.first, self.windows.last, np.eye(len(self.criteria))[0], capped=True)

    def _aim(self, first: Floats, last: Floats, counted: Floats, *, capped: bool) -> None:
        """Keep the starts between `first` and `last`, and minimise the sum of the criteria that are `counted`."""
        self._counted = counted
        caps = np.array([bound.at_most / bound.scale if capped else math.inf for bound in self.criteria[1:]])
        self.program.set_bounds(self.steps, self.in_steps(first), self.in_steps(np.maximum(first, last)))
        self.program.set_bounds(self.allowance[:-1], 0.0 if capped else -math.inf, math.inf)
        self.program.set_row_bounds(self._caps, -math.inf, caps)
        self.program.set_costs(np.arange(self.width), (counted[:, None] * self._weights).sum(axis=0))

    def _add_terms(self, number: int) -> Iterator[Term]:
        """A CVaR splits the days in two: the worst share, whose cost counts, and a cost-free rest."""
        criterion = self.criteria[number]
        program = self.program
        largest_charge = np.where(self.ambiguity.long_share > 0, math.inf, 0.0)  # a certain duration needs none
        long = program.add_columns(len(self.ambiguity), lower=-largest_charge, upper=largest_charge)
        absent = program.add_columns(len(self.ambiguity), lower=-math.inf)
        worst_days = (1 - criterion.level, criterion.cost_rates)
        other_days = (criterion.level, criterion.cost_rates.times(0))
        for share, cost_rates in (worst_days, other_days):
            if share:
                delta = int(program.add_columns(1, lower=-math.inf)[0])
                yield Term(number, share, cost_rates, self.allowance, long, absent, delta)

    def _weights_of(self, number: int) -> Floats:
        """A criterion's value as a weight on each column: (13a), divided by the share of days that count."""
        weights = np.zeros(self.width)
        for term in self.terms:
            if term.criterion == number:
                weights[term.long] = self.ambiguity.long_share
                weights[term.absent] = self.ambiguity.no_show
                weights[term.delta] = term.share
        return weights / (1 - self.criteria[number].level)
