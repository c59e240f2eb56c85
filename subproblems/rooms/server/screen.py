"""Which orders of a room's cases may be safe, and how late their starts may be for each amount of credit.

Each scenario is blamed on one case, its *culprit*. A list's *credit* counts the failing scenarios whose culprit it
holds. A plan's lists share no case, so their credits count different scenarios, and sum to no more than the scenarios
that may fail. A list that takes much credit thus leaves little to the others.
"""

import numpy as np

from slotwright.problem.arrays import Durations, Flags, FloatsOut, IntMatrixOut, Ints, IntsOut, Matrix
from slotwright.problem.deadline import Deadline
from slotwright.problem.tolerances import ROUNDING, SLACK
from slotwright.subproblems.compilation.kernel import inner, kernel
from slotwright.subproblems.rooms.server.instance import ServerInstance, with_turnover
from slotwright.subproblems.watch import late, slices


def culprits(durations: Durations) -> Ints:
    """By scenario: the case that is most standard deviations above its mean."""
    culprit = np.zeros(durations.shape[1], np.int64)
    highest = np.full(durations.shape[1], -np.inf)
    for case, minutes in enumerate(durations):
        score = minutes - minutes.mean()
        score /= minutes.std() + ROUNDING
        culprit[score > highest] = case
        np.maximum(highest, score, out=highest)
    return culprit


def latest_starts(
    server: ServerInstance, blamed: Flags, allowed: int, credits: Ints, deadline: Deadline
) -> Matrix | None:
    """The latest start, by (the set of cases still to come as bits, entry of `credits`). None if time ran out.

    A scenario fails if the cases still to come do not fit between the start and closing. So their load must fit in the
    (`allowed` + 1)-th heaviest of all scenarios, and in the (credit + 1)-th heaviest of the `blamed` ones.
    """
    occupied = with_turnover(server, server.minutes)
    size, count = occupied.shape
    # The loads of all sets of the first cases are tabled, and each set of the others is added to that table in turn.
    rows_a_slice = next(slices(2**size, count)).stop
    tabled = min(size, rows_a_slice.bit_length() - 1)
    table = np.full((1, count), -server.turnover)  # the last case needs none
    for minutes in occupied[:tabled]:
        table = np.vstack([table, table + minutes])

    padding = np.full((len(table), int(credits[-1]) + 1), -np.inf)  # for where all scenarios may fail
    must_fit = []
    for others in range(0, 2**size, len(table)):
        if deadline.passed():
            return None
        loads = table
        for case in range(tabled, size):
            if others >> case & 1:
                loads = loads + occupied[case]
        all_loads = np.hstack([loads, padding[:, :1]])
        blamed_loads = np.hstack([loads[:, blamed], padding])
        of_all = -np.partition(-all_loads, allowed)[:, [allowed]]
        of_blamed = -np.sort(-blamed_loads)[:, credits]
        must_fit.append(np.maximum(of_all, of_blamed))
    return np.floor((server.closes + SLACK - np.vstack(must_fit)) / server.unit).copy()


@inner
def _sum_load(server: ServerInstance, cases: int, load: FloatsOut) -> None:
    """Write, by scenario, the minutes of the cases whose bits are set, with the turnovers between them."""
    load.fill(-server.turnover)
    for case in range(len(server.minutes)):
        if cases >> case & 1:
            minutes = server.minutes[case]
            for scenario in range(len(load)):
                load[scenario] += minutes[scenario] + (server.turnover if minutes[scenario] > 0 else 0.0)


@kernel
def possible_orders(server: ServerInstance, allowed: int, orders: IntMatrixOut, watch: IntsOut) -> int:
    """Write every order that may fail in at most `allowed` scenarios, by a depth-first search over positions.

    Each case gets the first start at which few enough scenarios wait too long or must overrun. No safe schedule with
    this prefix starts it sooner, so if there is no such start, no order with the prefix is safe.

    Returns:
        How many there are: more than `orders` holds if they do not fit, or if the watch expires.
    """
    size, count = server.minutes.shape
    # The search's stack, by position.
    order = np.full(size, -1)
    remaining = np.full(size + 1, (1 << size) - 1)  # the cases from here on, as bits
    remaining_load = np.empty((size, count))
    previous_start = np.zeros(size + 1)
    free = np.zeros((size + 1, count))  # when the room can take this position's case
    # By scenario: a start before the first waits too long, and one after the second overruns.
    not_before = np.empty(count)
    not_after = np.empty(count)

    found = 0
    position = 0
    _sum_load(server, remaining[0], remaining_load[0])
    while position >= 0:
        order[position] += 1
        case = order[position]
        if case == size:
            order[position] = -1
            position -= 1
            continue
        if not remaining[position] >> case & 1:
            continue

        start = max(previous_start[position], server.first[case])
        latest = np.inf
        for other in range(size):
            if remaining[position] >> other & 1:
                latest = min(latest, server.last[other])
        minutes = server.minutes[case]
        free_before = free[position]
        load = remaining_load[position]
        for scenario in range(count):
            counted = minutes[scenario] > 0 or server.wait_for_no_shows
            not_before[scenario] = free_before[scenario] - server.max_wait[case] - SLACK if counted else -np.inf
            not_after[scenario] = server.closes + SLACK - load[scenario]

        overruns = allowed + 1
        while start <= latest:
            if late(watch, size * count):
                return len(orders) + 1
            time = start * server.unit
            overruns = 0
            long_waits = 0
            for scenario in range(count):
                overrun = (not_after[scenario] < time) | (not_after[scenario] < free_before[scenario])
                overruns += overrun
                long_waits += (not_before[scenario] > time) & (not overrun)
            too_many = overruns + long_waits - allowed
            if overruns > allowed or too_many <= 0:
                break
            # No start can do until that many more of the waits are within their limit.
            wanted = np.sort(not_before[(not_before > time) & (not_after >= free_before)])
            start = max(start + 1, np.ceil(wanted[too_many - 1] / server.unit))
        if start > latest or overruns > allowed:
            continue

        if position + 1 == size:
            if found == len(orders):
                return found + 1
            orders[found] = order
            found += 1
            continue
        free_after = free[position + 1]
        time = start * server.unit
        for scenario in range(count):
            turnover = server.turnover * (minutes[scenario] > 0)
            free_after[scenario] = max(free_before[scenario], time) + minutes[scenario] + turnover
        position += 1
        remaining[position] = remaining[position - 1] & ~(1 << case)
        previous_start[position] = start
        _sum_load(server, remaining[position], remaining_load[position])
    return found
