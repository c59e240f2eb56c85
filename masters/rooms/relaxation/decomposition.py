"""What the methods of Deng and Shen all work with."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from slotwright.distributed.shards import Shards, Shared
from slotwright.masters.rooms.relaxation.initial_incumbent import initial_incumbent
from slotwright.masters.rooms.separation.separator import Separation
from slotwright.masters.search import Search
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.scenario.packing import Packing, packing_of
from slotwright.subproblems.watch import OutOfTime


@dataclass(frozen=True)
class Decomposition:
    packing: Packing
    held: Shared[Packing]  # the same, on every shard
    shards: Shards
    search: Search
    separation: Separation


@contextmanager
def decomposition(
    rooms: RoomsInstance, shards: Shards, search: Search, separation: str, iis: bool
) -> Iterator[Decomposition]:
    """Set up, and offer a first plan. `OutOfTime` ends the block, and goes no further."""
    held = shards.build(packing_of, rooms)
    bench = Decomposition(packing_of(rooms), held, shards, search, Separation(rooms, shards, search, separation, iis))
    search.remember(lambda: search.recalled)  # until the method has a state of its own
    initial_incumbent(bench.packing, held, shards, search, bench.separation)
    with suppress(OutOfTime):
        yield bench
    bench.separation.close()
    shards.drop(held)
