"""The bounds of Algorithms 1 and 2 against a list of all assignments, and the dual against its exact LP."""

import math
from pathlib import Path

import numpy as np
import pytest
from support.assignments import Assignments, method_alone, priced_day, without_prices
from support.days import make_day
from support.rooms import instance, optimum, random_day

import slotwright
from slotwright.masters.rooms.relaxation.room_choices import room_choices
from slotwright.problem.day import Risk
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.rooms.scenario.packing import plain_packing_of
from slotwright.subproblems.rooms.scenario.solver import ScenarioSolver, SubproblemInput

LAGRANGIAN = Path(__file__).parents[2] / "fixtures" / "rooms-lagrangian" / "problem.toml"
DAYS = [priced_day(0), priced_day(1), priced_day(3), without_prices(priced_day(1))]


def share_climbed(day, **options):
    """Of the way from no multipliers to the exact dual, which no bound may pass."""
    everything = Assignments(day)
    start = everything.dual_at_zero()
    top = everything.exact_dual()
    assert start + 0.1 < top
    search = method_alone(day, "dual-bound", root_only=True, **options)
    assert search.bound <= top + 1e-7
    assert search.counts["scenarios_gain_bound"] == pytest.approx(start)
    assert search.counts["multipliers_gain_bound"] == pytest.approx(search.bound - start)
    assert "cuts" not in search.counts
    return (search.bound - start) / (top - start)


@pytest.mark.parametrize("day", DAYS)
def test_the_bundle_reaches_the_exact_dual(day):
    assert share_climbed(day) > 0.99


def test_subgradient_steps_come_near_the_exact_dual():
    assert share_climbed(DAYS[0], update="subgradient") > 0.8


def test_without_multipliers_the_dual_stays_where_it_starts():
    assert share_climbed(DAYS[0], multipliers=False) == pytest.approx(0)


def test_root_only_gives_a_plan_and_the_bound_of_the_dual_alone():
    result = slotwright.plan(
        slotwright.load(LAGRANGIAN), method="dual-bound", options={"root_only": True}, time_limit=300
    )
    assert result.status == "feasible"
    assert result.objective == pytest.approx(42.4)
    assert 37.46 < result.bound < 37.47444


@pytest.mark.parametrize("seed", range(12))
def test_the_dual_is_a_bound_under_every_rule_of_the_model(seed):
    day = random_day(seed, cases=4, rooms=2, prices=True, idle=False)
    best = optimum(day)
    search = method_alone(day, "dual-bound", root_only=True)
    assert all(progress.bound <= best + 1e-6 for progress in search.history)


def test_where_every_scenario_may_fail_the_bounds_are_the_cheapest_assignment():
    day = make_day("rooms", np.full((2, 3), 4), [5, 6], cost=[2, 3], risk=Risk(0.9, "each"), risk_limit=1)
    assert method_alone(day, "dual-bound", root_only=True).bound == pytest.approx(2)
    assert method_alone(day, "primal-bound", as_published=True).bound == pytest.approx(2)


@pytest.mark.parametrize("day", DAYS)
def test_the_first_primal_bound_is_the_dearest_scenario_that_cannot_be_excused(day):
    everything = Assignments(day)
    search = method_alone(day, "primal-bound", as_published=True)
    assert search.counts["root_bound"] == pytest.approx(everything.cheapest_by_scenario()[-1 - everything.allowed])


@pytest.mark.parametrize("node_limit", [3, 10**6])
def test_a_subproblem_is_exact_or_returns_a_lower_bound(node_limit):
    day = priced_day(2, cases=7)
    everything = Assignments(day)
    packing = plain_packing_of(instance(day))
    deadline = Deadline.after(60)
    sets = room_choices(packing, 0.0, math.inf, 99)
    no_cuts = np.zeros((0, packing.prices.size + 4))
    shared = SubproblemInput(sets.rooms, sets.bounds, math.inf, math.inf, no_cuts, node_limit, deadline)
    solver = ScenarioSolver(packing, deadline, plain=True)
    random = np.random.default_rng(0)
    doubts = []
    for scenario in list(range(8)) * 5:
        multipliers = random.normal(0, 3, packing.prices.shape)
        values = everything.costs + (everything.placed[:, packing.order] * multipliers).sum(axis=(1, 2))
        least = values[everything.fits[:, scenario]].min(initial=math.inf)
        result = solver.solve(shared, np.zeros((0, 8), np.uint8), scenario, 1, multipliers)
        assert result.bound - 1e-7 <= least <= result.bound + result.doubt + 1e-7
        doubts.append(result.doubt)
    assert any(doubts) == (node_limit == 3)
