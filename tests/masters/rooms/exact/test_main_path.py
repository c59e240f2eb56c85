"""`convolution` as users meet it: when it is chosen, what its results say, and how it stops and resumes."""

import json

import numpy as np
import pytest
from support import exact
from support.spread import essence

import slotwright
from slotwright.api import resuming
from slotwright.cli.terminal import schedule as terminal
from slotwright.distributed import checkpoint
from slotwright.masters.choice import choose_for, exact_score
from slotwright.masters.rooms.risk import promise
from slotwright.masters.search import Search
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import Drawn, Stream

CASES = [(100, 24), (150, 27), (100, 36), (75, 15), (125, 9), (175, 42), (140, 18)]


def problem(each_case=None, **keys):
    cases = [{"id": f"c{i}", "mean": mean, "sd": sd, **(each_case or {})} for i, (mean, sd) in enumerate(CASES)]
    servers = [{"id": f"r{hours}", "closes": 60 * hours, "cost": hours + 3} for hours in (5, 6, 8, 9)]
    return slotwright.Problem(**{"model": "rooms", "appointments": cases, "servers": servers} | keys)


def many(cases, rooms, **keys):
    appointments = [{"mean": 100, "sd": 20}] * cases
    return slotwright.Problem(model="rooms", appointments=appointments, servers=[{"closes": 480}] * rooms, **keys)


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"scenarios": {"correlation": 0.2}}, "scenarios.correlation"),
        ({"risk": {"confidence": 0}}, "risk.confidence"),
        ({"ambiguity": {"divergence": "kl", "radius": 0.01}}, "ambiguity.divergence"),
        ({"costs": {"wait": 0.1}}, "costs.wait"),
        ({"costs": {"idle": 0.1}}, "costs.idle"),
        ({"each_case": {"max_wait": 60}}, "max_wait"),
        ({"each_case": {"sd": 0.001}}, "lattice"),
        ({"each_case": {"earliest": 400}, "risk": {"limit": 1}}, "earliest"),
    ],
)
def test_a_day_that_it_cannot_express_goes_to_columns_and_is_refused_by_name(keys, key):
    chosen = choose_for(problem(**keys).day)
    assert chosen.method.name == "columns"
    assert key in chosen.reason
    assert chosen.for_day(problem().day).method.name == "convolution"
    with pytest.raises(slotwright.InputError, match=f"convolution cannot take.*{key}"):
        slotwright.plan(problem(**keys), method="convolution")


def test_a_sampled_plan_says_so_and_why(capsys):
    result = slotwright.plan(problem(risk={"confidence": 0}, scenarios={"count": 50}))
    assert (result.proven_on, result.risk) == ("sample", None)
    terminal.show(result.data)
    assert "The method is columns and not convolution, since" in capsys.readouterr().out


def test_it_is_the_default_and_draws_no_sample_to_solve(monkeypatch):
    streams = set()
    between = Drawn.between
    monkeypatch.setattr(Drawn, "between", lambda drawn, *span: streams.add(drawn.stream) or between(drawn, *span))
    result = slotwright.plan(problem())
    assert (result.data["method"], result.status, result.proven_on) == ("convolution", "optimal", "distribution")
    assert streams == {Stream.HOLDOUT, Stream.COMPARE}
    assert result.risk == pytest.approx(1 - np.prod([1 - server["risk"] for server in result.data["servers"]]))
    assert 0 < abs(result.holdout["risk"] - result.risk) < 0.005


def test_a_limit_of_zero_is_taken():
    cases = [{"low": 100, "high": 145, "distribution": "uniform"}] * 4
    result = slotwright.plan(problem(appointments=cases, risk={"limit": 0}))
    assert (result.status, result.objective) == ("optimal", 16 + 1)  # the two smallest rooms
    assert result.risk < 1e-9


