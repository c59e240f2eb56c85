"""Branch-and-cut over one warm LP, since HiGHS has no lazy constraints."""

import heapq
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from slotwright.masters.search import Search, State
from slotwright.masters.tree.cut_pool import Cut, CutPool
from slotwright.masters.tree.gains import Gains
from slotwright.masters.tree.pseudo_costs import DOWN, UP, PseudoCosts
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.tolerances import ROUNDING, SOLVER
from slotwright.subproblems.highs import Program, Solution

__all__ = ["BranchAndCut", "Cut", "Separate"]

Separate = Callable[[Floats, bool], Sequence[Cut] | bool]
"""Given the LP's values and whether its integers are whole, cuts that hold in the whole tree.

One that changes the LP itself returns whether it did, and never cuts. Checkpoints do not hold such changes.

At a whole point it offers the search any plan that it finds. If it cuts nothing off there, the node is done, and the
LP's value stays as a limit on the bound. So giving up, at the deadline or otherwise, never makes a bound invalid.
"""

_Box = NDArray[np.signedinteger[Any]]  # two rows: the bounds of the integers
_LOWER, _UPPER = range(2)

_ROOT_ROUNDS = 50  # of cuts at fractional points. The root gets more than other nodes, since its bound holds for all
_INFEASIBLE_BOUND = 1e30  # stands for an infeasible child's when candidates are scored, so that products stay finite


class _Branch(NamedTuple):
    integer: int
    side: int
    distance: float  # from the parent's value of the integer to the child's bound on it


@dataclass
class _Node:
    bound: float
    box: _Box
    branch: _Branch | None = None  # that made it, until the pseudo-costs have its gain


