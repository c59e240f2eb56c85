"""One server's problem in closed form: every way to order and time its list that no other way beats.

A *variant* beats another if it costs no more, and fails only in scenarios in which the other fails too.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from slotwright.problem.arrays import Flags, FlagsOut, Floats, IntMatrix, Ints, IntsOut, Matrix
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import ServerList
from slotwright.subproblems.compilation.kernel import kernel
from slotwright.subproblems.rooms.bitsets import as_bits, ones
from slotwright.subproblems.rooms.instance import RoomsInstance, minds_waiting
from slotwright.subproblems.rooms.server.instance import ServerInstance, floors_of, server_instance_of
from slotwright.subproblems.rooms.server.orders import FINEST, Order, orders_of, subsets
from slotwright.subproblems.rooms.server.screen import culprits, latest_starts, possible_orders
from slotwright.subproblems.watch import late, slices, watching

Cases = tuple[int, ...]
_MOST_ORDERS = 5040
_MOST_CASES = 9  # of a list whose orders are screened
_LEVELS = 11
_REMEMBERED = 20_000_000  # numbers


@dataclass(frozen=True)
class ParetoSchedules:
    """By rising cost of waiting, idling and overtime."""

    orders: IntMatrix  # appointments, by (variant, position)
    starts: Matrix
    costs: Floats
    bits: IntMatrix  # the scenarios that fail; none where there is no joint limit
    complete: bool


def credit_levels(rooms: RoomsInstance) -> tuple[int, int]:
    """How many credits make a level, and how many levels there are. Without a joint limit there is one."""
    width = -(-(rooms.allowed + 1) // _LEVELS) if rooms.allowed < rooms.day.scenarios.count else rooms.allowed + 1
    return width, rooms.allowed // width + 1


class ServerSolver:
    """A shard's solver for any list. It remembers its answers, which changes the speed alone."""

    def __init__(self, rooms: RoomsInstance) -> None:
        self.rooms = rooms
        self._known: dict[tuple[object, ...], Any] = {}
        self._size = 0

    @cached_property
    def culprits(self) -> Ints:
        return culprits(self.rooms.durations)

    @cached_property
    def unit(self) -> float:
        """If all times are whole minutes, so are the best starts, since only their differences are bounded."""
        day, people = self.rooms.day, self.rooms.day.appointments
        if day.grid:
            return day.grid
        durations = self.rooms.durations
        times = (
            people.earliest, people.latest, people.max_wait, day.servers.opens, day.servers.closes,
            day.servers.turnover, *(durations[rows] for rows in slices(*durations.shape)),
        )  # fmt: skip
        return 1.0 if all((minutes == np.round(minutes)).all() for minutes in times) else FINEST

    def roster(self, room: int, cases: Cases) -> ServerInstance:
        return server_instance_of(self.rooms, room, np.array(cases), self.unit)

    def floors(self, room: int, cases: Cases, deadline: Deadline) -> tuple[IntMatrix, Matrix] | None:
        """The orders that may be safe, and a bound on the cost by (order, level). None if there are too many."""
        if (room, cases) not in self._known:
            if (screened := self._screened(room, cases, deadline)) is None:
                return None
            self._remember((room, cases), screened)
        return self._known[room, cases]

    def variants(
        self, room: int, cases: Cases, order: Ints, credit: int, budget: int, deadline: Deadline
    ) -> tuple[Matrix, Floats, IntMatrix, int]:
        if (key := (room, cases, order.tobytes(), credit)) in self._known and self._known[key][3] <= budget:
            return self._known[key]
        allowed, blamed = int(self.rooms.allowed_each[room]), np.isin(self.culprits, cases)
        found = Order(self.roster(room, cases), order, deadline).variants(allowed, blamed, credit, budget)
        if found[3] <= budget:
            self._remember(key, found)
        return found

    def _screened(self, room: int, cases: Cases, deadline: Deadline) -> tuple[IntMatrix, Matrix] | None:
        if deadline.passed():
            return None
        rooms, roster, (width, levels) = self.rooms, self.roster(room, cases), credit_levels(self.rooms)
        allowed = int(rooms.allowed_each[room])
        if roster.early_start or not minds_waiting(rooms.day):
            orders = np.array(list(itertools.islice(orders_of(roster), _MOST_ORDERS + 1))).reshape(-1, len(cases))
            return None if len(orders) > _MOST_ORDERS else (orders.astype(np.int64), np.zeros((len(orders), levels)))
        if len(cases) > _MOST_CASES or deadline.passed():
            return None
        credits = width * np.arange(1, levels + 1) - 1
        latest = latest_starts(roster, np.isin(self.culprits, cases), allowed, credits, deadline)
        orders = np.zeros((_MOST_ORDERS, len(cases)), np.int64)
        watch = watching(deadline)
        if latest is None or (found := possible_orders(roster, allowed, orders, watch)) > _MOST_ORDERS:
            return None
        orders, floors, least = orders[:found].copy(), np.zeros((found, levels)), np.full(levels, np.inf)
        if roster.wait_cost.any() or roster.idle_cost.any():
            moves = subsets(len(cases), bool(roster.idle_cost.any()))
            floors_of(roster, orders, latest, moves, least, floors, watch)
        return None if watch.expired else (orders, floors)

    def _remember(self, key: tuple[object, ...], arrays: tuple[Any, ...]) -> None:
        self._size += 100 + sum(map(np.size, arrays))
        if self._size > _REMEMBERED:
            self._known, self._size = {}, 0
        self._known[key] = arrays

    def served(self, room: int, cases: Cases, order: Ints, starts: Floats) -> ServerList:
        return ServerList(room, np.array(cases)[order], self.rooms.day.servers.opens[room] + self.unit * starts)


