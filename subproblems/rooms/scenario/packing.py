"""The packing relaxation (9) of Deng and Shen: what a room's cases need, whatever their order and planned starts.

The cases that cannot start before time r, and the turnovers between those that take place, must fit between r and
closing. Cases are taken latest first here, so placing one adds a single such condition: the room's load so far is
within that case's capacity.

An *assignment* lists a room for each case in that order, or -1 for none yet. It is *safe* if it satisfies (9): it
overruns in no more scenarios than the limits allow.
"""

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
from slotwright.problem.tolerances import ROUNDING, SLACK
from slotwright.subproblems.compilation.kernel import inner, kernel
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.watch import late

SCRATCH_ROWS = 4  # that `improve` needs, beyond one for each room
_BEYOND, _OVERTIME, _COST = range(3)  # what `_measure_room` returns


class Packing(NamedTuple):
    """The data of the relaxation.

    Build it where it is used: the kernels need its arrays read-only, which pickling does not keep.
    """

    order: Ints  # the appointment that each case is
    minutes: Durations  # ξ, by (case, scenario)
    capacity: Matrix  # by (case, room): from its first start to closing, plus one turnover; -1 where it may not go
    prices: Matrix  # by (case, room)
    leader: Ints  # by case: the first of its group, whose room it must share
    turnover: Floats  # by room, like the next four
    cost: Floats  # of opening it
    overtime_cost: Floats  # of a minute
    twin: Ints  # the last identical room before it, or -1
    allowed_each: Ints  # scenarios in which it may overrun
    allowed: int  # θ: scenarios in which some room may overrun, by the joint limit or by the rooms' own together

    def server_of(self, assignment: Ints) -> Ints:
        """The same assignment, by appointment."""
        return assignment[np.argsort(self.order)]

    def total_loads(self) -> Floats:
        """The load of all cases together, by scenario, with the shortest turnover."""
        return total_loads(self.minutes, self.turnover.min())

    def every_case_has_a_room(self) -> bool:
        """Whether each case may go somewhere. If not, there is no plan."""
        return bool((self.capacity >= 0).any(axis=1).all())


def total_loads(minutes: Iterable[Floats], turnover: float) -> Floats:
    """By scenario: the sum of these cases' minutes, each with a turnover if it takes place."""
    total: Any = 0.0
    for own in minutes:
        if turnover:
            total += own + turnover * (own > 0)
        else:
            total += own
    return total


def packing_of(rooms: RoomsInstance) -> Packing:
    """The packing relaxation of a sampled problem."""
    packing = packing_without_minutes(rooms)
    minutes = np.ascontiguousarray(rooms.durations[packing.order], np.float64)
    minutes.flags.writeable = False
    return packing._replace(minutes=minutes)


def plain_packing_of(rooms: RoomsInstance) -> Packing:
    """The relaxation just as the paper has it: a room's load is within its hours, and no two rooms count as twins."""
    packing = packing_of(rooms)
    servers = rooms.day.servers
    hours = np.maximum(servers.closes + servers.turnover - servers.opens, 0.0)
    return packing._replace(
        capacity=_frozen(np.where(packing.capacity >= 0, hours, -1.0)),
        twin=_frozen(np.full(len(hours), -1), np.int64),
    )


def without_sample(packing: Packing) -> Packing:
    """The same rooms with one scenario, in which nothing takes time. No list overruns there, or costs overtime."""
    return packing._replace(minutes=_frozen(np.zeros((len(packing.order), 1))))


def with_first_scenarios(packing: Packing, count: int) -> Packing:
    """The same rooms with only so many scenarios, of which the same share may fail."""
    share = count / packing.minutes.shape[1]
    return packing._replace(
        minutes=_frozen(packing.minutes[:, :count]),
        allowed_each=_frozen(share * packing.allowed_each, np.int64),
        allowed=int(share * packing.allowed),
    )


def packing_without_minutes(rooms: RoomsInstance) -> Packing:
    """The relaxation with no scenarios, which spares a copy of them all."""
    appointments = rooms.day.appointments
    servers = rooms.day.servers
    earliest = np.maximum(appointments.earliest, servers.opens.min())
    order = np.lexsort((-rooms.durations.mean(axis=1), -earliest))  # latest first, and then longest first
    leader = (appointments.group[order, None] == appointments.group[order]).argmax(axis=1)

    barred = np.zeros(rooms.ready.shape, bool)  # by (leader, room): whether some case of its group may not go there
    np.logical_or.at(barred, leader, np.isinf(rooms.ready[order]))
    time_left = np.maximum(servers.closes + servers.turnover - rooms.ready[order], 0.0)
    capacity = np.where(barred[leader], -1.0, time_left)
    return Packing(
        order=_frozen(order, np.int64),
        minutes=_frozen(np.zeros((len(order), 0))),
        capacity=_frozen(capacity),
        prices=_frozen(rooms.prices[order]),
        leader=_frozen(leader, np.int64),
        turnover=_frozen(servers.turnover),
        cost=_frozen(servers.cost),
        overtime_cost=_frozen(servers.overtime_cost),
        twin=_frozen(_twins(rooms, capacity), np.int64),
        allowed_each=_frozen(rooms.allowed_each, np.int64),
        allowed=int(min(rooms.allowed, rooms.allowed_each.sum())),
    )


