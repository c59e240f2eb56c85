"""The method `columns`: annealing for plans; the culprit bound and exact covers for the proof."""

import itertools

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.columns.blame import first_blame
from slotwright.masters.rooms.columns.bound_solver import Prover
from slotwright.masters.rooms.columns.pool import Pool
from slotwright.masters.rooms.columns.primal_heuristic import Planner
from slotwright.masters.rooms.columns.room_sets import RoomSets
from slotwright.masters.rooms.separation.separator import Separation
from slotwright.masters.search import Search
from slotwright.subproblems.rooms.columns.room_types import MOST_GROUPS, room_types_of
from slotwright.subproblems.rooms.columns.slots import slots_of
from slotwright.subproblems.rooms.instance import RoomsInstance

_MOST_EFFORT = 4**10


def solve(rooms: RoomsInstance, shards: Shards, search: Search) -> None:
    """Rounds of growing effort. Budgets count steps, never seconds, so every back end takes the same path."""
    shapes, held = room_types_of(rooms), shards.build(room_types_of, rooms)
    separation, sets = Separation(rooms, shards, search), RoomSets(rooms, shapes)
    if "sets" in search.recalled:
        sets.widen(search.deadline)
    if np.array_equal(search.recalled.get("sets", sets.rooms[:0])[: len(sets.rooms)], sets.rooms):
        sets.bounds = np.maximum(sets.bounds, search.recalled["set_bounds"][: len(sets.rooms)])
    search.remember(lambda: {"sets": sets.rooms, "set_bounds": sets.bounds})
    planner = Planner(shapes, held, sets, separation, shards, search)
    search.raise_bound(sets.bound)
    planner.descend()
    prover = None
    for number in itertools.count():
        effort = min(3**number, _MOST_EFFORT)
        if not rooms.soonest_is_best:
            separation.closed_form.effort = effort
        planner.press(effort, 1 + number)
        search.raise_bound(sets.bound)
        if search.finished():
            break
        if shapes.groups <= MOST_GROUPS:
            if prover is None:
                pool = Pool(shapes, slots_of(rooms, shapes, search.deadline), held, shards, search)
                if search.finished():
                    break
                prover = Prover(pool, first_blame(rooms, shapes), sets, planner, separation, shards, search)
            prover.round(effort, 2 + 2 * number)
        extended = not search.deadline.passed() and sets.extend(search.cutoff)
        search.raise_bound(sets.bound)
        if search.finished() or not (extended or sets.bounds.min() < search.cutoff):
            break
    separation.close()
    shards.drop(held)
