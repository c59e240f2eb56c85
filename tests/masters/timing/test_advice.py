"""What a result says about its plan."""

from dataclasses import replace

import numpy as np
import pytest
from support.days import make_day, solved
from support.timing import cost_of

from slotwright.masters.single_server.usual_rules import mean_lengths, usual_rules
from slotwright.problem.distributions import Parametric
from slotwright.problem.scenarios import Drawn


def findings(day):
    outcome = solved(day, explain=True)
    return outcome, {finding.key: finding for finding in outcome.findings}


def test_the_usual_rules_are_what_their_names_say():
    day = make_day("timing", [[10, 30, 0], [12, 12, 12], [30, 30, 30], [5, 5, 5]], 580, opens=480, turnover=2)
    assert mean_lengths(day).tolist() == [20, 12, 30, 5]
    assert {name: plan.lists[0].starts.tolist() for name, plan in usual_rules(day).items()} == {
        "Slots of mean length": [480, 502, 516, 548],
        "Equal slots": [480, 505, 530, 555],
        "Bailey-Welch": [480, 480, 502, 516],
    }


def test_each_rule_is_scored_by_the_recursion_and_the_stochastic_value_is_the_saving_over_means():
    minutes = np.random.default_rng(0).uniform(5, 35, (5, 200))
    day = make_day("timing", minutes, 100, overtime_cost=3)
    outcome, found = findings(day)
    costs = {plan["name"]: plan["objective"] for plan in found["comparison"].values["plans"]}
    expected = {name: cost_of(day, plan.lists[0].starts) for name, plan in usual_rules(day).items()}
    assert costs == pytest.approx({"This plan": outcome.objective, **expected})
    by_means = cost_of(day, np.append(0, minutes.mean(axis=1).cumsum()[:-1]))
    assert found["stochastic_value"].values["value"] == pytest.approx(by_means - outcome.objective)


def test_the_comparison_is_on_the_holdout_and_its_interval_holds_the_true_cost():
    # Two exponential services, slots of mean length m: the wait and the idle time each have mean m / e.
    day = make_day("timing", Drawn((Parametric("exponential", 10),) * 2, np.zeros(2), 500), 20, overtime_cost=0)
    outcome, found = findings(day)
    ours, by_means, *_ = found["comparison"].values["plans"]
    assert ours["objective"] == pytest.approx(outcome.score.objective)
    low, high = by_means["objective_interval"]
    assert low < 20 / np.e < high < low + 0.2
    assert np.ptp(by_means["extra_interval"]) < high - low


def test_double_bookings_are_marked_only_where_two_share_a_time():
    minutes = [[0, 0, 20], [20, 20, 20], [20, 20, 20]]
    _, found = findings(make_day("timing", minutes, 40, overtime_cost=10))
    assert found["double_bookings"].values["groups"] == [{"start": 0, "ids": ["a1", "a2"]}]
    assert "double_bookings" not in findings(make_day("timing", minutes[1:], 40))[1]


def test_the_desk_is_told_the_time_for_each_add_on():
    day = make_day("timing", [[20]] * 5, 600, opens=480, request=[1, 1, 0.8, 0.5, 0.25])
    rows = findings(replace(day, clock=True))[1]["add_ons"].rows
    assert [tuple(row.values()) for row in rows] == [
        ("1st", "a3", "08:40", "80% of days"),
        ("2nd", "a4", "09:00", "40% of days"),
        ("3rd", "a5", "09:20", "10% of days"),
    ]


def test_free_idle_time_leaves_no_needless_gap_and_gives_a_warning():
    outcome, found = findings(make_day("timing", [[10, 20], [5, 15], [9, 9]], 500, idle_cost=0, overtime_cost=0))
    assert outcome.plan.lists[0].starts.tolist() == [0, 20, 35]
    assert found["one_sided_costs"].warning