def test_the_risk_of_any_schedule_is_that_of_enumeration():
    for seed in range(60):
        day = exact.random_day(seed)
        random = np.random.default_rng(seed)
        rooms = random.integers(len(day.servers), size=len(day.appointments))
        lists = [random.permutation(np.flatnonzero(rooms == room)) for room in range(len(day.servers))]
        # Starts may lie before opening, after closing, and between two minutes.
        plan = Plan.of((room, order, random.integers(-2, 16, len(order)) / 2) for room, order in enumerate(lists))
        found = exact_score(day, plan)
        if found is None:
            assert choose_for(day).method.name == "columns"
            continue
        for served in plan.lists:
            risk, _ = exact.risk_and_overtime(day, served.server, served.order, served.starts)
            assert found.risk_by_server[served.server] == pytest.approx(risk, abs=1e-12)
        cost, safe = exact.figures_of(day, plan)
        assert found.over_limit == (not safe)
        assert np.isnan(found.objective) or found.objective == pytest.approx(cost)


@pytest.mark.parametrize(("method", "keys"), [(None, {"costs": {"overtime": 0.05}}), (None, {}), ("columns", {})])
def test_evaluate_agrees_with_plan(method, keys):
    result = slotwright.plan(problem(**keys), method=method)
    evaluation = slotwright.evaluate(problem(**keys), result)
    assert evaluation.data["over_limit"] is False
    assert evaluation.risk == result.risk > 0
    assert evaluation.objective == pytest.approx(result.objective, rel=1e-7)
    assert [room["risk"] for room in evaluation.data["servers"]] == [room["risk"] for room in result.data["servers"]]
    assert slotwright.evaluate(problem(**keys, risk={"limit": result.risk - 1e-6}), result).data["over_limit"]


def test_columns_returns_no_plan_that_is_exactly_over_the_limit_however_lucky_its_holdout(monkeypatch):
    from slotwright.masters.rooms.risk.validation import RiskValidator

    def too_late(validator, plan, deadline):
        monkeypatch.setattr(RiskValidator, "polish", lambda validator, plan, deadline: plan)
        return Plan.of((served.server, served.order, served.starts + 240) for served in plan.lists)

    monkeypatch.setattr(promise, "kept", lambda day, fresh: True)
    monkeypatch.setattr(RiskValidator, "polish", too_late)
    assert slotwright.plan(problem(), method="columns").risk <= 0.1


def test_a_frontier_has_exact_risks():
    for point in slotwright.frontier(problem(), [0.02, 0.2]).points:
        assert point["proven_on"] == "distribution"
        assert point["risk_interval"] == [point["risk"]] * 2
        assert 0.8 * point["step"] < point["risk"] <= point["step"]


def test_a_result_stored_without_the_keys_opens(tmp_path):
    data = slotwright.plan(problem()).data
    older = {key: value for key, value in data.items() if key not in ("risk", "proven_on", "method_reason")}
    (tmp_path / "result.json").write_text(json.dumps(older))
    result = slotwright.Result.read(tmp_path / "result.json")
    assert (result.proven_on, result.risk) == ("sample", None)
    assert "fresh simulated days" in result._repr_html_()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"appointments": [{"id": "long", "mean": 560, "sd": 50}]}, "long is too long for every room"),
        ({"servers": [{"closes": 300}] * 2}, "on average the cases need 865 minutes"),
        ({"servers": [{"closes": 440}] * 2}, "the lowest risk that was reached is"),
        ({"each_case": {"earliest": 600}}, "The window of c0 opens at 10:00"),
    ],
)
def test_a_day_with_no_plan_gets_its_reason(keys, cause):
    result = slotwright.plan(problem(**keys))
    assert (result.data["method"], result.status) == ("convolution", "infeasible")
    assert cause in result.data["findings"]["no_plan"]["text"]


def test_only_it_takes_the_largest_days():
    assert choose_for(many(1_001, 400).day).method.name == "convolution"
    with pytest.raises(slotwright.InputError, match="1,001 appointments, and the method columns takes at most 1,000"):
        slotwright.plan(many(1_001, 200), method="columns")
    with pytest.raises(slotwright.InputError, match=r"201 servers.*scenarios\.correlation"):
        slotwright.plan(many(5, 201, scenarios={"correlation": 0.1}))


