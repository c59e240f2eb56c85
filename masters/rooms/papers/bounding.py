"""The outer loop that Algorithms 1 and 2 of Deng and Shen share: bound, check the solutions, exclude them.

Every assignment in the excluded set S is unsafe, has been timetabled, or costs no less than the incumbent. So the
optimum is at least the lesser of two bounds: that of the subproblems, on what is outside S, and the least bound of any
timetable. Each round moves the subproblems' solutions into S, which raises the first until it meets the incumbent.

The *plain* subproblems are the paper's. The others also use bounds on sets of rooms, and what all scenarios say of a
single list. Except with `root_only`, both look only at assignments that are cheaper than the incumbent.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import astuple, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from slotwright.distributed.shards import Pieces, Placed
from slotwright.masters.rooms.papers.excluded import ExcludedSet
from slotwright.masters.rooms.relaxation.decomposition import Decomposition
from slotwright.masters.rooms.relaxation.room_choices import RoomChoices, hardest_first, needed_hours, room_choices
from slotwright.masters.search import State
from slotwright.problem.arrays import Matrix
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.subproblems.rooms.scenario.problems import (
    Answer,
    joined_answers,
    solve_room_set_subproblems,
    solve_scenario_subproblems,
)
from slotwright.subproblems.rooms.scenario.solver import (
    MOST_CASES,
    MOST_ROOMS,
    ScenarioSolver,
    SolutionPool,
    SubproblemInput,
)

_TIE = 1e-10  # relative: an assignment this near the incumbent's cost is no better. Far below the least gap, 1e-7


@dataclass(frozen=True)
class BoundingParameters:
    """The tuning values of the loop.

    Attributes:
        fewest_batches: That a call's subproblems are dealt into, if there are so many.
        batch_size: Subproblems in a batch beyond that. Smaller batches occupy more shards, and check more repeats.
        small_batches: The most that are made by going below that size, since each has a pool to be merged.
        unsafe_kept: Whole unsafe assignments of a call, each of which may cost a projection cut.
        sets_bounded: Sets of rooms that a round bounds by themselves. More spare the scenarios work, at their own cost.
        spare_critical: Critical scenarios beyond 2θ. The bound rests on θ + 1, and the others leave a choice.
        timetable_batch: The most assignments timetabled at once. More keep shards busy, but under an older cutoff.
        poor_yield: A round that fills a smaller share of its pools than this doubles the limit on nodes.
        most_nodes: The cap on that limit, which a checkpoint holds exactly as a double.
        largest_pool: The cap on one subproblem's solutions. A larger pool means fewer rounds and slower searches.
        most_solutions: The cap on the solutions of all critical scenarios in a round.
        most_room_sets: The cap on the listed sets of rooms, each of which a subproblem may have to visit.
        most_excluded: The size of S at which the method stalls, so that memory stays bounded.
    """

    fewest_batches: int = 24
    batch_size: int = 16
    small_batches: int = 768
    unsafe_kept: int = 48
    sets_bounded: int = 48
    spare_critical: int = 8
    timetable_batch: int = 32
    poor_yield: float = 1 / 16
    most_nodes: int = 2**52
    largest_pool: int = 1024
    most_solutions: int = 2**16
    most_room_sets: int = 2**15
    most_excluded: int = 3_000_000


_PARAMETERS = BoundingParameters()


@dataclass
class Effort:
    """How hard a round works. Each part starts small, and doubles as needed. Checkpoints hold them in this order.

    Attributes:
        pool_size: Solutions that the subproblem of a critical scenario returns.
        node_limit: Nodes that one subproblem may visit.
        room_sets: Sets of rooms that are listed. One weak bound stands for all the others.
    """

    pool_size: int = 1
    node_limit: int = 2_048
    room_sets: int = 256


def check_size(day: Day, method: str) -> None:
    """Refuse a day that the subproblems' search cannot hold."""
    if len(day.appointments) > MOST_CASES or len(day.servers) > MOST_ROOMS:
        raise InputError(
            f"The method {method} takes up to {MOST_CASES} appointments and {MOST_ROOMS} servers, and the problem has "
            f"{len(day.appointments)} and {len(day.servers)}. Use the method columns."
        )


