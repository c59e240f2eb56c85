"""Which orders of a room's cases may be safe, and how late their starts may be for each amount of credit.

A list's *credit* counts the failing scenarios whose culprit it holds. The credits of a plan's lists sum to no more than
the scenarios that may fail, so a list that takes much of it leaves little to the others.
"""

import numpy as np

from slotwright.problem.arrays import Durations, Flags, FloatsOut, IntMatrixOut, Ints, IntsOut, Matrix
from slotwright.problem.deadline import Deadline
from slotwright.problem.tolerances import SLACK
from slotwright.subproblems.compilation.kernel import inner, kernel
from slotwright.subproblems.rooms.server.instance import ServerInstance
from slotwright.subproblems.watch import late, slices


def culprits(durations: Durations) -> Ints:
    """By scenario: the case that is most standard deviations above its mean."""
    culprit = np.zeros(durations.shape[1], np.int64)
    highest = np.full(durations.shape[1], -np.inf)
    for case, minutes in enumerate(durations):
        score = minutes - minutes.mean()
        score /= minutes.std() + 1e-9
        culprit[score > highest] = case
        np.maximum(highest, score, out=highest)
    return culprit


def latest_starts(
    roster: ServerInstance, blamed: Flags, allowed: int, credits: Ints, deadline: Deadline
) -> Matrix | None:
    """The latest start, by the set of cases still to come, as bits, and by credit. None if time ran out."""
    taken = roster.minutes + roster.turnover * (roster.minutes > 0)
    size, count = taken.shape
    # The sets of the first cases are tabled, and each set of the others is added to that table in turn.
    tabled = min(size, next(slices(2**size, count)).stop.bit_length() - 1)
    table = np.full((1, count), -roster.turnover)
    for minutes in taken[:tabled]:
        table = np.vstack([table, table + minutes])
    padding = np.full((len(table), int(credits[-1]) + 1), -np.inf)
    longest = []
    for others in range(0, 2**size, len(table)):
        if deadline.passed():
            return None
        rests = sum((taken[case] for case in range(tabled, size) if others >> case & 1), table)
        of_all = -np.partition(-np.hstack([rests, padding[:, :1]]), allowed)[:, [allowed]]
        of_blamed = -np.sort(-np.hstack([rests[:, blamed], padding]))[:, credits]
        longest.append(np.maximum(of_all, of_blamed))
    return np.floor((roster.closes + SLACK - np.vstack(longest)) / roster.unit).copy()


@inner
def _sum_rest(roster: ServerInstance, left: int, rest: FloatsOut) -> None:
    """By scenario: the minutes of the cases whose bits are in `left`, with the turnovers between them."""
    rest.fill(-roster.turnover)
    for case in range(len(roster.minutes)):
        if left >> case & 1:
            minutes = roster.minutes[case]
            for scenario in range(len(rest)):
                rest[scenario] += minutes[scenario] + (roster.turnover if minutes[scenario] > 0 else 0.0)


@kernel
def possible_orders(roster: ServerInstance, allowed: int, orders: IntMatrixOut, watch: IntsOut) -> int:
    """Depth-first. Each start is at least the first at which few enough scenarios wait too long or must overrun.

    Returns how many there are: more than `orders` holds if they do not fit, or if the watch expires.
    """
    size, count = roster.minutes.shape
    free, needs, ends = np.zeros((size + 1, count)), np.empty(count), np.empty(count)
    order, left, planned = np.full(size, -1), np.full(size + 1, (1 << size) - 1), np.zeros(size + 1)
    position, found = 0, 0
    rests = np.empty((size, count))  # by position
    _sum_rest(roster, left[0], rests[0])
    while position >= 0:
        order[position] += 1
        case = order[position]
        if case == size:
            order[position], position = -1, position - 1
            continue
        if not left[position] >> case & 1:
            continue
        start, latest = max(planned[position], roster.first[case]), np.inf
        for other in range(size):
            latest = min(latest, roster.last[other]) if left[position] >> other & 1 else latest
        minutes, before, rest = roster.minutes[case], free[position], rests[position]
        for scenario in range(count):
            counted = minutes[scenario] > 0 or roster.wait_for_no_shows
            needs[scenario] = before[scenario] - roster.max_wait[case] - SLACK if counted else -np.inf
            ends[scenario] = roster.closes + SLACK - rest[scenario]
        waits = overruns = allowed + 1
        while start <= latest:
            if late(watch, size * count):
                return len(orders) + 1
            time, waits, overruns = start * roster.unit, 0, 0
            for scenario in range(count):
                overrun = (ends[scenario] < time) | (ends[scenario] < before[scenario])
                overruns, waits = overruns + overrun, waits + ((needs[scenario] > time) & (not overrun))
            if overruns > allowed or overruns + waits <= allowed:
                break
            waiting = needs[(needs > time) & (ends >= before)]
            # No start before that many more of the waits are within their limit can do.
            following = np.sort(waiting)[overruns + waits - allowed - 1]
            start = max(start + 1, np.ceil(following / roster.unit))
        if start > latest or overruns > allowed:
            continue
        if position + 1 == size:
            if found == len(orders):
                return found + 1
            orders[found], found = order, found + 1
            continue
        after, time = free[position + 1], start * roster.unit
        for scenario in range(count):
            after[scenario] = (
                max(before[scenario], time) + minutes[scenario] + roster.turnover * (minutes[scenario] > 0)
            )
        position += 1
        left[position], planned[position] = left[position - 1] & ~(1 << case), start
        _sum_rest(roster, left[position], rests[position])
    return found
