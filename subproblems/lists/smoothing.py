"""The master's dual, smoothed by entropy, and its minimisation by accelerated gradient steps.

At a temperature t, a session takes each of its lists with a share in proportion to exp(reduced worth / t). The prices
that balance those shares lie in the middle of the LP's optimal face, where a simplex gives a corner. That keeps them
from jumping between rounds. A step takes time in proportion to the number of lists.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from slotwright.problem.arrays import Floats, FloatsOut, IntMatrixOut, IntsOut
from slotwright.subproblems.compilation.kernel import strict_inner, strict_kernel
from slotwright.subproblems.watch import late

_NEGLIGIBLE = 16.0  # temperatures below a session's best list, from where a share counts as 0
_CURVATURE_GROWTH = 1.5  # after a step that was too long
_CURVATURE_DECAY = 0.98  # after any other
_LEAST_CURVATURE = 0.25


class Restricted(NamedTuple):
    """The restricted master. Its rows are the patients, and then each capacity's nights."""

    first: IntsOut  # by session, and one more: where its lists begin
    night: IntsOut  # by session
    members: IntMatrixOut  # by (list, position), padded with -1
    worth: FloatsOut  # by list
    stays: IntMatrixOut  # by (capacity, patient)
    supply: FloatsOut  # by row
    lowest: FloatsOut  # by row: the least that its price may be
    stride: FloatsOut  # by row: how far its price moves for a unit of excess, in temperatures


@strict_inner
def _gradient(
    master: Restricted, prices: Any, temperature: float, sums: Any, reduced: Any, shares: Any, gradient: Any
) -> None:
    """Set each list's reduced worth and share, and each row's supply less its use."""
    capacities, patients = master.stays.shape
    nights = sums.shape[2] - 1
    before = sums[0]  # the price of all earlier nights
    change = sums[1]  # in the use from one night to the next
    for row in range(patients):
        gradient[row] = master.supply[row]
    for capacity in range(capacities):
        for night in range(nights):
            before[capacity, night + 1] = before[capacity, night] + prices[patients + capacity * nights + night]
            change[capacity, night] = 0.0

    for session in range(len(master.night)):
        night = master.night[session]
        best = 0.0
        for column in range(master.first[session], master.first[session + 1]):
            value = master.worth[column]
            for position in range(master.members.shape[1]):
                patient = master.members[column, position]
                if patient < 0:
                    break
                value -= prices[patient]
                for capacity in range(capacities):
                    value -= before[capacity, night + master.stays[capacity, patient]] - before[capacity, night]
            reduced[column] = value
            best = max(best, value)
        total = math.exp(-best / temperature)  # the empty list
        for column in range(master.first[session], master.first[session + 1]):
            below = (best - reduced[column]) / temperature
            shares[column] = math.exp(-below) if below < _NEGLIGIBLE else 0.0
            total += shares[column]
        for column in range(master.first[session], master.first[session + 1]):
            if shares[column] == 0:
                continue
            share = shares[column] / total
            shares[column] = share
            for position in range(master.members.shape[1]):
                patient = master.members[column, position]
                if patient < 0:
                    break
                gradient[patient] -= share
                for capacity in range(capacities):
                    change[capacity, night] += share
                    change[capacity, night + master.stays[capacity, patient]] -= share

    for capacity in range(capacities):
        used = 0.0
        for night in range(nights):
            used += change[capacity, night]
            row = patients + capacity * nights + night
            gradient[row] = master.supply[row] - used


@strict_kernel
def balance(
    master: Restricted,
    start: Floats,
    temperature: float,
    steps: int,
    watch: IntsOut,
    prices: FloatsOut,
    reduced: FloatsOut,
    shares: FloatsOut,
) -> None:
    """Nesterov's method from `start`, which restarts when it overshoots. The last three arguments are the answer."""
    capacities, patients = master.stays.shape
    rows = len(start)
    sums = np.zeros((2, capacities, (rows - patients) // max(capacities, 1) + 1))
    ahead = start.copy()
    last_ahead = start.copy()
    gradient = np.zeros(rows)
    last_gradient = np.zeros(rows)
    moved = np.zeros(rows)
    for row in range(rows):
        prices[row] = start[row]
    curvature = 1.0
    age = 0
    for _ in range(steps):
        if late(watch, 4 * master.members.size + 8 * rows):
            break
        _gradient(master, ahead, temperature, sums, reduced, shares, gradient)
        bent = 0.0
        length = 0.0
        for row in range(rows):
            apart = ahead[row] - last_ahead[row]
            bent += apart * (gradient[row] - last_gradient[row])
            length += apart * apart / master.stride[row]
            last_ahead[row] = ahead[row]
            last_gradient[row] = gradient[row]
        too_long = bent * temperature > 0.5 * curvature * length
        curvature = max(curvature * (_CURVATURE_GROWTH if too_long else _CURVATURE_DECAY), _LEAST_CURVATURE)

        uphill = 0.0
        for row in range(rows):
            price = max(ahead[row] - temperature / curvature * master.stride[row] * gradient[row], master.lowest[row])
            moved[row] = price - prices[row]
            uphill += (ahead[row] - price) * moved[row] / master.stride[row]
            prices[row] = price
        age = 0 if uphill > 0 else age + 1
        for row in range(rows):
            ahead[row] = max(prices[row] + age / (age + 3) * moved[row], master.lowest[row])
    _gradient(master, prices, temperature, sums, reduced, shares, gradient)
