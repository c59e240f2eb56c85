"""Good plans, by simulated annealing within the sets of rooms that promise most."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slotwright.distributed.shards import Shards, Shared
from slotwright.masters.rooms.columns.room_sets import RoomSets
from slotwright.masters.rooms.separation.separator import Separation
from slotwright.masters.search import Search
from slotwright.problem.arrays import Flags, Ints
from slotwright.subproblems.rooms.columns.anneal import Annealed, Attempt, anneal, steps_for
from slotwright.subproblems.rooms.columns.room_types import RoomTypes


@dataclass(frozen=True)
class HeuristicParameters:
    """Which sets are annealed, and for how long.

    Attributes:
        batch: Sets that are annealed at once. More occupy more shards, and learn less from each other.
        bisection_gap: The relative width of the range of costs at which bisection ends.
        near_miss: The excess, as a share of the overruns allowed, that more effort may still remove after the least.
        effort_growth: Between the attempts of `intensify`.
        cost_factors: Where costs vary, new sets are tried at these multiples of the best set's fixed cost, in turn.
    """

    batch: int = 2
    bisection_gap: float = 2e-3
    near_miss: float = 0.25
    effort_growth: int = 3
    cost_factors: tuple[float, ...] = (1.0, 1.08, 0.95, 1.16, 0.9, 1.04)


PARAMETERS = HeuristicParameters()


class PrimalHeuristic:
    """Chooses sets of rooms, has the shards anneal them, and offers the plans to the search.

    Attributes:
        best_assignments: By set: each group's room, in the assignment of least excess. The next attempt starts there.
    """

    def __init__(
        self,
        types: RoomTypes,
        shared_types: Shared[RoomTypes],
        sets: RoomSets,
        separation: Separation,
        shards: Shards,
        search: Search,
    ) -> None:
        self.best_assignments: dict[int, Ints] = {}
        self._types = types
        self._shared_types = shared_types
        self._sets = sets
        self._separation = separation
        self._shards = shards
        self._search = search
        self._attempts = 0  # so far; the seed of the next
        self._objectives: dict[int, float] = {}  # by set: of its best plan

    def bisect(self) -> None:
        """Find a first plan with all rooms, and then bisect on the cost toward the cheapest set that can be filled."""
        sets = self._sets
        search = self._search
        if search.plan is None and sets.bound < math.inf:
            self.anneal_sets([int(sets.useful_hours.argmax())], effort=1)
        sets.widen(search.deadline)
        low = sets.bound
        high = min(search.objective, sets.fixed_costs.max())
        while low < high and not search.finished():
            middle = (low + high) / 2
            chosen = self._roomiest(middle, among=np.isnan(sets.excess))
            if not chosen or high - low < PARAMETERS.bisection_gap * high:
                break
            self.anneal_sets(chosen, effort=1)
            safe_costs = [sets.fixed_costs[room_set] for room_set in chosen if sets.excess[room_set] <= 0]
            if safe_costs:
                high = min(safe_costs)
            else:
                low = middle

    def diversify(self, effort: int, patience: int) -> None:
        """Try different sets that may beat the best plan, until `patience` batches in a row bring nothing."""
        fresh = np.ones(len(self._sets.excess), bool)
        misses = 0
        while misses < patience and not self._search.finished():
            if self._objectives and (self._types.costs_vary or self._separation.costs_waiting):
                chosen = self._near_the_best_set(fresh)
            else:
                chosen = self._likeliest_to_be_safe(fresh)
            if not chosen:
                return
            fresh[chosen] = False
            misses += 1
            if self.anneal_sets(chosen, effort):
                misses = 0

    def intensify(self, room_set: int, effort: int, most_effort: float) -> None:
        """Try one set with ever more effort, while it comes near enough to a safe plan for that to be worth it."""
        allowed = min(self._types.allowed, int(self._types.allowed_each.max()))
        self.anneal_sets([room_set], effort)
        if self._separation.minds_waiting:  # annealing does not see waiting, so its excess says little
            return
        while PARAMETERS.effort_growth * effort <= most_effort and not self._search.finished():
            if not 0 < self._sets.excess[room_set] <= PARAMETERS.near_miss * allowed / math.sqrt(effort):
                return
            effort *= PARAMETERS.effort_growth
            self.anneal_sets([room_set], effort)

    def anneal_sets(self, chosen: Sequence[int], effort: int) -> bool:
        """Make one attempt in each of these sets. Returns whether that gave a better plan."""
        sets = self._sets
        search = self._search
        before = search.objective
        steps = steps_for(self._types, effort)
        waiting = self._separation.minds_waiting
        attempts = []
        for room_set in chosen:
            start = self.best_assignments.get(room_set)
            rooms = sets.open_rooms(room_set)
            attempts.append(Attempt(rooms, steps, self._attempts, start, safest=waiting, padded=waiting))
            self._attempts += 1
        with search.timed("annealing"):
            answers = self._shards.map(anneal, attempts, self._shared_types, search.deadline)

        for room_set, answer in zip(chosen, answers, strict=True):
            if answer is None:  # some group may use none of the rooms
                sets.bounds[room_set] = math.inf
                continue
            excess = answer.excess
            # With waiting, the excess is that of padded cases, so only timing the lists shows whether they are safe.
            last_chance = search.plan is None and search.deadline.passed() and room_set == chosen[0]
            if excess <= 0 or (waiting and (last_chance or not search.finished())):
                excess = self._offer(room_set, answer)
            if np.isnan(sets.excess[room_set]) or excess < sets.excess[room_set]:
                sets.excess[room_set] = excess
                self.best_assignments[room_set] = answer.room_of
        return search.objective < before

    def _offer(self, room_set: int, answer: Annealed) -> float:
        """Order and time an assignment, and offer the plan. Returns its excess, corrected by whether that is safe."""
        draft = self._separation.drafts([answer.room_of[self._types.group_of]])[0]
        if not draft.plan:
            return max(answer.excess, 1)
        self._search.offer(draft.plan, draft.objective)
        self._objectives[room_set] = min(draft.objective, self._objectives.get(room_set, math.inf))
        return min(answer.excess, 0)

    def _likeliest_to_be_safe(self, fresh: Flags) -> list[int]:
        """The set that has missed by the least, and the roomiest of those that have not missed."""
        sets = self._sets
        missed = sets.excess > 0
        near_misses = np.flatnonzero(fresh & missed & (sets.bounds < self._search.cutoff))
        chosen = []
        if len(near_misses):
            chosen.append(int(near_misses[sets.excess[near_misses].argmin()]))
        chosen += self._roomiest(math.inf, among=fresh & ~missed)
        return chosen[: PARAMETERS.batch]

    def _near_the_best_set(self, fresh: Flags) -> list[int]:
        """The fresh set with the best plan, and an untried one whose rooms cost about as much as the best plan's.

        Where costs vary, the roomiest set under the cutoff is useless: its rooms alone cost nearly the cutoff.
        """
        sets = self._sets
        ranked = sorted(self._objectives, key=self._objectives.__getitem__)
        turn = self._attempts // PARAMETERS.batch % len(PARAMETERS.cost_factors)
        most_cost = sets.fixed_costs[ranked[0]] * PARAMETERS.cost_factors[turn]
        tried = [room_set for room_set in ranked if fresh[room_set]]
        untried = self._roomiest(most_cost, among=fresh & np.isnan(sets.excess))
        return tried[:1] + untried[:1]

    def _roomiest(self, most_cost: float, among: Flags) -> list[int]:
        """A batch of the sets with the most useful hours, of those that may beat the best plan."""
        sets = self._sets
        eligible = np.flatnonzero(among & (sets.bounds < self._search.cutoff) & (sets.fixed_costs <= most_cost))
        order = np.argsort(-sets.useful_hours[eligible], kind="stable")
        return eligible[order[: PARAMETERS.batch]].tolist()