def batches_of(count: int, size: int = _PARAMETERS.batch_size) -> list[slice]:
    """Deals subproblems out like cards, so that batches are alike. No answer depends on the number of shards."""
    batches = max(
        _PARAMETERS.fewest_batches, min(count // size, _PARAMETERS.small_batches), count // _PARAMETERS.batch_size
    )
    return _dealt(count, min(count, batches))


def _dealt(count: int, batches: int) -> list[slice]:
    return [slice(first, count, batches) for first in range(batches)]


class BoundingLoop:
    """Holds S, has the shards solve subproblems outside it, and turns their solutions into plans.

    With `root_only` there is one round, with plain subproblems, and nothing is excluded.

    Attributes:
        at_root: Whether S is still empty.
        effort: Of the current round.
        hardest: All scenarios, by falling total load.
        critical_count: How many scenarios count as *critical*: the hard ones, on which the bound is likely to rest.
        cuts: Rows that every subproblem must satisfy, as in `SubproblemInput`. The method may replace them.
        pools: The solutions found in the current round.
    """

    def __init__(self, decomposition: Decomposition, *, root_only: bool = False) -> None:
        packing = decomposition.packing
        self._packing = packing
        self._held_packing = decomposition.held_packing
        self._shards = decomposition.shards
        self._search = decomposition.search
        self._separation = decomposition.separation
        self._gains = decomposition.gains
        self._gains.expect("scenarios", "exclusion")
        self._root_only = root_only
        self._plain = root_only or decomposition.as_published

        self.effort = Effort()
        if self._plain:
            self.effort.room_sets = _PARAMETERS.most_room_sets
        if decomposition.as_published:
            self.effort.node_limit = _PARAMETERS.most_nodes
        self.hardest = hardest_first(packing)
        self.critical_count = 0  # if all scenarios may fail, none says anything
        if packing.allowed < len(self.hardest):
            self.critical_count = min(2 * packing.allowed + _PARAMETERS.spare_critical, len(self.hardest))
        self.cuts: Matrix = np.zeros((0, packing.prices.size + len(packing.cost) + 1))
        self.pools: list[SolutionPool] = []

        self._excluded = ExcludedSet(np.zeros((0, len(packing.order) + 1), np.uint8), self._shards)  # S
        self._bound_inside = math.inf  # on the assignments in S: the least bound of any timetable
        self._bound_outside = -math.inf  # on all others
        self._set_bounds: dict[bytes, float] = {}  # what subproblems have proven of each set of rooms
        self._timetabled: set[bytes] = set()  # in this round
        self._restore()
        self.at_root = not len(self._excluded.rows)

    def state(self) -> State:
        """What a checkpoint holds of the loop."""
        return {"excluded": self._excluded.rows, "effort": np.array([self._bound_inside, *astuple(self.effort)])}

    def _restore(self) -> None:
        search = self._search
        if "effort" not in search.recalled:
            return
        bound_inside, *effort = search.recalled["effort"].tolist()
        if bound_inside < search.cutoff:
            search.recalled = {}  # assignments were excluded for a wider gap, so the proof starts again
            return
        self._excluded.add([search.recalled["excluded"]])
        self._bound_inside = bound_inside
        self.effort = Effort(*map(int, effort))

    def rounds(self) -> Iterator[None]:
        """The `while` loop of either algorithm: yields once for each S, and then excludes what was found.

        In its loop's body the method calls `solve` as often as it likes, and `raise_bound` with what that proves.
        """
        shards = self._shards
        search = self._search
        self._solver = shards.build(ScenarioSolver, self._held_packing, search.deadline, self._plain)
        if self._plain:
            self._list_all_room_sets()
        while not search.finished() and self._can_prove_more():
            search.count("iterations")
            self.pools = []
            self._timetabled = set()
            if not self._plain:
                self._bound_room_sets()
            if self.critical_count or self._root_only:
                if not search.finished():
                    yield
            elif self._plain:
                self._solve_without_scenarios()
            if self.at_root:
                self._gains.end_root(search.bound)
                self.at_root = False
            if search.finished() or self._root_only:
                break
            newly_excluded = self._exclude_solutions()
            if not self._raise_effort(newly_excluded):
                break
        shards.drop(self._solver)
        self._excluded.close()

    def solve(
        self, function: Callable[..., Answer], items: Any, *arguments: Any, collect: bool = True
    ) -> NDArray[Any] | None:
        """Solve a subproblem for each item on the shards, and offer the search the plans that this yields.

        Args:
            function: One of `subproblems.rooms.scenario.problems`.
            items: What it takes a batch of.
            *arguments: Its further arguments, after the round's input.
            collect: Whether to use the solutions, or the entries alone.

        Returns:
            Its entry for each item, or None if time ran out.
        """
        size = max(1, _PARAMETERS.batch_size // self.effort.pool_size)  # a larger pool takes a longer search
        batches = [items[batch] for batch in batches_of(len(items), size)]
        return self.solve_batches(function, batches, *arguments, collect=collect)

    def solve_batches(
        self, function: Callable[..., Answer], batches: Pieces, *arguments: Any, collect: bool = True
    ) -> NDArray[Any] | None:
        """The same for items that `batches_of` has dealt already. The batches may be parts that the shards hold."""
        search = self._search
        cutoff = math.inf if self._root_only else self._cutoff()
        shared = replace(self._input, cutoff=cutoff, cuts=self.cuts, node_limit=self.effort.node_limit)
        joined = partial(joined_answers, None if self._plain else _PARAMETERS.unsafe_kept)
        with search.timed("subproblem"):
            by_batch, pool = self._shards.reduce(
                function, batches, joined, self._solver, self._excluded.held, shared, *arguments
            )
        search.count("subproblems", pool.subproblems)
        search.count("nodes", pool.nodes)
        if collect:
            self._update_incumbent(pool)
            if not self._root_only:
                self.pools.append(pool)
        if search.deadline.passed():
            return None
        places = np.arange(len(by_batch))
        dealt = _dealt(len(places), batches.count if isinstance(batches, Placed) else len(batches))
        entries = np.empty_like(by_batch)
        entries[np.concatenate([places[batch] for batch in dealt])] = by_batch
        return entries

    def raise_bound(self, bound: float, device: str) -> None:
        """Take a device's bound on the safe assignments outside S that are cheaper than the incumbent."""
        self._bound_outside = max(self._bound_outside, bound)
        self._gains.raise_bound(min(self._bound_outside, self._bound_inside), [device])

    def credited(self, device: str) -> str:
        """The device while S is empty. After that, it is a larger S that lets the same step prove more."""
        return device if self.at_root else "exclusion"

    def allow_more_nodes(self) -> bool:
        """Double the subproblems' limit on nodes. Returns whether that can make them more exact."""
        before = self.effort.node_limit
        self.effort.node_limit = min(2 * before, _PARAMETERS.most_nodes)
        return self.effort.node_limit > before

    def _can_prove_more(self) -> bool:
        return self._bound_outside < self._bound_inside and len(self._excluded.rows) < _PARAMETERS.most_excluded

    def _cutoff(self) -> float:
        return self._search.objective * (1 - _TIE)

    def _list_all_room_sets(self) -> None:
        """For plain subproblems, which may open any rooms. A set's bound is its cost, and only orders the search."""
        choices = room_choices(self._packing, 0.0, math.inf, self.effort.room_sets)
        self._input = SubproblemInput(
            room_sets=choices.rooms,
            set_bounds=choices.bounds,
            unlisted_bound=choices.beyond,
            cutoff=math.inf,
            cuts=self.cuts,
            node_limit=self.effort.node_limit,
            deadline=self._search.deadline,
        )

    def _solve_without_scenarios(self) -> None:
        """Where all scenarios may fail, the paper has no bound. The cheapest assignment outside S is one."""
        values = self.solve(solve_scenario_subproblems, [None], 1)
        if values is not None:
            self.raise_bound(values[0], self.credited("scenarios"))

    def _bound_room_sets(self) -> None:
        """List the sets of rooms that subproblems may open, and bound the cheapest of them with no scenario.

        This step is not in the paper. A set that it rules out once need not be searched by every scenario.
        """
        choices = room_choices(self._packing, needed_hours(self._packing), self._cutoff(), self.effort.room_sets)
        self._use_room_sets(choices)
        cheapest = self._input.room_sets[: _PARAMETERS.sets_bounded]
        if not len(cheapest):
            return
        pool_size = 1 if self.critical_count else self.effort.pool_size
        bounds = self.solve(solve_room_set_subproblems, np.arange(len(cheapest)), pool_size)
        if bounds is None:
            return
        choices = self._with_known_bounds(choices)  # the old bounds still hold, and may be the larger
        for room_set, bound in zip(cheapest, bounds, strict=True):
            self._set_bounds[room_set.tobytes()] = bound
        self._use_room_sets(choices)

    def _with_known_bounds(self, choices: RoomChoices) -> RoomChoices:
        known = [self._set_bounds.get(room_set.tobytes(), 0.0) for room_set in choices.rooms]
        return replace(choices, bounds=np.maximum(choices.bounds, known))

    def _use_room_sets(self, choices: RoomChoices) -> None:
        """Give the subproblems the sets that may still beat the incumbent. The least of their bounds is a bound."""
        bounds = self._with_known_bounds(choices).bounds
        live = np.flatnonzero(bounds < self._cutoff())
        live = live[np.argsort(bounds[live], kind="stable")]
        self._input = SubproblemInput(
            room_sets=choices.rooms[live],
            set_bounds=bounds[live],
            unlisted_bound=choices.beyond,
            cutoff=self._cutoff(),
            cuts=self.cuts,
            node_limit=self.effort.node_limit,
            deadline=self._search.deadline,
        )
        self.raise_bound(min(choices.beyond, bounds[live].min(initial=math.inf)), self.credited("room_sets"))

    def _update_incumbent(self, pool: SolutionPool) -> None:
        """Algorithm 1, lines 6-7, and Algorithm 2, lines 10-11: timetable the safe solutions, cheapest first."""
        search = self._search
        safe = pool.safe
        costs = pool.costs
        queue = np.argsort(costs, kind="stable")
        queue = queue[costs[queue] < self._cutoff()]
        queue = queue[[safe[at].tobytes() not in self._timetabled for at in queue]] if len(queue) else queue
        self._timetabled.update(assignment.tobytes() for assignment in safe[queue])
        batch_size = 1  # the first plan often rules out all the rest
        while True:
            queue = queue[costs[queue] < self._cutoff()]
            if not len(queue) or search.deadline.passed():
                return
            batch = [self._packing.server_of(assignment) for assignment in safe[queue[:batch_size]]]
            for timetable in self._separation.timetables(batch, search.cutoff):
                if timetable.plan is not None:
                    search.offer(timetable.plan, timetable.objective)
                if not self._root_only:
                    self._bound_inside = min(self._bound_inside, timetable.bound)
            queue = queue[batch_size:]
            batch_size = min(2 * batch_size, _PARAMETERS.timetable_batch)

    def _exclude_solutions(self) -> int:
        """Algorithm 1, line 12, and Algorithm 2, line 16: add the round's solutions to S. Returns how many."""
        added = self._excluded.add([pool.to_exclude for pool in self.pools])
        self._search.count("cuts", added)
        return added

    def _raise_effort(self, newly_excluded: int) -> bool:
        """Set the next round's effort by what held this one back. Returns whether another could prove more."""
        if self._plain:
            return newly_excluded > 0
        effort = self.effort
        subproblems = self.critical_count or _PARAMETERS.sets_bounded
        solutions_asked = subproblems * effort.pool_size
        if newly_excluded < _PARAMETERS.poor_yield * solutions_asked:
            self.allow_more_nodes()
        if 2 * solutions_asked <= _PARAMETERS.most_solutions and effort.pool_size < _PARAMETERS.largest_pool:
            effort.pool_size *= 2

        unlisted_bound = self._input.unlisted_bound
        if unlisted_bound == math.inf:  # every set of rooms is listed
            return True
        held_back_by_unlisted = self._bound_outside >= unlisted_bound
        few_sets_left = len(self._input.room_sets) < _PARAMETERS.sets_bounded
        if held_back_by_unlisted or few_sets_left or not newly_excluded:
            if effort.room_sets >= _PARAMETERS.most_room_sets:
                return not held_back_by_unlisted
            effort.room_sets *= 2
        return True
