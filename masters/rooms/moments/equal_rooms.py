"""A day of equal rooms is bin packing: the only question is whether one room fewer will do."""

from collections.abc import Sequence

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.convolution.room_sets import RoomSets
from slotwright.masters.rooms.moments.instance import MomentInstance
from slotwright.masters.rooms.moments.waste import WasteMaster
from slotwright.masters.search import Search
from slotwright.subproblems.convolution.columns import KindAndItems
from slotwright.subproblems.convolution.packing import Attempt
from slotwright.subproblems.convolution.solver import pack

_STEPS_A_UNIT = 20  # of the first exchanges
_ROUNDS = ((60, 2), (150, 4), (300, 8))  # the rows of each round's LP, and the effort of its exchanges
_ATTEMPTS = 2  # from each start, which shards can take side by side


def pack_equal_rooms(instance: MomentInstance, proven: RoomSets, shards: Shards, search: Search) -> None:
    """A sorted fill, then rounds of a bound and a dive on more and more of the largest items."""
    packer = _Packer(instance, shards, search)
    packer.descend(effort=1)
    for rows, effort in _ROUNDS:
        fewest = proven.cheapest(search.cutoff)
        if fewest is None or search.finished():
            return
        master = WasteMaster(instance, rows, shards, search)
        cut = master.cut(int(fewest[0][0]))
        if cut is not None:
            proven.add(cut)
            search.count("cuts")
            search.raise_bound(proven.bound)
        if not search.finished():
            packer.descend(effort, master.dive())
        if rows >= len(instance.mean):
            return


class _Packer:
    """Tries for one room fewer than its best plan has."""

    def __init__(self, instance: MomentInstance, shards: Shards, search: Search) -> None:
        self._instance = instance
        self._shards = shards
        self._search = search
        self._rooms = int(instance.available[0])
        self._attempts = 0

    def descend(self, effort: int, start: Sequence[KindAndItems] = ()) -> None:
        """Until an attempt fails."""
        instance = self._instance
        search = self._search
        steps = _STEPS_A_UNIT * effort * (int(instance.tables.items.copies.sum()) + 10)
        while self._rooms > 0 and not search.finished():
            seeds = range(self._attempts, self._attempts + _ATTEMPTS)
            self._attempts += _ATTEMPTS
            attempts = [Attempt(np.array([self._rooms]), steps, seed, start, warm=bool(start)) for seed in seeds]
            with search.timed("annealing"):
                answers = self._shards.map(pack, attempts, instance.solver, search.deadline)
            safe = [answer.columns for answer in answers if answer.overshoot == 0]
            if not safe:
                return
            columns = min(safe, key=len)
            search.offer(instance.plan_of(columns), instance.cost_of(columns))
            self._rooms = len(columns) - 1
