"""One room's cases, and the best planned starts for an order of them.

Starts are whole numbers of *units* after opening. The cost is a sum of maxima of starts plus constants, with weights
that are not negative, so it is L♮-convex: starts from which no subset can move by one unit with a gain are optimal.
"""

import math
from typing import NamedTuple

import numpy as np

from slotwright.problem.arrays import (
    FlagMatrix,
    Flags,
    FlagsOut,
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

_SHORT_MOVES = 64  # at one step size. Descents that are not creeping make a handful


class ServerInstance(NamedTuple):
    """Arrays are by case, and times count from opening."""

    minutes: MatrixOut  # by (case, scenario)
    first: FloatsOut  # of the planned start, in units, like the next
    last: FloatsOut
    ready: FloatsOut  # the first actual start, where cases start early
    max_wait: FloatsOut
    wait_cost: FloatsOut
    idle_cost: FloatsOut
    unit: float
    closes: float
    turnover: float
    overtime_cost: float
    earliness_cost: float  # of starting before the planned time: no part of the objective, but people mind it
    early_start: bool
    wait_for_no_shows: bool
    idle_until_close: bool


def server_instance_of(
    rooms: RoomsInstance, room: int, cases: Ints, unit: float, scenarios: int | None = None
) -> ServerInstance:
    day, opens = rooms.day, rooms.day.servers.opens[room]
    first = np.ceil((rooms.release[cases, room] - opens) / unit - 1e-9 / unit)
    last = np.maximum(first, np.floor((day.appointments.latest[cases] - opens) / unit + 1e-9 / unit))
    people = day.appointments
    return ServerInstance(
        np.ascontiguousarray(rooms.durations[cases, :scenarios]), first, last, rooms.ready[cases, room] - opens,
        people.max_wait[cases], people.wait_cost[cases], people.idle_cost[cases], float(unit),
        float(day.servers.closes[room] - opens), float(day.servers.turnover[room]),
        float(day.servers.overtime_cost[room]), 0.0, bool(day.early_start), bool(day.costs.wait_for_no_shows),
        bool(day.costs.idle_until_close),
    )  # fmt: skip


@inner
def _cost(roster: ServerInstance, order: Ints, starts: Floats, price: float, work: MatrixOut) -> float:
    """The expected cost, plus `price` × the risk. Leaves in `work[1]` how far each scenario is past a limit."""
    free, past, total, count = work[0], work[1], 0.0, work.shape[1]
    floor = -1.0 if roster.wait_for_no_shows else 0.0
    for position in range(len(order)):
        case, planned = order[position], starts[position] * roster.unit
        ready, minutes = roster.ready[case] if roster.early_start else planned, roster.minutes[case]
        turnover, limit = roster.turnover if position + 1 < len(order) else 0.0, roster.max_wait[case]
        if position == 0:
            free.fill(ready)
            past.fill(0.0)
        waited = idled = early = 0.0
        for scenario in range(count):
            before, taken = free[scenario], minutes[scenario]
            start = before if before > ready else ready
            wait = start - planned if (taken > floor) & (start > planned) else 0.0
            waited, idled = waited + wait, idled + start - before
            early += planned - start if planned > start else 0.0
            past[scenario] = wait - limit if wait - limit > past[scenario] else past[scenario]
            free[scenario] = start + taken + (turnover if taken > 0 else 0.0)
        total += roster.wait_cost[case] * waited + roster.earliness_cost * early
        total += roster.idle_cost[order[position - 1]] * idled if position else 0.0
    overtime = lateness = broke = 0.0
    for scenario in range(count):
        over = free[scenario] - roster.closes
        overtime += over if over > 0 else 0.0
        lateness += over
        past[scenario] = over if over > past[scenario] else past[scenario]
        broke += 1.0 if past[scenario] > SLACK else 0.0
    unused = roster.idle_cost[order[-1]] * (overtime - lateness) if roster.idle_until_close else 0.0
    return (total + roster.overtime_cost * overtime + unused + price * broke) / count


@kernel
def assess(roster: ServerInstance, order: Ints, starts: Floats, broke: FlagsOut) -> float:
    """The expected cost. Writes the scenarios in which a limit breaks."""
    work = np.empty((2, roster.minutes.shape[1]))
    cost = _cost(roster, order, starts, 0.0, work)
    for scenario in range(len(broke)):
        broke[scenario] = work[1, scenario] > SLACK
    return cost


@kernel
def costs_of(roster: ServerInstance, order: Ints, starts: Matrix, costs: FloatsOut) -> None:
    work = np.empty((2, roster.minutes.shape[1]))
    for row in range(len(starts)):
        costs[row] = _cost(roster, order, starts[row], 0.0, work)


@inner
def _reach(
    roster: ServerInstance, order: Ints, gaps: Matrix, latest: Floats, starts: Floats, moved: Flags, sign: float
) -> float:
    """How many units these starts can move in that direction."""
    reach = math.inf
    for one in range(len(order)):
        if moved[one]:
            reach = min(reach, latest[one] - starts[one] if sign > 0 else starts[one] - roster.first[order[one]])
        for other in range(one + 1, len(order)):
            if moved[one] != moved[other] and moved[one] == (sign > 0):
                reach = min(reach, starts[other] - starts[one] - gaps[one, other])
    return reach


@kernel
def improve(
    roster: ServerInstance, order: Ints, gaps: Matrix, latest: Floats, moves: FlagMatrix, step: float, price: float,
    starts: FloatsOut, watch: IntsOut,
) -> float:  # fmt: skip
    """Shift the subsets in `moves`, by ever smaller steps, while that lowers the cost plus `price` × the risk.

    Starts keep to `latest`, and each follows an earlier one by at least their entry in `gaps`. If the watch
    expires, they are feasible but not the best.

    A move that meets a bound falls short of the step. Two such moves can make room for each other in turn, and creep
    on by a few units for ever. So their number is limited, and a smaller step takes over.
    """
    work, trial = np.empty((2, roster.minutes.shape[1])), starts.copy()
    best = _cost(roster, order, starts, price, work)
    while True:
        tries = unchanged = short_moves = 0
        while unchanged < 2 * len(moves):
            moved, sign, stride = moves[tries // 2 % len(moves)], 1.0 - 2.0 * (tries % 2), step
            tries, unchanged = tries + 1, unchanged + 1
            while True:
                if late(watch, len(order) * (work.shape[1] + len(order))):
                    return best
                shift = min(stride, _reach(roster, order, gaps, latest, starts, moved, sign))
                if shift <= 0 or (shift < step and short_moves >= _SHORT_MOVES):
                    break
                for position in range(len(order)):
                    trial[position] = starts[position] + sign * shift * moved[position]
                cost = _cost(roster, order, trial, price, work)
                if cost >= best - 1e-13 * abs(best):
                    break
                for position in range(len(order)):
                    starts[position] = trial[position]
                best, unchanged, stride = cost, 0, 2 * stride
                short_moves += shift < step
        if step <= 1:
            return best
        step = np.ceil(step / 5)


@kernel
def floors_of(
    roster: ServerInstance, orders: IntMatrix, latest: Matrix, moves: FlagMatrix, least: FloatsOut, floors: MatrixOut,
    watch: IntsOut,
) -> None:  # fmt: skip
    """A bound on each order's cost at each level of credit, which lowers `least`, the bound of all orders so far.

    `latest` is by (the set of cases still to come, level). Less credit never costs less, so an order that is already
    above `least` keeps the bound of the level before. If the watch expires, the floors are no bounds.
    """
    size, levels = orders.shape[1], latest.shape[1]
    starts, upper, gaps, means = np.empty(size), np.empty(size), np.zeros((size, size)), roster.minutes.sum(axis=1)
    for row in range(len(orders)):
        order, floor, step = orders[row], 0.0, np.ceil(25 / roster.unit)
        for level in range(levels - 1, -1, -1):
            left, lowest, bound, moved = 0, 0.0, np.inf, level == levels - 1
            for position in range(size - 1, -1, -1):
                left |= 1 << order[position]
                bound = upper[position] = min(bound, latest[left, level], roster.last[order[position]])
            for position in range(size):
                lowest = max(lowest, roster.first[order[position]])
                if level == levels - 1:
                    spaced = starts[position - 1] + means[order[position - 1]] / roster.minutes.shape[1] / roster.unit
                    starts[position] = max(lowest, np.floor(spaced)) if position else lowest
                floor, moved = (
                    np.inf if lowest > upper[position] else floor,
                    moved or starts[position] > upper[position],
                )
            if moved and (floor < least[level] or level == levels - 1) and floor < np.inf:
                for position in range(size):
                    starts[position] = min(starts[position], upper[position])
                floor = improve(roster, order, gaps, upper, moves, step, 0.0, starts, watch)
                if late(watch, 0):
                    return
                step = np.ceil(5 / roster.unit)
            floors[row, level], least[level] = floor, min(least[level], floor)
