"""`frontier`: each step is the plan of the problem with that risk limit, or that cost of waiting."""

import pytest
from support import hospital

import slotwright
from slotwright import InputError


def three_cases(**keys):
    """All in one room run over on 3 days of 10; a and b together on 1."""
    minutes = {"a": [30] * 9 + [80], "b": [30] * 7 + [60, 60, 30], "c": [30] * 9 + [80]}
    servers = [{"closes": 100}] * 3
    given = {"appointments": [{"id": case} for case in minutes], "servers": servers, "scenarios": {"file": minutes}}
    return slotwright.Problem(model="rooms", **given | keys)


@pytest.mark.parametrize("scope", ["joint", "each"])
def test_each_step_of_risk_has_its_number_of_rooms(scope):
    result = slotwright.frontier(three_cases(risk={"scope": scope}), [0.3, 0, 0.2, 0.1])
    assert [(point["step"], point["servers"]) for point in result.points] == [(0, 3), (0.1, 2), (0.2, 2), (0.3, 1)]
    assert all(point["risk"] <= point["step"] + 1e-9 and point["status"] == "optimal" for point in result.points)
    assert result.data["summary"] == [
        "A risk limit of 0% takes 3 rooms, and one of 30% takes 1 room.",
        "Accepting 10% rather than 0% brings it to 2 rooms.",
        "Accepting 30% rather than 20% brings it to 1 room.",
    ]


def test_a_step_with_no_plan_is_kept_and_the_problems_own_limit_is_a_step():
    points = slotwright.frontier(three_cases(servers=[{"closes": 100}], risk={"limit": 0.35})).points
    assert [point["step"] for point in points if point["schedule"]] == [0.3, 0.35, 0.5]
    assert (points[0]["status"], points[0]["objective"]) == ("infeasible", None)


@pytest.mark.parametrize("model", ["timing", "sequence", "robust"])
def test_a_step_is_the_plan_for_that_cost_of_waiting(model):
    cheap, dear = slotwright.frontier(hospital.clinic(model, costs={"wait": 2}), [0.1, 5]).points
    alone = slotwright.plan(hospital.clinic(model, costs={"wait": 10}))
    assert dear["objective"] == pytest.approx(alone.objective, rel=2e-4)
    assert cheap["wait"] > dear["wait"]
    assert cheap["overtime"] < dear["overtime"]


def test_costs_by_position_are_scaled_too():
    (point,) = slotwright.frontier(hospital.clinic("sequence", costs={"wait": [1, 2, 3, 4]}), [2]).points
    alone = slotwright.plan(hospital.clinic("sequence", costs={"wait": [2, 4, 6, 8]}))
    assert point["objective"] == pytest.approx(alone.objective, rel=2e-4)


@pytest.mark.parametrize("steps", [[], [5], [-0.1], [float("nan")], ["low"], [0.5] * 101])
def test_steps_that_are_no_risk_limits(steps):
    with pytest.raises(InputError, match="Give"):
        slotwright.frontier(three_cases(), steps)


def test_free_waiting_leaves_nothing_to_trade():
    with pytest.raises(InputError, match=r"costs\.wait"):
        slotwright.frontier(hospital.clinic(costs={"wait": 0}))
