"""The cuts of a tree search. All are kept, and the LP holds only those that it has lately needed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from slotwright.masters.search import State
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.tolerances import VIOLATION
from slotwright.subproblems.highs import Program

_CUTS_AT_ONCE = 30  # that enter the LP. More need fewer solves, each of them slower
_SPARE_ROWS = 100  # that the LP may gain before slack ones are shed


@dataclass(frozen=True)
class Cut:
    """Σ coefficients × columns ≤ upper. The two broadcast, and no column may occur twice.

    Its `family` gets the credit for the bound that it gains.
    """

    columns: ArrayLike
    coefficients: ArrayLike
    upper: float
    family: str = "cuts"


class CutPool:
    """Moves cuts into and out of an LP. Their rows follow the program's own, which must not change in number.

    Attributes:
        entered: The family of each cut that last entered the LP.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        self._first_row = program.size[1]
        # All cuts, as a compressed sparse matrix: cut k has the entries from `_starts[k]` up to `_starts[k + 1]`.
        self._columns = np.zeros(0, np.int64)
        self._coefficients = np.zeros(0)
        self._starts = np.zeros(1, np.int64)
        self._upper = np.zeros(0)
        self._slack = np.zeros(0)  # by cut, at the last point
        self._active = np.zeros(0, np.int64)  # the cut in each of the LP's rows
        self._most_active = _SPARE_ROWS
        self._families: list[str] = []
        self.entered: list[str] = []

    def add(self, cuts: Sequence[Cut]) -> None:
        """Keep these cuts. They enter the LP when `enforce` finds them violated."""
        columns, coefficients = zip(*map(_entries, cuts), strict=True)
        lengths = [len(of_cut) for of_cut in columns]
        self._starts = np.append(self._starts, self._starts[-1] + np.cumsum(lengths))
        self._columns = np.concatenate([self._columns, *columns])
        self._coefficients = np.concatenate([self._coefficients, *coefficients])
        self._upper = np.append(self._upper, [cut.upper for cut in cuts])
        self._families += [cut.family for cut in cuts]

    def enforce(self, values: Floats) -> bool:
        """Put the cuts that the LP's values violate most into it. Returns whether there were any."""
        if not len(self._upper):
            return False
        activity = np.add.reduceat(self._coefficients * values[self._columns], self._starts[:-1])
        self._slack = self._upper - activity
        violated = self._slack < -VIOLATION
        violated[self._active] = False
        if not violated.any():
            return False
        cuts = np.flatnonzero(violated)
        worst_first = np.argsort(self._slack[cuts], kind="stable")
        self._activate(cuts[worst_first[:_CUTS_AT_ONCE]])
        return True

    def shed(self) -> None:
        """Once the LP is crowded, take out the cuts that were slack at the last point."""
        if len(self._active) <= self._most_active:
            return
        slack = self._slack[self._active] > VIOLATION
        if slack.any():
            self._program.delete_rows(self._first_row + np.flatnonzero(slack))
        self._active = self._active[~slack]
        self._most_active = len(self._active) + _SPARE_ROWS

    def state(self) -> State:
        """All cuts, for a checkpoint."""
        return {
            "cut_columns": self._columns,
            "cut_coefficients": self._coefficients,
            "cut_starts": self._starts,
            "cut_upper": self._upper,
        }

    def restore(self, state: State) -> None:
        """Take the cuts of a checkpoint into an empty pool."""
        self._columns = state["cut_columns"]
        self._coefficients = state["cut_coefficients"]
        self._starts = state["cut_starts"]
        self._upper = state["cut_upper"]
        self._families = ["recalled_cuts"] * len(self._upper)

    def _activate(self, cuts: Ints) -> None:
        entries = np.concatenate([np.arange(self._starts[cut], self._starts[cut + 1]) for cut in cuts])
        row = np.repeat(np.arange(len(cuts)), self._starts[cuts + 1] - self._starts[cuts])
        self._program.add_sparse_rows(
            len(cuts), row, self._columns[entries], self._coefficients[entries], upper=self._upper[cuts]
        )
        self._active = np.append(self._active, cuts)
        self.entered = [self._families[cut] for cut in cuts]


def _entries(cut: Cut) -> tuple[Ints, Floats]:
    columns, coefficients = np.broadcast_arrays(np.asarray(cut.columns, np.int64), cut.coefficients)
    if not columns.size:  # a zero pads an empty cut, which `reduceat` would misread
        return np.zeros(1, np.int64), np.zeros(1)
    return columns.ravel(), coefficients.ravel()