def test_a_large_day_is_shown_a_line_to_a_room(capsys):
    result = slotwright.plan(many(150, 60), gap=0.5)
    terminal.show(result.data)
    assert len(capsys.readouterr().out.splitlines()) < 65
    assert result._repr_html_().count("&lt;details") == len(result.data["servers"]) > 40


def rewrite(folder, **arrays):
    saved = checkpoint.read(folder)
    checkpoint.write(folder, checkpoint.Checkpoint(saved.facts, dict(saved.arrays) | arrays))


def test_a_sampled_run_lends_its_plan_at_the_exact_cost_and_not_its_bound(tmp_path):
    day = problem(costs={"overtime": 0.05})
    sampled = slotwright.plan(day, method="columns", checkpoint=tmp_path, time_limit=1)
    rewrite(tmp_path, objective=np.float64(1), bound=np.float64(1))
    resumed = slotwright.plan(day, checkpoint=tmp_path)
    assert resumed.data["history"][0]["bound"] == 0
    assert resumed.data["history"][0]["objective"] == pytest.approx(sampled.objective, rel=0.01)
    assert resumed.objective == pytest.approx(slotwright.plan(day).objective, rel=1e-4)


def test_an_unsafe_plan_is_not_borrowed(tmp_path):
    optimum = slotwright.plan(problem(), method="columns", checkpoint=tmp_path).objective
    rewrite(tmp_path, **{"plan/server": np.zeros(7, int), "plan/starts": np.zeros(7)})
    assert slotwright.plan(problem(), checkpoint=tmp_path).objective == optimum


@pytest.mark.parametrize("overtime", [0, 0.05])
def test_an_exact_run_lends_its_bound_only_where_the_objective_is_the_same(tmp_path, overtime):
    day = problem(costs={"overtime": overtime})
    slotwright.plan(day, checkpoint=tmp_path)
    rewrite(tmp_path, bound=np.float64(1.25))
    history = slotwright.plan(day, method="columns", checkpoint=tmp_path, time_limit=0.5).data["history"]
    assert history[0]["objective"] is not None
    assert any(progress["bound"] == 1.25 for progress in history) == (overtime == 0)


@pytest.mark.parametrize("pauses", [0, 2, 6])
def test_an_interrupt_keeps_a_safe_plan_and_the_run_resumes_to_the_optimum(tmp_path, monkeypatch, pauses):
    day = problem(costs={"overtime": 0.05})
    finished = Search.finished
    left = iter(range(pauses))

    def interrupted_in_the_end(search):
        if next(left, None) is None:
            search.deadline.interrupt()
        return finished(search)

    with monkeypatch.context() as patch:
        patch.setattr(resuming._Saver, "pause", resuming._Saver.save)
        patch.setattr(Search, "finished", interrupted_in_the_end)
        stopped = slotwright.plan(day, checkpoint=tmp_path)
    assert (stopped.status, stopped.stopped_by) == ("feasible", "interrupt")
    assert stopped.risk <= 0.1
    resumed = slotwright.plan(day, checkpoint=tmp_path)
    assert resumed.status == "optimal"
    assert stopped.bound <= resumed.objective == pytest.approx(slotwright.plan(day).objective, rel=2e-4)


def test_a_finished_run_resumes_to_the_same_schedule(tmp_path):
    first, second = (slotwright.plan(problem(), checkpoint=tmp_path) for _ in range(2))
    assert essence(first.data) == essence(second.data)


def test_a_time_limit_leaves_a_safe_plan_and_a_valid_bound():
    result = slotwright.plan(problem(costs={"overtime": 0.05}), time_limit=1e-6)
    assert (result.status, result.stopped_by) == ("feasible", "time_limit")
    assert result.risk <= 0.1
    assert result.bound < result.objective
