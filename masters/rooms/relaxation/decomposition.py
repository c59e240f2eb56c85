"""What the methods of Deng and Shen all work with, and how each of them begins and ends."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from slotwright.distributed.shards import Shards, Shared
from slotwright.masters.rooms.relaxation.form import Form
from slotwright.masters.rooms.relaxation.initial_incumbent import initial_incumbent
from slotwright.masters.rooms.separation.separator import Separation
from slotwright.masters.search import Search
from slotwright.masters.tree.gains import Gains
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.scenario.packing import Packing, packing_of, plain_packing_of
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
        gains: Takes the bounds, and counts which device gained what.
        as_published: Whether to leave out every cut and shortcut that the paper lacks.
    """

    packing: Packing
    held_packing: Shared[Packing]
    shards: Shards
    search: Search
    separation: Separation
    gains: Gains
    as_published: bool


@contextmanager
def decompose(
    rooms: RoomsInstance, shards: Shards, search: Search, form: Form, *, plain: bool = False
) -> Iterator[Decomposition]:
    """Set up both stages and make the warm start. `OutOfTime` ends the block, and goes no further.

    The published form has no warm start, and adds nothing to the packing constraint (9). `plain` asks for that (9)
    in the improved form too.
    """
    first_stage = plain_packing_of if form.as_published else packing_of
    held_packing = shards.build(first_stage, rooms)
    packing = first_stage(rooms)
    second_stage = Separation(rooms, shards, search, form.separation_on(rooms.day), form.iis, form.as_published)
    search.remember(lambda: search.recalled)  # until the method has a state of its own
    if not form.as_published:
        initial_incumbent(packing, held_packing, shards, search, second_stage)
        if plain:
            shards.drop(held_packing)
            held_packing = shards.build(plain_packing_of, rooms)
            packing = plain_packing_of(rooms)
    with suppress(OutOfTime):
        yield Decomposition(packing, held_packing, shards, search, second_stage, Gains(search), form.as_published)
    second_stage.close()
    shards.drop(held_packing)
