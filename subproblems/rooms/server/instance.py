"""One room's cases, and the best planned starts for an order of them.

Starts are whole numbers of *units* after opening. The cost is a sum of maxima of starts plus constants, with weights
that are not negative, so it is L♮-convex: starts from which no subset can move by one unit with a gain are optimal.

The loops over scenarios choose with conditional expressions and `&`, which compile to vector instructions.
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
from slotwright.problem.tolerances import ROUNDING, SLACK
from slotwright.subproblems.compilation.kernel import inner, kernel
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.watch import late

COLD_STEP = 25
"""Minutes: the first step of a descent from a guess. Any size ends at the same cost, and this one in few moves."""

_WARM_STEP = 5  # minutes: likewise, from the best starts under slightly looser bounds
_STEP_DIVISOR = 5  # a larger one gives fewer step sizes, and more moves at each
_SHORT_MOVES = 64  # at one step size. Descents that are not creeping make a handful
_LEAST_GAIN = 1e-13  # relative: above the rounding of a sum over scenarios, so that a descent cannot cycle


class ServerInstance(NamedTuple):
    """One room and its cases, as kernels take them. Arrays are by case, and times count from opening.

    Attributes:
        minutes: The durations, by (case, scenario). 0 is a no-show.
        first: The first start that may be planned, in units.
        last: The last, likewise.
        ready: The first actual start, in minutes, where cases start early.
        unit: The minutes between two starts that may be planned.
        earliness_cost: Of a minute of starting before the planned time. No part of the objective, but people mind it.
    """

    minutes: MatrixOut
    first: FloatsOut
    last: FloatsOut
    ready: FloatsOut
    max_wait: FloatsOut
    wait_cost: FloatsOut
    idle_cost: FloatsOut
    unit: float
    closes: float
    turnover: float
    overtime_cost: float
    earliness_cost: float
    early_start: bool
    wait_for_no_shows: bool
    idle_until_close: bool


def server_instance_of(
    rooms: RoomsInstance, room: int, cases: Ints, unit: float, scenarios: int | None = None
) -> ServerInstance:
    """These cases in this room, over the first so many scenarios, or all."""
    day = rooms.day
    appointments = day.appointments
    opens = day.servers.opens[room]
    first = np.ceil((rooms.release[cases, room] - opens) / unit - ROUNDING / unit)
    last = np.floor((appointments.latest[cases] - opens) / unit + ROUNDING / unit)
    return ServerInstance(
        minutes=np.ascontiguousarray(rooms.durations[cases, :scenarios]),
        first=first,
        last=np.maximum(first, last),
        ready=rooms.ready[cases, room] - opens,
        max_wait=appointments.max_wait[cases],
        wait_cost=appointments.wait_cost[cases],
        idle_cost=appointments.idle_cost[cases],
        unit=float(unit),
        closes=float(day.servers.closes[room] - opens),
        turnover=float(day.servers.turnover[room]),
        overtime_cost=float(day.servers.overtime_cost[room]),
        earliness_cost=0.0,
        early_start=bool(day.early_start),
        wait_for_no_shows=bool(day.costs.wait_for_no_shows),
        idle_until_close=bool(day.costs.idle_until_close),
    )


def costs_waiting(server: ServerInstance) -> bool:
    """Whether waiting or idling has a price, so that the earliest starts need not be the cheapest."""
    return bool(server.wait_cost.any() or server.idle_cost.any())


def with_turnover(server: ServerInstance, minutes: Matrix) -> Matrix:
    """How long these durations keep the room from the next case. A no-show needs no turnover."""
    return minutes + server.turnover * (minutes > 0)


@inner
def _cost(server: ServerInstance, order: Ints, starts: Floats, price: float, work: MatrixOut) -> float:
    """The expected cost, plus `price` × the risk. Leaves in `work[1]` how far each scenario is past a limit."""
    free = work[0]  # by scenario: when the room can take the next case
    excess = work[1]
    count = work.shape[1]
    counted_above = -1.0 if server.wait_for_no_shows else 0.0  # the wait of a case counts if it takes longer
    total = 0.0
    for position in range(len(order)):
        case = order[position]
        minutes = server.minutes[case]
        max_wait = server.max_wait[case]
        planned = starts[position] * server.unit
        ready = server.ready[case] if server.early_start else planned
        turnover = server.turnover if position + 1 < len(order) else 0.0
        if position == 0:
            free.fill(ready)
            excess.fill(0.0)
        waited = 0.0
        idled = 0.0
        early = 0.0
        for scenario in range(count):
            was_free = free[scenario]
            duration = minutes[scenario]
            start = was_free if was_free > ready else ready
            wait = start - planned if (duration > counted_above) & (start > planned) else 0.0
            waited += wait
            idled = idled + start - was_free
            early += planned - start if planned > start else 0.0
            excess[scenario] = wait - max_wait if wait - max_wait > excess[scenario] else excess[scenario]
            free[scenario] = start + duration + (turnover if duration > 0 else 0.0)
        total += server.wait_cost[case] * waited + server.earliness_cost * early
        total += server.idle_cost[order[position - 1]] * idled if position else 0.0

    overtime = 0.0
    lateness = 0.0  # overtime, less the time that is left unused
    failures = 0.0
    for scenario in range(count):
        over = free[scenario] - server.closes
        overtime += over if over > 0 else 0.0
        lateness += over
        excess[scenario] = over if over > excess[scenario] else excess[scenario]
        failures += 1.0 if excess[scenario] > SLACK else 0.0
    unused = server.idle_cost[order[-1]] * (overtime - lateness) if server.idle_until_close else 0.0
    return (total + server.overtime_cost * overtime + unused + price * failures) / count


@kernel
def assess(server: ServerInstance, order: Ints, starts: Floats, failed: FlagsOut) -> float:
    """The expected cost. Marks in `failed`, which may be empty, the scenarios in which a limit breaks."""
    work = np.empty((2, server.minutes.shape[1]))
    cost = _cost(server, order, starts, 0.0, work)
    for scenario in range(len(failed)):
        failed[scenario] = work[1, scenario] > SLACK
    return cost


@kernel
def costs_of(server: ServerInstance, order: Ints, starts: Matrix, costs: FloatsOut) -> None:
    """Write the expected cost of each row of starts."""
    work = np.empty((2, server.minutes.shape[1]))
    for row in range(len(starts)):
        costs[row] = _cost(server, order, starts[row], 0.0, work)


@inner
def _longest_shift(
    server: ServerInstance, order: Ints, gaps: Matrix, latest: Floats, starts: Floats, moved: Flags, sign: float
) -> float:
    """How many units the `moved` starts can go in that direction before they meet a bound or a start that stays."""
    longest = math.inf
    for earlier in range(len(order)):
        if moved[earlier] and sign > 0:
            longest = min(longest, latest[earlier] - starts[earlier])
        elif moved[earlier]:
            longest = min(longest, starts[earlier] - server.first[order[earlier]])
        for later in range(earlier + 1, len(order)):
            closing_in = moved[earlier] != moved[later] and moved[earlier] == (sign > 0)
            if closing_in:
                longest = min(longest, starts[later] - starts[earlier] - gaps[earlier, later])
    return longest


@kernel
def descend(
    server: ServerInstance,
    order: Ints,
    gaps: Matrix,
    latest: Floats,
    moves: FlagMatrix,
    step: float,
    price: float,
    starts: FloatsOut,
    watch: IntsOut,
) -> float:
    """Shift subsets of the starts, by ever smaller steps, while that lowers the cost plus `price` × the risk.

    A move that meets a bound falls short of the step. Two such moves can make room for each other in turn, and creep
    on by a few units for ever. So their number is limited, and a smaller step takes over.

    Args:
        server: The room and its cases.
        order: The case at each position.
        gaps: The least units from one start to a later one, by (earlier, later) position.
        latest: The latest start, by position.
        moves: The subsets of positions to try. With all of them and no price, the result is optimal.
        step: The first step, in units.
        price: Of certain failure.
        starts: Feasible starts, which are improved in place.
        watch: If it expires, the starts are feasible but not the best.

    Returns:
        The value of the starts as they are left.
    """
    work = np.empty((2, server.minutes.shape[1]))
    trial = starts.copy()
    best = _cost(server, order, starts, price, work)
    while True:
        tries = 0
        tries_in_vain = 0
        short_moves = 0
        while tries_in_vain < 2 * len(moves):
            moved = moves[tries // 2 % len(moves)]
            sign = 1.0 - 2.0 * (tries % 2)  # each subset is tried later, then earlier
            tries += 1
            tries_in_vain += 1
            stride = step  # doubles for as long as this move gains
            while True:
                if late(watch, len(order) * (work.shape[1] + len(order))):
                    return best
                shift = min(stride, _longest_shift(server, order, gaps, latest, starts, moved, sign))
                if shift <= 0 or (shift < step and short_moves >= _SHORT_MOVES):
                    break
                for position in range(len(order)):
                    trial[position] = starts[position] + sign * shift * moved[position]
                cost = _cost(server, order, trial, price, work)
                if cost >= best - _LEAST_GAIN * abs(best):
                    break
                for position in range(len(order)):
                    starts[position] = trial[position]
                best = cost
                tries_in_vain = 0
                stride *= 2
                short_moves += shift < step
        if step <= 1:
            return best
        step = np.ceil(step / _STEP_DIVISOR)


@kernel
def floors_of(
    server: ServerInstance,
    orders: IntMatrix,
    latest: Matrix,
    moves: FlagMatrix,
    least: FloatsOut,
    floors: MatrixOut,
    watch: IntsOut,
) -> None:
    """Write a lower bound on each order's cost at each level of credit: its least cost with no start past `latest`.

    Levels are taken from the highest down. Less credit never costs less, so the bound of the level before stays valid.
    It is kept where the starts still fit, and where the order is no longer the cheapest.

    Args:
        server: The room and its cases.
        orders: The case, by (order, position).
        latest: From `screen.latest_starts`, by (the set of cases still to come, level).
        moves: All subsets of positions that may gain.
        least: By level, the lowest bound of the orders so far. It is lowered in place.
        floors: Receives the bounds, by (order, level).
        watch: If it expires, the floors are no bounds.
    """
    size = orders.shape[1]
    count = server.minutes.shape[1]
    top_level = latest.shape[1] - 1
    total_minutes = server.minutes.sum(axis=1)
    no_gaps = np.zeros((size, size))
    starts = np.empty(size)
    upper = np.empty(size)
    for row in range(len(orders)):
        order = orders[row]
        floor = 0.0
        step = np.ceil(COLD_STEP / server.unit)
        for level in range(top_level, -1, -1):
            remaining = 0
            bound = np.inf
            for position in range(size - 1, -1, -1):
                remaining |= 1 << order[position]
                bound = min(bound, latest[remaining, level], server.last[order[position]])
                upper[position] = bound

            lower = 0.0
            starts_fit = True
            for position in range(size):
                lower = max(lower, server.first[order[position]])
                if level == top_level:  # the first guess gives each case its mean
                    starts[position] = lower
                    if position > 0:
                        slot = total_minutes[order[position - 1]] / count / server.unit
                        starts[position] = max(lower, np.floor(starts[position - 1] + slot))
                if lower > upper[position]:
                    floor = np.inf
                if starts[position] > upper[position]:
                    starts_fit = False

            worth_raising = not starts_fit and floor < least[level]
            if (level == top_level or worth_raising) and floor < np.inf:
                for position in range(size):
                    starts[position] = min(starts[position], upper[position])
                floor = descend(server, order, no_gaps, upper, moves, step, 0.0, starts, watch)
                if late(watch, 0):
                    return
                step = np.ceil(_WARM_STEP / server.unit)
            floors[row, level] = floor
            least[level] = min(least[level], floor)
