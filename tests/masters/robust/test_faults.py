"""What `robust` refuses, and that the remedy it names works."""

import re
from dataclasses import replace

import numpy as np
import pytest
from support.days import solved
from support.robust import optimum, robust_day

import slotwright
from slotwright.problem.day import Bound, Costs
from slotwright.problem.errors import InputError


def clinic(size=4, no_show=0.3, closes=70, limit=None, **given):
    return robust_day([20] * size, 10, 35, no_show, closes, limit, **given)


@pytest.mark.parametrize(
    ("given", "method", "options", "message"),
    [
        ({"closes": [60, 60]}, None, {}, "robust takes exactly one server"),
        ({"size": 201}, None, {}, "at most 200 appointments, not 201"),
        ({"earliest": [0, 0, 0, 80]}, None, {}, '"a4".*no start after closing'),
        ({"earliest": [0, 40, 0, 0], "latest": [99, 99, 30, 99]}, None, {}, '"a3".*"a2" is listed ahead'),
        ({"overtime_cost": 1e8}, None, {}, r'"costs".*Lower the largest to 1e\+07'),
        ({"bounds": (Bound("mean", 0, 1e-9, 0, 1, 50),)}, None, {}, '"bounds.1".*make the smallest 0'),
        ({"limit": 0}, None, {}, '"a1" always comes'),
        ({"limit": 2}, "hull", {}, "but the limit is 2"),
        ({"costs": Costs()}, "hull", {}, "wait_for_no_shows = true"),
        ({"size": 61}, "cutting-plane", {}, "separation=path"),
        ({}, "cutting-plane", {"separation": "path", "inequalities": False}, "about the MILP"),
    ],
)
def test_a_refusal_names_its_cause(given, method, options, message):
    with pytest.raises(InputError, match=message):
        solved(clinic(**given), method, **options)


def test_a_mean_outside_its_range_is_refused():
    rows = [{"mean": 20, "low": 10, "high": 30}, {"mean": 40, "low": 10, "high": 30}]
    with pytest.raises(InputError, match=r"outside its range: `high` is 30"):
        slotwright.Problem(model="robust", appointments=rows, servers=[{"closes": 60}])


@pytest.mark.parametrize(("no_show", "least"), [(0.6, 2), (0.7, 3), ([0, 1, 1, 0, 0], 2), (1, 5)])
def test_impossible_rates_are_refused_with_the_tightest_limit_that_works(no_show, least):
    for limit in (1, least - 1):
        with pytest.raises(InputError, match=f"Raise it to {least},"):
            solved(clinic(5, no_show, limit=limit))
    assert solved(clinic(5, no_show, limit=least)).status == "optimal"


@pytest.mark.parametrize(("everyone", "most"), [(True, 1.5), (False, 1)])
def test_costs_that_break_the_papers_condition_are_refused_with_the_most_that_works(everyone, most):
    def day(idle):
        return clinic(idle_cost=[1, idle, 1, 1], wait_cost=0.5, costs=Costs(everyone, True))

    with pytest.raises(InputError, match=rf'"a2", column "idle_cost".*Lower it to {most} or less') as refusal:
        solved(day(most + 0.01))
    assert "extensive" not in str(refusal.value)
    assert solved(day(most)).objective == pytest.approx(optimum(day(most)))


def test_a_bound_that_cannot_be_met_is_reported_with_the_least_value_that_can():
    bound = Bound("cvar", 0.5, 0, 0, 1, 1.0)
    outcome = solved(clinic(bounds=(bound,)), explain=True)
    (finding,) = outcome.findings
    assert outcome.status == "infeasible"
    assert finding.values["bounds"][0]["least"] == pytest.approx(optimum(clinic(), bound))
    enough = float(re.search(r"from 1 to (\d+\.\d+)", finding.text)[1])
    assert solved(clinic(bounds=(replace(bound, at_most=enough),))).status == "optimal"
    assert solved(clinic(bounds=(replace(bound, at_most=enough - 0.02),))).status == "infeasible"


def test_bounds_that_clash_are_each_given_their_least_value_beside_the_other():
    aims = Bound("mean", 0, 1, 0, 0, np.inf), Bound("mean", 0, 0, 0, 1, np.inf)
    bounds = tuple(replace(aim, at_most=optimum(clinic(), aim) + 0.5) for aim in aims)
    (finding,) = solved(clinic(bounds=bounds), explain=True).findings
    for found, own, other in zip(finding.values["bounds"], bounds, reversed(bounds), strict=True):
        assert found["least"] == pytest.approx(own.at_most - 0.5)
        assert found["least_beside_others"] == pytest.approx(optimum(clinic(bounds=(other,)), own))
