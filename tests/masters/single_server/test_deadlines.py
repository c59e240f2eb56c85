"""Time limits of `timing`, `sequence` and `robust`. Nothing is timed: work is counted, or a chosen step interrupts."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from support.days import make_day, solved
from support.robust import robust_day

from slotwright.benchmarks.instances.hard_days import LARGEST, SMALL
from slotwright.distributed.local import LocalShards
from slotwright.masters.choice import choose
from slotwright.masters.registry import MODELS
from slotwright.masters.robust.master import generation
from slotwright.masters.robust.methods import hull
from slotwright.masters.search import Search
from slotwright.masters.sequence.milps import formulation
from slotwright.masters.single_server import comparison
from slotwright.masters.single_server.starts import extensive, instance
from slotwright.masters.solve import solve
from slotwright.masters.timing import solver as timing_model
from slotwright.masters.timing.nested import passes as nested
from slotwright.problem.day import Bound, Risk
from slotwright.problem.deadline import Deadline
from slotwright.problem.distributions import Parametric
from slotwright.problem.errors import SolverError
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import BLOCK, Drawn
from slotwright.subproblems.robust import separation
from slotwright.subproblems.sequence import screen
from slotwright.subproblems.sequence.patients import patients_of


def drawn_day(model, size, count, **given):
    distributions = tuple(Parametric("lognormal", 20.0 + 3 * i, 4.0 + 2 * i) for i in range(size))
    return make_day(model, Drawn(distributions, np.zeros(size), count), 25 * size, **given)


def small_robust_day(size=4, **given):
    mean = np.linspace(20, 40, size)
    return robust_day(mean, 0.6 * mean, 1.4 * mean, 0.3, 0.9 * mean.sum(), None, overtime_cost=10, **given)


def run(day, search, method=None, *, explain=False, **options):
    return solve(day, choose(day.model, method, options), LocalShards(), lambda: search, explain=explain)


def interrupt_at(monkeypatch, module, name, number, search):
    """Interrupt the search in that call of a function. Returns a list that gains an item for each later call."""
    function = getattr(module, name)
    calls = itertools.count(1)
    late = []

    def counted(*arguments):
        call = next(calls)
        if call == number:
            search.deadline.interrupt()
        elif call > number:
            late.append(call)
        return function(*arguments)

    monkeypatch.setattr(module, name, counted)
    return late


@pytest.mark.parametrize("method", ["cutting-plane", "l-shaped"])
def test_a_round_over_a_large_sample_is_given_up_at_once(monkeypatch, method):
    day = drawn_day("timing", 4, 5 * BLOCK)
    best = solved(day).objective
    monkeypatch.setattr(instance, "_LARGE", 0)
    search = Search()
    late = interrupt_at(monkeypatch, instance, "totals", 7, search)
    outcome = run(day, search, method)
    assert late == []
    assert outcome.status == "feasible"
    assert outcome.bound <= best <= outcome.objective


@pytest.mark.parametrize("risk", [Risk(), Risk(measure="cvar", level=0.8)])
def test_a_large_sample_has_the_same_optimum(monkeypatch, risk):
    day = drawn_day("timing", 4, 2 * BLOCK, risk=risk)
    best = solved(day).objective
    monkeypatch.setattr(instance, "_LARGE", 0)
    outcome = solved(day)
    assert outcome.status == "optimal"
    assert outcome.objective == pytest.approx(best, rel=1e-5)


def test_a_replay_without_time_still_catches_a_wrong_kernel(monkeypatch):
    monkeypatch.setattr(instance, "_LARGE", 0)
    costs = timing_model.kernel_costs
    monkeypatch.setattr(timing_model, "kernel_costs", lambda *arguments: 1.01 * costs(*arguments))
    with pytest.raises(SolverError, match="withheld"):
        run(drawn_day("timing", 4, 100), Search(Deadline.after(0)))


def test_nested_stops_between_stages(monkeypatch):
    search = Search()
    late = interrupt_at(monkeypatch, nested.ProgramStage, "choose", 2, search)
    assert run(drawn_day("timing", 8, 100), search, "nested").status == "feasible"
    assert late == []


def test_nested_keeps_its_plan_when_highs_fails_on_a_stage(monkeypatch):
    def fail(*arguments):
        raise SolverError("HiGHS failed.")

    monkeypatch.setattr("slotwright.masters.timing.nested.stages.Program.solve", fail)
    outcome = run(drawn_day("timing", 3, 100), Search(), "nested")
    assert (outcome.status, outcome.stopped_by) == ("feasible", "stalled")


def test_a_comparison_that_is_cut_short_says_how_many_scenarios_it_had(monkeypatch):
    search = Search()
    late = interrupt_at(monkeypatch, comparison, "_tallies", 2, search)
    plans = {"tight": Plan.single(np.array([0.0, 10])), "loose": Plan.single(np.array([0.0, 30]))}
    finding = comparison.compare(drawn_day("timing", 2, 100), plans, LocalShards(), deadline=search.deadline)
    assert late == []
    assert finding.values["scenarios"] == 2 * BLOCK


@pytest.mark.parametrize(("model", "key"), [("timing", "comparison"), ("sequence", "order_gain")])
def test_findings_after_an_interrupt_rest_on_a_small_sample(model, key):
    search = Search()
    search.deadline.interrupt()
    findings = {finding.key: finding for finding in run(drawn_day(model, 4, 100), search, explain=True).findings}
    assert findings[key].values["scenarios"] == 500


def test_orders_that_are_bounded_a_position_at_a_time_give_the_same_proof(monkeypatch):
    day = drawn_day("sequence", 6, 100)
    whole = solved(day)
    monkeypatch.setattr(screen, "_BLENDED_A_CALL", 1)
    divided = solved(day)
    assert (divided.status, divided.objective) == ("optimal", whole.objective)
    assert divided.counts["nodes"] == whole.counts["nodes"]


@pytest.mark.parametrize("kernel", ["line_up_part", "bound_completions"])
@pytest.mark.parametrize("call", [2, 33, 70])
def test_a_node_that_is_given_up_half_way_resumes_to_the_optimum(monkeypatch, kernel, call):
    day = drawn_day("sequence", 6, 100)
    best = solved(day).objective
    monkeypatch.setattr(screen, "_BLENDED_A_CALL", 1)
    first = Search()
    late = interrupt_at(monkeypatch, screen, kernel, call, first)
    assert run(day, first).bound <= best
    assert first.stopped_by == "interrupt"
    assert late == []

    second = Search()
    second.offer(first.plan, first.objective)
    second.recalled = first.state()
    assert run(day, second).status == "optimal"
    assert second.objective == pytest.approx(best, rel=1e-4)


def test_a_node_that_is_given_up_has_no_child_at_a_position_that_is_taken(monkeypatch):
    monkeypatch.setattr(screen, "_BLENDED_A_CALL", 1)
    late = screen.Screen(patients_of(drawn_day("sequence", 4, 10)), Deadline.after(0))
    order = np.array([-1, 3, -1, -1])
    late.complete(order)
    assert late.bound_positions(order, 0, 7.0, np.inf).tolist() == [7, np.inf, 7, 7]


@pytest.mark.parametrize(
    ("day", "method", "module", "threshold"),
    [
        (drawn_day("timing", 4, 30), "extensive", extensive, "_LARGE_LP"),
        (drawn_day("sequence", 4, 10), "milp-s", formulation, "_LARGE"),
        (small_robust_day(), "hull", hull, "_LARGE"),
    ],
)
def test_a_method_in_its_own_process_gives_the_same_answer(monkeypatch, day, method, module, threshold):
    here = solved(day, method)
    monkeypatch.setattr(module, threshold, 0)
    apart = solved(day, method)
    assert apart.status == "optimal"
    assert apart.objective == pytest.approx(here.objective, rel=1e-6)
    assert set(apart.counts) == set(here.counts)


def test_a_separation_in_its_own_process_finds_the_same_day(monkeypatch):
    robust = hull.RobustInstance(small_robust_day())
    point = separation.MasterPoint(np.full(4, 25.0), np.full(4, 10.0), np.full(4, -5.0))
    arguments = (robust.criteria[0].cost_rates, point), separation.separator(robust.ambiguity, "milp", True)
    here = separation.worst_day(*arguments, Deadline.after()).path
    monkeypatch.setattr(separation, "_LARGE", 0)
    apart = separation.worst_day(*arguments, Deadline.after()).path
    assert apart.reward(robust.ambiguity, point) == pytest.approx(here.reward(robust.ambiguity, point))


def test_many_bounds_are_not_all_set_up_after_the_limit(monkeypatch):
    day = replace(small_robust_day(), bounds=(Bound("mean", 0, 1, 0, 0, 1e4),) * 20)
    search = Search()
    monkeypatch.setattr("slotwright.masters.grace._SCORING_AFTER_INTERRUPT", 0)
    late = interrupt_at(monkeypatch, generation, "spanning_paths", 3, search)
    assert run(day, search).status == "unknown"
    assert late == []


def test_a_resumed_robust_plan_is_kept_when_there_is_no_time_to_replay_it(monkeypatch):
    day = small_robust_day()
    first = solved(day)
    monkeypatch.setattr("slotwright.masters.grace._SCORING_AFTER_INTERRUPT", 0)
    search = Search()
    search.offer(first.plan, first.objective)
    search.deadline.interrupt()
    outcome = run(day, search, explain=True)
    assert outcome.objective == first.objective
    assert "worst_case_missing" in {finding.key for finding in outcome.findings}


def test_a_bound_that_covers_only_the_listed_order_of_a_type_says_so():
    minutes = [[10, 50, 20], [25, 26, 27], [5, 30, 9]]
    for types, expected in ((["a", "a", "b"], [["a"]]), (["a", "c", "b"], [])):
        findings = solved(make_day("sequence", minutes, 70, types=types), explain=True).findings
        assert [finding.values["types"] for finding in findings if finding.key == "kept_in_order"] == expected


@pytest.mark.parametrize("cases", [SMALL, LARGEST])
def test_the_benchmark_of_deadlines_has_every_method(cases):
    every = {(model, method.name) for model in MODELS for method in MODELS[model].methods}
    assert {(case.model, case.method) for case in cases} == every
