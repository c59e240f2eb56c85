"""One server's problem in closed form: every way to order and time its list that no other way beats.

A *variant* beats another if it costs no more, and fails only in scenarios in which the other fails too.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slotwright.problem.arrays import Flags, FlagsOut, Floats, IntMatrix, Ints, IntsOut, Matrix
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import ServerList
from slotwright.subproblems.compiled import kernel
from slotwright.subproblems.rooms.columns.lanes import ones
from slotwright.subproblems.rooms.instance import Rooms
from slotwright.subproblems.rooms.orders import FINEST, Order, orders_of
from slotwright.subproblems.rooms.roster import Roster, roster_of

Cases = tuple[int, ...]
_MOST_ORDERS = 5040
_REMEMBERED = 20_000


@dataclass(frozen=True)
class Variants:
    """By rising cost of waiting, idling and overtime."""

    orders: IntMatrix  # appointments, by (variant, position)
    starts: Matrix
    costs: Floats
    bits: IntMatrix  # the scenarios that fail; none where there is no joint limit
    beyond: float  # no variant that is left out costs less

    @property
    def floor(self) -> float:
        return min(self.beyond, self.costs[0]) if len(self.costs) else self.beyond


class Timetabler:
    """A shard's solver for any list."""

    def __init__(self, rooms: Rooms) -> None:
        self.rooms = rooms
        self._floors: dict[tuple[int, Cases], list[tuple[float, Ints]] | None] = {}

    @cached_property
    def unit(self) -> float:
        """If all times are whole minutes, so are the best starts, since only their differences are bounded."""
        day, people = self.rooms.day, self.rooms.day.appointments
        times = (
            self.rooms.durations, people.earliest, people.latest, people.max_wait, day.servers.opens,
            day.servers.closes, day.servers.turnover,
        )  # fmt: skip
        return day.grid or (1.0 if all((each == np.round(each)).all() for each in times) else FINEST)

    def roster(self, room: int, cases: Cases) -> Roster:
        return roster_of(self.rooms, room, np.array(cases), self.unit)

    def floors(self, room: int, cases: Cases, deadline: Deadline) -> list[tuple[float, Ints]] | None:
        """The orders that may be safe, each with a bound on its cost, lowest first. None if there are too many."""
        if (room, cases) not in self._floors:
            roster, allowed = self.roster(room, cases), int(self.rooms.allowed_each[room])
            orders, floors = list(itertools.islice(orders_of(roster), _MOST_ORDERS + 1)), []
            for order in orders if len(orders) <= _MOST_ORDERS else ():
                if deadline.passed():
                    return None
                if (floor := Order(roster, order).floor(allowed)) < math.inf:
                    floors.append((floor, order))
            if len(self._floors) >= _REMEMBERED:
                self._floors.clear()
            self._floors[room, cases] = sorted(floors, key=lambda each: each[0]) if len(orders) <= _MOST_ORDERS else None
        return self._floors[room, cases]

    def served(self, room: int, cases: Cases, order: Ints, starts: Floats) -> ServerList:
        return ServerList(room, np.array(cases)[order], self.rooms.day.servers.opens[room] + self.unit * starts)


