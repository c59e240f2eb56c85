"""The packing relaxation as linear rows (10a) of Deng and Shen: load ≤ capacity × open + M × failed.

A *point* has a value for each (case, room), then one for each room: the paper's (y, x), and the first columns of
`assignment_program`. A row's *excess* at a point is its load less its capacity.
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

ROWS_PER_ROOM = 3  # opening time, and up to two later times at which windows open. More are tighter and slower
_LEAST_VIOLATION = 1e-5  # of a projection cut that is worth a row
_LEAST_BIG_M = 1e-3  # minutes. Dividing by a smaller one would scale a cut badly, so its scenario is left out
_ORDERING_CELLS = 400_000  # twins × cases² in the rows that order identical rooms. Further cases get none
_PRODUCTS_A_CELL = 16  # `einsum` does about this many in the time that a slice allows for one cell


def assignment_program(packing: Packing) -> tuple[Program, Ints, Ints]:
    """The LP (3a) with the costs (1). Returns it with its columns y, by (case, room), and x, by room."""
    size = len(packing.order)
    program = Program()
    placed = program.add_columns(packing.prices.shape, packing.prices, upper=packing.capacity >= 0)
    opened = program.add_columns(len(packing.cost), packing.cost, upper=1)
    # Each case has one room, which is open.
    program.add_rows(placed, lower=1, upper=1)
    program.add_rows(np.stack(np.broadcast_arrays(placed, opened), axis=-1), [1, -1], upper=0)
    # An open room has a case.
    program.add_rows(np.vstack([placed, opened]).T, [1] * size + [-1], lower=0)
    # A case goes where the leader of its group goes.
    follows = packing.leader != np.arange(size)
    program.add_rows(np.stack([placed[follows], placed[packing.leader[follows]]], axis=-1), [1, -1], lower=0, upper=0)
    _break_symmetry(packing, program, placed, opened)
    return program, placed, opened


def _break_symmetry(packing: Packing, program: Program, placed: Ints, opened: Ints) -> None:
    """A room takes a case only if its twin has an earlier one. Any plan can be relabelled to satisfy that."""
    twinned = np.flatnonzero(packing.twin >= 0)
    cases = min(len(placed), math.isqrt(_ORDERING_CELLS // max(1, len(twinned))))
    for room in twinned:
        twin = packing.twin[room]
        program.add_rows([opened[room], opened[twin]], [1, -1], upper=0)
        in_twin = np.broadcast_to(placed[:cases, twin], (cases, cases))
        columns = np.column_stack([placed[:cases, room], in_twin])
        coefficients = np.column_stack([np.ones(cases), -np.tri(cases, k=-1)])
        program.add_rows(columns, coefficients, upper=0)


@dataclass(frozen=True)
class LoadRows:
    """The rows (10a), each of which stands for one inequality in every scenario.

    A row is about one room and the cases up to some case, which are those that cannot start before some time.

    Attributes:
        packing: The problem.
        deadline: Given on the coordinator. Past it, work on all scenarios raises `OutOfTime`.
    """

    packing: Packing
    deadline: Deadline | None = None

    @cached_property
    def _rooms_and_last_cases(self) -> tuple[Ints, Ints]:
        rooms = []
        last_cases = []
        for room, capacity in enumerate(self.packing.capacity.T):
            levels = np.unique(capacity[capacity >= 0])
            if not len(levels):
                continue
            for at in np.unique(np.linspace(len(levels) - 1, 0, ROWS_PER_ROOM).round()):
                rooms.append(room)
                last_cases.append(np.flatnonzero(capacity == levels[int(at)])[-1])
        return np.array(rooms, np.int64), np.array(last_cases, np.int64)

    @property
    def room(self) -> Ints:
        """The room of each row."""
        return self._rooms_and_last_cases[0]

    @cached_property
    def capacity(self) -> Floats:
        """The minutes that each row allows."""
        rooms, last_cases = self._rooms_and_last_cases
        return self.packing.capacity[last_cases, rooms]

    @cached_property
    def members(self) -> Flags:
        """By (row, case): whether the case counts in the row."""
        rooms, last_cases = self._rooms_and_last_cases
        cases = np.arange(len(self.packing.order))
        return (cases <= last_cases[:, None]) & (self.packing.capacity.T[rooms] >= 0)

    def weights(self, rows: Ints | int, scenarios: Ints) -> Matrix:
        """The coefficients of y, by (scenario, case): in one row, or in a row for each scenario."""
        minutes = self.packing.minutes[:, scenarios].T
        turnovers = self.packing.turnover[self.room[rows], None] * (minutes > 0)
        return (minutes + turnovers) * self.members[rows]

    def excess(self, point: Floats) -> Matrix:
        """Load less capacity at a point, by (row, scenario)."""
        packing = self.packing
        placed = point[: packing.prices.size].reshape(packing.prices.shape)
        opened = point[packing.prices.size + self.room]
        shares = self.members * placed.T[self.room]  # by (row, case)
        turnovers = shares * packing.turnover[self.room, None]
        capacities = (self.capacity * opened)[:, None]
        excess = np.empty((len(shares), packing.minutes.shape[1]))
        for scenarios in self._slices(excess.shape[1], shares.size // _PRODUCTS_A_CELL):
            minutes = packing.minutes[:, scenarios]
            loads = np.einsum("ri,is->rs", shares, minutes)
            if packing.turnover.any():
                loads += np.einsum("ri,is->rs", turnovers, np.sign(minutes))
            excess[:, scenarios] = loads - capacities
        return excess

    def default_big_m(self) -> Matrix:
        """The excess with every case in the room, by (row, scenario). No plan has more."""
        excess = self.excess(np.ones(self.packing.prices.size + len(self.packing.cost)))
        return np.maximum(excess, 0.0, out=excess)

    def combined(self, rows: Ints, scenarios: Ints, factors: Floats) -> Floats:
        """The coefficients, laid out like a point, of Σ factor × excess over these pairs of row and scenario."""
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
        excess = self.excess(point)
        if not excess.size:
            return
        beyond_big_m = np.empty(len(excess))  # by row: the most by which an excess passes its M
        ratios = np.zeros(excess.shape)
        for part in self._slices(*excess.shape):
            beyond_big_m[part] = (excess[part] - big_m[part]).max(axis=1)
            np.divide(excess[part], big_m[part], out=ratios[part], where=big_m[part] > _LEAST_BIG_M)

        # The projection of κ ≤ 1: no excess is above its M.
        row = beyond_big_m.argmax()
        scenario = np.argmax(excess[row] - big_m[row])
        if excess[row, scenario] > big_m[row, scenario] + _LEAST_VIOLATION:
            yield self.combined(np.array([row]), np.array([scenario]), np.ones(1)), big_m[row, scenario]

        for among, allowed in self._chance_constraints():
            worst, worst_row = self._largest_by_scenario(ratios, among)
            if worst.sum() > allowed + _LEAST_VIOLATION:
                scenarios = np.flatnonzero(worst)
                rows = worst_row[scenarios]
                yield self.combined(rows, scenarios, 1 / big_m[rows, scenarios]), float(allowed)

    def _chance_constraints(self) -> Iterator[tuple[Ints, int]]:
        """The joint limit and each tighter one of a room: its rows, and the scenarios in which they may fail."""
        packing = self.packing
        yield np.arange(len(self.room)), packing.allowed
        for room in np.flatnonzero(packing.allowed_each < packing.allowed):
            yield np.flatnonzero(self.room == room), packing.allowed_each[room]

    def _largest_by_scenario(self, ratios: Matrix, among: Ints) -> tuple[Floats, Ints]:
        """The largest ratio among these rows, or 0, and the row that has it: j(w) of (18)."""
        largest = np.zeros(ratios.shape[1])
        row = np.zeros(len(largest), np.int64)
        if len(among):
            for part in self._slices(len(largest), len(among)):
                largest[part] = ratios[among, part].max(axis=0, initial=0.0)
                row[part] = among[ratios[among, part].argmax(axis=0)]
        return largest, row

    def _slices(self, rows: int, width: int) -> Iterator[slice]:
        for part in slices(rows, width):
            if self.deadline:
                stop_if_late(self.deadline)
            yield part