def least_costs(task: tuple[int, Cases], solver: ServerSolver, deadline: Deadline) -> Floats:
    """For a (room, cases): a bound on the cost of waiting, idling and overtime, by level of credit."""
    screened = solver.floors(*task, deadline)
    return np.zeros(credit_levels(solver.rooms)[1]) if screened is None else screened[1].min(axis=0, initial=np.inf)


def variants(task: tuple[int, Cases, Floats], solver: ServerSolver, budget: int, deadline: Deadline) -> ParetoSchedules:
    """For a (room, cases, ceiling by level of credit): those under their ceiling, within a budget of steps."""
    (room, cases, ceilings), rooms, width = task, solver.rooms, credit_levels(solver.rooms)[0]
    screened, size, count = solver.floors(room, cases, deadline), len(cases), rooms.durations.shape[1]
    found = np.zeros((0, size), np.int64), np.zeros((0, size)), np.zeros(0), np.zeros((0, -(-count // 64)), np.int64)
    if screened is None or deadline.passed():
        return ParetoSchedules(*found, complete=False)
    orders, floors = screened
    blamed = as_bits(np.isin(solver.culprits, cases)[None])
    harmless = math.inf  # the cost of a variant that never fails, and so beats all dearer ones
    for row in np.argsort(floors[:, -1], kind="stable"):
        if not len(useful := np.flatnonzero(floors[row] < np.minimum(ceilings, harmless))):
            continue
        if budget < 0 or deadline.passed():
            budget = -1
            break
        starts, costs, bits, steps = solver.variants(
            room, cases, orders[row], width * (int(useful[-1]) + 1) - 1, budget, deadline
        )
        kept = costs < ceilings[np.bitwise_count((bits & blamed).view(np.uint64)).sum(axis=1) // width]
        new: Any = np.tile(orders[row], (len(costs), 1)), starts, costs, bits * (rooms.allowed < count)
        both: Any = [np.concatenate([old, each[kept]]) for old, each in zip(found, new, strict=True)]
        found = _unbeaten(both[0], both[1], both[2], both[3], deadline)
        budget, harmless = budget - steps, found[2][~found[3].any(axis=1)].min(initial=math.inf)
    starts = rooms.day.servers.opens[room] + solver.unit * found[1]
    return ParetoSchedules(np.array(cases)[found[0]], starts, found[2], found[3], budget >= 0)


def cheapest_list(
    task: tuple[int, Cases, Flags], solver: ServerSolver, deadline: Deadline
) -> tuple[float, ServerList | None]:
    """For a (room, cases, kept scenarios): the least cost at which all of those hold. nan if that is not known."""
    room, cases, kept = task
    if deadline.passed():
        return math.nan, None
    roster, best, served = solver.roster(room, cases), math.inf, None
    for number, order in enumerate(orders_of(roster)):
        cost, starts = Order(roster, order, deadline).cheapest(kept)
        if number == _MOST_ORDERS or deadline.passed():
            return math.nan, None
        if cost < best:
            best, served = cost, solver.served(room, cases, order, starts)
        if best == 0:
            break
    return best, served


def _unbeaten(
    orders: IntMatrix, starts: Matrix, costs: Floats, bits: IntMatrix, deadline: Deadline
) -> tuple[IntMatrix, Matrix, Floats, IntMatrix]:
    ranked = np.lexsort((np.bitwise_count(bits.view(np.uint64)).sum(axis=1), costs))
    kept = np.ones(len(ranked), bool)
    _sieve(bits[ranked], kept, watching(deadline))
    return orders[ranked[kept]], starts[ranked[kept]], costs[ranked[kept]], bits[ranked[kept]]


@kernel
def _sieve(bits: IntMatrix, kept: FlagsOut, watch: IntsOut) -> None:
    """Clear `kept` for each row of which an earlier row is a subset, as far as there is time."""
    rows, count = np.empty(len(bits), np.int64), 0
    for row in range(len(bits)):
        if late(watch, count * bits.shape[1]):
            return
        for place in range(count):
            outside = 0
            for word in range(bits.shape[1]):
                outside |= bits[rows[place], word] & ~bits[row, word]
            if outside == 0:
                kept[row] = False
                break
        rows[count], count = row, count + kept[row]


@kernel
def join(
    costs: Floats, bits: IntMatrix, ends: Ints, allowed: int, below: float, budget: int, best: IntsOut, watch: IntsOut
) -> tuple[float, int]:
    """The cheapest choice under `below` of a variant from each table, whose failures together are within `allowed`.

    The tables follow each other, and end at `ends`. Returns the cost and the steps, which pass the budget if it
    gave up.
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
                if late(watch, words + 4):
                    return found, budget + 1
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
