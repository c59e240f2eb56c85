"""One room's problem in closed form, over all orders of its cases: what the coordinator asks of a shard.

`screen` says what credit is. It is counted in a few *levels*, so that bounds by credit stay small tables.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from slotwright.problem.arrays import Flags, Floats, IntMatrix, Ints, Matrix
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import ServerList
from slotwright.subproblems.rooms.bitsets import as_bits, words_for
from slotwright.subproblems.rooms.instance import RoomsInstance, minds_waiting
from slotwright.subproblems.rooms.server.instance import ServerInstance, costs_waiting, floors_of, server_instance_of
from slotwright.subproblems.rooms.server.orders import FINEST, Order, OrderSchedules, orders_of, subsets
from slotwright.subproblems.rooms.server.pareto_schedules import ParetoSchedules, count_bits
from slotwright.subproblems.rooms.server.screen import culprits, latest_starts, possible_orders
from slotwright.subproblems.watch import slices, watching

Cases = tuple[int, ...]
"""The appointments of one room."""

_MOST_ORDERS = 5040  # all those of seven cases. A list with more is given up, and proves nothing
_MOST_CASES = 9  # of a list whose orders are screened: its tables and its moves double with each case
_ORDERS_A_SLICE = 240  # fewer share the work better, and prune less, since each slice finds its own cheapest
_MOST_LEVELS = 11  # of credit. More give tighter bounds, and each may take a descent for every order
_CACHED_NUMBERS = 20_000_000  # memory, against solving a list again
_NUMBERS_AN_ENTRY = 100  # what an entry of the cache takes beside its arrays


class CreditLevels(NamedTuple):
    """Credit in `number` levels, each `width` credits wide."""

    width: int
    number: int

    def most_credit(self, level: Any) -> Any:
        """The highest credit of a level, or of each of an array of them."""
        return self.width * (level + 1) - 1


class OrderFloors(NamedTuple):
    """The orders of a list that may be safe, and a lower bound on the cost by (order, level of credit)."""

    orders: IntMatrix
    floors: Matrix


class OrderSlice(NamedTuple):
    """Every `step`-th order of a room's cases, from the `first`."""

    room: int
    cases: Cases
    first: int
    step: int


@dataclass(frozen=True)
class ParetoRequest:
    """A room's cases, and by level of credit the cost from which a schedule is of no use.

    `screened` spares the shard a long list's floors, which other shards have worked out.
    """

    room: int
    cases: Cases
    ceilings: Floats
    screened: OrderFloors | None = None


