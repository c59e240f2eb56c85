"""The cuts of a tree search. All are kept, and the LP holds only those that it has lately needed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from slotwright.masters.search import State
from slotwright.problem.arrays import Floats
from slotwright.subproblems.highs import Program

_VIOLATED = 1e-6
_AT_ONCE = 30
_SPARE = 100  # rows that the LP may gain before slack ones are shed


@dataclass(frozen=True)
class Cut:
    """Σ coefficients × columns ≤ upper. The two broadcast, and no column may occur twice."""

    columns: ArrayLike
    coefficients: ArrayLike
    upper: float


class CutPool:
    """Its rows follow the program's own, which must not change in number."""

    def __init__(self, program: Program) -> None:
        self._program, self._first_row = program, program.size[1]
        self._columns, self._coefficients = np.zeros(0, np.int64), np.zeros(0)
        self._starts, self._upper = np.zeros(1, np.int64), np.zeros(0)
        self._active = np.zeros(0, np.int64)  # the cut in each of the LP's rows
        self._slack = np.zeros(0)  # by cut, at the last point
        self._crowded = _SPARE

    def add(self, cuts: Sequence[Cut]) -> None:
        pairs = [np.broadcast_arrays(np.asarray(cut.columns, np.int64), cut.coefficients) for cut in cuts]
        # A zero pads an empty cut, which `reduceat` would misread.
        columns, coefficients = ([each[k].ravel() if each[k].size else [0] for each in pairs] for k in (0, 1))
        self._starts = np.append(self._starts, self._starts[-1] + np.cumsum([len(each) for each in columns]))
        self._columns = np.concatenate([self._columns, *columns])
        self._coefficients = np.concatenate([self._coefficients, *coefficients])
        self._upper = np.append(self._upper, [cut.upper for cut in cuts])

    def enforce(self, values: Floats) -> bool:
        """Put the most violated cuts into the LP. Returns whether there were any."""
        if not len(self._upper):
            return False
        self._slack = self._upper - np.add.reduceat(self._coefficients * values[self._columns], self._starts[:-1])
        violated = self._slack < -_VIOLATED
        violated[self._active] = False
        if not violated.any():
            return False
        cuts = np.flatnonzero(violated)
        cuts = cuts[np.argsort(self._slack[cuts], kind="stable")[:_AT_ONCE]]
        entries = np.concatenate([np.arange(self._starts[cut], self._starts[cut + 1]) for cut in cuts])
        row = np.repeat(np.arange(len(cuts)), self._starts[cuts + 1] - self._starts[cuts])
        self._program.add_sparse_rows(
            len(cuts), row, self._columns[entries], self._coefficients[entries], upper=self._upper[cuts]
        )
        self._active = np.append(self._active, cuts)
        return True

    def shed(self) -> None:
        """Once the LP is crowded, take out the cuts that were slack at the last point."""
        if len(self._active) > self._crowded:
            slack = self._slack[self._active] > _VIOLATED
            if slack.any():
                self._program.delete_rows(self._first_row + np.flatnonzero(slack))
            self._active = self._active[~slack]
            self._crowded = len(self._active) + _SPARE

    def state(self) -> State:
        return {f"cut{name}": getattr(self, name) for name in ("_columns", "_coefficients", "_starts", "_upper")}

    def restore(self, state: State) -> None:
        for name in self.state():
            setattr(self, name.removeprefix("cut"), state[name])
