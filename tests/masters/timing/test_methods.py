"""Every method and option against an extensive form that shares nothing with them, and against exhaustive search."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.days import make_day, solved
from support.timing import assert_resumes, assert_solved, cost_of, exhaustive, optimum, random_day

from slotwright.masters.single_server.starts.best_starts import best_starts
from slotwright.problem.day import Costs, Risk
from slotwright.problem.distributions import Parametric
from slotwright.problem.scenarios import Drawn

seeds = st.integers(0, 10**6)
WHOLE_DAY = ["cutting-plane", "extensive", "l-shaped"]
NESTED = [
    *({"multicut": multicut, "valid": valid} for multicut in (False, True) for valid in range(4)),
    *({"two_variable": True, "valid": valid} for valid in range(2)),
]


@given(seeds)
@settings(max_examples=3 * settings.default.max_examples)
def test_methods_agree_with_the_extensive_form(seed):
    day = random_day(seed)
    best = optimum(day)
    for method in WHOLE_DAY:
        assert_solved(solved(day, method), best)


@given(seeds, st.booleans())
def test_each_option_of_nested_agrees_with_the_extensive_form(seed, add_ons):
    day = random_day(seed, grid=False, cvar=False, add_ons=add_ons)
    best = optimum(day)
    for options in NESTED:
        assert_solved(solved(day, "nested", **options), best)


@given(seeds)
def test_the_plan_on_a_grid_is_that_of_exhaustive_search(seed):
    day = replace(random_day(seed, size=3, windows=False), grid=15.0)
    reach = day.scenarios.whole().max(axis=1).sum() + day.servers.closes[0] - day.servers.opens[0]
    best = exhaustive(day, int(reach / 15) + 3)
    for method in WHOLE_DAY:
        assert_solved(solved(day, method), best)


@pytest.mark.parametrize("seed", [121, 148, 162])
def test_cvar_on_a_grid_is_proven_where_the_cheapest_corner_is_not_the_best(seed):
    day = random_day(seed, 7, 4, cvar=True, grid=True)
    assert_solved(solved(day), optimum(day))


@pytest.mark.parametrize("overtime", [1e-6, 1e6, 1e9])
def test_costs_of_very_different_sizes_are_still_proven(overtime):
    day = make_day("timing", np.random.default_rng(1).uniform(5, 30, (6, 30)), 170, overtime_cost=overtime)
    assert_solved(solved(day), optimum(day))


@given(seeds)
def test_extensive_is_exact_where_a_late_start_would_save_money(seed):
    day = random_day(seed, size=3, count=4, windows=False, add_ons=False, idle_cost=[0, 9, 1])
    day = replace(day, grid=20.0)
    reach = day.scenarios.whole().max(axis=1).sum() + day.servers.closes[0] - day.servers.opens[0]
    assert_solved(solved(day, "extensive"), exhaustive(day, int(reach / 20) + 3))


@pytest.mark.parametrize("risk", [Risk(), Risk(measure="cvar", level=0.8)])
def test_a_sample_of_several_parts_gives_the_optimum_of_the_whole(risk):
    pattern = np.random.default_rng(3).uniform(5, 30, (4, 25)) * (np.arange(100).reshape(4, 25) % 7 > 0)
    few, many = (make_day("timing", np.repeat(pattern, times, axis=1), 60, risk=risk) for times in (1, 200))
    assert_solved(solved(many), optimum(few))


@pytest.mark.parametrize(("method", "options"), [*((method, {}) for method in WHOLE_DAY), ("nested", {"valid": 3})])
@pytest.mark.parametrize(
    ("minutes", "given", "cost"),
    [
        ([[20, 40]], {}, 5),  # one appointment
        ([[10, 10], [15, 15], [20, 20]], {}, 15),  # no variance
        ([[5, 30], [5, 30]], {"wait_cost": 0, "idle_cost": 0, "overtime_cost": 0}, 0),
        ([[0, 0], [0, 0], [0, 0]], {}, 0),  # nobody comes
        ([[0, 0], [0, 0]], {"costs": Costs(idle_until_close=True)}, 30),
    ],
)
def test_degenerate_days_cost_what_arithmetic_says(method, options, minutes, given, cost):
    assert_solved(solved(make_day("timing", minutes, 30, **given), method, explain=True, **options), cost)


@pytest.mark.parametrize("method", [*WHOLE_DAY, "nested"])
def test_a_search_with_no_time_still_returns_a_plan_and_a_valid_bound(method):
    day = random_day(5, size=6, count=20, grid=False, cvar=False, wait_cost=1, overtime_cost=10)
    outcome = solved(day, method, seconds=1e-9)
    assert (outcome.status, outcome.stopped_by) == ("feasible", "time_limit")
    assert outcome.bound <= optimum(day) <= outcome.objective


@pytest.mark.parametrize(
    ("method", "grid"), [("cutting-plane", 0), ("cutting-plane", 5), ("l-shaped", 5), ("nested", 0)]
)
def test_a_stopped_search_keeps_a_valid_bound_and_resumes_from_its_state(method, grid):
    minutes = np.random.default_rng(2).uniform(5, 35, (6, 60))
    assert_resumes(make_day("timing", minutes, 110, grid=float(grid), request=[1, 1, 1, 1, 0.7, 0.5]), method, steps=4)


@given(seeds)
def test_best_starts_times_any_order(seed):
    day = random_day(seed, size=4, windows=False, add_ons=False, own_costs=False, own_idle_costs=False)
    order = np.random.default_rng(seed).permutation(4)
    durations = day.scenarios.whole()
    reordered = replace(day, scenarios=type(day.scenarios).of(durations[order]))
    timed = best_starts(day, order, durations, gap=1e-7)
    best = optimum(reordered)
    assert cost_of(reordered, timed.starts) == pytest.approx(best, rel=1e-5, abs=1e-5)
    assert timed.bound <= best + 1e-5


def paper_allowances(alpha, no_show):
    sample = Drawn((Parametric("uniform", 30, low=20, high=40),) * 10, np.full(10, no_show), 10_000)
    outcome = solved(make_day("timing", sample, 200, idle_cost=0, overtime_cost=alpha))
    return np.diff(outcome.plan.lists[0].starts)


def test_the_allowances_of_erdogan_and_denton():
    assert paper_allowances(0.1, 0.0)[:3] == pytest.approx([38.36, 38.27, 38.40], abs=0.25)


def test_their_double_booking_needs_no_shows_and_dear_overtime():
    assert paper_allowances(10, 0.3)[0] == pytest.approx(0, abs=1e-6)
    assert paper_allowances(1000, 0.3)[:3] == pytest.approx([0, 0, 0], abs=1e-6)
    assert paper_allowances(0.1, 0.3).min() > 20
    assert paper_allowances(1000, 0.0).min() >= 20
