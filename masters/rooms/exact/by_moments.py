"""What surrounds the method `convolution` under `[ambiguity] moments`, in place of `exact.solver.solve`."""

import math

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.keeping import begin_keeping
from slotwright.masters.method import MethodCall
from slotwright.masters.rooms.convolution.instance import ExactInstance
from slotwright.masters.rooms.convolution.room_sets import RoomSets
from slotwright.masters.rooms.exact.diagnosis import safest_of_all_rooms
from slotwright.masters.rooms.exact.keeping import start_from_kept, stay_near_kept
from slotwright.masters.rooms.exact.measuring import measure
from slotwright.masters.rooms.moments.bounds import fractional_cuts
from slotwright.masters.rooms.moments.diagnosis import diagnosis
from slotwright.masters.rooms.moments.equal_rooms import pack_equal_rooms
from slotwright.masters.rooms.moments.instance import MomentInstance
from slotwright.masters.scoring import Score
from slotwright.masters.search import Search
from slotwright.problem.tolerances import ROUNDING
from slotwright.subproblems.moments.tables import room_shares

_AFTER_INTERRUPT = 1.0  # seconds


def solve(instance: ExactInstance, method: MethodCall, shards: Shards, search: Search) -> Score | None:
    """The quick bounds and plans first, and the method's rounds for what they leave open. With no plan, say why."""
    assert isinstance(instance, MomentInstance)
    finishing = search.deadline.extended(0.0, _AFTER_INTERRUPT)
    keeping = begin_keeping(search)
    if keeping:
        start_from_kept(instance, search, keeping)
    if _some_item_fits_nowhere(instance):
        search.raise_bound(math.inf)
    else:
        search.remember(lambda: search.recalled)  # until the rounds begin, a checkpoint keeps the cuts that it had
        proven = RoomSets(instance.tables, fractional_cuts(instance))
        search.raise_bound(proven.bound)
        if len(instance.available) == 1:
            pack_equal_rooms(instance, proven, shards, search)
    if not search.finished():
        method(instance, shards, search)
    if search.plan is None and not search.deadline.interrupted():
        nearest = safest_of_all_rooms(instance, shards, finishing)
        lowest = None if nearest is None else measure(instance.day, nearest)
        if nearest and lowest and not lowest.over_limit:
            search.offer(nearest, lowest.objective)
        else:
            search.findings.append(diagnosis(instance, lowest, search.stopped_by))
    if keeping and search.plan is not None:
        stay_near_kept(instance, shards, search, keeping, keeping.nearing)
    shards.drop(instance.solver)
    return None


def _some_item_fits_nowhere(instance: MomentInstance) -> bool:
    fits = np.isfinite(instance.sizes.price) & (room_shares(instance.sizes) <= 1 + ROUNDING)
    return not fits.any(axis=0).all()
