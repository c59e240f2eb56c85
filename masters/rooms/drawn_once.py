"""A large drawn sample that each process draws once, before the clock starts.

An instance reaches a shard as the description of its sample, anew with every table that is built from it. Drawing reads
no deadline, and takes seconds at the largest sizes, or a minute with correlation.
"""

import uuid
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakValueDictionary

from slotwright.distributed.shards import Shards, Shared
from slotwright.problem.arrays import Durations
from slotwright.problem.scenarios import Drawn
from slotwright.subproblems.rooms.instance import RoomsInstance

_LARGE = 250_000  # durations. Fewer are drawn again in a fraction of a second, at the slowest

_samples: WeakValueDictionary[str, Durations] = WeakValueDictionary()  # those that this process holds anywhere


@dataclass(frozen=True)
class DrawnOnce(RoomsInstance):
    """An instance whose copies within one process share their durations. Its scenarios must not be replaced.

    Attributes:
        sample_name: Tells this sample from all others.
        held: Keeps the durations alive on every shard.
    """

    sample_name: str
    held: Shared[Durations] | None = None

    @cached_property
    def durations(self) -> Durations:
        """By (appointment, scenario)."""
        durations = _samples.get(self.sample_name)
        if durations is None:
            durations = self.day.scenarios.whole()
            _samples[self.sample_name] = durations
        return durations

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "sample_name": self.sample_name}


def drawn_everywhere(rooms: RoomsInstance, shards: Shards) -> RoomsInstance:
    """The same instance with its sample drawn: here, and if it is large, on every shard."""
    day = rooms.day
    if isinstance(day.scenarios, Drawn) and day.scenarios.count * len(day.appointments) >= _LARGE:
        name = uuid.uuid4().hex
        held = shards.build(_durations_of, DrawnOnce(day, rooms.allowed, rooms.allowed_each, name))
        rooms = DrawnOnce(day, rooms.allowed, rooms.allowed_each, name, held)
    _durations_of(rooms)
    return rooms


def drop_sample(rooms: RoomsInstance, shards: Shards) -> None:
    """Free the sample on the shards. One that is asked for it again draws it again."""
    if isinstance(rooms, DrawnOnce) and rooms.held is not None:
        shards.drop(rooms.held)


def _durations_of(rooms: RoomsInstance) -> Durations:
    return rooms.durations
