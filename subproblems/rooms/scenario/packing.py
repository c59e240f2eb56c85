"""The packing relaxation (9): what a room's cases need, whatever their order and planned starts.

The cases that cannot start before time r, and the turnovers between those that take place, must fit between r and
closing. Cases are taken latest first here, so placing one adds a single such condition: the room's load so far is
within that case's capacity. An *assignment* lists a room for each case in that order, or -1 for none yet.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from slotwright.problem.arrays import (
    Durations,
    FlagMatrix,
    Flags,
    Floats,
    FloatsOut,
    IntMatrix,
    Ints,
    IntsOut,
    Matrix,
    MatrixOut,
)
from slotwright.problem.tolerances import SLACK
from slotwright.subproblems.compilation.kernel import inner, kernel
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.watch import late


class Packing(NamedTuple):
    """Build it where it is used: the kernels need its arrays read-only, which pickling does not keep."""

    order: Ints  # the appointment that each case is
    minutes: Durations
    capacity: Matrix  # by (case, room): from its first start to closing, plus one turnover; -1 where it may not go
    prices: Matrix  # by (case, room)
    leader: Ints  # by case: the first of its group
    turnover: Floats  # by room, like the next four
    cost: Floats
    overtime_cost: Floats
    twin: Ints  # the last identical room before it, or -1
    allowed_each: Ints
    allowed: int  # scenarios in which some room may overrun, by the joint limit or by the rooms' own together

    def server_of(self, assignment: Ints) -> Ints:
        """By appointment."""
        return assignment[np.argsort(self.order)]

    def total_loads(self) -> Floats:
        """By scenario, with the shortest turnover."""
        return total_loads(self.minutes, self.turnover.min())


def total_loads(minutes: Iterable[Floats], turnover: float) -> Floats:
    """By scenario: the sum of these cases' minutes, each with a turnover if it takes place."""
    total: Any = 0.0
    for own in minutes:
        total += own + turnover * (own > 0) if turnover else own
    return total


def packing_of(rooms: RoomsInstance) -> Packing:
    """The packing relaxation of a sampled problem."""
    packing = packing_without_minutes(rooms)
    minutes = np.ascontiguousarray(rooms.durations[packing.order], np.float64)
    minutes.flags.writeable = False
    return packing._replace(minutes=minutes)


def packing_without_minutes(rooms: RoomsInstance) -> Packing:
    """With no scenarios, which spares a copy of them all."""
    appointments, servers = rooms.day.appointments, rooms.day.servers
    earliest = np.maximum(appointments.earliest, servers.opens.min())
    order = np.lexsort((-rooms.durations.mean(axis=1), -earliest))
    leader = (appointments.group[order, None] == appointments.group[order]).argmax(axis=1)
    barred = np.zeros(rooms.ready.shape, bool)
    np.logical_or.at(barred, leader, np.isinf(rooms.ready[order]))
    capacity = np.where(barred[leader], -1.0, np.maximum(servers.closes + servers.turnover - rooms.ready[order], 0.0))
    traits = np.vstack([
        capacity, rooms.prices, servers.opens, servers.closes, servers.turnover, servers.cost, servers.overtime_cost,
        rooms.allowed_each,
    ]).T  # fmt: skip
    twin = []
    last_alike: dict[bytes, int] = {}
    for room, own in enumerate(traits + 0.0):  # adding 0 turns -0 into 0
        twin.append(last_alike.get(own.tobytes(), -1))
        last_alike[own.tobytes()] = room
    return Packing(
        _frozen(order, int), _frozen(np.zeros((len(order), 0))), _frozen(capacity), _frozen(rooms.prices[order]),
        _frozen(leader, int), _frozen(servers.turnover), _frozen(servers.cost),
        _frozen(servers.overtime_cost), _frozen(twin, int), _frozen(rooms.allowed_each, int),
        int(min(rooms.allowed, rooms.allowed_each.sum())),
    )  # fmt: skip


def _frozen(values: Any, kind: type = float) -> NDArray[Any]:
    array = np.array(values, np.int64 if kind is int else np.float64, order="C")
    array.flags.writeable = False
    return array


@kernel
def safe_lengths(packing: Packing, assignments: IntMatrix, lengths: IntsOut) -> None:
    """How many of each assignment's first cases keep the limits. More cases only add overruns."""
    size, count = packing.minutes.shape
    loads = np.empty((len(packing.cost), count))
    overran = np.empty((len(packing.cost) + 1, count), np.uint8)
    used = np.empty(len(packing.cost), np.uint8)
    for row in range(len(assignments)):
        used.fill(0)
        overran[-1].fill(0)
        lengths[row] = size
        for case in range(size):
            room = assignments[row, case]
            if room < 0:
                continue
            minutes, load, own, joint = packing.minutes[case], loads[room], overran[room], overran[-1]
            if not used[room]:
                used[room] = 1
                load.fill(0.0)
                own.fill(0)
            turnover, capacity = packing.turnover[room], packing.capacity[case, room] + SLACK
            own_count = joint_count = 0
            for scenario in range(count):
                load[scenario] += minutes[scenario] + (turnover if minutes[scenario] > 0 else 0.0)
                own[scenario] |= load[scenario] > capacity
            for scenario in range(count):
                joint[scenario] |= own[scenario]
                own_count += own[scenario]
                joint_count += joint[scenario]
            if own_count > packing.allowed_each[room] or joint_count > packing.allowed:
                lengths[row] = case
                break


