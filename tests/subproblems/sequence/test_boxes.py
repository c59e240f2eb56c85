"""Branching on windows finds the best starts, whatever the costs."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.days import make_day, solved
from support.sequence import STRUCTURES, cost_by_order, small_day

from slotwright.masters.single_server.starts.best_starts import best_starts
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.sequence.boxes import time_by_boxes
from slotwright.subproblems.sequence.branching import Pruning
from slotwright.subproblems.sequence.patients import patients_of

ANY_PLAN = Pruning(math.inf, 0.9999)


@given(seed=st.integers(0, 10**6), structure=st.sampled_from(STRUCTURES), most=st.sampled_from([3, 30, 300]))
def test_the_bound_holds_whenever_it_stops(seed, structure, most):
    day = small_day(seed, structure, size=3)
    for order, cost in cost_by_order(day).items():
        if cost < math.inf:
            found, bound = time_by_boxes(np.array(order), patients_of(day), ANY_PLAN, most, Deadline.after())
            assert bound - 1e-7 <= cost <= (found.cost if found else math.inf) + 1e-7


def with_no_shows(size, count, seed):
    random = np.random.default_rng(seed)
    minutes = random.lognormal(3, 0.4, (size, count)) * (random.random((size, count)) > 0.2)
    return make_day("sequence", minutes, 17 * size, idle_cost=np.linspace(0.5, 3, size))


@pytest.mark.parametrize("seed", range(3))
def test_it_proves_what_the_milp_does(seed):
    day = with_no_shows(4, 40, seed)
    order = np.arange(4)
    optimum = best_starts(day, order, day.scenarios.whole(), gap=1e-7, exact=True).objective
    found, bound = time_by_boxes(order, patients_of(day), ANY_PLAN, 10_000, Deadline.after())
    assert 0.9998 * found.cost <= bound <= optimum <= found.cost + 1e-7


def test_a_day_too_large_for_the_milp_is_proven():
    assert solved(with_no_shows(5, 1000, 0), gap=1e-4).status == "optimal"
