"""Heuristic pricing: from a given list, add, drop or exchange one item for as long as that makes it worth more."""

import math

import numpy as np

from slotwright.problem.arrays import Floats, Ints, IntsOut, SinglesOut
from slotwright.subproblems.compilation.kernel import kernel
from slotwright.subproblems.convolution.convolve import dot
from slotwright.subproblems.convolution.estimate import load_room, sort_items
from slotwright.subproblems.convolution.list_risk import hazard
from slotwright.subproblems.convolution.loads import Loads
from slotwright.subproblems.watch import late

MOST_EXCHANGES = 12
"""From one list. It may grow by as many items."""

_NOBODY = -1
_OVER_LIMIT = 30.0  # how many times its worth a list loses for each unit of risk above its limit, to find its way back
_GAIN = 1e-6  # relative; single precision cannot show less


@kernel
def improve_lists(
    loads: Loads,
    kind: int,
    worth: Floats,
    copies: Ints,
    hazard_price: float,
    overtime_price: float,
    most_risk: float,
    starts: Ints,
    listed: Ints,
    states: SinglesOut,
    watch: IntsOut,
    best_starts: IntsOut,
    best_listed: IntsOut,
) -> None:
    """Write the list that each of the given ones leads to. `worth` is by item, and -inf where it may not go.

    With one item left out, the risk of putting any other in its place is a single dot product.
    """
    present = np.zeros(len(best_listed), np.int64)
    others = np.zeros(len(best_listed), np.int64)
    taken = np.zeros(len(worth), np.int64)
    first_row = loads.first_row[kind]
    priced = overtime_price > 0
    for number in range(len(starts) - 1):
        count = 0
        for place in range(starts[number], starts[number + 1]):
            if worth[listed[place]] > 0:
                present[count] = listed[place]
                taken[listed[place]] += 1
                count += 1
        value = -math.inf
        for _ in range(MOST_EXCHANGES):
            if late(watch, (count + 1) * (len(worth) + count * 64) * 16):
                break
            best = value + _GAIN * abs(value) if value > -math.inf else value
            best_out = _NOBODY
            best_in = _NOBODY
            for out in range(_NOBODY, count):
                if out > 0 and present[out] == present[out - 1]:
                    continue
                size = 0
                base = 0.0
                for place in range(count):
                    if place != out:
                        others[size] = present[place]
                        base += worth[present[place]]
                        size += 1
                risk, overtime, row, low, high = load_room(loads, kind, others, size, True, priced, states)
                state = states[row]
                penalty = _OVER_LIMIT * base * max(0.0, risk - most_risk) + (base if risk > most_risk else 0.0)
                without = base - hazard_price * hazard(risk) - overtime_price * overtime - penalty
                if without > best:
                    best = without
                    best_out = out
                    best_in = _NOBODY
                for item in range(len(worth)):
                    if worth[item] <= 0 or without + worth[item] <= best or taken[item] >= copies[item]:
                        continue
                    more = risk + dot(state, low, high, loads.beyond[first_row + item])
                    trial = base + worth[item] - hazard_price * more
                    if more > most_risk or trial <= best:
                        continue
                    trial = base + worth[item] - hazard_price * hazard(more)
                    if priced:
                        extra = risk * loads.mean[first_row + item] + dot(
                            state, low, high, loads.excess[first_row + item]
                        )
                        trial -= overtime_price * (overtime + extra)
                    if trial > best:
                        best = trial
                        best_out = out
                        best_in = item
            if best_out == _NOBODY and best_in == _NOBODY:
                break
            value = best
            if best_out != _NOBODY:
                taken[present[best_out]] -= 1
                count -= 1
                present[best_out] = present[count]
            if best_in != _NOBODY:
                taken[best_in] += 1
                present[count] = best_in
                count += 1
            sort_items(present, count)
        best_starts[number + 1] = best_starts[number] + count
        for place in range(count):
            best_listed[best_starts[number] + place] = present[place]
            taken[present[place]] = 0
