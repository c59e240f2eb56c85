"""A model is one protocol and one line of the registry. This one lives only here, and every verb serves it."""

import numpy as np
import pytest
from support.command_line import slotwright as run

import slotwright
from slotwright.masters.method import Method
from slotwright.masters.model import Keys, Parts, Wording
from slotwright.masters.registry import MODELS
from slotwright.masters.scoring import score
from slotwright.masters.single_server import judge
from slotwright.problem.findings import Finding
from slotwright.problem.list_rules import ListRules
from slotwright.problem.plan import Plan

SLOTS = (10, 20, 30, 40)


class EqualSlotsSolver:
    def check(self, day):
        if day.grid:
            raise slotwright.InputError("Equal slots are their own grid. Remove schedule.grid.")

    def prepare(self, day, shards, run):
        return day

    def solve(self, day, method, shards, search):
        method(day, shards, search)

    def replay(self, day, plan, shards):
        return score(day, plan, day.scenarios, shards).objective

    def explain(self, day, shards, search):
        yield Finding("slot", "The slot", f"Every slot lasts {np.diff(search.plan.lists[0].starts)[0]:g} minutes.")


def solve(day, shards, search):
    """The method: try every length of slot."""
    for slot in SLOTS:
        plan = Plan.single(day.servers.opens[0] + slot * np.arange(len(day.appointments)))
        search.offer(plan, score(day, plan, day.scenarios, shards).objective)
    search.raise_bound(search.objective)


class EqualSlotsModel:
    name = "slots"
    question = "How long each of a clinic's equal slots should be"
    keys = Keys(scenarios=50)
    rules = ListRules(keeps_order=True)
    wording = Wording(action="Slot", server="desk", lists_heading="The slots")
    methods = (Method("every-length", __name__, "Tries each length"),)
    parts = Parts()
    worst_case = False
    replicable = False

    def solver(self):
        return EqualSlotsSolver()

    def judge(self):
        return judge


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(MODELS, "slots", EqualSlotsModel())


def clinic(**sections):
    appointments = [{"mean": 30, "distribution": "fixed"}] * 3
    return slotwright.Problem(model="slots", appointments=appointments, servers=[{"closes": 90}], **sections)


def test_it_plans_evaluates_and_reports(tmp_path):
    result = slotwright.plan(clinic())
    assert (result.status, result.objective, result.data["scenarios"]) == ("optimal", 0, 50)
    assert result.schedule["start"].to_pylist() == [0, 30, 60]
    assert "comparison" in result.findings

    crowded = slotwright.evaluate(clinic(), {"id": [2, 1, 3], "start": [0, 20, 40]})
    assert crowded.objective == 10 + 20
    assert crowded.broken_rules == ["The listed order was changed."]

    result.write(tmp_path)
    report = slotwright.Result.read(tmp_path / "result.json").to_html()
    for words in ("Slot 3 appointments", "The slots", "Desk 1", "Every slot lasts 30 minutes."):
        assert words in report


def test_it_is_listed_and_refuses_what_it_does_not_take():
    assert run("methods", "--json").json["slots"][0]["name"] == "every-length"
    with pytest.raises(slotwright.InputError, match=r'the model "slots" cannot honour this.* use the model "rooms"'):
        clinic(risk={"limit": 0.1})
    with pytest.raises(slotwright.InputError, match="their own grid"):
        slotwright.plan(clinic(schedule={"grid": 5}))
