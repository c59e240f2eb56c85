"""The risk that a plan states, its starts, and what is said when there is no plan."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from support.days import make_day, solved

from slotwright.distributed.local import LocalShards
from slotwright.masters.choice import choose
from slotwright.masters.rooms.diagnosis import diagnosis
from slotwright.masters.rooms.risk.polish import polished
from slotwright.masters.rooms.risk.promise import failures, with_allowance
from slotwright.masters.rooms.solver import prepare
from slotwright.masters.scoring import risk_at_most, score
from slotwright.masters.search import Search
from slotwright.masters.solve import solve
from slotwright.problem.day import Ambiguity, Risk
from slotwright.problem.deadline import Deadline
from slotwright.problem.distributions import Parametric
from slotwright.problem.errors import InputError
from slotwright.problem.scenarios import Drawn, Listed, Stream
from slotwright.subproblems.rooms.instance import soonest_plan


def drawn_day(seed, count=40, cases=7, **given):
    means = np.random.default_rng(seed).uniform(60, 160, cases)
    drawn = Drawn(tuple(Parametric("lognormal", mean, 0.4 * mean) for mean in means), np.zeros(cases), count, seed)
    return make_day("rooms", drawn, [300, 360, 420, 480, 540], cost=[8, 9.1, 10.3, 11.2, 12.6], **given)


def true_score(day, plan):
    return score(day, plan, day.scenarios.fresh(200_000, Stream.COMPARE, 7), LocalShards())


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"overtime_cost": 0.02},
        {"max_wait": 60},
        {"risk": Risk(0.05, "each")},
        {"risk_limit": [1, 1, 1, 0.02, 0.02]},
    ],
)
def test_the_risk_comes_true_although_the_sample_is_small(given):
    for seed in range(2):
        day = drawn_day(seed, count=300, cases=6, **given)
        outcome = solved(day)
        true = true_score(day, outcome.plan)
        assert outcome.stopped_by in ("gap", "stalled")
        assert risk_at_most(outcome.score.risk, outcome.score.scenarios, 0.95) <= day.risk.limit
        assert true.risk <= day.risk.limit + 0.001
        assert (true.risk_by_server <= day.servers.risk_limit + 0.001).all()


def test_the_plain_rule_is_flattered_by_its_sample_and_the_promise_is_not():
    flattered = 0
    for seed in range(6):
        plain = solved(drawn_day(seed, count=20, risk=Risk(0.1, confidence=0)))
        flattered += plain.score.risk > 0.11
        assert solved(drawn_day(seed, count=20)).score.risk <= 0.1
    assert flattered >= 3


def test_a_limit_that_no_holdout_can_confirm_is_refused():
    with pytest.raises(InputError, match="confidence = 0"):
        solved(drawn_day(0, risk=Risk(0.0)))


def test_a_sample_too_small_for_its_limit_proves_nothing_and_says_how_many_scenarios_would():
    day = drawn_day(1, count=3, cases=7, risk=Risk(0.01))
    outcome = solved(day, explain=True)
    assert (outcome.status, outcome.stopped_by) == ("feasible", "stalled")
    assert outcome.score.risk <= 0.01
    (finding,) = outcome.findings
    advised = int(re.search(r"count = (\d+)", finding.text)[1])
    assert solved(drawn_day(1, count=advised, cases=7, risk=Risk(0.01))).bound > outcome.bound


def test_an_interrupt_returns_a_confirmed_plan():
    search = Search(Deadline.after(120))
    search.on_progress = lambda progress: math.isfinite(progress.objective) and search.deadline.interrupt()
    outcome = solve(drawn_day(0, count=500), choose("rooms"), LocalShards(), lambda: search)
    assert (outcome.status, outcome.stopped_by) == ("feasible", "interrupt")
    assert outcome.score.risk <= 0.1
    assert outcome.bound < outcome.objective


def listed_day(**given):
    day = drawn_day(3, count=1000, **given)
    return replace(day, scenarios=Listed.of(day.scenarios.whole()))


def all_at_opening(plan):
    return replace(plan, lists=tuple(replace(served, starts=0 * served.starts) for served in plan.lists))


def test_what_is_left_of_the_limit_goes_on_shorter_waits():
    day = listed_day(grid=5.0)
    outcome = solved(day)
    assert 0.08 <= outcome.score.risk <= 0.1
    assert outcome.score.wait < score(day, all_at_opening(outcome.plan), day.scenarios, LocalShards()).wait / 3


def test_starts_are_later_even_when_no_risk_is_left():
    day = listed_day()
    plan = solved(day).plan
    rooms = prepare(day, LocalShards(), Deadline.after())
    soonest = soonest_plan(rooms, plan.server_of())
    spent = with_allowance(rooms, failures(rooms, soonest))
    later = polished(soonest, [spent], LocalShards(), Deadline.after())
    before = score(day, soonest, day.scenarios, LocalShards())
    after = score(day, later, day.scenarios, LocalShards())
    assert after.risk <= before.risk
    assert after.wait < 0.7 * before.wait


def test_cases_that_are_alike_keep_their_listed_order():
    drawn = Drawn((Parametric("lognormal", 40, 10),) * 5, np.zeros(5), 500)
    assert solved(make_day("rooms", drawn, [300])).plan.lists[0].order.tolist() == [0, 1, 2, 3, 4]


def test_after_a_time_limit_the_remedy_is_more_time():
    text = diagnosis(prepare(listed_day(), LocalShards(), Deadline.after()), None, "time_limit").text
    assert "raise --time-limit" in text
    assert "Add a room" not in text


def test_polishing_adds_no_overtime_that_is_charged():
    day = listed_day(overtime_cost=0.5)
    outcome = solved(day)
    before = score(day, all_at_opening(outcome.plan), day.scenarios, LocalShards())
    assert outcome.score.objective == pytest.approx(before.objective)
    assert outcome.score.wait < before.wait


def test_with_early_starts_patients_are_told_the_likely_time():
    outcome = solved(listed_day(early_start=True))
    assert all((np.diff(served.starts) > 30).all() for served in outcome.plan.lists)


def test_ambiguity_tightens_the_limit_on_the_sample():
    outcome = solved(listed_day(ambiguity=Ambiguity("variation", 0.1)), explain=True)
    assert outcome.score.risk <= 0.05
    assert outcome.findings[0].values["tightened_limit"] == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("minutes", "given", "cause", "lowest"),
    [
        ([[50, 130], [20, 20]], {}, "a1 is too long for every room that it may use", 0.5),
        ([[20, 20], [20, 20]], {"earliest": [0, 130]}, "The window of a2 opens at 02:10", 1.0),
        ([[20, 20], [20, 20]], {"latest": [99, 5], "opens": 10}, "no room that it may use opens before 00:10", None),
        ([[20, 20], [20, 20]], {"group": 0, "allowed": np.eye(2)}, "a1, a2 are one group", None),
        ([[80, 10], [80, 10], [80, 10]], {}, "the cases need 240 minutes, and all rooms together have 220", 0.5),
        ([[70, 10], [70, 10], [70, 10]], {}, "Each case fits some room", 0.5),
    ],
)
def test_no_plan_is_explained(minutes, given, cause, lowest):
    outcome = solved(make_day("rooms", minutes, [100, 120], **given), explain=True)
    assert outcome.status == "infeasible"
    assert cause in outcome.findings[0].text
    assert outcome.findings[0].values["lowest_risk"] == lowest