@kernel
def add_lowest_prices(sets: FlagMatrix, prices: Matrix, ranked: IntMatrix, totals: FloatsOut) -> None:
    """Add to each set of rooms the lowest price of each case in it. `ranked` has each case's rooms, cheapest first."""
    for case in range(len(prices)):
        for row in range(len(sets)):
            lowest = np.inf
            for room in ranked[case]:
                if sets[row, room]:
                    lowest = prices[case, room]
                    break
            totals[row] += lowest


def is_safe(packing: Packing, assignment: Ints) -> bool:
    length = np.zeros(1, np.int64)
    safe_lengths(packing, assignment[None], length)
    return bool(length[0] == len(assignment))


@inner
def _measure(packing: Packing, assignment: Ints, room: int, load: FloatsOut, over: FloatsOut) -> tuple[float, ...]:
    """Write a room's overtime by scenario. Returns its overruns beyond its limit, its total overtime and its cost."""
    load.fill(0.0)
    over.fill(0.0)
    opening = prices = total = overruns = 0.0
    for case in range(len(assignment)):
        if assignment[case] == room:
            minutes, turnover, capacity = packing.minutes[case], packing.turnover[room], packing.capacity[case, room]
            opening, prices = packing.cost[room], prices + packing.prices[case, room]
            for scenario in range(len(load)):
                load[scenario] += minutes[scenario] + (turnover if minutes[scenario] > 0 else 0.0)
                excess = load[scenario] - capacity
                over[scenario] = excess if excess > over[scenario] else over[scenario]
    for scenario in range(len(load)):
        total += over[scenario]
        overruns += 1.0 if over[scenario] > SLACK else 0.0
    cost = opening + prices + packing.overtime_cost[room] * total / len(load)
    return max(0.0, overruns - packing.allowed_each[room]), total, cost


@inner
def _exchange(packing: Packing, assignment: IntsOut, case: int, partner: int, to: int, back: int) -> bool:
    """Put one group into a room, and its partner (if any) into another. Returns whether they may go there."""
    for each in range(len(assignment)):
        if packing.leader[each] == case:
            assignment[each] = to
        elif packing.leader[each] == partner:
            assignment[each] = back
    return packing.capacity[case, to] >= 0 and (partner < 0 or packing.capacity[partner, back] >= 0)


@inner
def _badness(packing: Packing, overruns: float, beyond: float, overtime: float, cost: float) -> float:
    """Any safe assignment beats any other. Among the unsafe, overtime gives a slope where the counts are level."""
    excess = beyond + max(0.0, overruns - packing.allowed)
    return excess + overtime if excess > 0 else -1 / (1 + cost)


@kernel
def improve(
    packing: Packing, assignment: IntsOut, usable: Flags, case: int, unit: float, over: MatrixOut, watch: IntsOut
) -> float:
    """Make the best move or swap of one group's leader, if any helps. Returns the badness, negative if safe.

    `unit` is the overtime that weighs as much as an overrun. `over` is scratch, with four rows more than rooms.
    If the watch expires, it makes the best move so far, or returns inf if it had not yet measured every room.
    """
    size, rooms = packing.capacity.shape
    load, mine, theirs, others = over[rooms], over[rooms + 1], over[rooms + 2], over[rooms + 3]
    sums = np.zeros((rooms + 1, 3))
    others.fill(0.0)
    for room in range(rooms):
        if late(watch, 4 * len(load)):
            return np.inf
        sums[room, 0], sums[room, 1], sums[room, 2] = _measure(packing, assignment, room, load, over[room])
        for part in range(3):
            sums[rooms, part] += sums[room, part]
        for scenario in range(len(load)):
            others[scenario] += 1.0 if over[room, scenario] > SLACK else 0.0
    overruns = 0.0
    for scenario in range(len(load)):
        overruns += 1.0 if others[scenario] > 0 else 0.0
    best = _badness(packing, overruns, sums[rooms, 0], sums[rooms, 1] / unit, sums[rooms, 2])
    home, best_to, best_partner = assignment[case], assignment[case], -1
    for change in range(-rooms, size):  # moves, then swaps
        to, partner = (change + rooms, -1) if change < 0 else (assignment[change], change)
        if to == home or not usable[to] or (partner >= 0 and (packing.leader[partner] != partner or partner < case)):
            continue
        if late(watch, size * len(load)):
            break
        if _exchange(packing, assignment, case, partner, to, home):
            left, joined = (
                _measure(packing, assignment, home, load, mine),
                _measure(packing, assignment, to, load, theirs),
            )
            at_home, there, overruns = over[home], over[to], 0.0
            for scenario in range(len(load)):
                elsewhere = others[scenario] - (at_home[scenario] > SLACK) - (there[scenario] > SLACK)
                overruns += 1.0 if (elsewhere > 0.5) | (mine[scenario] > SLACK) | (theirs[scenario] > SLACK) else 0.0
            beyond = sums[rooms, 0] - sums[home, 0] - sums[to, 0] + left[0] + joined[0]
            overtime = sums[rooms, 1] - sums[home, 1] - sums[to, 1] + left[1] + joined[1]
            cost = sums[rooms, 2] - sums[home, 2] - sums[to, 2] + left[2] + joined[2]
            badness = _badness(packing, overruns, beyond, overtime / unit, cost)
            if badness < best - 1e-9 * math.fabs(best):
                best, best_to, best_partner = badness, to, partner
        _exchange(packing, assignment, case, partner, home, to)
    _exchange(packing, assignment, case, best_partner, best_to, home)
    return best
