"""Growing the tree of partial orders by one level."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from slotwright.problem.arrays import Floats, Ints, Matrix
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.sequence.patients import Patients
from slotwright.subproblems.sequence.screen import Screen, Timetable


@dataclass(frozen=True)
class Nodes:
    """Orders that are not ruled out. A node's children give the next patient of `branching_order` a position."""

    orders: NDArray[np.int16]  # by (node, position); -1 where the position is open
    bounds: Matrix  # by (node, position): that of the child. A whole order has its own bound throughout.

    def __len__(self) -> int:
        return len(self.orders)

    def __getitem__(self, which: Ints | slice) -> "Nodes":
        return Nodes(self.orders[which], self.bounds[which])

    @staticmethod
    def joined(parts: Sequence["Nodes"]) -> "Nodes":
        return Nodes(np.concatenate([each.orders for each in parts]), np.concatenate([each.bounds for each in parts]))


@dataclass(frozen=True)
class Goal:
    cutoff: float  # whatever costs this much is of no use
    share: float  # of a new best plan's cost, that is the next cutoff

    @property
    def precision(self) -> float:
        """To which a promising order is timed."""
        return min(1e-5, (1 - self.share) / 2)


@dataclass(frozen=True)
class Grown:
    nodes: Nodes  # with whatever the deadline left undone
    best: Timetable | None
    bounded: int


def branching_order(patients: Patients) -> Ints:
    """The kinds of largest variance first: a blend hides variance, so placing them raises the bound most."""
    variance = np.bincount(patients.kind, patients.minutes.var(axis=1))[patients.kind]
    return np.lexsort((patients.kind, -variance / np.bincount(patients.kind)[patients.kind]))


def root(patients: Patients, ranking: Ints, goal: Goal, deadline: Deadline) -> Grown:
    growth = _Growth(patients, ranking, goal, deadline)
    growth.visit(np.full(len(ranking), -1), 0.0)
    return growth.grown()


def branch(parents: Nodes, patients: Patients, ranking: Ints, goal: Goal, deadline: Deadline) -> Grown:
    growth = _Growth(patients, ranking, goal, deadline)
    for parent, bounds in zip(parents.orders.astype(np.int64), parents.bounds.copy(), strict=True):
        patient = growth.next_patient(parent)
        for position in np.flatnonzero(bounds < growth.cutoff).tolist():
            if deadline.passed():
                growth.keep(parent, bounds)
                break
            child = parent.copy()
            child[position] = patient
            growth.visit(child, bounds[position])
            bounds[position] = np.inf
    return growth.grown()


class _Growth:
    def __init__(self, patients: Patients, ranking: Ints, goal: Goal, deadline: Deadline) -> None:
        self.cutoff, self._goal, self._ranking = goal.cutoff, goal, ranking.tolist()
        self._screen = Screen(patients, deadline)
        self._orders: list[Ints] = []
        self._bounds: list[Floats] = []
        self._best: Timetable | None = None
        self._bounded = 0

    def next_patient(self, order: Ints) -> int:
        placed = set(order.tolist())
        return next(patient for patient in self._ranking if patient not in placed)

    def visit(self, order: Ints, floor: float) -> None:
        still_open = self._screen.complete(order)
        self._bounded += still_open >= 0
        if still_open > 0:
            bounds = self._screen.bound_positions(order, self.next_patient(order), floor, self.cutoff)
            if bounds is not None:
                self.keep(order, bounds)
        elif still_open == 0:
            bound, timetable = self._screen.bound(order, self.cutoff, self._goal.precision)
            if timetable:
                self._best, self.cutoff = timetable, timetable.cost * self._goal.share
            if bound < self.cutoff:
                self.keep(order, np.full(len(order), max(bound, floor)))

    def keep(self, order: Ints, bounds: Floats) -> None:
        self._orders.append(order)
        self._bounds.append(bounds)

    def grown(self) -> Grown:
        shape = len(self._orders), len(self._ranking)
        nodes = Nodes(np.array(self._orders, np.int16).reshape(shape), np.array(self._bounds).reshape(shape))
        return Grown(nodes, self._best, self._bounded)
