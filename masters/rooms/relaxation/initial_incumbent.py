"""The warm start of the papers' methods, so that each has a plan to return whenever it is stopped.

It is not in the papers, and no bound rests on it.
"""

from dataclasses import dataclass, field

import numpy as np

from slotwright.distributed.shards import Shards, Shared
from slotwright.masters.rooms.relaxation.room_choices import needed_hours, room_choices, room_hours
from slotwright.masters.rooms.separation.separator import Separation
from slotwright.masters.search import Search
from slotwright.problem.arrays import FlagMatrix
from slotwright.subproblems.rooms.scenario.balancing import balanced
from slotwright.subproblems.rooms.scenario.packing import Packing


@dataclass(frozen=True)
class WarmStartParameters:
    """Each value trades the time before the method begins against the cost of its first plan.

    Attributes:
        batch: Sets of rooms that are tried at once.
        halvings: Steps of the bisection on the rooms' total time.
        listed_sets: Sets that are listed for a step of the bisection.
        listed_sets_at_end: Likewise, for the tries after it.
        most_misses: Batches in a row without a better plan, after which those tries end.
    """

    batch: int = 6
    halvings: int = 5
    listed_sets: int = 1024
    listed_sets_at_end: int = 8192
    most_misses: int = 2


_PARAMETERS = WarmStartParameters()


def initial_incumbent(
    packing: Packing, held_packing: Shared[Packing], shards: Shards, search: Search, separation: Separation
) -> None:
    """Offer the search plans from local search, unless it has a plan."""
    if search.plan is not None or not packing.every_case_has_a_room():
        return
    with search.timed("first_plan"):
        _WarmStart(packing, held_packing, shards, search, separation).run()


@dataclass
class _WarmStart:
    packing: Packing
    held_packing: Shared[Packing]
    shards: Shards
    search: Search
    separation: Separation
    tried: set[bytes] = field(default_factory=set)  # sets of rooms

    def run(self) -> None:
        """Balance the cases over all rooms, then over cheaper sets of them, bisecting on their total time."""
        packing = self.packing
        search = self.search
        hours = room_hours(packing)
        needed = needed_hours(packing)
        self._try_sets(np.ones((1, len(hours)), bool))

        too_little = needed
        enough = float(hours.sum())
        for _ in range(_PARAMETERS.halvings):
            if search.deadline.passed():
                return
            middle = (too_little + enough) / 2
            sets = room_choices(packing, middle, search.cutoff, _PARAMETERS.listed_sets).rooms
            if not len(sets) or self._try_sets(sets):
                enough = middle
            else:
                too_little = middle

        # Of the sets that would still be cheaper, those with the most time are the likeliest to be safe.
        misses = 0
        while misses < _PARAMETERS.most_misses and not search.deadline.passed():
            sets = room_choices(packing, (too_little + needed) / 2, search.cutoff, _PARAMETERS.listed_sets_at_end).rooms
            roomiest_first = np.argsort(-(sets * hours).sum(axis=1), kind="stable")
            if self._try_sets(sets[roomiest_first]):
                misses = 0
            else:
                misses += 1

    def _try_sets(self, sets: FlagMatrix) -> bool:
        """Balance the cases over the first few sets that are new. Returns whether that gave a better plan."""
        search = self.search
        batch = [room_set for room_set in sets if room_set.tobytes() not in self.tried][: _PARAMETERS.batch]
        if not batch or search.finished():
            return False
        self.tried.update(room_set.tobytes() for room_set in batch)
        found = self.shards.map(balanced, batch, self.held_packing, search.deadline)
        assignments = [self.packing.server_of(assignment) for assignment in found if assignment is not None]
        before = search.objective
        for timetable in self.separation.drafts(assignments, search.cutoff):
            if timetable.plan is not None:
                search.offer(timetable.plan, timetable.objective)
        return search.objective < before
