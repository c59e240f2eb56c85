"""Whether a list in a given order can satisfy given scenarios, and if not, its shortest prefix that cannot.

The scheduling cuts of `position-cuts` are made from these prefixes.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from slotwright.problem.arrays import Flags, Ints
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import ServerList
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.server.covers import disjoint_covers
from slotwright.subproblems.rooms.server.orders import Order
from slotwright.subproblems.rooms.server.solver import Cases, ServerSolver

_MOST_COVERS = 32  # of one prefix. Each is a cut, which spares nodes and slows every LP
_CACHED_NUMBERS = 20_000_000  # memory, against working a prefix out again
_NUMBERS_A_SCENARIO = 30  # about what a prefix of five cases holds
_FEWEST_CACHED = 16  # prefixes, however many scenarios there are


@dataclass(frozen=True)
class Scheduled:
    """A list with its starts, or why there are none.

    Attributes:
        served: The list, if it can satisfy the kept scenarios.
        length: Otherwise, the length of its shortest prefix that cannot.
        covers: Sets of scenarios that this prefix cannot satisfy together.
    """

    served: ServerList | None
    length: int = 0
    covers: tuple[Ints, ...] = ()


class Prefixes:
    """A shard's cache, so that what each scenario needs of a prefix's starts is worked out once."""

    def __init__(self, rooms: RoomsInstance, deadline: Deadline) -> None:
        self.deadline = deadline
        self.solver = ServerSolver(rooms)
        fitting = _CACHED_NUMBERS // (_NUMBERS_A_SCENARIO * rooms.day.scenarios.count)
        self.order = lru_cache(max(_FEWEST_CACHED, fitting))(self._order)

    def _order(self, room: int, prefix: Cases) -> Order:
        return Order(self.solver.instance(room, prefix), np.arange(len(prefix)), self.deadline)


def schedule(task: tuple[int, Cases, Flags], prefixes: Prefixes) -> Scheduled:
    """Time a (room, cases in order, kept scenarios). Past the deadline, it gives neither a list nor covers."""
    room, cases, kept = task
    for length in range(1, len(cases) + 1):
        if prefixes.deadline.passed():
            return Scheduled(None)
        prefix = prefixes.order(room, cases[:length])
        cost, starts = prefix.cheapest(kept)
        if cost == math.inf:
            return Scheduled(None, length, _covers(prefix, kept, prefixes.deadline))
    return Scheduled(prefixes.solver.served(room, cases, prefix.order, starts))


def _covers(prefix: Order, kept: Flags, deadline: Deadline) -> tuple[Ints, ...]:
    def is_cover(scenarios: Flags) -> bool:
        cost, _ = prefix.cheapest(scenarios)
        return cost == math.inf

    load = prefix.server.minutes.sum(axis=0)
    return tuple(disjoint_covers(kept, load, is_cover, _MOST_COVERS, deadline))
