"""A shard's solver for one scenario subproblem, and the pool in which it hands back the solutions."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from slotwright.problem.arrays import FlagMatrix, Floats, IntMatrix, Ints, Matrix
from slotwright.problem.deadline import Deadline
from slotwright.problem.tolerances import VIOLATION
from slotwright.subproblems.rooms.scenario.branch_and_bound import (
    COST,
    FIRST_CUT,
    FOUND,
    NODES,
    OBJECTIVE,
    Excluded,
    Workspace,
    new_cache,
    new_workspace,
    resume_search,
    start_search,
)
from slotwright.subproblems.rooms.scenario.packing import Packing, safe_lengths, without_sample

MOST_CASES = 63  # a list is the bits of one integer
MOST_ROOMS = 63
_NODES_BETWEEN_LOOKS = 500_000  # at the clock
_CELLS_BETWEEN_LOOKS = 20_000_000  # likewise, in cases × scenarios, while solutions are checked
_UNSAFE_RETURNED = 2  # whole unsafe assignments in a pool: each may cost the coordinator a projection cut


@dataclass(frozen=True)
class SubproblemInput:
    """What the subproblems of one round share.

    Attributes:
        room_sets: By (set, room). A solution opens exactly the rooms of one set.
        set_bounds: A bound on each set's cost, ascending.
        unlisted_bound: A bound on the cost of any set that is not listed.
        cutoff: Only assignments that cost less than this, without multipliers, count.
        cuts: A row for each cut: the coefficients of each (case, room) and of each room, then the upper limit.
        node_limit: For one subproblem. One that reaches it returns a bound in place of its minimum.
        deadline: When to give up.
    """

    room_sets: FlagMatrix
    set_bounds: Floats
    unlisted_bound: float
    cutoff: float
    cuts: Matrix
    node_limit: int
    deadline: Deadline


@dataclass(frozen=True)
class SubproblemResult:
    """The answer to one subproblem.

    Attributes:
        bound: On its objective: the minimum, unless the search was cut short. inf if there is no solution.
        assignments: The best solutions, the very best first.
        costs: Of these, without multipliers.
        doubt: How far the best solution is above the bound. inf if the search was cut short before it found one.
    """

    bound: float
    assignments: IntMatrix
    costs: Floats
    doubt: float


@dataclass(frozen=True)
class SolutionPool:
    """The distinct solutions of some subproblems, checked on all scenarios against the packing constraint (9).

    Attributes:
        to_exclude: All of them, as rows of S. An unsafe one ends at the case that makes it so, since any assignment
            that begins alike is unsafe too.
        safe: Those that satisfy (9).
        costs: Of the safe ones, without waiting and idling.
        unsafe: A few of the others, whole; all of them from a plain solver.
        subproblems: How many were solved.
        nodes: How many their searches visited.
    """

    to_exclude: Excluded
    safe: IntMatrix
    costs: Floats
    unsafe: IntMatrix
    subproblems: int
    nodes: int

    def merged(self, later: "SolutionPool", most_unsafe: int | None) -> "SolutionPool":
        """Both pools as one, with the first of their unsafe assignments."""
        safe = np.concatenate([self.safe, later.safe])
        distinct = _distinct(_as_excluded(safe)) if len(safe) else slice(None)  # it is seldom that any is safe
        return SolutionPool(
            to_exclude=union(self.to_exclude, later.to_exclude),
            safe=safe[distinct],
            costs=np.concatenate([self.costs, later.costs])[distinct],
            unsafe=np.concatenate([self.unsafe, later.unsafe])[:most_unsafe],
            subproblems=self.subproblems + later.subproblems,
            nodes=self.nodes + later.nodes,
        )


class ScenarioSolver:
    """Solves subproblems one after another, and collects their solutions. Each shard has one.

    If `plain`, a subproblem is the paper's: it knows of no scenario but its own, and a solution excludes only itself.
    """

    def __init__(self, packing: Packing, deadline: Deadline, plain: bool = False) -> None:
        self.packing = packing
        self.plain = plain
        self._searched = without_sample(packing) if plain else packing
        self._cache = new_cache(packing)
        self._workspaces: dict[tuple[int, int], Workspace] = {}
        self._implied_minutes, self._implied_turnovers = _implied_scenario(self._searched, deadline)
        self._results: list[SubproblemResult] = []  # since the last `take_pool`, like the next two
        self._subproblems = 0
        self._nodes = 0

    def solve(
        self,
        shared: SubproblemInput,
        excluded: Excluded,
        scenario: int | None,
        pool_size: int = 1,
        multipliers: Matrix | None = None,
        *,
        collect: bool = True,
    ) -> SubproblemResult:
        """Minimise cost plus multipliers over the assignments outside S.

        Args:
            shared: The round's sets of rooms, cutoff and cuts.
            excluded: The set S.
            scenario: The one that the assignment must fit. With None, it need only fit the implied scenario, which
                every safe assignment does.
            pool_size: How many of the best solutions to return.
            multipliers: By (case, room): added to the prices.
            collect: Whether the solutions go into the pool.
        """
        packing = self.packing
        coefficients = np.empty((shared.cuts.shape[1] - 1, FIRST_CUT + len(shared.cuts)))
        coefficients[:, :FIRST_CUT] = np.append(packing.prices, packing.cost)[:, None]
        coefficients[:, FIRST_CUT:] = shared.cuts[:, :-1].T
        limits = np.concatenate([(math.inf, shared.cutoff), shared.cuts[:, -1] + VIOLATION])
        least_charge = 0.0  # that the multipliers add to any assignment, and so to the bound of any set of rooms
        if multipliers is not None:
            coefficients[: multipliers.size, OBJECTIVE] += multipliers.ravel()
            least_charge = float(multipliers.min(axis=1).sum())

        work = self._workspace(pool_size, len(limits))
        if scenario is None:
            start_search(packing, work, self._implied_minutes, self._implied_turnovers, limits)
        else:
            minutes = packing.minutes[:, scenario].copy()
            start_search(packing, work, minutes, np.sign(minutes), limits)
        set_bounds = shared.set_bounds + least_charge
        done = False
        while not done and not shared.deadline.passed():
            done = resume_search(
                self._searched,
                work,
                shared.room_sets,
                set_bounds,
                coefficients,
                excluded,
                shared.node_limit,
                _NODES_BETWEEN_LOOKS,
            )

        # The minimum lies among what was found, what the search left unseen, or the sets that were not listed.
        bound = -math.inf
        if done:
            bound = min(float(work.unseen_bound[0]), shared.unlisted_bound + least_charge)
        best_first = np.argsort(work.pool_values[: work.progress[FOUND], OBJECTIVE], kind="stable")
        found = float(work.pool_values[best_first, OBJECTIVE].min(initial=math.inf))
        doubt = found - bound if bound < found else 0.0
        result = SubproblemResult(min(bound, found), work.pool[best_first], work.pool_values[best_first, COST], doubt)
        self._subproblems += 1
        if collect:
            self._results.append(result)
        self._nodes += int(work.progress[NODES])
        return result

    def collect(self, result: SubproblemResult) -> None:
        """Put the solutions of a result into the pool after all."""
        self._results.append(result)

    def fits(self, assignment: Ints, scenario: int) -> bool:
        """Whether no room overruns in the scenario."""
        packing = self.packing
        minutes = packing.minutes[:, scenario]
        weights = minutes + packing.turnover[assignment] * (minutes > 0)
        same_room_so_far = np.tril(assignment[:, None] == assignment)
        loads = (same_room_so_far * weights).sum(axis=1)
        capacities = packing.capacity[np.arange(len(assignment)), assignment]
        return bool((loads <= capacities).all())

    def take_pool(self, deadline: Deadline) -> SolutionPool:
        """Check and hand over what was found since the last call. Past the deadline, some of it is left out."""
        results = self._results
        subproblems = self._subproblems
        nodes = self._nodes
        self._results = []
        self._subproblems = 0
        self._nodes = 0

        size = len(self.packing.order)
        assignments, costs = _distinct_solutions([] if deadline.passed() else results, size)
        lengths = self._safe_lengths(assignments, deadline)
        assignments = assignments[: len(lengths)]
        costs = costs[: len(lengths)]
        safe = lengths == size
        unsafe = assignments[~safe]
        if self.plain:
            lengths = np.full(len(lengths), size)
        else:
            unsafe = unsafe[:_UNSAFE_RETURNED]
        prefixes = _as_excluded(np.where(np.arange(size) <= lengths[:, None], assignments, -1))
        return SolutionPool(
            to_exclude=prefixes[_distinct(prefixes)],
            safe=assignments[safe],
            costs=costs[safe],
            unsafe=unsafe,
            subproblems=subproblems,
            nodes=nodes,
        )

    def _safe_lengths(self, assignments: IntMatrix, deadline: Deadline) -> Ints:
        """`safe_lengths` of as many of the assignments as there is time for."""
        lengths = np.zeros(len(assignments), np.int64)
        step = max(1, _CELLS_BETWEEN_LOOKS // self.packing.minutes.size)
        for first in range(0, len(lengths), step):
            if deadline.passed():
                return lengths[:first]
            safe_lengths(self.packing, assignments[first : first + step], lengths[first : first + step])
        return lengths

    def _workspace(self, pool_size: int, rows: int) -> Workspace:
        if (pool_size, rows) not in self._workspaces:
            self._workspaces[pool_size, rows] = new_workspace(self._searched, pool_size, rows, self._cache)
        return self._workspaces[pool_size, rows]


def sort_keys(rows: Excluded) -> NDArray[np.bytes_]:
    """Rows of S as strings, which sort and compare quickly."""
    return rows.reshape(-1).view(f"S{rows.shape[1]}")


def union(first: Excluded, second: Excluded) -> Excluded:
    """The rows of S in either. Each has its rows sorted and distinct, and so has the result."""
    if not len(first):
        return second
    old = sort_keys(first)
    new = sort_keys(second)
    places = np.searchsorted(old, new)
    is_new = old[np.minimum(places, len(old) - 1)] != new
    return np.insert(old, places[is_new], new[is_new]).view(np.uint8).reshape(-1, first.shape[1])


def _implied_scenario(packing: Packing, deadline: Deadline) -> tuple[Floats, Floats]:
    """Minutes and turnovers, by case, that every safe assignment fits.

    A safe list fits in `kept` scenarios, so also in their mean. There, no case is shorter than the mean of its own
    `kept` shortest durations. A case that there is no time for keeps 0, which is valid too.
    """
    size, scenarios = packing.minutes.shape
    kept = max(scenarios - int(packing.allowed_each.max()), 0)
    minutes = np.zeros(size)
    turnovers = np.zeros(size)
    for case in range(size):
        if deadline.passed():
            break
        shortest = np.sort(packing.minutes[case])[:kept]
        minutes[case] = shortest.sum() / max(kept, 1)
        turnovers[case] = np.count_nonzero(shortest) / max(kept, 1)
    return minutes, turnovers


def _distinct_solutions(results: list[SubproblemResult], size: int) -> tuple[IntMatrix, Floats]:
    assignments = np.vstack([np.zeros((0, size), np.int64), *(result.assignments for result in results)])
    costs = np.concatenate([[], *(result.costs for result in results)])
    distinct = _distinct(_as_excluded(assignments))
    return assignments[distinct], costs[distinct]


def _distinct(rows: Excluded) -> Ints:
    """Where each distinct row first occurs, in the rows' sorted order."""
    return np.unique(sort_keys(rows), return_index=True)[1]


def _as_excluded(assignments: IntMatrix) -> Excluded:
    rows = np.zeros((len(assignments), assignments.shape[1] + 1), np.uint8)
    rows[:, :-1] = assignments + 1
    return rows
