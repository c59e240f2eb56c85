"""The default method: a plan from local search, then a best-first tree of partial orders. See docs/sequence.md."""

import math

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.search import Search, State
from slotwright.masters.sequence.fixed_order import settle
from slotwright.masters.sequence.instance import Clinic
from slotwright.masters.sequence.local_search import descend_from_usual_orders, shake
from slotwright.problem.arrays import Floats, Ints
from slotwright.subproblems.sequence.branching import Goal, Grown, Nodes, branch, branching_order, root

_TASKS = 32  # a round
_CELLS_A_TASK = 3_000_000  # patients × scenarios × children
_CHILDREN_A_TASK = 1, 500  # at least and at most
_SETTLING = 50  # children that are as much work as timing one order exactly
_MOST_OPEN_CELLS = 10_000_000  # nodes × positions; beyond it the deepest nodes go first, which shrinks the tree
_FIRST_SHAKE = 10  # full rounds, by which most days are proven


def solve(clinic: Clinic, shards: Shards, search: Search) -> None:
    tree = _Tree(clinic, shards, search)
    if "cutoff" not in search.recalled and not search.finished():
        descend_from_usual_orders(clinic, shards, search, tree.goal)
    rounds, next_shake, pause = 0.0, _FIRST_SHAKE, 1
    while not search.finished() and len(tree.nodes):
        rounds += tree.grow()
        if rounds >= next_shake and not search.finished():
            pause = 1 if shake(clinic, shards, search, tree.goal, next_shake) else 2 * pause
            next_shake += pause
            tree.prune()


class _Tree:
    def __init__(self, clinic: Clinic, shards: Shards, search: Search) -> None:
        self._clinic, self._shards, self._search = clinic, shards, search
        self._ranking = branching_order(clinic.patients)
        self._unsettled = math.inf  # the least bound of the whole orders that could not be timed exactly
        saved = search.recalled
        # What was pruned for a wider gap than today's has to be searched again.
        if "cutoff" in saved and saved["cutoff"] >= search.cutoff:
            self.nodes, self._unsettled = Nodes(saved["orders"], saved["bounds"]), float(saved["unsettled"])
        else:
            (self.nodes,) = self._take([root(clinic.patients, self._ranking, self.goal, search.deadline)], "nodes")
        search.remember(self._state)
        self.prune()

    @property
    def goal(self) -> Goal:
        search = self._search
        return Goal(search.cutoff, max(0.0, search.cutoff) / max(search.objective, 1e-300))

    def grow(self) -> float:
        """One round on the shards, for the nodes of lowest bound. Returns the share of a full round that it was."""
        clinic, search, nodes, goal = self._clinic, self._search, self.nodes, self.goal
        still_open = (nodes.orders < 0).sum(axis=1)
        work = np.where(still_open, (nodes.bounds < goal.cutoff).sum(axis=1), _SETTLING)
        a_task = int(np.clip(_CELLS_A_TASK // clinic.patients.minutes.size, *_CHILDREN_A_TASK))
        crowded = nodes.orders.size > _MOST_OPEN_CELLS
        queue = np.argsort(still_open if crowded else nodes.bounds.min(axis=1), kind="stable")
        count = 1 + np.searchsorted(np.cumsum(work[queue]), _TASKS * a_task)
        now, later = np.sort(queue[:count]), np.sort(queue[count:])  # neighbours in the list are alike

        tasks = _tasks(nodes, now[still_open[now] > 0], work)
        with search.timed("branching"):
            grown = self._shards.map(branch, tasks, clinic.shared_patients, self._ranking, goal, search.deadline)
        children = self._take(grown, "nodes")
        self.nodes = Nodes.joined(
            [nodes[later], *children, *self._settle(_tasks(nodes, now[still_open[now] == 0], work))]
        )
        search.count("rounds")
        self.prune()
        return float(work[now].sum() / (_TASKS * a_task))

    def prune(self) -> None:
        search, lowest = self._search, self.nodes.bounds.min(axis=1)
        self.nodes = self.nodes[np.flatnonzero(lowest < search.cutoff)]
        search.raise_bound(min(lowest.min(initial=search.cutoff), self._unsettled))

    def _settle(self, tasks: list[Nodes]) -> list[Nodes]:
        """Returns the orders to try again, if the deadline cut them short."""
        clinic, search = self._clinic, self._search
        if not tasks:
            return []
        with search.timed("settling"):
            grown = self._shards.map(
                settle, tasks, clinic.shared_day, clinic.shared_patients, self.goal, search.deadline
            )
        settled = self._take(grown, "orders_timed")
        if search.deadline.passed():
            return settled
        self._unsettled = min(self._unsettled, *(each.bounds.min() for each in settled))
        return []

    def _take(self, results: list[Grown], name: str) -> list[Nodes]:
        for each in results:
            self._search.count(name, each.bounded)
            if each.best:
                self._search.offer(self._clinic.plan(each.best), each.best.cost)
        return [each.nodes for each in results]

    def _state(self) -> State:
        limits = {"cutoff": np.array(self._search.cutoff), "unsettled": np.array(self._unsettled)}
        return {"orders": self.nodes.orders, "bounds": self.nodes.bounds, **limits}


def _tasks(nodes: Nodes, chosen: Ints, work: Floats) -> list[Nodes]:
    """Runs of about equal work. A task's first node starts cold, so few nodes make few tasks."""
    done = np.cumsum(work[chosen])
    size = max(_SETTLING, math.ceil(work[chosen].sum() / _TASKS))
    return [nodes[run] for run in np.split(chosen, 1 + np.flatnonzero(np.diff(done // size))) if len(run)]