def _twins(rooms: RoomsInstance, capacity: Matrix) -> list[int]:
    """By room: the last room before it that is the same in every respect, or -1."""
    servers = rooms.day.servers
    times = [servers.opens, servers.closes, servers.turnover]
    costs = [rooms.prices, servers.cost, servers.overtime_cost]
    traits = np.vstack([capacity, *times, *costs, rooms.allowed_each]).T + 0.0  # adding 0 turns -0 into 0
    twins = []
    last_alike: dict[bytes, int] = {}
    for room, own in enumerate(traits):
        twins.append(last_alike.get(own.tobytes(), -1))
        last_alike[own.tobytes()] = room
    return twins


def _frozen(values: Any, dtype: type = np.float64) -> NDArray[Any]:
    array: NDArray[Any] = np.array(values, dtype, order="C")
    array.flags.writeable = False
    return array


@kernel
def safe_lengths(packing: Packing, assignments: IntMatrix, lengths: IntsOut) -> None:
    """Write how many of each assignment's first cases keep the limits. More cases only add overruns."""
    size, scenarios = packing.minutes.shape
    loads = np.empty((len(packing.cost), scenarios))
    overran = np.empty((len(packing.cost) + 1, scenarios), np.uint8)  # by room, and last in any room
    used = np.empty(len(packing.cost), np.uint8)
    joint = overran[-1]
    for row in range(len(assignments)):
        used.fill(0)
        joint.fill(0)
        lengths[row] = size
        for case in range(size):
            room = assignments[row, case]
            if room < 0:
                continue
            load = loads[room]
            own = overran[room]
            if not used[room]:
                used[room] = 1
                load.fill(0.0)
                own.fill(0)

            minutes = packing.minutes[case]
            turnover = packing.turnover[room]
            capacity = packing.capacity[case, room] + SLACK
            for scenario in range(scenarios):
                load[scenario] += minutes[scenario] + (turnover if minutes[scenario] > 0 else 0.0)
                own[scenario] |= load[scenario] > capacity

            own_count = 0
            joint_count = 0
            for scenario in range(scenarios):
                joint[scenario] |= own[scenario]
                own_count += own[scenario]
                joint_count += joint[scenario]
            if own_count > packing.allowed_each[room] or joint_count > packing.allowed:
                lengths[row] = case
                break


def is_safe(packing: Packing, assignment: Ints) -> bool:
    """Whether the assignment, which may be partial, satisfies (9)."""
    length = np.zeros(1, np.int64)
    safe_lengths(packing, assignment[None], length)
    return bool(length[0] == len(assignment))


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


@inner
def _measure_room(
    packing: Packing, assignment: Ints, room: int, load: FloatsOut, overtime: FloatsOut
) -> tuple[float, float, float]:
    """Write a room's overtime by scenario. Returns its overruns beyond its limit, its total overtime and its cost."""
    load.fill(0.0)
    overtime.fill(0.0)
    opening = 0.0
    prices = 0.0
    for case in range(len(assignment)):
        if assignment[case] == room:
            opening = packing.cost[room]
            prices += packing.prices[case, room]
            minutes = packing.minutes[case]
            turnover = packing.turnover[room]
            capacity = packing.capacity[case, room]
            for scenario in range(len(load)):
                load[scenario] += minutes[scenario] + (turnover if minutes[scenario] > 0 else 0.0)
                excess = load[scenario] - capacity
                overtime[scenario] = excess if excess > overtime[scenario] else overtime[scenario]  # vectorises
    total = 0.0
    overruns = 0.0
    for scenario in range(len(load)):
        total += overtime[scenario]
        overruns += 1.0 if overtime[scenario] > SLACK else 0.0
    cost = opening + prices + packing.overtime_cost[room] * total / len(load)
    return max(0.0, overruns - packing.allowed_each[room]), total, cost


