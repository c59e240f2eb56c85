"""A list's risk on the rough lattice: within a few percent of itself, and some twenty times quicker than measuring."""

import math
from typing import Any

import numpy as np

from slotwright.problem.arrays import SinglesOut, aligned
from slotwright.subproblems.compilation.kernel import inner
from slotwright.subproblems.convolution.convolve import add_convolution, clear, dot, state_length, support_after
from slotwright.subproblems.convolution.loads import Loads, open_room, wait_until, without_luckiest


def states_for(loads: Loads, count: int = 2) -> SinglesOut:
    """Rows for so many states."""
    return aligned(count, state_length(loads.beyond.shape[1]), np.float32)


@inner
def sort_items(listed: Any, count: int) -> None:
    """Into the order of their numbers, which is that of their earliest starts."""
    for place in range(1, count):
        item = listed[place]
        while place > 0 and listed[place - 1] > item:
            listed[place] = listed[place - 1]
            place -= 1
        listed[place] = item


@inner
def load_room(
    loads: Loads, kind: int, listed: Any, count: int, keep_state: bool, priced: bool, states: Any
) -> tuple[float, float, int, int, int]:
    """Serve the first `count` of the sorted `listed` items.

    Returns the risk, the overtime in steps if it is `priced`, and the row and the support of the state. Unless
    `keep_state` is set, the state is that before the last item, which saves a convolution.
    """
    capacity = loads.capacity[kind]
    present = 0
    low, high = open_room(states[0], capacity)
    risk = 0.0
    overtime = 0.0
    for place in range(count):
        state = states[present]
        row = loads.first_row[kind] + listed[place]
        ready = loads.ready[kind, listed[place]]
        if ready > 0:
            low, high = wait_until(state, low, high, math.ceil(capacity) - ready)
        if priced:
            overtime += risk * loads.mean[row] + dot(state, low, high, loads.excess[row])
        risk += dot(state, low, high, loads.beyond[row])
        if keep_state or place < count - 1:
            present = 1 - present
            clear(states[present], states.shape[1] // 2)
            add_convolution(state, low, high, loads.taps, row, 0, states[present])
            low, high = support_after(low, high, loads.taps, row, 0)
            high = without_luckiest(states[present], low, high)
    return risk, overtime, present, low, high
