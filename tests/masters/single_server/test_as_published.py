"""The option `as_published` in the three one-server models, and the counts of what each device gained."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import robust, sequence, timing
from support.days import make_day, solved
from support.timing import assert_resumes, assert_solved

from slotwright import InputError
from slotwright.masters.robust.instance import RobustInstance
from slotwright.masters.robust.methods import optimise
from slotwright.masters.search import Search
from slotwright.masters.sequence import solver as sequence_solver
from slotwright.masters.single_server.starts.instance import TimingInstance
from slotwright.masters.timing import solver as timing_solver

seeds = st.integers(0, 10**6)
fewer = settings(max_examples=settings.default.max_examples // 2)
NESTED = [{}, {"multicut": True, "valid": 3}, {"valid": 2}, {"two_variable": True, "valid": 1}]


def clinic(model, **given):
    return make_day(model, np.random.default_rng(2).uniform(5, 35, (4, 12)), 70, **given)


def sparse_clinic(limit=1, **given):
    mean = np.array([22.0, 31.0, 27.0, 36.0])
    return robust.robust_day(mean, 0.6 * mean, 1.4 * mean, 0.4, 100, limit, overtime_cost=10, **given)


PUBLISHED = [
    *((clinic("timing"), method) for method in ("extensive", "l-shaped", "nested")),
    *((clinic("sequence"), method) for method in ("milp-s", "milp-m", "milp-b")),
    *((sparse_clinic(), method) for method in ("cutting-plane", "hull")),
]


def assert_agrees(outcome, best):
    if best == math.inf:
        assert (outcome.status, outcome.plan) == ("infeasible", None)
    else:
        assert_solved(outcome, best)


def gains(outcome):
    suffix = "_gain_bound"
    return {name.removesuffix(suffix): gain for name, gain in outcome.counts.items() if name.endswith(suffix)}


@given(seeds)
def test_the_methods_of_timing_give_the_optimum(seed):
    day = timing.random_day(seed)
    best = timing.optimum(day)
    for method in ("extensive", "l-shaped"):
        assert_solved(solved(day, method, as_published=True), best)
    day = timing.random_day(seed, grid=False, cvar=False)
    best = timing.optimum(day)
    for options in NESTED:
        assert_solved(solved(day, "nested", as_published=True, **options), best)


@given(seeds)
@fewer
def test_the_milps_of_sequence_give_the_optimum(seed):
    day = sequence.small_day(seed, "uniform", most_idle=1)
    day = replace(day, costs=replace(day.costs, wait_for_no_shows=True))
    best = sequence.enumerated(day)
    for method in ("milp-s", "milp-m", "milp-b"):
        assert_agrees(solved(day, method, as_published=True), best)


@given(seeds, st.integers(2, 3), st.booleans())
@fewer
def test_algorithm_1_gives_the_optimum(seed, size, inequalities):
    day = robust.random_day(seed, size)
    assert_agrees(solved(day, "cutting-plane", as_published=True, inequalities=inequalities), robust.optimum(day))


@given(seeds, st.sampled_from([1, None]))
@fewer
def test_hull_gives_the_optimum(seed, limit):
    day = robust.random_day(seed, limit=limit, wait_for_no_shows=True)
    assert_agrees(solved(day, "hull", as_published=True), robust.optimum(day))


@pytest.mark.parametrize("model", ["timing", "sequence", "robust"])
def test_a_method_of_our_own_refuses_the_option(model):
    day = sparse_clinic() if model == "robust" else clinic(model)
    with pytest.raises(InputError, match="as_published"):
        solved(day, as_published=True)


def test_the_longest_path_is_refused_as_a_published_separation():
    with pytest.raises(InputError, match="as_published cannot take separation=path"):
        solved(sparse_clinic(), "cutting-plane", as_published=True, separation="path")


@pytest.mark.parametrize(("day", "method"), PUBLISHED)
def test_a_run_that_is_stopped_before_its_first_plan_still_returns_one(day, method):
    outcome = solved(day, method, seconds=1e-9, as_published=True)
    assert (outcome.status, outcome.stopped_by) == ("feasible", "time_limit")


@pytest.mark.parametrize(("day", "method"), [(clinic("timing"), "nested"), (sparse_clinic(), "cutting-plane")])
def test_a_stopped_run_resumes_from_its_state(day, method):
    assert_resumes(day, method, steps=3, as_published=True)


def calls_of(monkeypatch, owner, name):
    """The arguments of each call of a function from now on. It still does its work."""
    calls = []
    function = getattr(owner, name)

    def noted(*arguments):
        calls.append(arguments)
        return function(*arguments)

    monkeypatch.setattr(owner, name, noted)
    return calls


@pytest.mark.parametrize("as_published", [False, True])
@pytest.mark.parametrize("method", ["extensive", "l-shaped", "nested"])
def test_timing_neither_starts_from_mean_slots_nor_tidies(monkeypatch, method, as_published):
    day = clinic("timing")
    mean_slots = np.append(0.0, day.scenarios.whole().mean(axis=1).cumsum()[:-1])
    planned = calls_of(monkeypatch, TimingInstance, "plan")
    tidied = calls_of(monkeypatch, timing_solver, "tidy")
    solved(day, method, as_published=as_published)
    assert any(np.allclose(starts, mean_slots) for _, starts in planned) != as_published
    assert bool(tidied) != as_published


def test_mean_slots_that_were_scored_for_a_large_sample_are_no_warm_start(monkeypatch):
    monkeypatch.setattr("slotwright.masters.single_server.starts.instance._LARGE", 0)
    day = clinic("timing")
    first = solved(day, "l-shaped", as_published=True).history[0]
    assert first.objective == pytest.approx(timing.cost_of(day, np.zeros(4)))


@pytest.mark.parametrize("as_published", [False, True])
@pytest.mark.parametrize("method", ["milp-s", "milp-m", "milp-b"])
def test_sequence_has_no_plan_but_those_of_its_milp(monkeypatch, method, as_published):
    offered = calls_of(monkeypatch, sequence_solver, "offer_nearest")
    solved(clinic("sequence"), method, as_published=as_published)
    assert bool(offered) != as_published


def test_model_s_has_its_redundant_rows_which_gain_nothing():
    published = solved(clinic("sequence"), "milp-s", as_published=True).counts
    improved = solved(clinic("sequence"), "milp-s").counts
    assert published["constraints"] - improved["constraints"] == 3 * 12
    assert published["relaxation_bound"] == pytest.approx(improved["relaxation_bound"])


def test_algorithm_1_separates_once_a_round_and_scores_no_plan_on_the_way(monkeypatch):
    monkeypatch.setattr(optimise, "_FIRST_SCORING", 2)
    published = solved(sparse_clinic(), "cutting-plane", as_published=True).counts
    improved = solved(sparse_clinic(), "cutting-plane").counts
    assert published["separations"] == published["rounds"] == published["cuts"] + 1
    assert improved["separations"] == 2 * improved["rounds"] - 1
    assert "scoring_seconds" in improved
    assert "scoring_seconds" not in published


@pytest.mark.parametrize("as_published", [False, True])
@pytest.mark.parametrize("method", ["cutting-plane", "hull"])
def test_robust_rounds_no_plan_to_the_grid(monkeypatch, method, as_published):
    rounded = calls_of(monkeypatch, optimise, "offer")
    solved(sparse_clinic(grid=10.0), method, as_published=as_published)
    assert bool(rounded) != as_published


def test_a_tree_that_is_stopped_before_its_first_plan_falls_back_on_rounding(monkeypatch):
    search = Search()
    monkeypatch.setattr(optimise._GridTree, "run", lambda tree: search.deadline.interrupt())
    instance = RobustInstance(sparse_clinic(grid=10.0))
    instance.generation.span(search.deadline)
    optimise.optimise(instance, instance.generation, search, as_published=True)
    assert search.status == "feasible"


@pytest.mark.parametrize("dearer", [1, 1e9])
@pytest.mark.parametrize(
    ("method", "options", "grid", "devices"),
    [
        ("cutting-plane", {}, 0.0, {"optimality_cuts"}),
        ("l-shaped", {}, 10.0, {"optimality_cuts", "branching"}),
        ("nested", {}, 0.0, {"optimality_cuts"}),
        ("nested", {"valid": 3}, 0.0, {"valid_inequalities", "optimality_cuts"}),
    ],
)
def test_the_gains_of_timing_add_up_to_its_bound(method, options, grid, devices, dearer):
    day = clinic("timing", grid=grid, wait_cost=dearer, idle_cost=0, overtime_cost=2 * dearer)
    outcome = solved(day, method, **options)
    assert set(gains(outcome)) == devices
    assert min(gains(outcome).values()) > 0
    assert sum(gains(outcome).values()) == pytest.approx(outcome.bound, rel=1e-5)


def test_valid_3_gains_the_cost_of_the_mean_value_problem():
    day = clinic("timing", idle_cost=0, overtime_cost=2)
    overtime = day.scenarios.whole().mean(axis=1).sum() - 70
    assert gains(solved(day, "nested", valid=3))["valid_inequalities"] == pytest.approx(2 * overtime)


def test_a_milp_of_sequence_gains_the_rest_of_its_bound_by_branching():
    outcome = solved(clinic("sequence"), "milp-s")
    assert 0 < gains(outcome)["branching"] == pytest.approx(outcome.bound - outcome.counts["relaxation_bound"])


def test_the_gains_of_robust_add_up_to_its_bound():
    outcome = solved(sparse_clinic(grid=10.0))
    assert set(gains(outcome)) == {"first_master", "cuts", "branching"}
    assert min(gains(outcome).values()) > 0
    assert sum(gains(outcome).values()) == pytest.approx(outcome.bound)


def test_proposition_1_closes_the_gap_of_the_separation_milp_when_k_is_2():
    strengthened = solved(sparse_clinic(), "cutting-plane")
    plain = solved(sparse_clinic(), "cutting-plane", inequalities=False)
    assert strengthened.counts["separation_root_bound"] == pytest.approx(strengthened.objective)  # their Theorem 1
    assert gains(strengthened)["inequalities"] > 1
    assert plain.counts["separation_root_bound"] > plain.objective + 1
    assert gains(plain)["inequalities"] == 0
