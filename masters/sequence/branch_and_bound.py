"""The default method: local search for an incumbent, then best-first branch-and-bound over partial orders.

This is the coordinator's part. It keeps the open nodes, and in each round hands those of lowest bound to the shards,
where `subproblems.sequence.branching` expands the inner nodes and `fixed_order` solves the leaves. docs/sequence.md
derives the bound and works an example.
"""

import math
from dataclasses import dataclass

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.search import Search, State
from slotwright.masters.sequence.fixed_order import solve_fixed_orders
from slotwright.masters.sequence.instance import SequenceInstance
from slotwright.masters.sequence.local_search import descend_from_usual_orders, restart_near_incumbent
from slotwright.problem.arrays import Ints
from slotwright.subproblems.sequence.branching import Nodes, Pruning, TaskResult, branch, branching_order, root
from slotwright.subproblems.sequence.ranges import OPEN


@dataclass(frozen=True)
class TreeParameters:
    """How the tree's work is divided. None depends on the number of shards, so neither does the answer.

    Attributes:
        tasks_a_round: More keep more shards busy, and stray further from the best-first order.
        cells_a_task: Patients × scenarios × children. Larger tasks spread the cost of a message and of a cold start,
            and hear of a better incumbent later.
        most_children_a_task: A cap on that, for small samples.
        children_a_leaf: How many children are as much work as timing one order exactly.
        most_open_cells: Nodes × positions. Beyond it the deepest nodes go first, which saves memory but raises the
            bound more slowly.
        first_restart: The full rounds before the local search runs again. Most days are proven by then.
    """

    tasks_a_round: int = 32
    cells_a_task: int = 3_000_000
    most_children_a_task: int = 500
    children_a_leaf: int = 50
    most_open_cells: int = 10_000_000
    first_restart: int = 10


_PARAMETERS = TreeParameters()
_TINY = 1e-300  # stands for a cost of 0 in a divisor


def solve(instance: SequenceInstance, shards: Shards, search: Search) -> None:
    """Search until the gap is closed, no node is left, or the deadline passes."""
    tree = _Tree(instance, shards, search)
    resumed = "cutoff" in search.recalled
    if not resumed and not search.finished():
        descend_from_usual_orders(instance, shards, search, tree.pruning)

    full_rounds = 0.0
    next_restart = _PARAMETERS.first_restart
    interval = 1  # doubles after each restart that finds nothing
    while not search.finished() and len(tree.nodes):
        full_rounds += tree.expand()
        if full_rounds >= next_restart and not search.finished():
            improved = restart_near_incumbent(instance, shards, search, tree.pruning, seed=next_restart)
            interval = 1 if improved else 2 * interval
            next_restart += interval
            tree.prune()


