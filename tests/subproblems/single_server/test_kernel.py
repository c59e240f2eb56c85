"""The vectorised kernel against the one recursion."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.timing import random_day

from slotwright.problem.plan import Plan
from slotwright.subproblems.recursion import unfold
from slotwright.subproblems.single_server.cost_rates import cost_rates_of
from slotwright.subproblems.single_server.kernel import scenario_costs, totals

seeds = st.integers(0, 10**6)


def random_plans(day, seed, count):
    allowances = np.random.default_rng(seed).uniform(0, 30, (count, len(day.appointments)))
    allowances[:, 0] = day.servers.opens[0]
    return allowances.cumsum(axis=1)


@given(seeds, st.sampled_from([1, 7, 63, 64, 65, 511, 512, 513, 1023, 1024, 1025, 2100]))
def test_costs_are_those_of_the_recursion_whatever_the_count(seed, count):
    day = random_day(seed, count=count)
    durations = day.scenarios.whole()
    cost_rates = cost_rates_of(day, np.arange(len(day.appointments)))
    plans = random_plans(day, seed, 3)
    for starts, found in zip(plans, totals(durations, cost_rates, plans), strict=True):
        costs = unfold(day, Plan.single(starts).lists[0], durations).cost
        assert found[0] == pytest.approx(costs.sum(), abs=1e-6)
        assert scenario_costs(durations, cost_rates, starts) == pytest.approx(costs, abs=1e-6)


@given(seeds, st.sampled_from([5, 70, 600]))
def test_slopes_give_cuts_that_are_valid_even_at_kinks(seed, count):
    day = random_day(seed, count=count, whole_minutes=True)
    plans = random_plans(day, seed, 12).round()
    plans = np.vstack([plans, plans + np.append(0, np.full(plans.shape[1] - 1, 0.01))])
    found = totals(day.scenarios.whole(), cost_rates_of(day, np.arange(plans.shape[1])), plans)
    for starts, (cost, *slopes) in zip(plans, found, strict=True):
        assert (cost + (plans - starts) @ slopes <= found[:, 0] + 1e-9 * found[:, 0].max() + 1e-6).all()
