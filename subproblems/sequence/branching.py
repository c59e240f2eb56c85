"""Expanding nodes of the tree of partial orders. These functions run on the shards.

A node fixes the positions of some patients. Its children each give one more patient a position: the first of
`branching_order` who has none. A node is stored with a bound for each child, so most children are never made.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from slotwright.problem.arrays import Floats, Ints, Matrix
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.sequence.patients import Patients
from slotwright.subproblems.sequence.ranges import DEAD_END, OPEN
from slotwright.subproblems.sequence.screen import Screen, Timetable

_COARSEST_PRECISION = 1e-5  # a tenth of the default gap, so that a wide gap does not give carelessly timed plans


@dataclass(frozen=True)
class Nodes:
    """Nodes that are not pruned, as two arrays.

    Attributes:
        orders: The patient by (node, position), or `OPEN`.
        bounds: By (node, position): the bound of the child that puts the next patient there. A leaf, which is a
            complete order, has its own bound throughout. So the least of a row always bounds its node.
    """

    orders: NDArray[np.int16]
    bounds: Matrix

    def __len__(self) -> int:
        return len(self.orders)

    def __getitem__(self, which: Ints | slice) -> "Nodes":
        return Nodes(self.orders[which], self.bounds[which])

    @staticmethod
    def joined(parts: Sequence["Nodes"]) -> "Nodes":
        """The nodes of all the parts, in order."""
        orders = np.concatenate([part.orders for part in parts])
        bounds = np.concatenate([part.bounds for part in parts])
        return Nodes(orders, bounds)


@dataclass(frozen=True)
class Pruning:
    """What a shard needs to prune as the coordinator would.

    Attributes:
        cutoff: A node whose bound reaches this is pruned. It is the incumbent's cost less the gap.
        ratio: The cutoff over the incumbent's cost. A shard that finds a better plan lowers its own cutoff by it.
    """

    cutoff: float
    ratio: float

    @property
    def precision(self) -> float:
        """The relative gap to which a promising order is timed: close enough for its own cost to prune it."""
        return min(_COARSEST_PRECISION, (1 - self.ratio) / 2)


@dataclass(frozen=True)
class TaskResult:
    """What a shard returns for some nodes.

    Attributes:
        nodes: Those that take their place, with whatever the deadline left undone.
        best: The best plan found below the cutoff, if any.
        evaluated: How many nodes were bounded.
    """

    nodes: Nodes
    best: Timetable | None
    evaluated: int


def branching_order(patients: Patients) -> Ints:
    """The kinds of largest variance first: a blend hides variance, so placing them raises the bound most."""
    kind = patients.kind
    total_variance = np.bincount(kind, patients.minutes.var(axis=1))[kind]
    members = np.bincount(kind)[kind]
    return np.lexsort((kind, -total_variance / members))


def root(patients: Patients, priority: Ints, pruning: Pruning, deadline: Deadline) -> TaskResult:
    """Bound the node in which every position is open. `priority` is the `branching_order`."""
    expansion = _Expansion(patients, priority, pruning, deadline)
    expansion.evaluate(np.full(len(priority), OPEN), 0.0)
    return expansion.result()


def branch(parents: Nodes, patients: Patients, priority: Ints, pruning: Pruning, deadline: Deadline) -> TaskResult:
    """Replace each parent by those of its children that cannot be pruned."""
    expansion = _Expansion(patients, priority, pruning, deadline)
    for parent, child_bounds in zip(parents.orders.astype(np.int64), parents.bounds.copy(), strict=True):
        patient = expansion.branching_patient(parent)
        for position in np.flatnonzero(child_bounds < expansion.cutoff).tolist():
            if deadline.passed():
                expansion.keep(parent, child_bounds)
                break
            child = parent.copy()
            child[position] = patient
            expansion.evaluate(child, child_bounds[position])
            child_bounds[position] = np.inf  # so that a parent which is kept does not make this child again
    return expansion.result()


class _Expansion:
    """The new nodes of one task, and the best plan among them."""

    def __init__(self, patients: Patients, priority: Ints, pruning: Pruning, deadline: Deadline) -> None:
        self.cutoff = pruning.cutoff
        self._pruning = pruning
        self._priority = priority.tolist()
        self._screen = Screen(patients, deadline)
        self._orders: list[Ints] = []
        self._bounds: list[Floats] = []
        self._best: Timetable | None = None
        self._evaluated = 0

    def branching_patient(self, order: Ints) -> int:
        placed = set(order.tolist())
        return next(patient for patient in self._priority if patient not in placed)

    def evaluate(self, order: Ints, inherited: float) -> None:
        """Bound a new node, and keep it unless it is pruned. `inherited` is the bound that its parent gave it."""
        still_open = self._screen.complete(order)
        if still_open == DEAD_END:
            return
        self._evaluated += 1
        if still_open == 0:
            self._evaluate_leaf(order, inherited)
            return
        child_bounds = self._screen.bound_positions(order, self.branching_patient(order), inherited, self.cutoff)
        if child_bounds is not None:
            self.keep(order, child_bounds)

    def keep(self, order: Ints, bounds: Floats) -> None:
        self._orders.append(order)
        self._bounds.append(bounds)

    def result(self) -> TaskResult:
        shape = (len(self._orders), len(self._priority))
        orders = np.array(self._orders, np.int16).reshape(shape)
        bounds = np.array(self._bounds).reshape(shape)
        return TaskResult(Nodes(orders, bounds), self._best, self._evaluated)

    def _evaluate_leaf(self, order: Ints, inherited: float) -> None:
        bound, timetable = self._screen.bound(order, self.cutoff, self._pruning.precision)
        if timetable:
            self._best = timetable
            self.cutoff = timetable.cost * self._pruning.ratio
        if bound < self.cutoff:
            self.keep(order, np.full(len(order), max(bound, inherited)))
