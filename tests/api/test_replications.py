"""Statistical bounds on the true optimum, on days whose true optimum is known."""

import math

import pytest

import slotwright

EXPONENTIAL = {"distribution": "exponential", "mean": 10}
FIXED = {"distribution": "fixed", "mean": 10}
# The second start is a newsvendor's choice: the median of the first duration, at a cost of mean × ln 2.
NEWSVENDOR = 10 * math.log(2)


def day(model, rows, count=200, seed=0, **keys):
    keys = {"scenarios": {"count": count, "seed": seed}, "costs": {"overtime": 0}, **keys}
    return slotwright.Problem(model=model, appointments=rows, servers=[{"closes": 100}], **keys)


def replicated(problem, count=10, **keys):
    return slotwright.plan(problem, replications=count, **keys).findings["replications"]


@pytest.mark.parametrize(("model", "second"), [("timing", FIXED), ("sequence", EXPONENTIAL | {"mean": 30})])
def test_the_bounds_enclose_the_true_optimum(model, second):
    found = replicated(day(model, [EXPONENTIAL, second], seed=1))
    assert 0.9 * NEWSVENDOR < found["lower_bound"] < NEWSVENDOR < found["upper_bound"] < 1.1 * NEWSVENDOR
    assert found["proven"] == len(set(found["sample_bounds"])) == 10


def test_the_gap_covers_what_a_plan_from_too_few_scenarios_really_loses():
    result = slotwright.plan(day("timing", [EXPONENTIAL, FIXED], count=5), replications=20)
    start = result.data["schedule"][1]["start"]
    cost = start - 10 + 20 * math.exp(-start / 10)
    found = result.findings["replications"]
    assert found["gap_at_most"] >= (cost - NEWSVENDOR) / cost > 0
    assert found["gap_at_most"] > 10 * replicated(day("timing", [EXPONENTIAL, FIXED], count=5_000), 5)["gap_at_most"]


def test_the_cvar_gap_is_the_distance_between_the_bounds():
    found = replicated(day("timing", [EXPONENTIAL, FIXED], risk={"measure": "cvar", "level": 0.9}), 4)
    assert found["gap_at_most"] * found["upper_estimate"] == pytest.approx(found["upper_bound"] - found["lower_bound"])


def test_without_time_no_bound_is_claimed():
    found = replicated(day("sequence", [EXPONENTIAL, FIXED]), time_limit=1e-9)
    assert found["warning"]
    assert "lower_bound" not in found


@pytest.mark.parametrize(
    ("problem", "count", "cause"),
    [
        (day("timing", [FIXED]), 1, "from 2 to 1,000"),
        (day("timing", [FIXED]), 2.5, "whole number"),
        (day("rooms", [FIXED]), 5, 'not "rooms"'),
        (day("sequence", [{"id": "a"}], scenarios={"file": {"a": [1, 2]}}), 5, "scenario file"),
    ],
)
def test_replications_that_mean_nothing_are_refused(problem, count, cause):
    with pytest.raises(slotwright.InputError, match=cause):
        replicated(problem, count)


@pytest.mark.xdist_group("cluster")
def test_two_workers_give_the_same_order_and_bounds():
    problem = day("sequence", [{"mean": 15 + patient, "sd": 9 - patient} for patient in range(6)])
    here, there = (slotwright.plan(problem, replications=3, **where).data for where in ({}, {"workers": 2}))
    assert here["schedule"] == there["schedule"]
    assert here["findings"]["replications"] == there["findings"]["replications"]
