"""What stands at each position of an order, or of a partial order in which -1 marks an open position.

Closing is one more position: its start is fixed, and its wait is the overtime.
"""

from typing import NamedTuple

import numpy as np

from slotwright.problem.arrays import Floats, FloatsOut, IntMatrix, Ints, Matrix, MatrixOut, aligned
from slotwright.subproblems.compilation.kernel import inner, kernel
from slotwright.subproblems.sequence.patients import Patients

_BALANCING_ROUNDS = 6


class Lineup(NamedTuple):
    minutes: MatrixOut  # by (position, scenario), until the provider is free or, for the last, finishes
    wait: MatrixOut  # rates by (position or closing, scenario)
    idle: MatrixOut  # rates of the idle time after each position, by scenario
    first: FloatsOut  # the window of each start, and of closing
    last: FloatsOut
    shares: MatrixOut  # by (position, patient): positive for those who may stand there, and 1 in all


def empty_lineup(patients: Patients) -> Lineup:
    size, scenarios = patients.minutes.shape
    first, last = np.full((2, size + 1), patients.closes)
    wait = aligned(size + 1, scenarios)
    wait[size] = patients.overtime
    return Lineup(aligned(size, scenarios), wait, aligned(size, scenarios), first, last, np.zeros((size, size)))


@inner
def _share_out(order: Ints, ranges: IntMatrix, shares: MatrixOut) -> bool:
    """Spread each open patient over his or her range. Even totals keep the day's length, which tightens the bound."""
    size, rounds = len(order), 0
    for position in range(size):
        total = 0.0
        for patient in range(size):
            if order[position] >= 0:
                shares[position, patient] = patient == order[position]
            else:
                shares[position, patient] = ranges[0, patient] <= position <= ranges[1, patient]
                rounds = _BALANCING_ROUNDS
            total += shares[position, patient]
        if not total:
            return False
    for _ in range(rounds):
        for patient in range(size):
            total = 0.0
            for position in range(ranges[0, patient], ranges[1, patient] + 1):
                total += shares[position, patient]
            for position in range(ranges[0, patient], ranges[1, patient] + 1):
                shares[position, patient] /= total
        for position in range(size):
            if order[position] < 0:
                total = 0.0
                for patient in range(size):
                    total += shares[position, patient]
                for patient in range(size):
                    shares[position, patient] /= total
    return True


@inner
def _least_rate(pairs: Matrix, patient: int, neighbours: Floats, leads: bool, otherwise: float) -> float:
    """Over those who may stand after the patient, if he or she `leads`, or else before."""
    if not len(pairs):
        return otherwise
    least = np.inf
    for other in range(len(neighbours)):
        if neighbours[other] > 0 and other != patient:
            rate = pairs[patient, other] if leads else pairs[other, patient]
            least = min(least, otherwise if np.isnan(rate) else rate)
    return least if least < np.inf else otherwise


@kernel
def line_up_part(patients: Patients, order: Ints, ranges: IntMatrix, lineup: Lineup, begin: int, end: int) -> bool:
    """An open position gets a blend of the durations, the lowest rates and the widest window of those who may take it.

    Fills the positions from `begin` up to `end`, which follow those of the call before. A whole order needs no
    `ranges`. Returns False if nobody can take some position.
    """
    size, count = lineup.minutes.shape
    shares = lineup.shares
    if begin == 0 and not _share_out(order, ranges, shares):
        return False
    for position in range(begin, end):
        minutes, wait, closing = lineup.minutes[position], lineup.wait[position], position == size - 1
        first, last, idle, most_wait = np.inf, -np.inf, np.inf, np.inf
        for patient in range(size):
            share = shares[position, patient]
            if not share:
                continue
            own, blended = patients.minutes[patient] if closing else patients.busy[patient], first < np.inf
            for scenario in range(count):
                minutes[scenario] = share * own[scenario] + (minutes[scenario] if blended else 0.0)
            rate, charged = patients.wait[position, patient], patients.charged[patient]
            rate = _least_rate(patients.pair_wait, patient, shares[position - 1], False, rate) if position else 0.0
            if rate < most_wait or not patients.always_charged:
                for scenario in range(count):
                    paid = rate * charged[scenario]
                    wait[scenario] = min(paid, wait[scenario]) if blended else paid
            most_wait, rate = min(most_wait, rate), patients.idle[position, patient]
            if not closing:
                rate = _least_rate(patients.pair_idle, patient, shares[position + 1], True, rate)
            idle = min(idle, rate if patients.idle_until_close or not closing else 0.0)
            first = min(first, patients.first[patient])
            last = max(last, patients.last[patient] if position else patients.first[patient])
        lineup.first[position] = max(first, lineup.first[position - 1]) if position else first
        lineup.last[position], rates = last, lineup.idle[position]
        for scenario in range(count):
            rates[scenario] = idle
    if end == size:
        for position in range(size - 2, -1, -1):
            lineup.last[position] = max(lineup.first[position], min(lineup.last[position], lineup.last[position + 1]))
    return True


def line_up(patients: Patients, order: Ints, ranges: IntMatrix, lineup: Lineup) -> bool:
    """Every position in one call. For a whole order that is one pass over the scenarios."""
    return line_up_part(patients, order, ranges, lineup, 0, len(order))


@kernel
def make_convex(idle: MatrixOut, wait: Matrix) -> bool:
    """Lower idle rates until delaying a start never pays, which makes the cost convex. Returns whether any fell."""
    lowered = False
    for position in range(1, len(idle)):
        before, waiting, after, excess = idle[position - 1], wait[position], idle[position], 0.0
        for scenario in range(len(after)):
            excess += max(0.0, after[scenario] - before[scenario] - waiting[scenario])
        if excess > 0:
            lowered |= excess > 1e-9
            for scenario in range(len(after)):
                after[scenario] = min(after[scenario], before[scenario] + waiting[scenario])
    return lowered