@inner
def _exchange(packing: Packing, assignment: IntsOut, case: int, partner: int, target: int, back: int) -> bool:
    """Put a case's group into `target`, and the partner's (if any) into `back`. Returns whether they may go there."""
    for member in range(len(assignment)):
        if packing.leader[member] == case:
            assignment[member] = target
        elif packing.leader[member] == partner:
            assignment[member] = back
    return packing.capacity[case, target] >= 0 and (partner < 0 or packing.capacity[partner, back] >= 0)


@inner
def _penalty(packing: Packing, overruns: float, beyond: float, overtime: float, cost: float) -> float:
    """What the local search minimises. It is negative if the assignment is safe, so any safe one beats any other.

    Among the unsafe, overtime gives a slope where the counts of overruns are level.
    """
    excess = beyond + max(0.0, overruns - packing.allowed)
    if excess > 0:
        return excess + overtime
    return -1 / (1 + cost)


@kernel
def improve(
    packing: Packing, assignment: IntsOut, usable: Flags, case: int, unit: float, scratch: MatrixOut, watch: IntsOut
) -> float:
    """One step of local search: make the best move or swap of a case's group, if any helps.

    Args:
        packing: The problem.
        assignment: Changed in place.
        usable: By room: whether a group may move there.
        case: The leader of the group.
        unit: The overtime that weighs as much as an overrun.
        scratch: By scenario, with `SCRATCH_ROWS` more rows than there are rooms.
        watch: If it expires, the best move so far is made.

    Returns:
        The penalty afterwards, negative if safe; inf if the watch expired before every room was measured.
    """
    size, rooms = packing.capacity.shape
    load = scratch[rooms]
    home_after = scratch[rooms + 1]  # overtime, like the row of each room
    target_after = scratch[rooms + 2]
    late_rooms = scratch[rooms + 3]  # how many rooms overrun

    # Measure the assignment as it is.
    measures = np.zeros((rooms + 1, 3))  # by room, and last their total
    late_rooms.fill(0.0)
    for room in range(rooms):
        if late(watch, SCRATCH_ROWS * len(load)):
            return np.inf
        measured = _measure_room(packing, assignment, room, load, scratch[room])
        for part in range(3):
            measures[room, part] = measured[part]
            measures[rooms, part] += measured[part]
        for scenario in range(len(load)):
            late_rooms[scenario] += 1.0 if scratch[room, scenario] > SLACK else 0.0
    overruns = 0.0
    for scenario in range(len(load)):
        overruns += 1.0 if late_rooms[scenario] > 0 else 0.0
    best = _penalty(
        packing, overruns, measures[rooms, _BEYOND], measures[rooms, _OVERTIME] / unit, measures[rooms, _COST]
    )

    # Try a move to each room, and then a swap with each later leader. Only two rooms need measuring again.
    home = assignment[case]
    best_target = home
    best_partner = -1
    for change in range(-rooms, size):
        if change < 0:
            partner = -1
            target = change + rooms
        else:
            partner = change
            target = assignment[partner]
            if packing.leader[partner] != partner or partner < case:
                continue
        if target == home or not usable[target]:
            continue
        if late(watch, size * len(load)):
            break
        if _exchange(packing, assignment, case, partner, target, home):
            left = _measure_room(packing, assignment, home, load, home_after)
            joined = _measure_room(packing, assignment, target, load, target_after)
            home_before = scratch[home]
            target_before = scratch[target]
            overruns = 0.0
            for scenario in range(len(load)):
                elsewhere = late_rooms[scenario] - (home_before[scenario] > SLACK) - (target_before[scenario] > SLACK)
                fails = (elsewhere > 0.5) | (home_after[scenario] > SLACK) | (target_after[scenario] > SLACK)
                overruns += 1.0 if fails else 0.0
            beyond = measures[rooms, _BEYOND] - measures[home, _BEYOND] - measures[target, _BEYOND]
            beyond = beyond + left[_BEYOND] + joined[_BEYOND]
            overtime = measures[rooms, _OVERTIME] - measures[home, _OVERTIME] - measures[target, _OVERTIME]
            overtime = overtime + left[_OVERTIME] + joined[_OVERTIME]
            cost = measures[rooms, _COST] - measures[home, _COST] - measures[target, _COST]
            cost = cost + left[_COST] + joined[_COST]
            penalty = _penalty(packing, overruns, beyond, overtime / unit, cost)
            if penalty < best - ROUNDING * abs(best):
                best = penalty
                best_target = target
                best_partner = partner
        _exchange(packing, assignment, case, partner, home, target)  # undo it
    _exchange(packing, assignment, case, best_partner, best_target, home)
    return best
