"""What `sequence` refuses, which patients it takes for interchangeable, and what it says of a plan."""

from dataclasses import replace

import numpy as np
import pytest
from support.days import make_day, solved

import slotwright
from slotwright.benchmarks.instances.procedures import INSTANCES, WEIGHTS, clinic
from slotwright.masters.single_server.starts.best_starts import best_starts
from slotwright.subproblems.sequence.patients import kinds

ROW = {"type": "new", "mean": 20, "sd": 8}


def problem(rows, **keys):
    return slotwright.Problem(model="sequence", appointments=rows, servers=[{"closes": 60}], **keys)


@pytest.mark.parametrize(
    "difference",
    [
        {"type": "return"},
        {"sd": 9},
        {"distribution": "gamma"},
        {"no_show": 0.1},
        {"earliest": 5},
        {"latest": 50},
        {"wait_cost": 2},
        {"idle_cost": 2},
        {"shift": 1},
    ],
)
def test_any_difference_breaks_the_symmetry(difference):
    assert kinds(problem([ROW, ROW | difference, ROW]).day).tolist() == [0, 1, 0]


def test_a_pair_cost_breaks_the_symmetry_only_if_it_names_a_patient():
    def with_pair(before):
        return kinds(problem([ROW] * 3, costs={"pairs": [{"before": before, "after": "new", "wait": 3}]}).day).tolist()

    assert with_pair("new") == [0, 0, 0]
    assert with_pair("2") == [0, 1, 0]


def test_the_gain_is_over_the_listed_order_at_its_own_best_starts():
    minutes = np.random.default_rng(0).lognormal(3, [[0.8], [0.4], [0.1]], (3, 200))
    day = make_day("sequence", minutes, 70)
    outcome = solved(day, explain=True)
    gain = {finding.key: finding.values for finding in outcome.findings}["order_gain"]
    for key, order in (("listed", [0, 1, 2]), ("smallest_variance_first", [2, 1, 0])):
        other = best_starts(day, np.array(order), minutes, gap=1e-7).objective
        assert gain[key]["gain"] == pytest.approx(other - outcome.objective, abs=1e-2)
    assert gain["listed"]["share"] > 0.2


def test_a_window_between_two_steps_of_the_grid_is_named():
    day = make_day("sequence", [[5], [5]], 20, earliest=[0, 6], latest=[20, 9], grid=5.0)
    outcome = solved(day, explain=True)
    assert outcome.status == "infeasible"
    assert outcome.findings[0].values == {"ids": ["a2"]}


@pytest.mark.parametrize(
    ("day", "cause"),
    [
        (make_day("sequence", np.ones((201, 1)), 9), "at most 200 appointments"),
        (make_day("sequence", np.ones((2, 1)), [9, 9]), "exactly one server"),
        (make_day("sequence", np.ones((2, 1)), 9, request=0.5), "fixed order"),
        (clinic(INSTANCES[14], WEIGHTS[0], scenarios=500_001), "at most 500,000 scenarios"),
    ],
)
def test_what_the_model_cannot_honour_is_refused(day, cause):
    with pytest.raises(slotwright.InputError, match=cause):
        solved(day)


def test_an_interrupted_proof_resumes_from_its_checkpoint(tmp_path):
    rows = [{"mean": 20 + number, "sd": 8 + number / 4} for number in range(7)]
    seven = problem(rows, scenarios={"count": 100})
    whole = slotwright.plan(seven).data
    for keys in ({"time_limit": 0.03}, {"gap": 0.2}, {}):
        resumed = slotwright.plan(seven, checkpoint=tmp_path, **keys).data
        assert resumed["bound"] <= whole["objective"]
    assert resumed["status"] == "optimal"
    assert resumed["objective"] == pytest.approx(whole["objective"], rel=2e-4)


def test_moving_the_day_moves_only_the_starts():
    day = clinic(INSTANCES[2], WEIGHTS[2], scenarios=50)
    later = replace(day, servers=replace(day.servers, opens=day.servers.opens + 480, closes=day.servers.closes + 480))
    one = solved(day).plan.lists[0]
    two = solved(later).plan.lists[0]
    assert one.order.tolist() == two.order.tolist()
    assert one.starts + 480 == pytest.approx(two.starts, abs=0.5)