class _Tree:
    """The open nodes. They are expanded in rounds, between which the state can be saved."""

    def __init__(self, instance: SequenceInstance, shards: Shards, search: Search) -> None:
        self._instance = instance
        self._shards = shards
        self._search = search
        self._priority = branching_order(instance.patients)
        self._solved_leaves_bound = math.inf  # below the cutoff only if some leaf's own gap could not be closed
        saved = search.recalled
        # What was pruned for a wider gap than this run's has to be searched again.
        if "cutoff" in saved and saved["cutoff"] >= search.cutoff:
            self.nodes = Nodes(saved["orders"], saved["bounds"])
            self._solved_leaves_bound = float(saved["unsettled"])
        else:
            result = root(instance.patients, self._priority, self.pruning, search.deadline)
            (self.nodes,) = self._collect([result], "nodes")
        search.remember(self._state)
        self.prune()

    @property
    def pruning(self) -> Pruning:
        cutoff = self._search.cutoff
        return Pruning(cutoff, ratio=max(0.0, cutoff) / max(self._search.objective, _TINY))

    def expand(self) -> float:
        """Do one round on the shards. Returns the share of a full round's work that it was."""
        nodes = self.nodes
        open_positions = (nodes.orders == OPEN).sum(axis=1)
        is_leaf = open_positions == 0
        live_children = (nodes.bounds < self._search.cutoff).sum(axis=1)
        work = np.where(is_leaf, _PARAMETERS.children_a_leaf, live_children)
        children_a_task = _PARAMETERS.cells_a_task // self._instance.patients.minutes.size
        full_round = _PARAMETERS.tasks_a_round * int(np.clip(children_a_task, 1, _PARAMETERS.most_children_a_task))

        # Select the nodes of lowest bound. They keep their places in the list, where neighbours are alike, so that
        # each is a good warm start for the next.
        crowded = nodes.orders.size > _PARAMETERS.most_open_cells
        queue = np.argsort(open_positions if crowded else nodes.bounds.min(axis=1), kind="stable")
        count = 1 + np.searchsorted(np.cumsum(work[queue]), full_round)
        selected = np.sort(queue[:count])
        waiting = np.sort(queue[count:])

        children = self._branch(_tasks(nodes, selected[~is_leaf[selected]], work))
        unfinished = self._solve_leaves(_tasks(nodes, selected[is_leaf[selected]], work))
        self.nodes = Nodes.joined([nodes[waiting], *children, *unfinished])
        self._search.count("rounds")
        self.prune()
        return float(work[selected].sum() / full_round)

    def prune(self) -> None:
        """Drop the nodes that reach the cutoff, and report the global bound.

        Every order is below an open node, is a solved leaf, or was pruned for costing at least the cutoff.
        """
        search = self._search
        node_bounds = self.nodes.bounds.min(axis=1)
        self.nodes = self.nodes[np.flatnonzero(node_bounds < search.cutoff)]
        search.raise_bound(min(node_bounds.min(initial=search.cutoff), self._solved_leaves_bound))

    def _branch(self, tasks: list[Nodes]) -> list[Nodes]:
        """Returns the children that were not pruned."""
        search = self._search
        with search.timed("branching"):
            results = self._shards.map(
                branch, tasks, self._instance.shared_patients, self._priority, self.pruning, search.deadline
            )
        return self._collect(results, "nodes")

    def _solve_leaves(self, tasks: list[Nodes]) -> list[Nodes]:
        """Time complete orders exactly. Returns them, to be tried again, only if the deadline cut that short."""
        if not tasks:
            return []
        instance = self._instance
        search = self._search
        with search.timed("settling"):
            results = self._shards.map(
                solve_fixed_orders, tasks, instance.shared_day, instance.shared_patients, self.pruning, search.deadline
            )
        solved = self._collect(results, "orders_timed")
        if search.deadline.passed():
            return solved
        for leaves in solved:
            self._solved_leaves_bound = min(self._solved_leaves_bound, leaves.bounds.min())
        return []

    def _collect(self, results: list[TaskResult], counter: str) -> list[Nodes]:
        """Count the tasks' work and offer their plans. Returns their nodes."""
        for result in results:
            self._search.count(counter, result.evaluated)
            if result.best:
                self._search.offer(self._instance.plan(result.best), result.best.cost)
        return [result.nodes for result in results]

    def _state(self) -> State:
        return {
            "orders": self.nodes.orders,
            "bounds": self.nodes.bounds,
            "cutoff": np.array(self._search.cutoff),
            "unsettled": np.array(self._solved_leaves_bound),
        }


def _tasks(nodes: Nodes, chosen: Ints, work: Ints) -> list[Nodes]:
    """Cut the chosen nodes into runs of about equal work. A task starts cold, so few nodes make few tasks."""
    work_a_task = max(_PARAMETERS.children_a_leaf, math.ceil(work[chosen].sum() / _PARAMETERS.tasks_a_round))
    task_of = np.cumsum(work[chosen]) // work_a_task
    runs = np.split(chosen, 1 + np.flatnonzero(np.diff(task_of)))
    return [nodes[run] for run in runs if len(run)]
