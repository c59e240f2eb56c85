"""Which orders of a room's cases may be safe, and how late their starts may be for each amount of credit.

A list's *credit* counts the failing scenarios whose culprit it holds. The credits of a plan's lists sum to no more than
the scenarios that may fail, so a list that takes much of it leaves little to the others.
"""

import numpy as np

from slotwright.problem.arrays import Durations, Flags, IntMatrixOut, Ints, Matrix
from slotwright.problem.day import SLACK
from slotwright.subproblems.compiled import kernel
from slotwright.subproblems.rooms.roster import Roster


def culprits(durations: Durations) -> Ints:
    """By scenario: the case that is most standard deviations above its mean."""
    return ((durations - durations.mean(axis=1, keepdims=True)) / (durations.std(axis=1, keepdims=True) + 1e-9)).argmax(
        axis=0
    )


def latest_starts(roster: Roster, blamed: Flags, allowed: int, credits: Ints) -> tuple[Matrix, Matrix]:
    """By the set of cases still to come, as bits: their minutes by scenario, and the latest start by credit."""
    rests = np.full((1, len(blamed)), -roster.turnover)
    for minutes in roster.minutes:
        rests = np.vstack([rests, rests + minutes + roster.turnover * (minutes > 0)])
    padding = np.full((len(rests), allowed + int(credits[-1]) + 1), -np.inf)
    of_all = -np.partition(-np.hstack([rests, padding[:, :1]]), allowed)[:, [allowed]]
    of_blamed = -np.sort(-np.hstack([rests[:, blamed], padding]))[:, credits]
    return rests, np.floor((roster.closes + SLACK - np.maximum(of_all, of_blamed)) / roster.unit).copy()


@kernel
def possible_orders(roster: Roster, rests: Matrix, allowed: int, orders: IntMatrixOut) -> int:
    """Depth-first. Each start is at least the first at which few enough scenarios wait too long or must overrun."""
    size, count = roster.minutes.shape
    free, needs, ends = np.zeros((size + 1, count)), np.empty(count), np.empty(count)
    order, left, planned = np.full(size, -1), np.full(size + 1, (1 << size) - 1), np.zeros(size + 1)
    position, found = 0, 0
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
        minutes, before, rest = roster.minutes[case], free[position], rests[left[position]]
        for scenario in range(count):
            counted = minutes[scenario] > 0 or roster.wait_for_no_shows
            needs[scenario] = before[scenario] - roster.max_wait[case] - SLACK if counted else -np.inf
            ends[scenario] = roster.closes + SLACK - rest[scenario]
        waits = overruns = allowed + 1
        while start <= latest:
            time, waits, overruns = start * roster.unit, 0, 0
            for scenario in range(count):
                late = (ends[scenario] < time) | (ends[scenario] < before[scenario])
                overruns, waits = overruns + late, waits + ((needs[scenario] > time) & (not late))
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
    return found
