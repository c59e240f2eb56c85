"""The timing problem of an order: the durations, cost rates and window at each position.

For a complete order that is the data of the patient who stands there. An open position of a partial order gets

- the lowest rates of its candidates, so that duals which are feasible here are feasible for every completion;
- the widest window of its candidates;
- a blend of their durations. The blend only steers the choice of duals. No bound rests on it, since `assignment`
  values the duals with each candidate's own durations.

Closing is one more position: its start is fixed, and its wait is the overtime.
"""

from typing import NamedTuple

import numpy as np

from slotwright.problem.arrays import Floats, FloatsOut, IntMatrix, Ints, Matrix, MatrixOut, aligned
from slotwright.problem.tolerances import ROUNDING
from slotwright.subproblems.compilation.kernel import inner, kernel
from slotwright.subproblems.sequence.patients import Patients
from slotwright.subproblems.sequence.ranges import FIRST, LAST, OPEN

_BALANCING_ROUNDS = 6  # more make the blend's day closer to the true one in length, and a node dearer


class Lineup(NamedTuple):
    """The data of one timing problem, by position. Kernels overwrite it for one order after another.

    Attributes:
        minutes: By (position, scenario): the time until the provider is free again or, for the last, finishes.
        wait: Cost rates of waiting, by (position or closing, scenario).
        idle: Cost rates of the idle time after each position, by (position, scenario).
        earliest: The earliest start, by position or closing.
        latest: The latest start, likewise.
        shares: The weights of the blend, by (position, patient). They are positive exactly for the candidates, who
            are those that may stand there, and each row sums to 1.
    """

    minutes: MatrixOut
    wait: MatrixOut
    idle: MatrixOut
    earliest: FloatsOut
    latest: FloatsOut
    shares: MatrixOut


def empty_lineup(patients: Patients) -> Lineup:
    """Room for a lineup, with only closing filled in."""
    size, scenarios = patients.minutes.shape
    wait = aligned(size + 1, scenarios)
    wait[size] = patients.overtime
    return Lineup(
        minutes=aligned(size, scenarios),
        wait=wait,
        idle=aligned(size, scenarios),
        earliest=np.full(size + 1, patients.closes),
        latest=np.full(size + 1, patients.closes),
        shares=np.zeros((size, size)),
    )


@inner
def _set_shares(order: Ints, ranges: IntMatrix, shares: MatrixOut) -> bool:
    """Spread each unplaced patient over his or her range. Returns False if some position has no candidate.

    Columns and rows are scaled to 1 in turn (Sinkhorn's balancing). Each patient then counts about once, so the
    blended day is as long as the true one, and its duals suit the completions.
    """
    size = len(order)
    rounds = 0
    for position in range(size):
        total = 0.0
        for patient in range(size):
            if order[position] == OPEN:
                shares[position, patient] = ranges[FIRST, patient] <= position <= ranges[LAST, patient]
                rounds = _BALANCING_ROUNDS
            else:
                shares[position, patient] = patient == order[position]
            total += shares[position, patient]
        if not total:
            return False
    for _ in range(rounds):
        for patient in range(size):
            total = 0.0
            for position in range(ranges[FIRST, patient], ranges[LAST, patient] + 1):
                total += shares[position, patient]
            for position in range(ranges[FIRST, patient], ranges[LAST, patient] + 1):
                shares[position, patient] /= total
        for position in range(size):
            if order[position] == OPEN:
                total = 0.0
                for patient in range(size):
                    total += shares[position, patient]
                for patient in range(size):
                    shares[position, patient] /= total
    return True


@inner
def _least_pair_rate(pairs: Matrix, patient: int, neighbour_shares: Floats, leads: bool, otherwise: float) -> float:
    """The patient's lowest rate with any candidate for the next position if he or she `leads`, else the previous."""
    if not len(pairs):
        return otherwise
    least = np.inf
    for other in range(len(neighbour_shares)):
        if neighbour_shares[other] > 0 and other != patient:
            rate = pairs[patient, other] if leads else pairs[other, patient]
            if np.isnan(rate):
                rate = otherwise
            least = min(least, rate)
    return least if least < np.inf else otherwise