class BranchAndCut:
    """Dives from the node with the lowest bound, and branches by pseudo-costs.

    Args:
        program: An LP.
        integers: Its columns that must be whole.
        search: Takes the bound, and counts `nodes`, `cuts` and `master_seconds`.
        separate: Gives the lazy constraints and cuts, and offers the plans.
        lower: The integers' finite lower bounds.
        upper: Their finite upper bounds.
        priority: Integers of a higher one are branched on first.
        strong: How many candidates for branching a node may try out on the LP.
        rounds: How often a node asks for cuts at fractional points.
        gains: If given, it credits each rise of the bound to `relaxation`, a family of cuts or `branching`.
    """

    def __init__(
        self,
        program: Program,
        integers: Ints,
        search: Search,
        separate: Separate,
        *,
        lower: ArrayLike = 0,
        upper: ArrayLike = 1,
        priority: ArrayLike = 0,
        strong: int = 0,
        rounds: int = 1,
        gains: Gains | None = None,
    ) -> None:
        self._program = program
        self._integers = np.ravel(integers)
        self._search = search
        self._separate = separate
        self._priority = np.broadcast_to(priority, np.shape(integers)).ravel()
        self._strong = strong
        self._rounds = rounds
        self._gains = gains
        self._causes = ["relaxation"]  # of the latest change to the LP
        self._pool = CutPool(program)
        self._pseudo_costs = PseudoCosts(len(self._integers))

        box = np.array([np.broadcast_to(bounds, np.shape(integers)).ravel() for bounds in (lower, upper)], np.int64)
        program.set_bounds(self._integers, *box)
        program.set_options(presolve="off")
        if np.abs(box).max(initial=0) < np.iinfo(np.int8).max:
            box = box.astype(np.int8)  # it is the open nodes that fill the memory
        self._box_in_lp: _Box = box

        self._current: _Node | None = _Node(-math.inf, box.copy())
        self._open: list[tuple[float, int, _Node]] = []  # a heap: the lowest bound first, and of equals the newest
        self._serial = itertools.count()
        self._closed_bound = math.inf  # the least bound of any part of the tree that is done
        self._visited = 0

    def run(self) -> None:
        """Search until `search.finished()` or no node is left. Resumes from `search.recalled`."""
        search = self._search
        if "tree_bounds" in search.recalled:
            self._restore(search.recalled)
        search.remember(self.state)
        at_root = self._current is not None and self._current.bound == -math.inf
        while self._current is not None and not search.finished():
            node = self._current
            self._current = self._visit(node) or self._pop()
            self._report_bound()
            self._causes = ["branching"]
            if at_root and self._gains:
                self._gains.end_root(node.bound)
            at_root = False

    def state(self) -> State:
        """The open nodes and the cuts, for a checkpoint."""
        nodes = [node for _, _, node in self._open]
        if self._current:
            nodes.append(self._current)
        return {
            "tree_bounds": np.array([node.bound for node in nodes]),
            "tree_boxes": np.array([node.box for node in nodes], self._box_in_lp.dtype),
            "tree_floor": np.array([self._closed_bound]),
            **self._pool.state(),
        }

    def _restore(self, state: State) -> None:
        self._pool.restore(state)
        closed_bound = float(state["tree_floor"][0])
        if closed_bound < self._search.cutoff:
            # Some node was closed at a bound that proves too little, as under a wider gap. Closed nodes are not
            # saved, so the search starts at the root again. The cuts still hold.
            return
        self._closed_bound = closed_bound
        for bound, box in zip(state["tree_bounds"], state["tree_boxes"], strict=True):
            self._push(_Node(float(bound), box.copy()))
        self._current = self._pop()
        self._report_bound()

    def _report_bound(self) -> None:
        """Every solution lies in a node that is closed, open or current."""
        bound = self._closed_bound
        if self._open:
            bound = min(bound, self._open[0][0])
        if self._current:
            bound = min(bound, self._current.bound)
        if self._gains:
            self._gains.raise_bound(bound, self._causes)
        else:
            self._search.raise_bound(bound)

    def _push(self, node: _Node) -> None:
        heapq.heappush(self._open, (node.bound, -next(self._serial), node))

    def _pop(self) -> _Node | None:
        return heapq.heappop(self._open)[-1] if self._open else None

    def _visit(self, node: _Node) -> _Node | None:
        """Solve and cut until the node is closed or branches. Returns a child, or the node itself if time ran out."""
        search = self._search
        rounds_left = self._rounds
        if self._rounds and not self._visited:
            rounds_left = _ROOT_ROUNDS
        if node.bound < search.cutoff:
            self._visited += 1
            search.count("nodes")
            self._pool.shed()
        while node.bound < search.cutoff:
            solution = self._solve_lp(node.box)
            if solution.status == "stopped":
                return node
            if node.branch:
                self._pseudo_costs.observe(*node.branch, gain=solution.bound - node.bound)
                node.branch = None
            node.bound = max(node.bound, solution.bound)
            if node.bound >= search.cutoff:
                break
            self._report_bound()

            fractional = _fractional(solution.x[self._integers], node.box)
            is_cut_off = self._cut_off(solution.x, whole=not len(fractional), separate_fractional=rounds_left > 0)
            rounds_left -= 1
            if search.finished():
                return node
            if is_cut_off:
                self._causes = self._pool.entered or self._causes
                continue
            if len(fractional):
                return self._branch(node, solution, fractional)
            break
        self._closed_bound = min(self._closed_bound, node.bound)
        return None

    def _cut_off(self, values: Floats, *, whole: bool, separate_fractional: bool) -> bool:
        """Try the known cuts, and then new ones. Returns whether the LP changed."""
        if self._pool.enforce(values):
            return True
        if not (whole or separate_fractional):
            return False
        cuts = self._separate(values, whole)
        if isinstance(cuts, bool) or not cuts:
            return bool(cuts)
        self._search.count("cuts", len(cuts))
        self._pool.add(cuts)
        return self._pool.enforce(values)

    def _solve_lp(self, box: _Box) -> Solution:
        changed = np.flatnonzero((box != self._box_in_lp).any(axis=0))
        with self._search.timed("master"):
            if len(changed):
                self._program.set_bounds(self._integers[changed], *box[:, changed])
                self._box_in_lp = box.copy()
            return self._program.solve(self._search.deadline)

    def _branch(self, node: _Node, solution: Solution, fractional: Ints) -> _Node:
        """Branch where the product of the two sides' gains is largest. The dive goes on with the upper child."""
        values = solution.x[self._integers]
        self._fix_by_reduced_cost(node, solution, values)
        priorities = self._priority[fractional]
        candidates = fractional[priorities == priorities.max()]
        distances = np.array([values[candidates] % 1, -values[candidates] % 1])  # by (side, candidate)
        scores = self._pseudo_costs.expected_gains(candidates, distances).prod(axis=0)

        best_first = np.argsort(-scores, kind="stable")
        options = []
        for at in best_first[: max(self._strong, 1)]:
            options.append([_child(node, values, candidates[at], side, distances[side, at]) for side in (DOWN, UP)])
        down, up = options[0]
        if self._strong:
            down, up = max(options, key=self._strong_score)
        self._push(down)
        return up

    def _strong_score(self, children: list[_Node]) -> float:
        """Strong branching: solve the children's LPs, keep their bounds, and return the product of their gains."""
        score = 1.0
        for child in children:
            assert child.branch
            parent_bound = child.bound
            child.bound = max(parent_bound, self._solve_lp(child.box).bound)
            self._pseudo_costs.observe(*child.branch, gain=child.bound - parent_bound)
            child.branch = None
            useful_gain = min(child.bound, self._search.cutoff, _INFEASIBLE_BOUND) - parent_bound
            score *= max(useful_gain, ROUNDING)
        return score

    def _fix_by_reduced_cost(self, node: _Node, solution: Solution, values: Floats) -> None:
        """Moving an integer off its bound costs at least its reduced cost. Fix those for which that is too much."""
        bound_if_moved = solution.objective + np.abs(solution.reduced_costs[self._integers])
        free = node.box[_LOWER] < node.box[_UPPER]
        whole = np.abs(values - values.round()) <= SOLVER
        fixed = (bound_if_moved >= self._search.cutoff) & free & whole
        if fixed.any():
            self._closed_bound = min(self._closed_bound, float(bound_if_moved[fixed].min()))
            node.box[:, fixed] = np.round(values[fixed])


def _fractional(values: Floats, box: _Box) -> Ints:
    """The integers that can be branched on. One that is just outside its bounds is the solver's rounding."""
    inside = (box[_LOWER] < values) & (values < box[_UPPER])
    return np.flatnonzero((np.abs(values - np.round(values)) > SOLVER) & inside)


def _child(parent: _Node, values: Floats, integer: int, side: int, distance: float) -> _Node:
    """The part of a node below or above that integer's value."""
    box = parent.box.copy()
    if side == DOWN:
        box[_UPPER, integer] = math.floor(values[integer])
    else:
        box[_LOWER, integer] = math.floor(values[integer]) + 1
    return _Node(float(parent.bound), box, _Branch(integer, side, distance))
