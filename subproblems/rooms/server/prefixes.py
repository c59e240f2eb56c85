"""Whether a list in a given order can satisfy given scenarios, and if not, its shortest prefix that cannot."""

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
from slotwright.subproblems.rooms.server.pareto_schedules import Cases, ServerSolver

_MOST_COVERS = 32
_CACHED = 20_000_000  # numbers


@dataclass(frozen=True)
class Scheduled:
    served: ServerList | None
    length: int = 0  # of the prefix
    covers: tuple[Ints, ...] = ()  # sets of scenarios that it cannot satisfy together


class Prefixes:
    """The prefix cache: what each scenario needs of a prefix's starts is worked out once."""

    def __init__(self, rooms: RoomsInstance, deadline: Deadline) -> None:
        self.deadline = deadline
        self.solver = ServerSolver(rooms)
        self.order = lru_cache(max(16, _CACHED // (30 * rooms.day.scenarios.count)))(self._order)

    def _order(self, room: int, prefix: Cases) -> Order:
        return Order(self.solver.roster(room, prefix), np.arange(len(prefix)), self.deadline)


def schedule(task: tuple[int, Cases, Flags], prefixes: Prefixes) -> Scheduled:
    """For a (room, cases in order, kept scenarios). Past the deadline, it gives neither a list nor covers."""
    room, cases, kept = task
    for length in range(1, len(cases) + 1):
        if prefixes.deadline.passed():
            return Scheduled(None)
        order = prefixes.order(room, cases[:length])
        cost, starts = order.cheapest(kept)
        if cost == math.inf:
            return Scheduled(None, length, _covers(order, kept, prefixes.deadline))
    return Scheduled(prefixes.solver.served(room, cases, order.order, starts))


def _covers(order: Order, kept: Flags, deadline: Deadline) -> tuple[Ints, ...]:
    load = order.roster.minutes.sum(axis=0)
    return tuple(disjoint_covers(kept, load, lambda some: order.cheapest(some)[0] == math.inf, _MOST_COVERS, deadline))
