"""The unit of cost never changes the answer."""

import math

import pytest
from support import robust, rooms, sequence, timing
from support.days import solved

import slotwright
from slotwright.masters.cost_unit import in_unit

DAYS = {
    "rooms": lambda seed: rooms.random_day(seed, overtime=True, prices=True),
    "timing": timing.random_day,
    "sequence": lambda seed: sequence.small_day(seed, sequence.STRUCTURES[seed % 4]),
    "robust": robust.random_day,
}


@pytest.mark.parametrize("factor", [1e-7, 1e8])
@pytest.mark.parametrize("model", DAYS)
def test_costs_in_another_unit_give_the_same_optimum(model, factor):
    for seed in range(4):
        day = DAYS[model](seed)
        plain = solved(day)
        scaled = solved(in_unit(day, 1 / factor))
        assert scaled.status == plain.status
        assert scaled.objective / factor == pytest.approx(plain.objective, rel=1e-5, abs=1e-6)
        assert all(progress.bound / factor <= plain.objective * (1 + 1e-5) + 1e-6 for progress in scaled.history)


def problem_in(model, factor):
    return slotwright.Problem(
        model=model,
        appointments=[{"mean": 20 + 4 * case, "sd": 3 + 2 * case} for case in range(4)],
        servers=[{"closes": 200 if model == "rooms" else 110} | ({"cost": 30 * factor} if model == "rooms" else {})],
        costs={"wait": factor, "idle": 2 * factor, "overtime": 3 * factor},
        scenarios={"count": 30},
        **({"risk": {"confidence": 0}} if model == "rooms" else {}),
    )


@pytest.mark.parametrize("model", DAYS)
def test_results_evaluations_and_checkpoints_are_in_the_users_unit(model, tmp_path):
    factor = 1e-8
    best = slotwright.plan(problem_in(model, 1)).objective * factor
    problem = problem_in(model, factor)
    first = slotwright.plan(problem, checkpoint=tmp_path)
    resumed = slotwright.plan(problem, checkpoint=tmp_path)
    for result in (first, resumed):
        assert math.isclose(result.objective, best, rel_tol=2e-4)
        assert math.isclose(result.bound, best, rel_tol=2e-4)
        assert 0.3 * best < result.holdout["objective"] < 3 * best
    assert math.isclose(resumed.data["history"][0]["objective"], best, rel_tol=2e-4)
    assert math.isclose(slotwright.evaluate(problem, first).objective, first.objective, rel_tol=1e-5)
