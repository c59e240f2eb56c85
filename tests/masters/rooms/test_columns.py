"""The parts of the default method that small random days do not reach."""

from dataclasses import replace

import numpy as np
import pytest
from support.days import make_day, solved
from support.rooms import assert_solved

from slotwright.benchmarks.instances.surgical_days import feasible_days, paper_day, without_prices
from slotwright.masters.rooms.columns import bound_solver, method, pool, pricer, room_sets
from slotwright.masters.rooms.columns.primal_heuristic import PrimalHeuristic
from slotwright.problem.day import Costs, Risk


def middling(seed, **rates):
    """Nine cases in five rooms. The seed turns on prices of assignments, a limit for each room, and groups."""
    day = without_prices(paper_day(9, 5, 120, seed, **rates))
    if seed % 3 == 1:
        day = replace(day, costs=Costs(assignment=np.random.default_rng(seed).integers(0, 4, (9, 5)) / 2))
    if seed % 4 == 2:
        day = replace(day, risk=Risk(0.05, "each"), servers=replace(day.servers, risk_limit=np.full(5, 0.05)))
    if seed % 2:
        day = replace(day, appointments=replace(day.appointments, group=np.array([0, 1, 2, 3, 0, 5, 6, 7, 2])))
    return day


@pytest.fixture
def no_annealing(monkeypatch):
    """Then every plan comes from a cover, so a bound that is too high cannot hide behind a lucky plan."""
    monkeypatch.setattr(PrimalHeuristic, "anneal_sets", lambda *arguments: False)
    monkeypatch.setattr(PrimalHeuristic, "bisect", lambda *arguments: None)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("rates", [{}, {"overtime": 0.3}])
def test_pricing_proves_what_the_scenario_bounds_prove(seed, rates, monkeypatch, no_annealing):
    day = middling(seed, **rates)
    best = solved(day, "primal-bound").objective
    assert_solved(solved(day), best)
    monkeypatch.setattr(pool, "PARAMETERS", pool.PoolParameters(most_enumerated=3))
    monkeypatch.setattr(pricer, "PARAMETERS", pricer.PricerParameters(branch_work=100))
    priced = solved(day)
    assert_solved(priced, best)
    assert priced.counts.get("walks") or not priced.counts.get("relaxations") or best == np.inf


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("rates", [{"wait": 0.1}, {"max_wait": 40}])
def test_the_bounds_on_waiting_agree_with_scenario_covers(seed, rates, no_annealing):
    day = without_prices(paper_day(5, 3, 30, seed, **rates))
    assert_solved(solved(day), solved(day, "primal-bound", separation="covers").objective)


@pytest.mark.parametrize("seed", range(3))
def test_a_table_of_room_sets_that_is_too_small_is_extended(seed, monkeypatch):
    day = without_prices(paper_day(10, 9, 100, seed))
    best = solved(day).objective
    monkeypatch.setattr(room_sets, "PARAMETERS", room_sets.RoomSetParameters(cells=9 * 24))
    outcome = solved(day)
    assert max(entry.bound for entry in outcome.history) <= best + 1e-9
    assert outcome.objective <= 1.05 * best


@pytest.mark.parametrize("number", range(3))
def test_a_set_that_comes_near_a_plan_is_annealed_with_more_effort(number, monkeypatch):
    day = feasible_days(12, 6, 640, number + 1)[number]  # enough scenarios for moves to be screened
    best = solved(day, "primal-bound").objective
    attempts = []

    class Unlucky(PrimalHeuristic):
        """Misses by one overrun until its effort reaches 9."""

        def bisect(self):
            pass

        def diversify(self, effort, patience):
            pass

        def anneal_sets(self, chosen, effort):
            attempts.append((*chosen, effort))
            self._sets.excess[chosen] = 1
            return effort >= 9 and super().anneal_sets(chosen, effort)

    monkeypatch.setattr(method, "PrimalHeuristic", Unlucky)
    monkeypatch.setattr(pool, "PARAMETERS", pool.PoolParameters(most_enumerated=3))
    monkeypatch.setattr(bound_solver, "BUDGETS", bound_solver.Budgets(work_of_annealing=1))
    assert_solved(solved(day), best)
    assert attempts[:3] == [(attempts[0][0], effort) for effort in (1, 3, 9)]


def test_identical_rooms_do_not_multiply_the_search():
    durations = np.random.default_rng(0).lognormal(4.6, 0.3, (14, 300))
    few, many = (solved(make_day("rooms", durations, [480] * count)) for count in (6, 60))
    assert few.status == many.status == "optimal"
    assert few.objective == many.objective
    assert few.counts["columns"] == many.counts["columns"]


def test_a_day_with_too_many_groups_for_columns_gets_a_plan_and_a_bound():
    durations = np.random.default_rng(0).lognormal(4, 0.2, (70, 64))
    outcome = solved(make_day("rooms", durations, [480] * 14), gap=0.25)
    assert outcome.status == "optimal"
    assert durations.sum(axis=0).mean() / 480 <= outcome.bound <= outcome.objective <= 11
