"""What the methods of Deng and Shen all work with, and how each of them begins and ends."""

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
    """The problem in two stages (Section 3.1): choosing an assignment, and then timetabling it.

    Attributes:
        packing: The first stage's data.
        held_packing: The same, on every shard.
        shards: Where subproblems are solved.
        search: Takes the plans and the bounds.
        separation: The second stage, SP, which orders and times the lists of an assignment.
    """

    packing: Packing
    held_packing: Shared[Packing]
    shards: Shards
    search: Search
    separation: Separation


@contextmanager
def decompose(
    rooms: RoomsInstance, shards: Shards, search: Search, separation: str = "closed-form", iis: bool = False
) -> Iterator[Decomposition]:
    """Set up both stages and make the warm start. `OutOfTime` ends the block, and goes no further."""
    held_packing = shards.build(packing_of, rooms)
    packing = packing_of(rooms)
    second_stage = Separation(rooms, shards, search, separation, iis)
    search.remember(lambda: search.recalled)  # until the method has a state of its own
    initial_incumbent(packing, held_packing, shards, search, second_stage)
    with suppress(OutOfTime):
        yield Decomposition(packing, held_packing, shards, search, second_stage)
    second_stage.close()
    shards.drop(held_packing)
