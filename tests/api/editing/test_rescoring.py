"""Quick rescoring says what `evaluate` says, however many schedules it has seen before."""

import numpy as np
import pytest

from slotwright import Problem, evaluate
from slotwright.api.editing.moves import Mover, schedule_of
from slotwright.api.editing.rescoring import Rescorer
from slotwright.masters import kept_sample
from slotwright.problem.plan import Plan

CASES = [{"id": f"c{k}", "mean": 40 + 10 * k, "sd": 15, "no_show": 0.05 * (k % 2)} for k in range(6)]
ROOMS = [{"id": f"R{k}", "opens": 0, "closes": 200 + 20 * k, "turnover": 5, "overtime_cost": k} for k in range(3)]
RECORDED = {case["id"]: np.random.default_rng(k).integers(20, 110, 300).tolist() for k, case in enumerate(CASES)}
IN_ROOMS = {"model": "rooms", "appointments": CASES, "servers": ROOMS}
IN_CLINIC = {"appointments": CASES, "servers": [{"closes": 400}]}
DAYS = {
    "exact": IN_ROOMS,
    "correlated": IN_ROOMS | {"scenarios": {"correlation": 0.3}},
    "listed": IN_ROOMS | {"appointments": {"id": list(RECORDED)}, "scenarios": {"file": RECORDED}},
    "moments": IN_ROOMS | {"servers": [{"closes": 220}] * 3, "ambiguity": {"moments": True}, "risk": {"scope": "each"}},
    "requests": IN_CLINIC
    | {"model": "timing", "appointments": [*CASES[:5], CASES[5] | {"request": 0.5}]}
    | {"risk": {"measure": "cvar", "level": 0.8}},
    "robust": IN_CLINIC | {"model": "robust"},
}


def changed_plans(problem):
    """A plan, and what becomes of it: in other places, at a time off the whole minutes, and before opening."""
    day = problem.day
    mover = Mover(day)
    last = len(day.servers) - 1
    plan = Plan(())
    for case in range(len(day.appointments)):
        plan = mover.to_place(plan, case, case % len(day.servers))
    moved = mover.to_place(plan, 0, last, 1)
    return [plan, moved, mover.to_time(moved, 3, 0, 72.5), mover.to_time(mover.without(moved, 2), 1, last, -10)]


def nearly(value):
    """JSON whose fractions may differ by the order in which sums were taken."""
    if isinstance(value, list):
        return list(map(nearly, value))
    if isinstance(value, dict):
        return {key: nearly(item) for key, item in value.items()}
    return pytest.approx(value, rel=1e-10) if isinstance(value, float) else value


@pytest.mark.parametrize("name", DAYS)
def test_a_changed_schedule_gets_every_figure_of_evaluate(name):
    problem = Problem(**DAYS[name])
    rescorer = Rescorer(problem)
    plans = changed_plans(problem)
    quick = [rescorer.evaluation(plan) for plan in plans]

    for ours in quick[1:]:
        slots = [{key: slot[key] for key in ("id", "server", "start", "position")} for slot in ours["schedule"]]
        theirs = evaluate(problem, slots).data
        del theirs["findings"]["comparison"]
        assert ours == nearly(theirs)
    assert quick[-1]["broken_rules"]


@pytest.mark.parametrize("name", ["exact", "listed", "requests"])
def test_the_risks_that_are_foretold_are_those_that_follow(name):
    problem = Problem(**DAYS[name])
    plans = changed_plans(problem)

    for plan, foretold in zip(plans, Rescorer(problem).risks(plans), strict=True):
        scored = Rescorer(problem).evaluation(plan)
        sampled = scored["holdout"] or scored["sample"]
        assert foretold.risk == (sampled["risk"] if scored["risk"] is None else scored["risk"])
        assert foretold.over_limit == scored["over_limit"]
        assert [foretold.by_server[served.server] for served in plan.lists] == [s["risk"] for s in scored["servers"]]


def test_a_sample_too_large_to_keep_gives_the_same_risk(monkeypatch):
    problem = Problem(**DAYS["requests"])
    plans = changed_plans(problem)[:2]
    monkeypatch.setattr(kept_sample, "_MOST_KEPT", 30_000)
    rescorer = Rescorer(problem)

    risks = [rescorer.risks([plan])[0].risk for plan in plans]

    assert risks[1] == pytest.approx(evaluate(problem, schedule_of(problem.day, plans[1])).holdout["risk"], rel=1e-12)