@kernel
def line_up_part(patients: Patients, order: Ints, ranges: IntMatrix, lineup: Lineup, begin: int, end: int) -> bool:
    """Fill the lineup's positions from `begin` up to `end`, which follow those of the call before.

    `ranges` comes from `ranges.propagate`, and a complete order needs none. Returns False if some position has no
    candidate.
    """
    size, scenarios = lineup.minutes.shape
    shares = lineup.shares
    if begin == 0 and not _set_shares(order, ranges, shares):
        return False
    for position in range(begin, end):
        minutes = lineup.minutes[position]
        wait = lineup.wait[position]
        is_last = position == size - 1
        earliest = np.inf
        latest = -np.inf
        least_wait_rate = np.inf
        least_idle_rate = np.inf
        for patient in range(size):
            share = shares[position, patient]
            if not share:
                continue
            begun = earliest < np.inf  # the first candidate overwrites what the last order left here

            durations = patients.minutes[patient] if is_last else patients.busy[patient]
            for scenario in range(scenarios):
                minutes[scenario] = share * durations[scenario] + (minutes[scenario] if begun else 0.0)

            wait_rate = 0.0  # the first patient never waits
            if position:
                own_rate = patients.wait[position, patient]
                wait_rate = _least_pair_rate(patients.pair_wait, patient, shares[position - 1], False, own_rate)
            if wait_rate < least_wait_rate or not patients.always_charged:
                charged = patients.charged[patient]
                for scenario in range(scenarios):
                    paid = wait_rate * charged[scenario]
                    wait[scenario] = min(paid, wait[scenario]) if begun else paid
            least_wait_rate = min(least_wait_rate, wait_rate)

            idle_rate = patients.idle[position, patient]
            if not is_last:
                idle_rate = _least_pair_rate(patients.pair_idle, patient, shares[position + 1], True, idle_rate)
            elif not patients.idle_until_close:
                idle_rate = 0.0
            least_idle_rate = min(least_idle_rate, idle_rate)

            # The first patient starts as soon as his or her window opens.
            earliest = min(earliest, patients.earliest[patient])
            latest = max(latest, patients.latest[patient] if position else patients.earliest[patient])

        idle = lineup.idle[position]
        for scenario in range(scenarios):
            idle[scenario] = least_idle_rate
        # Starts never decrease, so earliest starts carry forward, and latest starts backward.
        if position:
            earliest = max(earliest, lineup.earliest[position - 1])
        lineup.earliest[position] = earliest
        lineup.latest[position] = latest
    if end == size:
        for position in range(size - 2, -1, -1):
            latest = min(lineup.latest[position], lineup.latest[position + 1])
            lineup.latest[position] = max(lineup.earliest[position], latest)
    return True


def line_up(patients: Patients, order: Ints, ranges: IntMatrix, lineup: Lineup) -> bool:
    """Fill every position in one call. For a complete order that is one pass over the scenarios."""
    return line_up_part(patients, order, ranges, lineup, 0, len(order))


@kernel
def make_convex(idle: MatrixOut, wait: Matrix) -> bool:
    """Lower idle rates until idle[i] <= idle[i-1] + wait[i] in every scenario. Returns whether any fell.

    Delaying a start then never pays, so the cost is convex in the starts, and each dual of `sweep` has a range to lie
    in. Lower rates only lower the cost, so a bound for them holds for the true ones.
    """
    lowered = False
    for position in range(1, len(idle)):
        before = idle[position - 1]
        waiting = wait[position]
        after = idle[position]
        excess = 0.0
        for scenario in range(len(after)):
            excess += max(0.0, after[scenario] - before[scenario] - waiting[scenario])
        if excess > 0:
            lowered |= excess > ROUNDING
            for scenario in range(len(after)):
                after[scenario] = min(after[scenario], before[scenario] + waiting[scenario])
    return lowered