def variants(task: tuple[int, Cases, float], solver: Timetabler, budget: int, deadline: Deadline) -> Variants:
    """For a (room, cases, ceiling): those that cost less than the ceiling, as far as the budget of steps goes."""
    (room, cases, ceiling), rooms = task, solver.rooms
    floors, roster, size = solver.floors(room, cases, deadline), solver.roster(room, cases), len(cases)
    joint, words = rooms.allowed < rooms.durations.shape[1], -(-rooms.durations.shape[1] // 64)
    found = np.zeros((0, size), np.int64), np.zeros((0, size)), np.zeros(0), np.zeros((0, words), np.int64)
    beyond = 0.0 if floors is None else math.inf
    for floor, order in floors or ():
        if len(found[2]) and not found[3][harmless := np.argmin(found[3].any(axis=1))].any():
            if floor >= found[2][harmless]:  # it beats all that is left
                break
        if floor >= ceiling or budget < 0 or deadline.passed():
            beyond = min(beyond, floor)
            break
        starts, costs, bits, steps = Order(roster, order).variants(int(rooms.allowed_each[room]), budget)
        budget -= steps
        beyond = min(beyond, floor if budget < 0 else costs[costs >= ceiling].min(initial=math.inf))
        new = np.tile(order, (len(costs), 1)), starts.reshape(-1, size), costs, bits * joint
        found = _unbeaten(*(np.concatenate([old, each[costs < ceiling]]) for old, each in zip(found, new, strict=True)))
    orders, starts, costs, bits = found
    return Variants(np.array(cases)[orders], rooms.day.servers.opens[room] + solver.unit * starts, costs, bits, beyond)


def cheapest_list(task: tuple[int, Cases, Flags], solver: Timetabler, deadline: Deadline) -> tuple[float, ServerList | None]:
    """For a (room, cases, kept scenarios): the least cost at which all of those hold. nan if that is not known."""
    room, cases, kept = task
    roster, best, served = solver.roster(room, cases), math.inf, None
    for number, order in enumerate(orders_of(roster)):
        if number == _MOST_ORDERS or deadline.passed():
            return math.nan, None
        cost, starts = Order(roster, order).cheapest(kept)
        if cost < best:
            best, served = cost, solver.served(room, cases, order, starts)
        if best == 0:
            break
    return best, served


def _unbeaten(orders: IntMatrix, starts: Matrix, costs: Floats, bits: IntMatrix) -> tuple[IntMatrix, Matrix, Floats, IntMatrix]:
    ranked = np.lexsort((np.bitwise_count(bits.view(np.uint64)).sum(axis=1), costs))
    kept = np.zeros(len(ranked), bool)
    _sieve(bits[ranked], kept)
    return orders[ranked[kept]], starts[ranked[kept]], costs[ranked[kept]], bits[ranked[kept]]


@kernel
def _sieve(bits: IntMatrix, kept: FlagsOut) -> None:
    """Keep each row of which no earlier row is a subset."""
    rows, count = np.empty(len(bits), np.int64), 0
    for row in range(len(bits)):
        kept[row] = True
        for place in range(count):
            outside = 0
            for word in range(bits.shape[1]):
                outside |= bits[rows[place], word] & ~bits[row, word]
            if outside == 0:
                kept[row] = False
                break
        rows[count], count = row, count + kept[row]


@kernel
def join(costs: Floats, bits: IntMatrix, ends: Ints, allowed: int, below: float, budget: int, best: IntsOut) -> tuple[float, int]:
    """The cheapest choice under `below` of a variant from each table, whose failures together are within `allowed`.

    The tables follow each other, and end at `ends`. Returns the cost, and the steps, which pass the budget if it gave up.
    """
    tables, words, steps = len(ends), bits.shape[1], 0
    lists, marks = np.zeros((tables, len(costs)), np.int64), np.zeros((tables, tables + 1), np.int64)
    union, spent, rest = np.zeros((tables + 1, words), np.int64), np.zeros(tables), np.zeros(tables)
    at, chosen, depth, found = np.zeros(tables, np.int64), np.zeros(tables, np.int64), 0, np.inf
    lists[0], marks[0, 1:] = np.arange(len(costs)), ends
    for table in range(1, tables):
        rest[0] += costs[ends[table - 1]]
    while depth >= 0 and steps <= budget:
        if at[depth] == marks[depth, depth + 1] or spent[depth] + costs[lists[depth, at[depth]]] + rest[depth] >= below:
            depth -= 1
            continue
        chosen[depth] = row = lists[depth, at[depth]]
        at[depth], cost = at[depth] + 1, spent[depth] + costs[row]
        if depth + 1 == tables:
            best[:], below, found = chosen, cost, cost
            continue
        for word in range(words):
            union[depth + 1, word] = union[depth, word] | bits[row, word]
        length, least, spare = 0, 0.0, below - cost - rest[depth]
        marks[depth + 1, depth + 1] = 0
        for table in range(depth + 1, tables):
            first, lowest = length, costs[lists[depth, marks[depth, table]]]
            for place in range(marks[depth, table], marks[depth, table + 1]):
                other, count, steps = lists[depth, place], 0, steps + 1
                if costs[other] - lowest >= spare or (length > first and depth + 2 == tables):
                    break
                for word in range(words):
                    count += ones(union[depth + 1, word] | bits[other, word])
                lists[depth + 1, length], length = other, length + (count <= allowed)
            if length == first:
                least = np.inf
                break
            marks[depth + 1, table + 1], spare = length, spare - (costs[lists[depth + 1, first]] - lowest)
            least += costs[lists[depth + 1, first]] if table > depth + 1 else 0.0
        if least < np.inf:
            depth += 1
            at[depth], spent[depth], rest[depth] = 0, cost, least
    return found, steps
