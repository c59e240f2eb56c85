"""Every method of `sequence` against enumeration, and against each other."""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from support.days import make_day, solved
from support.sequence import STRUCTURES, enumerated, small_day

from slotwright import InputError
from slotwright.benchmarks.instances.procedures import INSTANCES, WEIGHTS, clinic
from slotwright.masters.single_server.starts.best_starts import best_starts
from slotwright.problem.day import Costs

MILPS = ("milp-s", "milp-m", "milp-b")
SEEDS = st.integers(0, 10**6)


def assert_proves(outcome, optimum):
    assert outcome.status == ("optimal" if optimum < math.inf else "infeasible")
    assert outcome.objective == pytest.approx(optimum, rel=1e-5, abs=1e-5)
    assert outcome.bound <= optimum + 1e-6


@pytest.mark.parametrize("structure", STRUCTURES)
@given(seed=SEEDS)
def test_the_default_agrees_with_enumeration(structure, seed):
    day = small_day(seed, structure)
    assert_proves(solved(day), enumerated(day))


def test_a_gap_as_small_as_the_solver_s_tolerance_on_rows_is_closed():
    day = small_day(400_000, "position")
    assert_proves(solved(day), enumerated(day))


@pytest.mark.parametrize(
    ("method", "structure"),
    [
        ("milp-s", "uniform"),
        ("milp-s", "position"),
        ("milp-m", "patient"),
        ("milp-m", "position"),
        ("milp-b", "pair"),
        ("milp-b", "patient"),
    ],
)
@given(seed=SEEDS)
@example(seed=27)  # a list of one
def test_a_milp_agrees_with_enumeration(method, structure, seed):
    day = small_day(seed, structure, most_idle=1)
    day = replace(day, costs=replace(day.costs, wait_for_no_shows=True))
    assert_proves(solved(day, method), enumerated(day))


@pytest.mark.parametrize("method", ["milp-m", "milp-b"])
def test_no_shows_need_not_be_charged_for_waiting(method):
    day = make_day("sequence", [[4, 0, 6, 5], [0, 3, 1, 6], [2, 5, 0, 0]], 7, wait_cost=2)
    assert_proves(solved(day, method), enumerated(day))


@pytest.mark.parametrize("seed", range(3))
def test_the_tree_loses_no_order_of_five_distinct_patients(seed):
    random = np.random.default_rng(seed)
    minutes = random.lognormal(3, random.uniform(0.3, 0.5, (5, 1)), (5, 60))
    day = make_day("sequence", minutes, 100, wait_cost=random.uniform(0.5, 2, 5), overtime_cost=3)
    orders = map(np.array, permutations(range(5)))
    assert_proves(solved(day), min(best_starts(day, order, minutes, gap=1e-7).objective for order in orders))


def milp_size(outcome):
    return next(finding.values for finding in outcome.findings if finding.key == "formulation")


def test_the_papers_relaxations_are_ordered_as_it_proves():
    day = clinic(INSTANCES[1], WEIGHTS[0], scenarios=20)
    outcomes = [solved(day, method, explain=True) for method in MILPS]
    s, m, b = (milp_size(outcome) for outcome in outcomes)
    assert b["relaxation_bound"] < s["relaxation_bound"] == pytest.approx(m["relaxation_bound"])
    assert [model["integer_variables"] for model in (s, m, b)] == [16, 16, 2 * 16 + 4 * 4 + 2]  # the paper's Table 4
    assert s["variables"] < m["variables"] < b["variables"]
    assert [outcome.objective for outcome in outcomes] == pytest.approx([solved(day).objective] * 3, rel=1e-5)


PAIRS = Costs(pair_wait=np.full((3, 3), 2.0))


@pytest.mark.parametrize(
    ("method", "given", "cause"),
    [
        ("milp-s", {"wait_cost": [1, 2, 3]}, "costs by patient"),
        ("milp-s", {"costs": PAIRS}, "costs by pair"),
        ("milp-s", {}, "no-shows do not wait"),
        ("milp-m", {"costs": PAIRS}, "costs by pair"),
        ("milp-m", {"idle_cost": [1, 9, 1]}, "starting it late would save money"),
        ("milp-b", {"wait_cost": np.nan, "costs": Costs(wait_by_position=np.arange(3.0))}, "costs by position"),
    ],
)
def test_a_milp_refuses_costs_that_it_cannot_express(method, given, cause):
    with pytest.raises(InputError, match=cause):
        solved(make_day("sequence", [[1, 0], [2, 3], [4, 1]], 6, **given), method)


def test_a_list_too_long_to_prove_gets_a_plan_and_a_bound_below_it():
    outcome = solved(clinic(dict.fromkeys("ABCDEFGHIJ", 4), WEIGHTS[0], scenarios=100), seconds=0.3)
    assert (outcome.status, outcome.stopped_by) == ("feasible", "time_limit")
    assert sorted(outcome.plan.lists[0].order) == list(range(40))
    assert 0 <= outcome.bound < outcome.objective


@pytest.mark.parametrize("gap", [0.3, 0.05])
def test_a_wide_gap_still_gives_a_valid_bound(gap):
    day = clinic(INSTANCES[5], WEIGHTS[1], scenarios=100)
    loose = solved(day, gap=gap)
    optimum = solved(day).objective
    assert loose.bound <= optimum <= loose.objective * (1 + 1e-6) <= optimum / (1 - gap)
