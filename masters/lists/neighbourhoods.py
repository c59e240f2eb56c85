"""Improving a booking by rebooking a few sessions at a time, on all shards at once."""

from dataclasses import dataclass

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.lists.bookings import Incumbent
from slotwright.masters.lists.generation import Generation
from slotwright.masters.search import Search
from slotwright.problem.arrays import Ints
from slotwright.problem.waiting import WAITING
from slotwright.subproblems.lists.instance import ListsInstance
from slotwright.subproblems.lists.program import Pairs, with_choice
from slotwright.subproblems.lists.rebooking import rebook


@dataclass(frozen=True)
class NeighbourhoodParameters:
    """Larger neighbourhoods find more, and take much longer.

    Attributes:
        sessions: In each at first. Each later pass has one more.
        most_sessions: In each.
        batch: Neighbourhoods that are rebooked from the same booking. They may want the same patient or bed.
        margin: How far below 0 a patient's reduced worth may be, as a share of what a session is worth.
    """

    sessions: int = 4
    most_sessions: int = 10
    batch: int = 16
    margin: float = 0.03


PARAMETERS = NeighbourhoodParameters()


def improve(
    instance: ListsInstance, shards: Shards, search: Search, generation: Generation, incumbent: Incumbent, number: int
) -> None:
    """Rebook every session twice: with others that share its patients, and with others that share its beds."""
    random = np.random.default_rng(number)
    sessions = random.permutation(np.flatnonzero(generation.master.remaining.sessions))
    size = min(PARAMETERS.sessions + number, PARAMETERS.most_sessions)
    keys = [generation.service, instance.night] if len(instance.stays) else [generation.service]
    for key in keys:
        in_order = sessions[np.argsort(key[sessions], kind="stable")]
        groups = [in_order[first : first + size] for first in range(0, len(in_order), size)]
        batches = -(-len(groups) // PARAMETERS.batch)
        for batch in (groups[first::batches] for first in range(batches)):
            if search.finished():
                return
            booking = incumbent.booking
            duals = generation.master.duals
            margin = PARAMETERS.margin * generation.scale
            with search.timed("rebooking"):
                choices = shards.map(rebook, batch, generation.pricer, booking, duals, margin, search.deadline)
            for group, chosen in zip(batch, choices, strict=True):
                if chosen is not None:
                    booking = _merged(instance, booking, group, chosen)
            search.count("rebookings", len(batch))
            incumbent.offer(booking)


def _merged(instance: ListsInstance, booking: Ints, sessions: Ints, chosen: Pairs) -> Ints:
    """With the sessions' new lists, unless they are worse, or another of the batch has taken a patient or a bed."""
    released = instance.free & np.isin(booking, sessions)
    if not (released | (booking == WAITING))[chosen.patient].all():
        return booking
    before = np.flatnonzero(released)
    gain = instance.worth(chosen.patient, chosen.session).sum() - instance.worth(before, booking[before]).sum()
    if (instance.needed[chosen.patient].sum() - instance.needed[before].sum(), gain) <= (0, 0.0):
        return booking
    changed = with_choice(booking, released, chosen)
    allowed = np.maximum(instance.at_most, instance.beds_used(booking))
    return changed if (instance.beds_used(changed) <= allowed).all() else booking
