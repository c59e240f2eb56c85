"""Heuristic pricing: from a given list, add, drop or exchange one item for as long as that makes it worth more."""

import math
from typing import Any

from slotwright.problem.arrays import Floats, IntMatrixOut, Ints, IntsOut, SinglesOut
from slotwright.subproblems.compilation.kernel import inner, lean_kernel
from slotwright.subproblems.convolution.convolve import add_convolution, clear, dot
from slotwright.subproblems.convolution.estimate import load_room, sort_items
from slotwright.subproblems.convolution.list_risk import hazard
from slotwright.subproblems.convolution.loads import Loads, wait_until
from slotwright.subproblems.watch import late

MOST_EXCHANGES = 12
"""From one list. It may grow by as many items."""

STATES = 4
"""The rows that `improve_lists` works in."""

_LATER, _INSERTION = 2, 3
_NOBODY = -1
_OVER_LIMIT = 30.0  # how many times its worth a list loses for each unit of risk above its limit, to find its way back
_GAIN = 1e-6  # relative; single precision cannot show less


@inner
def _state_for_insertion(loads: Loads, kind: int, others: Any, size: int, ready: int, states: Any) -> tuple[float, int]:
    """For an item that is ready at this step, and so goes between the others.

    Fills the row `_INSERTION` so that the list's risk is a constant, plus that row's dot product with the item's
    chances of lasting longer. Returns the constant, and the row's last point.
    """
    points = loads.beyond.shape[1]
    top = math.ceil(loads.capacity[kind])
    before = 0
    while before < size and loads.ready[kind, others[before]] <= ready:
        before += 1
    risk, _, row, low, high = load_room(loads, kind, others, before, True, False, states)
    state = states[row]
    low, high = wait_until(state, low, high, top - ready)

    # The chance that the later items run over, by the steps that are used up when they may begin.
    later = states[_LATER]
    clear(later, len(later))
    for place in range(size - 1, before - 1, -1):
        load = loads.first_row[kind] + others[place]
        served = states[_INSERTION]
        clear(served, points)
        add_convolution(later, 0, points - 1, loads.taps, load, 0, served)
        released = min(points - 1, points - 1 - top + loads.ready[kind, others[place]])
        for used in range(points):
            begins = max(used, released)
            later[used] = served[begins] + loads.beyond[load, points - 1 - begins]

    by_left = states[1 - row]
    for left in range(points):
        by_left[left] = later[points - 1 - left]
    without = dot(state, low, high, by_left)
    shorter = without
    overrun = 0.0
    for steps in range(high + 1):
        overrun += state[steps]
        longer = overrun + dot(state[steps + 1 :], 0, high - steps - 1, by_left)
        states[_INSERTION, steps] = longer - shorter
        shorter = longer
    return risk + without, high


@lean_kernel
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
    space: IntMatrixOut,
    watch: IntsOut,
    best_starts: IntsOut,
    best_listed: IntsOut,
) -> None:
    """Write the list that each of the given ones leads to. `worth` is by item, and -inf where it may not go.

    With one item left out, the risk of putting any other in its place is a single dot product. `space` has three
    rows of zeros, each as long as the items and the longest list.
    """
    present = space[0]
    others = space[1]
    taken = space[2]  # by item
    first_row = loads.first_row[kind]
    timed = loads.ready[kind, -1] > 0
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
                ready = -1
                for item in range(len(worth)):
                    if worth[item] <= 0 or without + worth[item] <= best or taken[item] >= copies[item]:
                        continue
                    if timed and loads.ready[kind, item] != ready:
                        ready = loads.ready[kind, item]
                        risk, high = _state_for_insertion(loads, kind, others, size, ready, states)
                        state = states[_INSERTION]
                        low = 0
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