def credit_levels(rooms: RoomsInstance) -> CreditLevels:
    """How credit is counted. Without a joint limit it means nothing, and there is one level."""
    width = rooms.allowed + 1
    if rooms.allowed < rooms.day.scenarios.count:
        width = math.ceil(width / _MOST_LEVELS)
    return CreditLevels(width, rooms.allowed // width + 1)


def order_slices(rooms: RoomsInstance, room: int, cases: Cases) -> list[OrderSlice]:
    """Where each order takes a descent, a long list is bounded in slices, so that no shard is left alone with it."""
    appointments = rooms.day.appointments
    step = 1
    if len(cases) <= _MOST_CASES and (appointments.wait_cost.any() or appointments.idle_cost.any()):
        step = min(math.ceil(math.factorial(len(cases)) / _ORDERS_A_SLICE), _MOST_ORDERS // _ORDERS_A_SLICE)
    return [OrderSlice(room, cases, first, step) for first in range(step)]


def joined_floors(by_slice: Sequence[OrderFloors | None]) -> OrderFloors | None:
    """Of a list, from those of all its slices."""
    known = [screened for screened in by_slice if screened is not None]
    if len(known) < len(by_slice):
        return None
    orders, floors = zip(*known, strict=True)
    return OrderFloors(np.vstack(orders), np.vstack(floors))


class ServerSolver:
    """A shard's solver for any list. It caches its answers, which changes the speed alone."""

    def __init__(self, rooms: RoomsInstance) -> None:
        self.rooms = rooms
        self._cache: dict[tuple[object, ...], Any] = {}
        self._cached_numbers = 0

    @cached_property
    def unit(self) -> float:
        """The minutes between two starts that are tried.

        If all times are whole minutes, so are the best starts, since only their differences are bounded.
        """
        day = self.rooms.day
        if day.grid:
            return day.grid
        durations = self.rooms.durations
        times = [day.appointments.earliest, day.appointments.latest, day.appointments.max_wait]
        times += [day.servers.opens, day.servers.closes, day.servers.turnover]
        times += [durations[rows] for rows in slices(*durations.shape)]
        if all((minutes == np.round(minutes)).all() for minutes in times):
            return 1.0
        return FINEST

    def instance(self, room: int, cases: Cases) -> ServerInstance:
        """The list as kernels take it."""
        return server_instance_of(self.rooms, room, np.array(cases), self.unit)

    def blamed(self, cases: Cases) -> Flags:
        """The scenarios whose culprit is one of these cases."""
        return np.isin(self._culprits, cases)

    def minutes(self, room: int, starts: Floats) -> Floats:
        """Starts in units after opening, as times of the day."""
        return self.rooms.day.servers.opens[room] + self.unit * starts

    def served(self, room: int, cases: Cases, order: Ints, starts: Floats) -> ServerList:
        """An order and its starts, as a list of a plan."""
        return ServerList(room, np.array(cases)[order], self.minutes(room, starts))

    def floors(self, room: int, cases: Cases, deadline: Deadline) -> OrderFloors | None:
        """Screen the orders of a list. None if there are too many, or time ran out."""
        slices = order_slices(self.rooms, room, cases)
        return joined_floors([self.floors_in(order_slice, deadline) for order_slice in slices])

    def floors_in(self, order_slice: OrderSlice, deadline: Deadline) -> OrderFloors | None:
        """The same for one slice of the orders."""
        return self._cached(order_slice, lambda: self._bound_slice(order_slice, deadline))

    def schedules(
        self, room: int, cases: Cases, order: Ints, credit: int, budget: int, deadline: Deadline
    ) -> OrderSchedules:
        """`Order.schedules`. The cache answers only if the budget would have been enough to work them out."""
        key = (room, cases, order.tobytes(), credit)
        if key in self._cache and self._cache[key].steps <= budget:
            return self._cache[key]
        allowed = int(self.rooms.allowed_each[room])
        found = Order(self.instance(room, cases), order, deadline).schedules(
            allowed, self.blamed(cases), credit, budget
        )
        if found.steps <= budget:
            self._remember(key, found)
        return found

    @cached_property
    def _culprits(self) -> Ints:
        return culprits(self.rooms.durations)

    def _bound_slice(self, order_slice: OrderSlice, deadline: Deadline) -> OrderFloors | None:
        room, cases, first, step = order_slice
        screened = self._cached((room, cases), lambda: self._screen(room, cases, deadline))
        if screened is None or deadline.passed():
            return None
        all_orders, latest = screened
        orders = all_orders[first::step].copy()
        levels = credit_levels(self.rooms).number
        floors = np.zeros((len(orders), levels))
        server = self.instance(room, cases)
        if latest.size and costs_waiting(server):
            watch = watching(deadline)
            moves = subsets(len(cases), with_first=bool(server.idle_cost.any()))
            floors_of(server, orders, latest, moves, np.full(levels, np.inf), floors, watch)
            if watch.expired:
                return None
        return OrderFloors(orders, floors)

    def _screen(self, room: int, cases: Cases, deadline: Deadline) -> tuple[IntMatrix, Matrix] | None:
        """The orders that may be safe, and their `latest_starts`. Those are empty where they bound no cost."""
        if deadline.passed():
            return None
        server = self.instance(room, cases)
        if server.early_start or not minds_waiting(self.rooms.day):
            listed = list(itertools.islice(orders_of(server), _MOST_ORDERS + 1))
            if len(listed) > _MOST_ORDERS:
                return None
            return np.array(listed, np.int64).reshape(-1, len(cases)), np.zeros((0, 0))

        if len(cases) > _MOST_CASES or deadline.passed():
            return None
        allowed = int(self.rooms.allowed_each[room])
        levels = credit_levels(self.rooms)
        credits = levels.most_credit(np.arange(levels.number))
        latest = latest_starts(server, self.blamed(cases), allowed, credits, deadline)
        if latest is None:
            return None
        orders = np.zeros((_MOST_ORDERS, len(cases)), np.int64)
        found = possible_orders(server, allowed, orders, watching(deadline))
        if found > _MOST_ORDERS:
            if not deadline.passed():
                self._remember((room, cases), None)  # or each of its slices would count them again
            return None
        return orders[:found].copy(), latest

    def _cached(self, key: tuple[object, ...], work_out: Callable[[], Any]) -> Any:
        """A None is not kept, since it may only mean that time ran out."""
        if key in self._cache:
            return self._cache[key]
        arrays = work_out()
        if arrays is not None:
            self._remember(key, arrays)
        return arrays

    def _remember(self, key: tuple[object, ...], arrays: tuple[Any, ...] | None) -> None:
        self._cached_numbers += _NUMBERS_AN_ENTRY + sum(map(np.size, arrays or ()))
        if self._cached_numbers > _CACHED_NUMBERS:
            self._cache = {}
            self._cached_numbers = 0
        self._cache[key] = arrays


def order_floors(order_slice: OrderSlice, solver: ServerSolver, deadline: Deadline) -> OrderFloors | None:
    """`ServerSolver.floors_in`, for a round."""
    return solver.floors_in(order_slice, deadline)


def least_costs(order_slice: OrderSlice, solver: ServerSolver, deadline: Deadline) -> Floats:
    """For some orders of a list: a lower bound on the cost of waiting, idling and overtime, by level of credit."""
    screened = solver.floors_in(order_slice, deadline)
    if screened is None:
        return np.zeros(credit_levels(solver.rooms).number)
    return screened.floors.min(axis=0, initial=np.inf)


def pareto_schedules(request: ParetoRequest, solver: ServerSolver, budget: int, deadline: Deadline) -> ParetoSchedules:
    """The list's undominated schedules that are under their ceiling, within a budget of steps."""
    room = request.room
    cases = request.cases
    count = solver.rooms.durations.shape[1]
    front = ParetoSchedules(
        orders=np.zeros((0, len(cases)), np.int64),
        starts=np.zeros((0, len(cases))),
        costs=np.zeros(0),
        failures=np.zeros((0, words_for(count)), np.int64),
    )
    screened = request.screened or solver.floors(room, cases, deadline)
    if screened is None or deadline.passed():
        return replace(front, complete=False)

    levels = credit_levels(solver.rooms)
    blamed = as_bits(solver.blamed(cases)[None])
    has_joint_limit = solver.rooms.allowed < count
    riskless_cost = math.inf  # of a schedule that never fails, and so dominates all dearer ones
    for row in np.argsort(screened.floors[:, -1], kind="stable"):
        useful_levels = np.flatnonzero(screened.floors[row] < np.minimum(request.ceilings, riskless_cost))
        if len(useful_levels) == 0:
            continue
        if budget < 0 or deadline.passed():
            return replace(front, complete=False)
        order = screened.orders[row]
        found = solver.schedules(room, cases, order, levels.most_credit(int(useful_levels[-1])), budget, deadline)
        budget -= found.steps
        of_order = ParetoSchedules(
            orders=np.tile(np.array(cases)[order], (len(found.costs), 1)),
            starts=solver.minutes(room, found.starts),
            costs=found.costs,
            failures=found.failures * has_joint_limit,
        )
        level = count_bits(found.failures & blamed) // levels.width
        front = front.merged_with(of_order.rows(found.costs < request.ceilings[level]), deadline)
        riskless_cost = front.costs[~front.failures.any(axis=1)].min(initial=math.inf)
    return replace(front, complete=budget >= 0)


def cheapest_list(
    task: tuple[int, Cases, Flags], solver: ServerSolver, deadline: Deadline
) -> tuple[float, ServerList | None]:
    """For a (room, cases, kept scenarios): the least cost at which all of those hold, and its list.

    The cost is inf if they cannot, and nan if that is not known.
    """
    room, cases, kept = task
    if deadline.passed():
        return math.nan, None
    server = solver.instance(room, cases)
    least = math.inf
    served = None
    for number, order in enumerate(orders_of(server)):
        cost, starts = Order(server, order, deadline).cheapest(kept)
        if number == _MOST_ORDERS or deadline.passed():
            return math.nan, None
        if cost < least:
            least = cost
            served = solver.served(room, cases, order, starts)
        if least == 0:
            break
    return least, served
