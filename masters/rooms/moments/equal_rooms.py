"""A day of equal rooms is bin packing: the only question is whether one room fewer will do."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.convolution.room_sets import RoomSets
from slotwright.masters.rooms.moments.instance import MomentInstance
from slotwright.masters.rooms.moments.waste import WasteMaster
from slotwright.masters.search import Search
from slotwright.subproblems.convolution.columns import KindAndItems
from slotwright.subproblems.convolution.packing import Attempt
from slotwright.subproblems.convolution.solver import pack


@dataclass(frozen=True)
class EqualRoomParameters:
    """How much is tried before the general rounds take over.

    Attributes:
        steps_a_unit: Of a run of exchanges.
        attempts: Runs from each start, which shards can take side by side.
        rows: Of the LP, in each pass. More waste less, and take longer.
        dives: Of a pass, each on the largest items that those before have left.
        iterations: Of column generation before each dive but the first.
    """

    steps_a_unit: int = 15
    attempts: int = 2
    rows: tuple[int, ...] = (80, 130, 200)
    dives: int = 4
    iterations: int = 12


PARAMETERS = EqualRoomParameters()


def pack_equal_rooms(instance: MomentInstance, proven: RoomSets, shards: Shards, search: Search) -> None:
    """A sorted fill, then passes of a bound and of dives. Exchanges complete the lists that a dive has fixed."""
    packer = _Packer(instance, shards, search)
    packer.descend()
    for rows in PARAMETERS.rows:
        fewest = proven.cheapest(search.cutoff)
        if fewest is None or search.finished():
            return
        master = WasteMaster(instance, (), rows, shards, search)
        cut = master.cut(int(fewest[0][0]))
        if cut is not None:
            proven.add(cut)
            search.count("cuts")
            search.raise_bound(proven.bound)
        fixed: list[KindAndItems] = []
        for number in range(PARAMETERS.dives):
            if number:
                master = WasteMaster(instance, fixed, rows, shards, search)
                master.generate(PARAMETERS.iterations)
            fixed += master.dive()
            packer.descend(fixed)
            if search.finished() or not 0 < master.shares_left() <= packer.rooms - len(fixed):
                break
        if rows >= len(instance.mean):
            return


class _Packer:
    """Tries for `rooms`, which is one fewer than its best plan has."""

    def __init__(self, instance: MomentInstance, shards: Shards, search: Search) -> None:
        self._instance = instance
        self._shards = shards
        self._search = search
        self.rooms = int(instance.available[0])
        self._attempts = 0

    def descend(self, start: Sequence[KindAndItems] = ()) -> None:
        """Until an attempt fails."""
        instance = self._instance
        search = self._search
        steps = PARAMETERS.steps_a_unit * (int(instance.tables.items.copies.sum()) + 10)
        while self.rooms > 0 and not search.finished():
            seeds = range(self._attempts, self._attempts + PARAMETERS.attempts)
            self._attempts += PARAMETERS.attempts
            attempts = [Attempt(np.array([self.rooms]), steps, seed, start, warm=bool(start)) for seed in seeds]
            with search.timed("annealing"):
                answers = self._shards.map(pack, attempts, instance.solver, search.deadline)
            safe = [answer.columns for answer in answers if answer.overshoot == 0]
            if not safe:
                return
            columns = min(safe, key=len)
            search.offer(instance.plan_of(columns), instance.cost_of(columns))
            self.rooms = len(columns) - 1
