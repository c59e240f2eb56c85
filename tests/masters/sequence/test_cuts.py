"""The rows of the three MILPs: big-M values keep every order's best plan, and (4) cuts off just the swapped orders."""

import math
from dataclasses import replace
from functools import partial
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.days import make_day
from support.sequence import cost_by_order, small_day

from slotwright.masters.sequence.milps import milp_b, milp_m, milp_s
from slotwright.subproblems.sequence.patients import patients_of

MODELS = {
    "S": partial(milp_s.formulate, as_published=False),
    "S as published": partial(milp_s.formulate, as_published=True),
    "M": milp_m.formulate,
    "B": milp_b.formulate,
}


def assert_each_order_costs_what_enumeration_says(model, day):
    size = len(day.appointments)
    costs = cost_by_order(day)
    formulation = MODELS[model](patients_of(day))
    formulation.program.set_integer(formulation.integers)
    for order in permutations(range(size)):
        chosen = np.eye(size)[list(order)]
        formulation.program.set_bounds(formulation.assigned, chosen, chosen)
        assert formulation.program.solve().objective == pytest.approx(costs.get(order, math.inf), abs=1e-5)


@pytest.mark.parametrize("model", MODELS)
@given(seed=st.integers(0, 10**6))
@settings(max_examples=settings.default.max_examples // 2)
def test_no_row_cuts_off_the_best_plan_of_any_order(model, seed):
    day = small_day(seed, "uniform", size=3, most_idle=1)
    day = replace(day, costs=replace(day.costs, wait_for_no_shows=True))
    assert_each_order_costs_what_enumeration_says(model, day)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("wait_cost", "idle_cost"), [(1, 20), (20, 1)])
def test_the_longest_waits_and_gaps_fit_under_big_m(model, wait_cost, idle_cost):
    day = make_day("sequence", [[1, 6], [2, 7], [3, 8]], 4, wait_cost=wait_cost, idle_cost=idle_cost)
    assert_each_order_costs_what_enumeration_says(model, day)


@pytest.mark.parametrize("model", MODELS)
def test_the_symmetry_constraints_cut_off_the_orders_that_swap_one_type(model):
    day = make_day("sequence", [[1, 6], [3, 3], [2, 5]], 9, types=["x", "y", "x"])
    assert len(cost_by_order(day)) == 3
    assert_each_order_costs_what_enumeration_says(model, day)
