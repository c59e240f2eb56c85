"""The packing relaxation as linear rows (10a): load ≤ capacity × open + M × failed.

A *point* has a value for each (case, room), then one for each room: the first columns of `assignment_program`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slotwright.problem.arrays import Flags, Floats, Ints, Matrix
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.highs import Program
from slotwright.subproblems.rooms.scenario.packing import Packing
from slotwright.subproblems.watch import slices, stop_if_late

ROWS_PER_ROOM = 3  # opening time, and up to two later times at which windows open
_VIOLATED = 1e-5
_ORDERING_CELLS = 400_000  # twins × cases² in the rows that order identical rooms. Further cases get none


def assignment_program(packing: Packing) -> tuple[Program, Ints, Ints]:
    """The LP (3a) with the costs (1), groups, and an order among identical rooms. Returns y and x with it."""
    program, size = Program(), len(packing.order)
    placed = program.add_columns(packing.prices.shape, packing.prices, upper=packing.capacity >= 0)
    opened = program.add_columns(len(packing.cost), packing.cost, upper=1)
    program.add_rows(placed, lower=1, upper=1)
    program.add_rows(np.stack(np.broadcast_arrays(placed, opened), axis=-1), [1, -1], upper=0)
    program.add_rows(np.vstack([placed, opened]).T, [1] * size + [-1], lower=0)
    led = packing.leader != np.arange(size)
    program.add_rows(np.stack([placed[led], placed[packing.leader[led]]], axis=-1), [1, -1], lower=0, upper=0)
    twinned = np.flatnonzero(packing.twin >= 0)
    ordered = min(size, math.isqrt(_ORDERING_CELLS // max(1, len(twinned))))
    for room in twinned:
        twin = packing.twin[room]
        program.add_rows([opened[room], opened[twin]], [1, -1], upper=0)
        columns = np.column_stack([placed[:ordered, room], np.broadcast_to(placed[:ordered, twin], (ordered, ordered))])
        program.add_rows(columns, np.column_stack([np.ones(ordered), -np.tri(ordered, k=-1)]), upper=0)
    return program, placed, opened


@dataclass(frozen=True)
class LoadRows:
    """Each row is about one room and the cases up to one, which are those that cannot start before some time."""

    packing: Packing
    deadline: Deadline | None = None  # on the coordinator: past it, work on all scenarios raises `OutOfTime`

    @cached_property
    def _places(self) -> tuple[Ints, Ints]:
        rooms, lasts = [], []
        for room, capacity in enumerate(self.packing.capacity.T):
            ends = [np.flatnonzero(capacity == each)[-1] for each in np.unique(capacity[capacity >= 0])]
            for at in np.unique(np.linspace(len(ends) - 1, 0, ROWS_PER_ROOM).round()) if ends else ():
                rooms.append(room)
                lasts.append(ends[int(at)])
        return np.array(rooms, np.int64), np.array(lasts, np.int64)

    @property
    def room(self) -> Ints:
        return self._places[0]

    @cached_property
    def capacity(self) -> Floats:
        return self.packing.capacity[self._places[1], self.room]

    @cached_property
    def members(self) -> Flags:
        """By (row, case)."""
        cases = np.arange(len(self.packing.order))
        return (cases <= self._places[1][:, None]) & (self.packing.capacity.T[self.room] >= 0)

    def weights(self, rows: Ints | int, scenarios: Ints) -> Matrix:
        """By (row and scenario, case)."""
        minutes = self.packing.minutes[:, scenarios].T
        return (minutes + self.packing.turnover[self.room[rows], None] * (minutes > 0)) * self.members[rows]

    def excess(self, point: Floats) -> Matrix:
        """Load less capacity, by (row, scenario)."""
        packing = self.packing
        shares = self.members * point[: packing.prices.size].reshape(packing.prices.shape).T[self.room]
        turnovers = shares * packing.turnover[self.room, None]
        capacities = (self.capacity * point[packing.prices.size + self.room])[:, None]
        excess = np.empty((len(shares), packing.minutes.shape[1]))
        for scenarios in self._slices(excess.shape[1], shares.size // 16):
            minutes = packing.minutes[:, scenarios]
            loads = np.einsum("ri,is->rs", shares, minutes)
            if packing.turnover.any():
                loads += np.einsum("ri,is->rs", turnovers, np.sign(minutes))
            excess[:, scenarios] = loads - capacities
        return excess

    def _slices(self, rows: int, width: int) -> Iterator[slice]:
        for part in slices(rows, width):
            if self.deadline:
                stop_if_late(self.deadline)
            yield part

    def default_big_m(self) -> Matrix:
        """The excess with every case in the room."""
        excess = self.excess(np.ones(self.packing.prices.size + len(self.packing.cost)))
        return np.maximum(excess, 0.0, out=excess)

    def combined(self, rows: Ints, scenarios: Ints, factors: Floats) -> Floats:
        """The coefficients, like a point's, of Σ factors × excess."""
        size, rooms = self.packing.prices.shape
        total = np.zeros((size + 1, rooms))
        for part in self._slices(len(rows), size):
            some = rows[part]
            terms = np.column_stack([self.weights(some, scenarios[part]), -self.capacity[some]]) * factors[part, None]
            for room in np.unique(self.room[some]):
                total[:, room] += terms[self.room[some] == room].sum(axis=0)
        return total.ravel()

    def projection_cuts(self, big_m: Matrix, point: Floats) -> Iterator[tuple[Floats, float]]:
        """The most violated cuts (18), as coefficients and upper limit.

        excess / M is at most 1 in a scenario that fails, and at most 0 in any other. So over all scenarios, with any
        one row for each, it sums to at most the number that may fail.
        """
        packing, excess = self.packing, self.excess(point)
        if not excess.size:
            return
        beyond = np.empty(len(excess))  # by row: the most by which an excess passes its M
        shares = np.zeros(excess.shape)
        for part in self._slices(*excess.shape):
            beyond[part] = (excess[part] - big_m[part]).max(axis=1)
            np.divide(excess[part], big_m[part], out=shares[part], where=big_m[part] > 1e-3)
        row = beyond.argmax()
        scenario = np.argmax(excess[row] - big_m[row])
        if excess[row, scenario] > big_m[row, scenario] + _VIOLATED:
            yield self.combined(np.array([row]), np.array([scenario]), np.ones(1)), big_m[row, scenario]
        limits = [(np.arange(len(excess)), packing.allowed)]
        for room in np.flatnonzero(packing.allowed_each < packing.allowed):
            limits.append((np.flatnonzero(self.room == room), packing.allowed_each[room]))
        for among, allowed in limits:
            worst = np.zeros(excess.shape[1])
            worst_row = np.zeros(len(worst), np.int64)
            for part in self._slices(len(worst), len(among)) if len(among) else ():
                worst[part] = shares[among, part].max(axis=0, initial=0.0)
                worst_row[part] = among[shares[among, part].argmax(axis=0)]
            if worst.sum() > allowed + _VIOLATED:
                scenarios = np.flatnonzero(worst)
                rows = worst_row[scenarios]
                yield self.combined(rows, scenarios, 1 / big_m[rows, scenarios]), float(allowed)
