"""Branch-and-cut over one warm LP, since HiGHS has no lazy constraints."""

import heapq
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from slotwright.masters.search import Search, State
from slotwright.masters.tree.cut_pool import Cut, CutPool
from slotwright.problem.arrays import Floats, Ints
from slotwright.subproblems.highs import Program, Solution

__all__ = ["Cut", "Separate", "BranchAndCut"]

Separate = Callable[[Floats, bool], Sequence[Cut] | bool]
"""Given the LP's values and whether its integers are whole, cuts that hold in the whole tree.

One that changes the LP itself returns whether it did, and never cuts. Checkpoints do not hold such changes.

At a whole point it offers the search any plan that it finds. If it cuts nothing off there, the node is done, and the
LP's value stays as a limit on the bound. So giving up, at the deadline or otherwise, never makes a bound invalid.
"""

_Box = NDArray[np.signedinteger[Any]]  # the lower bounds of the integers, and the upper

_WHOLE = 1e-7
_ROOT_ROUNDS = 50


@dataclass
class _Node:
    bound: float
    box: _Box
    branch: tuple[int, int, float] | None = None  # the integer, its side, and how far that moved it


class BranchAndCut:
    """Dives from the node with the lowest bound, and branches by pseudo-costs.

    `program` is an LP whose `integers` lie between the finite `lower` and `upper`. Integers of a
    higher `priority` are branched on first. `strong` is how many candidates a node may try out on the LP, and `rounds`
    how often it asks for cuts at fractional points. The search counts `nodes`, `cuts` and `master_seconds`.
    """

    def __init__(
        self, program: Program, integers: Ints, search: Search, separate: Separate, *, lower: ArrayLike = 0,
        upper: ArrayLike = 1, priority: ArrayLike = 0, strong: int = 0, rounds: int = 1,
    ) -> None:  # fmt: skip
        self._program, self._integers, self._search, self._separate = program, np.ravel(integers), search, separate
        self._priority = np.broadcast_to(priority, np.shape(integers)).ravel()
        self._strong, self._rounds = strong, rounds
        self._pool = CutPool(program)
        box = np.array([np.broadcast_to(each, np.shape(integers)).ravel() for each in (lower, upper)], np.int64)
        self._applied = box.astype(np.int8) if np.abs(box).max(initial=0) < 127 else box  # open nodes fill the memory
        program.set_bounds(self._integers, *box)
        self._current: _Node | None = _Node(-math.inf, self._applied.copy())
        self._open: list[tuple[float, int, _Node]] = []
        self._serial = itertools.count()
        self._floor = math.inf  # the least bound of any node that is done
        self._gain, self._tried = np.zeros((2, 2, len(self._integers)))  # by (side, integer)
        self._nodes = 0
        program.set_options(presolve="off")

    def run(self) -> None:
        """Search until `search.finished()` or no node is left. Resumes from `search.recalled`."""
        search = self._search
        if "tree_bounds" in search.recalled:
            self._restore(search.recalled)
        search.remember(self.state)
        while self._current is not None and not search.finished():
            self._current = self._visit(self._current)
            if self._current is None and self._open:
                self._current = heapq.heappop(self._open)[2]
            self._report()

    def state(self) -> State:
        nodes = [each[2] for each in self._open] + ([self._current] if self._current else [])
        return {
            "tree_bounds": np.array([node.bound for node in nodes]),
            "tree_boxes": np.array([node.box for node in nodes], self._applied.dtype),
            "tree_floor": np.array([self._floor]),
            **self._pool.state(),
        }

    def _restore(self, state: State) -> None:
        self._pool.restore(state)
        floor = float(state["tree_floor"][0])
        if floor < self._search.cutoff:
            # Some node was closed at a bound that proves too little, as under a wider gap. Closed nodes are not
            # saved, so the search starts at the root again. The cuts still hold.
            return
        self._floor = floor
        for bound, box in zip(state["tree_bounds"], state["tree_boxes"], strict=True):
            self._keep(_Node(float(bound), box.copy()))
        self._current = heapq.heappop(self._open)[2] if self._open else None
        self._report()

    def _report(self) -> None:
        lowest = self._open[0][0] if self._open else math.inf
        self._search.raise_bound(min(self._floor, lowest, self._current.bound if self._current else math.inf))

    def _keep(self, node: _Node) -> None:
        heapq.heappush(self._open, (node.bound, -next(self._serial), node))

    def _visit(self, node: _Node) -> _Node | None:
        """The node to go on with: a child, or this one if time ran out."""
        search = self._search
        rounds = self._rounds if self._nodes or not self._rounds else _ROOT_ROUNDS
        if node.bound < search.cutoff:
            self._nodes += 1
            search.count("nodes")
            self._pool.shed()
        while node.bound < search.cutoff:
            solution = self._solve(node.box)
            if solution.status == "stopped":
                return node
            if node.branch:
                self._learn(*node.branch, solution.bound - node.bound)
            node.bound, node.branch = max(node.bound, solution.bound), None
            if node.bound >= search.cutoff:
                break
            self._report()
            values = solution.x[self._integers]
            fractional = np.flatnonzero(
                (np.abs(values - np.round(values)) > _WHOLE) & (node.box[0] < values) & (values < node.box[1])
            )
            cut = self._cut_off(solution.x, whole=not len(fractional), ask=rounds > 0)
            rounds -= 1
            if search.finished():
                return node
            if not cut:
                if len(fractional):
                    return self._branch(node, solution, fractional)
                break
        self._floor = min(self._floor, node.bound)
        return None

    def _cut_off(self, values: Floats, *, whole: bool, ask: bool) -> bool:
        if self._pool.enforce(values):
            return True
        cuts = self._separate(values, whole) if whole or ask else ()
        if isinstance(cuts, bool) or not cuts:
            return bool(cuts)
        self._search.count("cuts", len(cuts))
        self._pool.add(cuts)
        return self._pool.enforce(values)

    def _solve(self, box: _Box) -> Solution:
        changed = np.flatnonzero((box != self._applied).any(axis=0))
        with self._search.timed("master"):
            if len(changed):
                self._program.set_bounds(self._integers[changed], *box[:, changed])
                self._applied = box.copy()
            return self._program.solve(self._search.deadline)

    def _branch(self, node: _Node, solution: Solution, fractional: Ints) -> _Node:
        values = solution.x[self._integers]
        self._fix_by_reduced_cost(node, solution, values)
        candidates = fractional[self._priority[fractional] == self._priority[fractional].max()]
        moves = np.array([values[candidates] % 1, -values[candidates] % 1])
        usual = (self._gain.sum() + 1e-6) / (self._tried.sum() + 1)
        gains = moves * (self._gain[:, candidates] + usual / 4) / (self._tried[:, candidates] + 1 / 4)
        bounds = np.full(moves.shape, node.bound)
        ranked = np.argsort(-gains.prod(axis=0), kind="stable")
        for at, side in itertools.product(ranked[: self._strong], (0, 1)):
            bounds[side, at] = max(node.bound, self._solve(_side(node.box, values, candidates[at], side)).bound)
            self._learn(candidates[at], side, moves[side, at], bounds[side, at] - node.bound)
            gains[side, at] = max(min(bounds[side, at], self._search.cutoff, 1e30) - node.bound, 1e-9)
        ranked = ranked[: self._strong or None]
        at = ranked[np.argmax(gains[:, ranked].prod(axis=0))]
        down, up = (
            _Node(
                float(bounds[side, at]),
                _side(node.box, values, candidates[at], side),
                None if self._strong else (candidates[at], side, moves[side, at]),
            )
            for side in (0, 1)
        )
        self._keep(down)
        return up

    def _fix_by_reduced_cost(self, node: _Node, solution: Solution, values: Floats) -> None:
        """Moving an integer off its bound costs at least its reduced cost."""
        moved = solution.objective + np.abs(solution.reduced_costs[self._integers])
        stuck = (
            (moved >= self._search.cutoff) & (node.box[0] < node.box[1]) & (np.abs(values - values.round()) <= _WHOLE)
        )
        if stuck.any():
            self._floor = min(self._floor, float(moved[stuck].min()))
            node.box[:, stuck] = np.round(values[stuck])

    def _learn(self, integer: int, side: int, moved: float, gain: float) -> None:
        if math.isfinite(gain):
            self._gain[side, integer] += max(gain, 0.0) / max(moved, 1e-3)
            self._tried[side, integer] += 1


def _side(box: _Box, values: Floats, integer: int, side: int) -> _Box:
    """The part of the box below (0) or above (1) that integer's value."""
    child = box.copy()
    child[1 - side, integer] = math.floor(values[integer]) + side
    return child
