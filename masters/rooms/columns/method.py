"""The main loop of `columns`: annealing for plans; column generation and exact covers for the proof."""

import itertools

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.columns.blame import initial_blame
from slotwright.masters.rooms.columns.bound_solver import BoundSolver
from slotwright.masters.rooms.columns.pool import Pool
from slotwright.masters.rooms.columns.pricer import ExactPricer
from slotwright.masters.rooms.columns.primal_heuristic import PrimalHeuristic
from slotwright.masters.rooms.columns.room_sets import RoomSets
from slotwright.masters.rooms.separation.separator import Separation
from slotwright.masters.search import Search
from slotwright.subproblems.rooms.columns.room_types import MOST_GROUPS, room_types_of
from slotwright.subproblems.rooms.columns.slots import slot_bounds_of
from slotwright.subproblems.rooms.instance import RoomsInstance

_EFFORT_GROWTH = 3  # from round to round. Faster growth repeats less work, and overshoots more on an easy day
_MOST_EFFORT = 4**10  # keeps the budgets within 64 bits


def solve(rooms: RoomsInstance, shards: Shards, search: Search) -> None:
    """Alternate between seeking plans and raising the bound, in rounds of growing effort.

    Every budget is a multiple of the effort and counts steps, never seconds, so every back end takes the same path.
    """
    types = room_types_of(rooms)
    shared_types = shards.build(room_types_of, rooms)
    separation = Separation(rooms, shards, search)
    sets = RoomSets(rooms, types)
    _keep_in_checkpoints(sets, search)
    heuristic = PrimalHeuristic(types, shared_types, sets, separation, shards, search)
    bound_solver = None  # made only when needed, since the first plans may already meet the bound by load

    search.raise_bound(sets.bound)
    heuristic.bisect()
    for round_number in itertools.count():
        effort = min(_EFFORT_GROWTH**round_number, _MOST_EFFORT)
        patience = 1 + round_number
        if not rooms.soonest_is_best:
            separation.closed_form.effort = effort

        heuristic.diversify(effort, patience)
        search.raise_bound(sets.bound)
        if search.finished():
            break

        if types.groups <= MOST_GROUPS:
            if bound_solver is None:
                pool = Pool(types, slot_bounds_of(rooms, types, search.deadline), shared_types, shards, search)
                pricer = ExactPricer(pool, shared_types, shards, search)
                if search.finished():
                    break
                blame = initial_blame(rooms, types)
                bound_solver = BoundSolver(pool, pricer, blame, sets, heuristic, separation, shards, search)
            bound_solver.run_round(effort, 2 * patience)

        extended = not search.deadline.passed() and sets.extend(search.cutoff)
        search.raise_bound(sets.bound)
        work_is_left = extended or sets.bounds.min() < search.cutoff
        if search.finished() or not work_is_left:
            break

    separation.close()
    shards.drop(shared_types)


def _keep_in_checkpoints(sets: RoomSets, search: Search) -> None:
    """Take up the bounds of a checkpoint whose table of sets begins like this one, and store them in later ones."""
    if "sets" in search.recalled:
        sets.widen(search.deadline)
    count = len(sets.rooms)
    stored_sets = search.recalled.get("sets", sets.rooms[:0])
    if np.array_equal(stored_sets[:count], sets.rooms):
        sets.bounds = np.maximum(sets.bounds, search.recalled["set_bounds"][:count])
    search.remember(lambda: {"sets": sets.rooms, "set_bounds": sets.bounds})
