"""On drawn days, the status and the bound are held against enumeration with the true risk."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom
from support import rooms
from support.days import make_day, solved

import slotwright
from slotwright.distributed.local import LocalShards
from slotwright.masters.choice import choose
from slotwright.masters.method import MethodCall
from slotwright.masters.rooms import solver
from slotwright.masters.rooms.risk import promise
from slotwright.masters.scoring import score
from slotwright.masters.search import Search
from slotwright.masters.solve import solve
from slotwright.problem.day import Risk
from slotwright.problem.deadline import Deadline
from slotwright.problem.distributions import Parametric, Recorded
from slotwright.problem.scenarios import Drawn, Listed


def drawn_and_enumerated(seed):
    """A day of four cases with two or three durations each, and the same day with all 54 outcomes listed."""
    random = np.random.default_rng(seed)
    switches = {"wait": False, "idle": False, "overtime": False, "no_shows": False, "max_wait": seed % 5 == 0}
    day = rooms.random_day(seed, cases=4, rooms=3, own_limits=False, **switches)
    values = [np.sort(random.integers(1, 6, count)).astype(float) for count in (3, 3, 3, 2)]
    limit = float(random.uniform(0.03, 0.4))
    own = np.full(3, limit if day.risk.scope == "each" else 1.0)
    day = replace(day, risk=Risk(limit, day.risk.scope), servers=replace(day.servers, risk_limit=own))
    drawn = Drawn(tuple(map(Recorded, values)), np.zeros(4), int(random.choice([10, 40, 200])), seed)
    outcomes = Listed.of(np.array(list(itertools.product(*values))).T)
    return replace(day, scenarios=drawn), replace(day, scenarios=outcomes)


def assert_true(outcome, truth):
    best = rooms.optimum(truth)
    assert all(progress.bound <= best + 1e-6 for progress in outcome.history)
    if outcome.status == "infeasible":
        assert best == math.inf
    if outcome.status == "optimal":
        assert outcome.objective == pytest.approx(best)
    if outcome.plan is not None:
        assert score(truth, outcome.plan, truth.scenarios, LocalShards()).risk <= truth.risk.limit


@given(st.integers(0, 10**6), st.sampled_from(["columns", "columns", "two-stage"]))
def test_optimal_infeasible_and_the_bound_hold_for_the_true_risk(seed, method):
    drawn, truth = drawn_and_enumerated(seed)
    assert_true(solved(drawn, method), truth)


def test_most_such_days_are_settled_also_where_the_sample_misleads():
    settled = 0
    misled = 0
    for seed in range(1, 40):
        drawn, truth = drawn_and_enumerated(seed)
        if not np.isfinite(drawn.appointments.max_wait).any():
            outcome = solved(drawn)
            assert_true(outcome, truth)
            settled += outcome.status in ("optimal", "infeasible")
            by_sample = solved(replace(drawn, risk=replace(drawn.risk, confidence=0)))
            misled += by_sample.bound > rooms.optimum(truth) + 1e-6
    assert settled >= 24
    assert misled >= 2


@pytest.mark.parametrize(("limit", "scope", "count"), [(0.1, "joint", 2000), (0.02, "each", 2000), (0.3, "joint", 7)])
def test_a_safe_plan_exceeds_the_relaxed_allowance_as_rarely_as_stated(limit, scope, count):
    day = make_day("rooms", [[1.0]], [9, 9, 9], risk=Risk(limit, scope))
    allowed = promise.relaxed_allowance(day, count).min()
    chances = promise.MOST_SAMPLES * (3 if scope == "each" else 1)
    assert chances * binom.sf(allowed, count, limit) <= 0.001 < chances * binom.sf(allowed - 1, count, limit)


def test_a_list_that_the_sample_flatters_does_not_cost_another_room():
    means = [54, 58, 104, 121, 130, 169, 171, 171, 139, 75, 160, 188, 123, 114]
    spreads = [8.5, 17.1, 41.5, 37.2, 46.6, 36.2, 73.9, 28.5, 19.5, 30.6, 41.1, 38.0, 16.3, 29.2]
    families = {0: "uniform", 4: "gamma", 9: "gamma", 10: "gamma"}
    problem = slotwright.Problem(
        model="rooms",
        appointments=[
            {"mean": mean, "sd": sd, "distribution": families.get(case, "lognormal")}
            for case, (mean, sd) in enumerate(zip(means, spreads, strict=True))
        ],
        servers={
            "closes": [600, 540, 480, 420, 540, 480, 480, 420, 480],
            "turnover": [15] * 9,
            "cost": [9, 9, 9, 11, 9, 10, 10, 10, 10],
        },
        risk={"limit": 0.02, "scope": "each"},
        scenarios={"seed": 52},
    )
    result = slotwright.plan(problem, method="columns")
    assert (result.status, result.objective) == ("optimal", 46)


@pytest.mark.parametrize("confidence", [0, 0.95])
def test_the_plan_that_the_diagnosis_meets_is_offered(confidence, monkeypatch):
    drawn = Drawn((Parametric("lognormal", 60, 15),) * 4, np.zeros(4), 200)
    day = make_day("rooms", drawn, [200, 200], risk=Risk(0.1, confidence=confidence))
    search = Search(Deadline.after(120))
    monkeypatch.setattr("slotwright.masters.rooms.papers.two_stage.solve", lambda *arguments: None)
    finds_nothing = MethodCall(choose("rooms", "two-stage").method, {})
    solver.solve(solver.prepare(day, LocalShards(), Deadline.after()), finds_nothing, LocalShards(), search)
    assert (search.status, search.objective) == ("feasible", 2)


def test_the_bound_of_a_checkpoint_with_a_tightened_sample_is_dropped():
    drawn = Drawn((Parametric("lognormal", 60, 15),) * 2, np.zeros(2), 200)
    search = Search(Deadline.after(120))
    search.raise_bound(2)
    search.recalled = {"promise_allowance": np.array([0, 0, 0]), "promise_draw": np.array([0])}
    outcome = solve(make_day("rooms", drawn, [200, 200]), choose("rooms", "columns"), LocalShards(), lambda: search)
    assert (outcome.status, outcome.objective) == ("optimal", 1)
    assert max(progress.bound for progress in outcome.history) == 1


@pytest.mark.parametrize(
    "sections",
    [{"ambiguity": {"divergence": "kl", "radius": 0.01}}, {"risk": {"confidence": 0}}, {}],
    ids=["ambiguity", "sample", "promise"],
)
def test_evaluate_never_finds_a_plan_of_ours_over_the_limit(sections):
    for seed in range(3):
        problem = slotwright.Problem(
            model="rooms",
            appointments=[{"mean": 100, "sd": 30}] * 2,
            servers=[{"closes": 330}],
            scenarios={"seed": seed, "count": 200},
            **sections,
        )
        result = slotwright.plan(problem, method="columns")
        assert slotwright.evaluate(problem, result).data["over_limit"] is False
        late = [{"id": "1", "start": 0}, {"id": "2", "start": 250}]
        assert slotwright.evaluate(problem, late).data["over_limit"] is True
