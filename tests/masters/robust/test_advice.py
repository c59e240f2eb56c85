"""The choice of the limit on runs, and the comparison with the `timing` plan."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from support.days import solved
from support.robust import robust_day
from support.timing import cost_of, optimum

import slotwright
from slotwright.masters.robust.comparison import DAYS, misspecified
from slotwright.problem.day import Bound
from slotwright.problem.distributions import Parametric, Recorded
from slotwright.problem.scenarios import Drawn, Listed, Stream


def findings(day):
    outcome = solved(day, explain=True)
    return outcome, {finding.key: finding.values for finding in outcome.findings}


@pytest.mark.parametrize("wanted", [0.5, 0.9, 0.99, 1.0])
def test_auto_takes_the_tightest_limit_that_holds_often_enough(wanted):
    rates = np.array([0.4, 0.2, 0.5, 0.4, 0.3, 0.45, 0.1])

    def day(limit):
        plain = robust_day(20, 10, 35, rates, 110, limit, overtime_cost=10)
        return replace(plain, support=replace(plain.support, coverage=wanted))

    def holds(limit):
        patterns = (
            pattern for pattern in itertools.product((0, 1), repeat=7) if b"\1" * (limit + 1) not in bytes(pattern)
        )
        return sum(np.where(absent, rates, 1 - rates).prod() for absent in patterns)

    outcome, found = findings(day("auto"))
    assert found["run_limit"]["limit"] == next(limit for limit in range(1, 8) if holds(limit) >= wanted - 1e-12)
    assert outcome.objective == pytest.approx(solved(day(found["run_limit"]["limit"])).objective)
    assert len(found["run_limit"]["sweep"]) >= 3
    for swept in found["run_limit"]["sweep"]:
        assert swept["coverage"] == pytest.approx(holds(swept["limit"]))
        assert swept["objective"] == pytest.approx(solved(day(swept["limit"])).objective)


def test_the_timing_plan_wins_on_its_own_distribution_and_loses_in_the_worst_case():
    day = robust_day([20, 30, 25], 12, 45, 0.3, 70, 2, overtime_cost=10)
    outcome, found = findings(day)
    beside = found["beside_timing"]
    sampled = replace(day, scenarios=Listed.of(day.scenarios.whole()))
    assert cost_of(sampled, beside["timing_starts"]) == pytest.approx(optimum(sampled), rel=2e-4)
    assert beside["timing_worst_case"] > outcome.objective
    assert beside["assumed"]["timing"]["cost"]["mean"] < beside["assumed"]["robust"]["cost"]["mean"]

    assumed = day.scenarios.fresh(DAYS, Stream.COMPARE)
    for name, sample in (("assumed", assumed), ("wrong", misspecified(assumed))):
        free = np.zeros(DAYS)
        waits = []
        for start, minutes in zip(outcome.plan.lists[0].starts, sample.whole(), strict=True):
            waits.append(np.maximum(free - start, 0))
            free = start + waits[-1] + minutes
        for measure, values in (("wait", np.ravel(waits)), ("overtime", np.maximum(free - 70, 0))):
            expected = [values.mean(), *np.quantile(values, [0.5, 0.75, 0.95])]
            assert list(beside[name]["robust"][measure].values()) == pytest.approx(expected)


def test_the_wrong_distribution_keeps_means_spreads_and_rates_but_is_correlated():
    kinds = (
        Parametric("lognormal", 40, 20),
        Parametric("gamma", 30, 3),
        Recorded(np.array([10.0, 30])),
        Parametric("fixed", 7),
    )
    wrong = misspecified(Drawn(kinds, np.full(4, 0.3), 100_000))
    minutes = replace(wrong, no_show=np.zeros(4)).whole()
    absent = wrong.whole() == 0
    assert minutes.mean(axis=1) == pytest.approx([40, 30, 20, 7], rel=0.01)
    assert minutes.std(axis=1) == pytest.approx([20, 3, 10, 0], rel=0.02, abs=1e-9)
    assert absent.mean(axis=1) == pytest.approx([0.3] * 4, abs=0.01)
    assert min(np.corrcoef(minutes[:2])[0, 1], np.corrcoef(absent)[0, 1]) > 0.25


def test_a_bound_that_binds_is_shown_at_its_cap():
    day = robust_day([20] * 4, 10, 35, 0.3, 70, overtime_cost=10)
    _, loose = findings(replace(day, bounds=(Bound("mean", 0, 1, 0, 0, 1000),)))
    cap = loose["bounds"]["bounds"][0]["value"] - 1
    _, tight = findings(replace(day, bounds=(Bound("mean", 0, 1, 0, 0, cap),)))
    assert tight["bounds"]["bounds"][0]["value"] == pytest.approx(cap)


def test_twenty_records_give_the_mean_the_range_and_the_rate(tmp_path):
    minutes = np.arange(11.0, 27) ** 1.2
    history = tmp_path / "visits.csv"
    history.write_text("minutes,missed\n" + "".join(f"{duration},no\n" for duration in minutes) + ",yes\n" * 4)
    problem = slotwright.Problem(
        model="robust",
        appointments=[{"id": name} for name in "abc"],
        servers=[{"closes": 90}],
        history={"file": history, "duration": "minutes", "no_show": "missed"},
    )
    stated = robust_day([minutes.mean()] * 3, *np.quantile(minutes, [0.2, 0.8]), 0.2, 90)
    assert slotwright.plan(problem).objective == pytest.approx(solved(stated).objective)


@pytest.mark.parametrize(
    ("rows", "cost"),
    [
        ([{"mean": 20, "low": 10, "high": 40}], 50 / 3),  # 20 minutes idle on two days of three, else 10 over
        ([{"mean": 10, "distribution": "fixed"}] * 2, 10),
        ([{"mean": 20, "low": 10, "high": 40, "no_show": 1}] * 3, 30),
    ],
)
def test_degenerate_days_cost_what_arithmetic_says(rows, cost):
    problem = slotwright.Problem(
        model="robust", appointments=rows, servers=[{"closes": 30}], ambiguity={"max_consecutive_no_shows": "auto"}
    )
    result = slotwright.plan(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(cost))
    assert {"worst_case", "beside_timing", "run_limit"} <= set(result.findings)
