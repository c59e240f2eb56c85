"""Good plans, by annealing in the sets of rooms that promise most."""

import math
from collections.abc import Sequence

import numpy as np

from slotwright.distributed.shards import Shards, Shared
from slotwright.masters.rooms.columns.room_sets import RoomSets
from slotwright.masters.rooms.separation import Separation
from slotwright.masters.search import Search
from slotwright.problem.arrays import Ints
from slotwright.subproblems.rooms.columns.anneal import Attempt, anneal
from slotwright.subproblems.rooms.columns.shapes import Shapes

_BATCH = 2
_STEPS = 8  # × the square of the number of groups, at the least effort


class Planner:
    def __init__(
        self, shapes: Shapes, held: Shared[Shapes], sets: RoomSets, separation: Separation, shards: Shards, search: Search
    ) -> None:
        self._shapes, self._held, self._sets, self._separation = shapes, held, sets, separation
        self._shards, self._search = shards, search
        self._attempts = 0
        self.excess = np.full(len(sets.fixed), np.nan)  # by set: the least that annealing has reached
        self.best: dict[int, Ints] = {}  # by set: the room of each group that reached it

    def descend(self) -> None:
        """From all rooms toward the cheapest set that annealing can fill, bisecting on the cost."""
        sets, search = self._sets, self._search
        if search.plan is None and sets.bound < math.inf:
            self.try_sets([int(sets.roominess.argmax())], 1)
        low = sets.bound
        high = min(search.objective, sets.fixed.max())
        while low < high and not search.finished():
            level = (low + high) / 2
            if not (chosen := self._roomiest(level, np.isnan(self.excess))) or high - low < 2e-3 * high:
                break
            self.try_sets(chosen, 1)
            safe = [sets.fixed[each] for each in chosen if self.excess[each] <= 0]
            low, high = (low, min(safe)) if safe else (level, high)

    def press(self, effort: int, patience: int) -> None:
        """Try the sets that are cheaper than the best plan, until `patience` batches in a row bring nothing."""
        fresh, misses = np.ones(len(self.excess), bool), 0
        while misses < patience and not self._search.finished():
            near = np.flatnonzero(fresh & (self._sets.bounds < self._search.cutoff) & (self.excess > 0))
            chosen = [int(near[self.excess[near].argmin()])] if len(near) else []
            chosen += self._roomiest(math.inf, fresh & ~(self.excess > 0))[: _BATCH - len(chosen)]
            if not chosen:
                return
            fresh[chosen] = False
            misses = 0 if self.try_sets(chosen, effort) else misses + 1

    def try_sets(self, chosen: Sequence[int], effort: int) -> bool:
        """Returns whether that gave a better plan."""
        search, steps = self._search, effort * _STEPS * (self._shapes.groups + 4) ** 2
        attempts = [
            Attempt(self._sets.open_rooms(each), steps, self._attempts + place, self.best.get(each))
            for place, each in enumerate(chosen)
        ]
        self._attempts += len(attempts)
        with search.timed("annealing"):
            answers = self._shards.map(anneal, attempts, self._held, search.deadline)
        for each, answer in zip(chosen, answers, strict=True):
            if answer is None:
                self._sets.bounds[each] = math.inf
            elif not answer.excess >= self.excess[each]:
                self.excess[each], self.best[each] = answer.excess, answer.room_of
        safe = [each.room_of[self._shapes.group_of] for each in answers if each and each.excess <= 0]
        timetables = self._separation.drafts(safe, search.cutoff)
        return any([search.offer(each.plan, each.objective) for each in timetables if each.plan])  # noqa: C419

    def _roomiest(self, level: float, among: np.ndarray) -> list[int]:
        sets = self._sets
        open_sets = np.flatnonzero(among & (sets.bounds < self._search.cutoff) & (sets.fixed <= level))
        return open_sets[np.argsort(-sets.roominess[open_sets], kind="stable")[:_BATCH]].tolist()
