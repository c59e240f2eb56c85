"""The bounds of the tree hold for every completion, however few sweeps made them."""

import math
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.days import make_day
from support.sequence import STRUCTURES, cost_by_order, small_day

from slotwright.problem.deadline import Deadline
from slotwright.subproblems.sequence.patients import patients_of
from slotwright.subproblems.sequence.screen import Screen


@given(seed=st.integers(0, 10**6), structure=st.sampled_from(STRUCTURES))
def test_no_bound_is_above_the_cost_of_an_order_below_it(seed, structure):
    day = small_day(seed, structure, size=4)
    costs = {order: cost for order, cost in cost_by_order(day).items() if cost < math.inf}
    screen = Screen(patients_of(day), Deadline.after())
    for order, cost in costs.items():
        assert screen.bound(np.array(order), math.inf, 1e-6)[0] <= cost + 1e-7
    for (placed, patient), position in zip(permutations(range(4), 2), [0, 1, 2, 3] * 3, strict=True):
        below = {order: cost for order, cost in costs.items() if order[position] == placed}
        partial = np.where(np.arange(4) == position, placed, -1)
        still_open = screen.complete(partial)
        assert still_open >= 0 or not below
        if below and still_open and patient not in partial:
            bounds = screen.bound_positions(partial, patient, 0.0, math.inf)
            assert all(bounds[order.index(patient)] <= cost + 1e-7 for order, cost in below.items())


def test_the_root_of_the_manuals_example_has_the_bounds_worked_out_there():
    day = make_day("sequence", [[18, 22], [10, 30], [15, 45]], 70, wait_cost=1, idle_cost=1, overtime_cost=2)
    screen = Screen(patients_of(day), Deadline.after())
    root = np.full(3, -1)
    screen.complete(root)
    assert screen.bound_positions(root, 2, 0.0, math.inf) == pytest.approx([44, 44, 39])
