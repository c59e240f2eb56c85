"""Good plans, by annealing in the sets of rooms that promise most."""

import math
from collections.abc import Sequence

import numpy as np

from slotwright.distributed.shards import Shards, Shared
from slotwright.masters.rooms.columns.room_sets import RoomSets
from slotwright.masters.rooms.separation.separator import Separation
from slotwright.masters.search import Search
from slotwright.problem.arrays import Flags, Ints
from slotwright.subproblems.rooms.columns.anneal import Attempt, anneal, steps_for
from slotwright.subproblems.rooms.columns.room_types import RoomTypes

_BATCH = 2
_NEAR = 0.25  # of the overruns allowed: the excess that more effort may still remove, after the least effort


class Planner:
    def __init__(
        self,
        shapes: RoomTypes,
        held: Shared[RoomTypes],
        sets: RoomSets,
        separation: Separation,
        shards: Shards,
        search: Search,
    ) -> None:
        self._shapes, self._held, self._sets, self._separation = shapes, held, sets, separation
        self._shards, self._search = shards, search
        self._attempts = 0
        self._objectives: dict[int, float] = {}  # by set: of its best plan
        self.best: dict[int, Ints] = {}  # by set: the room of each group in its least excess

    def descend(self) -> None:
        """From all rooms toward the cheapest set that annealing can fill, bisecting on the cost."""
        sets, search = self._sets, self._search
        if search.plan is None and sets.bound < math.inf:
            self.try_sets([int(sets.roominess.argmax())], 1)
        sets.widen(search.deadline)
        low = sets.bound
        high = min(search.objective, sets.fixed.max())
        while low < high and not search.finished():
            level = (low + high) / 2
            if not (chosen := self._roomiest(level, np.isnan(self._sets.excess))) or high - low < 2e-3 * high:
                break
            self.try_sets(chosen, 1)
            safe = [sets.fixed[each] for each in chosen if self._sets.excess[each] <= 0]
            low, high = (low, min(safe)) if safe else (level, high)

    def press(self, effort: int, patience: int) -> None:
        """Try the sets that are cheaper than the best plan, until `patience` batches in a row bring nothing."""
        fresh, misses = np.ones(len(self._sets.excess), bool), 0
        while misses < patience and not self._search.finished():
            near = np.flatnonzero(fresh & (self._sets.bounds < self._search.cutoff) & (self._sets.excess > 0))
            chosen = [int(near[self._sets.excess[near].argmin()])] if len(near) else []
            untried = fresh & ~(self._sets.excess > 0)
            if self._objectives and (self._shapes.costs_vary or self._separation.costs_waiting):
                # The roomiest set under the cutoff would cost nearly that before anyone had waited.
                ranked = [each for each in sorted(self._objectives, key=self._objectives.__getitem__) if fresh[each]]
                level = self._sets.fixed[min(self._objectives, key=self._objectives.__getitem__)]
                level *= (1.0, 1.08, 0.95, 1.16, 0.9, 1.04)[self._attempts // _BATCH % 6]
                chosen = ranked[:1] + self._roomiest(level, untried & np.isnan(self._sets.excess))[:1]
            else:
                chosen += self._roomiest(math.inf, untried)[: _BATCH - len(chosen)]
            if not chosen:
                return
            fresh[chosen] = False
            misses = 0 if self.try_sets(chosen, effort) else misses + 1

    def pursue(self, chosen: int, effort: int, most: float) -> None:
        """Try one set with ever more effort, up to `most`, while it comes near enough for that to be worth it."""
        sets, allowed = self._sets, min(self._shapes.allowed, int(self._shapes.allowed_each.max()))
        self.try_sets([chosen], effort)
        while 3 * effort <= most and not self._separation.minds_waiting and not self._search.finished():
            if not 0 < sets.excess[chosen] <= _NEAR * allowed / math.sqrt(effort):
                return
            effort *= 3
            self.try_sets([chosen], effort)

    def try_sets(self, chosen: Sequence[int], effort: int) -> bool:
        """Returns whether that gave a better plan."""
        before = self._search.objective
        search, steps = self._search, steps_for(self._shapes, effort)
        waiting = self._separation.minds_waiting
        attempts = [
            Attempt(self._sets.open_rooms(each), steps, self._attempts + place, self.best.get(each), waiting, waiting)
            for place, each in enumerate(chosen)
        ]
        self._attempts += len(attempts)
        with search.timed("annealing"):
            answers = self._shards.map(anneal, attempts, self._held, search.deadline)
        for each, answer in zip(chosen, answers, strict=True):
            if answer is None:
                self._sets.bounds[each] = math.inf
                continue
            excess = answer.excess
            last_chance = search.plan is None and search.deadline.passed() and each == chosen[0]
            if excess <= 0 or (waiting and (last_chance or not search.finished())):
                draft = self._separation.drafts([answer.room_of[self._shapes.group_of]])[0]
                if draft.plan:
                    search.offer(draft.plan, draft.objective)
                    self._objectives[each] = min(draft.objective, self._objectives.get(each, math.inf))
                excess = min(excess, 0) if draft.plan else max(excess, 1)
            if not excess >= self._sets.excess[each]:
                self._sets.excess[each], self.best[each] = excess, answer.room_of
        return search.objective < before

    def _roomiest(self, level: float, among: Flags) -> list[int]:
        sets = self._sets
        open_sets = np.flatnonzero(among & (sets.bounds < self._search.cutoff) & (sets.fixed <= level))
        return open_sets[np.argsort(-sets.roominess[open_sets], kind="stable")[:_BATCH]].tolist()
