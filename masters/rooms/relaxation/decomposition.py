"""What the methods of Deng and Shen all work with."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from slotwright.distributed.shards import Shards, Shared
from slotwright.masters.rooms.relaxation.initial_incumbent import first_plan
from slotwright.masters.rooms.separation.separator import Separation
from slotwright.masters.search import Search
from slotwright.subproblems.rooms.instance import Rooms
from slotwright.subproblems.rooms.scenario.packing import Packing, packing_of
from slotwright.subproblems.watch import OutOfTime


@dataclass(frozen=True)
class Workbench:
    packing: Packing
    held: Shared[Packing]  # the same, on every shard
    shards: Shards
    search: Search
    separation: Separation


@contextmanager
def workbench(rooms: Rooms, shards: Shards, search: Search, separation: str, iis: bool) -> Iterator[Workbench]:
    """Set up, and offer a first plan. `OutOfTime` ends the block, and goes no further."""
    held = shards.build(packing_of, rooms)
    bench = Workbench(packing_of(rooms), held, shards, search, Separation(rooms, shards, search, separation, iis))
    search.remember(lambda: search.recalled)  # until the method has a state of its own
    first_plan(bench.packing, held, shards, search, bench.separation)
    with suppress(OutOfTime):
        yield bench
    bench.separation.close()
    shards.drop(held)
