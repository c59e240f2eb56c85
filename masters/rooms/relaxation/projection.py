"""Projection cuts (18) for the scenario subproblems, in the two phases of Deng and Shen, Section 5."""

from collections.abc import Sequence

import numpy as np

from slotwright.masters.rooms.relaxation.big_m import big_m_values
from slotwright.masters.rooms.relaxation.decomposition import Decomposition
from slotwright.problem.arrays import Floats, Ints
from slotwright.subproblems.rooms.scenario.load_rows import LoadRows, assignment_program

_PARALLEL = 0.99
_MOST = 48  # every step of a subproblem pays for each cut


class Projection:
    """Starts with the cuts that solve the LP relaxation of the packing master."""

    def __init__(self, bench: Decomposition) -> None:
        self._search, self._rows = bench.search, LoadRows(bench.packing, bench.search.deadline)
        self._big_m = big_m_values(bench, self._rows, "rough")
        program, placed, opened = assignment_program(bench.packing)
        columns = np.append(placed, opened)
        self.table = np.zeros((0, len(columns) + 1))  # a cut's coefficients, then its upper limit
        while len(self.table) < _MOST / 2:
            solution, known = program.solve(self._search.deadline), len(self.table)
            if solution.status != "optimal" or not self._add(solution.x):
                break
            program.add_rows(columns, self.table[known:, :-1], upper=self.table[known:, -1])

    def cut_off(self, unsafe: Sequence[Ints]) -> None:
        for assignment in unsafe:
            placed = assignment[:, None] == np.arange(len(self._rows.packing.cost))
            if len(self.table) < _MOST and not self._search.deadline.passed():
                self._add(np.append(placed, placed.any(axis=0)).astype(float))

    def _add(self, point: Floats) -> bool:
        known = len(self.table)
        with self._search.timed("projection"):
            for coefficients, upper in self._rows.projection_cuts(self._big_m, point):
                others = self.table[:, :-1]
                lengths = np.sqrt(np.square(others).sum(axis=1) * np.square(coefficients).sum())
                if ((others * coefficients).sum(axis=1) <= _PARALLEL * lengths).all():
                    self.table = np.vstack([self.table, np.append(coefficients, upper)])
        self._search.count("projection_cuts", len(self.table) - known)
        return len(self.table) > known
