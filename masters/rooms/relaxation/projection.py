"""Projection cuts (18) for the scenario subproblems, in the two phases of Deng and Shen, Section 5.

`LoadRows.projection_cuts` finds them, and says why they are valid.
"""

import math

import numpy as np

from slotwright.masters.rooms.relaxation.big_m import big_m_values
from slotwright.masters.rooms.relaxation.decomposition import Decomposition
from slotwright.problem.arrays import Floats, IntMatrix
from slotwright.subproblems.rooms.scenario.load_rows import LoadRows, assignment_program

_MOST_CUTS = 48  # every node of a subproblem pays for each cut
_MOST_FROM_LP = 24  # of those, in the first phase
_PARALLEL = 0.99  # a cut whose cosine with a known one is above this adds too little


class ProjectionCuts:
    """The cuts so far. The first phase runs at once, and `cut_off` is the second.

    Attributes:
        table: A row for each cut: its coefficients, then its upper limit.
    """

    def __init__(self, decomposition: Decomposition) -> None:
        packing = decomposition.packing
        self._search = decomposition.search
        self._rows = LoadRows(packing, self._search.deadline)
        published = decomposition.as_published  # which has only the parallel check to limit its cuts
        self._most_cuts = math.inf if published else _MOST_CUTS
        self._most_from_lp = math.inf if published else _MOST_FROM_LP
        self._big_m = big_m_values(decomposition, self._rows, "iterative" if published else "rough")
        decomposition.gains.expect("projection_cuts")
        self.table = np.zeros((0, packing.prices.size + len(packing.cost) + 1))
        self._cut_lp_relaxation()

    def cut_off(self, unsafe: IntMatrix) -> None:
        """Add the cuts that these assignments violate, while there is room for more."""
        rooms = np.arange(len(self._rows.packing.cost))
        for assignment in unsafe:
            if len(self.table) < self._most_cuts and not self._search.deadline.passed():
                placed = assignment[:, None] == rooms
                self._separate(np.append(placed, placed.any(axis=0)).astype(float))

    def _cut_lp_relaxation(self) -> None:
        """Collect the cuts that solve the LP relaxation of the packing master."""
        program, placed, opened = assignment_program(self._rows.packing)
        columns = np.append(placed, opened)
        while len(self.table) < self._most_from_lp:
            known = len(self.table)
            solution = program.solve(self._search.deadline)
            if solution.status != "optimal" or not self._separate(solution.x):
                break
            program.add_rows(columns, self.table[known:, :-1], upper=self.table[known:, -1])

    def _separate(self, point: Floats) -> bool:
        """Add the cuts that a point violates. Returns whether any was new."""
        known = len(self.table)
        with self._search.timed("projection"):
            for coefficients, upper in self._rows.projection_cuts(self._big_m, point):
                if self._has_new_direction(coefficients):
                    self.table = np.vstack([self.table, np.append(coefficients, upper)])
        self._search.count("projection_cuts", len(self.table) - known)
        return len(self.table) > known

    def _has_new_direction(self, coefficients: Floats) -> bool:
        others = self.table[:, :-1]
        products = (others * coefficients).sum(axis=1)
        norms = np.sqrt(np.square(others).sum(axis=1) * np.square(coefficients).sum())
        return bool((products <= _PARALLEL * norms).all())
