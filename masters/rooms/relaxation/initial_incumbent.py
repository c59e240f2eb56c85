"""A plan to start the papers' methods from, so that each has one to return whenever it is stopped."""

import numpy as np

from slotwright.distributed.shards import Shards, Shared
from slotwright.masters.rooms.relaxation.room_choices import needed_hours, room_choices, room_hours
from slotwright.masters.rooms.separation.separator import Separation
from slotwright.masters.search import Search
from slotwright.problem.arrays import FlagMatrix
from slotwright.subproblems.rooms.scenario.balancing import balanced
from slotwright.subproblems.rooms.scenario.packing import Packing

_BATCH = 6
_HALVINGS = 5
_BEAM = 1024


def initial_incumbent(
    packing: Packing, held: Shared[Packing], shards: Shards, search: Search, separation: Separation
) -> None:
    """Balance the cases over all rooms, then over cheaper sets of them, bisecting on their total time."""
    if search.plan is not None or not (packing.capacity >= 0).any(axis=1).all():
        return
    tried: set[bytes] = set()

    def improved(sets: FlagMatrix) -> bool:
        new = [each for each in sets if each.tobytes() not in tried][:_BATCH]
        if not new or search.finished():
            return False
        tried.update(each.tobytes() for each in new)
        found = [each for each in shards.map(balanced, new, held, search.deadline) if each is not None]
        before = search.objective
        for timetable in separation.drafts([packing.server_of(each) for each in found], search.cutoff):
            if timetable.plan is not None:
                search.offer(timetable.plan, timetable.objective)
        return search.objective < before

    with search.timed("first_plan"):
        hours = room_hours(packing)
        least = needed = needed_hours(packing)
        most = float(hours.sum())
        improved(np.ones((1, len(hours)), bool))
        for _ in range(_HALVINGS):
            if search.deadline.passed():
                return
            need = (least + most) / 2
            sets = room_choices(packing, need, search.cutoff, _BEAM).rooms
            least, most = (least, need) if not len(sets) or improved(sets) else (need, most)
        misses = 0
        while misses < 2 and not search.deadline.passed():
            sets = room_choices(packing, (least + needed) / 2, search.cutoff, 8 * _BEAM).rooms
            misses = 0 if improved(sets[np.argsort(-(sets * hours).sum(axis=1), kind="stable")]) else misses + 1
