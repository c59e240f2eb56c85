"""The master (13), for any number of criteria. Each method fills in the rows of (13b) in its own way."""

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
from slotwright.subproblems.robust.ambiguity_set import Clinic, CostRates, Criterion
from slotwright.subproblems.robust.path import Charges


@dataclass(frozen=True)
class Term:
    """A variable `top` (the paper's δ) that must be at least the reward of every path. These are column numbers."""

    criterion: int
    share: float  # of all days, that its paths stand for
    tariff: CostRates
    allowance: Ints
    long: Ints
    absent: Ints
    top: int

    def charges(self, point: Floats) -> Charges:
        return Charges(point[self.allowance], point[self.long], point[self.absent])


class _ScaledProgram(Program):
    """Works in units of `scale`, and reports its objective in the user's."""

    def __init__(self, scale: float, **options: Any) -> None:
        super().__init__(**options)
        self._scale = scale

    def solve(self, deadline: Deadline | None = None, **how: Any) -> Solution:
        found, scale = super().solve(deadline, **how), self._scale
        reduced = found.reduced_costs * scale
        return replace(found, objective=found.objective * scale, bound=found.bound * scale, reduced_costs=reduced)


class Master:
    """A point is the values of the first `width` columns, which are the same for every method."""

    def __init__(
        self, clinic: Clinic, criteria: Sequence[Criterion], windows: Windows, closes: float, **options: Any
    ) -> None:
        self.clinic, self.criteria, self.windows = clinic, criteria, windows
        self.program = program = _ScaledProgram(criteria[0].scale, **options)
        self._step, self._origin = windows.grid or 1.0, windows.first[0]
        self.steps = program.add_columns(len(clinic))  # each start, in steps of the grid after the first
        self.allowance = program.add_columns(len(clinic), lower=-math.inf)
        between = np.column_stack([self.allowance[:-1], self.steps[:-1], self.steps[1:]])
        program.add_rows(between, [1.0, self._step, -self._step], 0.0, 0.0)
        length = closes - self._origin
        program.add_rows([self.allowance[-1], self.steps[-1]], [1.0, self._step], length, length)

        self.terms = [term for number in range(len(criteria)) for term in self._add_terms(number)]
        self.width = program.size[0]
        self._scales = np.array([each.scale for each in criteria])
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
        return self._origin + self._step * point[self.steps]

    def in_steps(self, starts: Floats) -> Floats:
        return (starts - self._origin) / self._step

    def values(self, point: Floats, rewards: Sequence[float] | None = None) -> Floats:
        """Of each criterion. With each term's greatest reward in place of its top, a ceiling on the worst case."""
        point = point[: self.width].copy()
        if rewards is not None:
            point[[term.top for term in self.terms]] = rewards
        return self._scales * (self._weights * point).sum(axis=1)

    def emphasis(self, solution: Solution) -> Floats:
        """What a unit of each criterion adds to the objective, as far as the master can tell."""
        return (self._counted + np.append(0.0, np.abs(solution.duals[self._caps]))) / self._scales

    def _aim_at_best_plan(self) -> None:
        self._aim(self.windows.first, self.windows.last, np.eye(len(self.criteria))[0], capped=True)

    def _aim(self, first: Floats, last: Floats, counted: Floats, *, capped: bool) -> None:
        self._counted = counted
        caps = np.array([each.at_most / each.scale if capped else math.inf for each in self.criteria[1:]])
        self.program.set_bounds(self.steps, self.in_steps(first), self.in_steps(np.maximum(first, last)))
        self.program.set_bounds(self.allowance[:-1], 0.0 if capped else -math.inf, math.inf)
        self.program.set_row_bounds(self._caps, -math.inf, caps)
        self.program.set_costs(np.arange(self.width), (counted[:, None] * self._weights).sum(axis=0))

    def _add_terms(self, number: int) -> Iterator[Term]:
        """A CVaR splits the days in two: the worst share, whose cost counts, and a cost-free rest."""
        criterion, program = self.criteria[number], self.program
        reach = np.where(self.clinic.long_share > 0, math.inf, 0.0)
        long = program.add_columns(len(self.clinic), lower=-reach, upper=reach)
        absent = program.add_columns(len(self.clinic), lower=-math.inf)
        for share, tariff in ((1 - criterion.level, criterion.tariff), (criterion.level, criterion.tariff.times(0))):
            if share:
                top = int(program.add_columns(1, lower=-math.inf)[0])
                yield Term(number, share, tariff, self.allowance, long, absent, top)

    def _weights_of(self, number: int) -> Floats:
        weights = np.zeros(self.width)
        for term in self.terms:
            if term.criterion == number:
                weights[term.long], weights[term.absent] = self.clinic.long_share, self.clinic.no_show
                weights[term.top] = term.share
        return weights / (1 - self.criteria[number].level)
