"""Every method and option against enumeration of the support's vertices."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.days import solved
from support.robust import by_hand, optimum, random_day, robust_day
from support.timing import assert_resumes, assert_solved

from slotwright.problem.day import Bound, Costs, Risk

seeds = st.integers(0, 10**6)


def assert_agrees(outcome, best):
    if best == np.inf:
        assert (outcome.status, outcome.plan) == ("infeasible", None)
    else:
        assert_solved(outcome, best)


def varied(size, limit, **given):
    mean = np.random.default_rng(size).uniform(20, 40, size)
    return robust_day(mean, 0.6 * mean, 1.4 * mean, 0.4, 0.9 * mean.sum(), limit, overtime_cost=10, **given)


@given(seeds)
@settings(max_examples=2 * settings.default.max_examples)
def test_the_longest_path_methods_agree_with_enumeration(seed):
    day = random_day(seed)
    best = optimum(day)
    assert_agrees(solved(day), best)
    assert_agrees(solved(day, "cutting-plane", separation="path"), best)


@given(seeds, st.sampled_from([1, None]))
def test_hull_agrees_with_enumeration(seed, limit):
    day = random_day(seed, limit=limit, wait_for_no_shows=True)
    assert_agrees(solved(day, "hull"), optimum(day))


@given(seeds, st.integers(2, 3), st.booleans())
def test_the_separation_milp_agrees_with_enumeration(seed, size, inequalities):
    day = random_day(seed, size)
    assert_agrees(solved(day, "cutting-plane", inequalities=inequalities), optimum(day))


def test_a_bound_that_binds_under_cvar_raises_the_cost_alike_for_every_method():
    free = varied(3, 1, risk=Risk(measure="cvar", level=0.3))
    bound = Bound("cvar", 0.5, 1, 0, 0, np.inf)
    day = replace(free, bounds=(replace(bound, at_most=optimum(free, bound) + 2),))
    best = optimum(day)
    assert best > optimum(free) + 1
    for method in ("paths", "hull", "cutting-plane"):
        assert_solved(solved(day, method), best)


@pytest.mark.parametrize(("size", "limit", "method"), [(14, 1, "hull"), (20, None, "hull"), (6, 2, "cutting-plane")])
def test_the_papers_methods_agree_with_the_default_beyond_enumeration(size, limit, method):
    day = varied(size, limit)
    assert_solved(solved(day, method), solved(day).objective)


def test_a_looser_limit_on_runs_never_costs_less():
    costs = [solved(varied(10, limit)).objective for limit in (1, 2, 3, 6, None)]
    assert (np.diff(costs) > -1e-6).all()
    assert costs[0] < costs[1] < costs[2]


@given(seeds, st.integers(1, 12))
def test_the_worst_case_has_the_given_means_and_replays_to_the_objective(seed, size):
    day = random_day(seed, size, bounded=False, grid=False)
    outcome = solved(day, explain=True)
    days = next(finding for finding in outcome.findings if finding.key == "worst_case").values["days"]
    chance, minutes, absent = (
        np.array([one_day[key] for one_day in days]) for key in ("probability", "minutes", "no_show")
    )
    support = day.support
    limit = day.support.max_consecutive_no_shows
    assert chance.min() > 0
    assert chance.sum() == pytest.approx(1)
    assert chance @ minutes == pytest.approx(support.mean, abs=1e-5)
    assert chance @ absent == pytest.approx(day.appointments.no_show, abs=1e-6)
    assert ((support.low - 1e-6 <= minutes) & (minutes <= support.high + 1e-6)).all()
    assert limit is None or not any(b"\1" * (limit + 1) in no_shows.tobytes() for no_shows in absent)
    assert len(days) <= 4 * size + 2

    costs = np.array(
        [by_hand(day, outcome.plan.lists[0].starts, *one_day) for one_day in zip(minutes, absent, strict=True)]
    )
    cvar = min(at + chance @ np.maximum(costs - at, 0) / (1 - day.risk.level) for at in costs)
    assert cvar == pytest.approx(outcome.objective, rel=1e-5, abs=1e-5)


def test_waiving_the_waits_of_no_shows_lowers_the_cost():
    everyone = varied(4, 2)
    present = replace(everyone, costs=Costs(wait_for_no_shows=False, idle_until_close=True))
    assert_solved(solved(present), best := optimum(present))
    assert best < solved(everyone).objective - 0.1


@pytest.mark.parametrize("method", ["paths", "hull", "cutting-plane"])
def test_a_search_with_no_time_still_returns_a_plan(method):
    outcome = solved(day := varied(3, 1), method, seconds=1e-9)
    assert (outcome.status, outcome.stopped_by) == ("feasible", "time_limit")
    assert outcome.bound <= optimum(day) <= outcome.objective


@pytest.mark.parametrize("grid", [0.0, 5.0])
@pytest.mark.parametrize(("method", "options"), [("paths", {}), ("cutting-plane", {"separation": "path"})])
def test_a_stopped_search_keeps_a_valid_bound_and_resumes_from_its_state(method, options, grid):
    assert_resumes(varied(9, 2, grid=grid), method, **options)
