"""Forecasts from synthetic histories, against the truth that made them."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from slotwright import Problem
from slotwright.benchmarks.instances.histories import HISTORY_KEYS, synthetic_history
from slotwright.forecast.assessment import pinball_loss, quantiles_by_type
from slotwright.forecast.ridge import Design, Equations, estimate_variances
from slotwright.forecast.safeguard import SCORED


def problem_of(table, **keys):
    return Problem(model="rooms", servers=[{"closes": 600}], history={"file": table, **keys})


def halves(history, known_count):
    """Some records at random, and the others."""
    is_known = np.random.default_rng(0).permutation(len(history)) < known_count
    return history.take(is_known), history.take(~is_known)


def forecast(table, rows, **keys):
    """The values of each row's distribution, and its chance of a no-show."""
    problem = Problem(model="timing", appointments=rows, servers=[{"closes": 600}], history={"file": table, **keys})
    scenarios = problem.day.scenarios
    return [distribution.values for distribution in scenarios.distributions], scenarios.no_show


def loss_over_type_alone(known, unseen):
    ours = pinball_loss(known.forecaster.durations.quantiles(unseen.cases, SCORED), unseen.minutes)
    return ours / pinball_loss(quantiles_by_type(known, unseen), unseen.minutes)


@pytest.fixture(scope="module")
def hospital():
    """Unseen cases with their truth, and the values of their forecasts."""
    known = problem_of(synthetic_history(5_000, 0, 200).table, **HISTORY_KEYS).history
    truth = synthetic_history(4_000, 1, 200)
    in_order = truth.table.append_column("Row", [np.arange(4_000)])
    keys = HISTORY_KEYS | {"room": "Row"}
    unseen = problem_of(in_order, **keys).history
    rows = np.array(unseen.room.texts(), int)
    truth = replace(truth, centre=truth.centre[rows], spread=truth.spread[rows])
    return known, unseen, truth, known.forecaster.minutes(unseen.cases)


def test_the_solver_agrees_with_a_direct_one():
    from scipy.sparse import random_array

    random = np.random.default_rng(0)
    matrix = random_array((900, 400), density=0.03, rng=random).tocsr()
    groups = np.arange(400) % 2
    weights = random.random((900, 2))
    target = random.normal(size=(900, 1))
    penalties = np.array([0.5, 3.0])
    found = Equations(Design(matrix, groups), weights).solve(target, penalties)
    dense = matrix.toarray()
    for column in range(2):
        weighted = dense.T * weights[:, column]
        exact = np.linalg.solve(weighted @ dense + np.diag(penalties[groups]), weighted @ target[:, 0])
        assert found[:, column] == pytest.approx(exact, abs=0.05)


def test_the_variances_of_effects_are_recovered():
    from scipy.sparse import csr_array

    random = np.random.default_rng(0)
    columns = random.integers(0, 200, (4_000, 2)) + np.array([0, 200])
    matrix = csr_array((np.ones(8_000), columns.ravel(), np.arange(0, 8_001, 2)))
    target = random.normal(0, 0.5, 200)[columns[:, 0]] + random.normal(0, 0.3, 4_000)
    found = estimate_variances(Design(matrix, np.arange(400) // 200), target, np.array([0.01, 0.01]))
    assert found.groups[0] == pytest.approx(0.25, rel=0.25)
    assert found.groups[1] < 0.003
    assert found.noise == pytest.approx(0.09, rel=0.1)


def test_the_loss_is_near_the_truths_and_far_below_the_types(hospital):
    known, unseen, truth, values = hospital
    ours = pinball_loss(np.quantile(values, SCORED, axis=1).T, unseen.minutes)
    assert ours < 1.06 * pinball_loss(truth.quantiles(SCORED), unseen.minutes)
    assert ours < 0.8 * pinball_loss(quantiles_by_type(known, unseen), unseen.minutes)


@pytest.mark.parametrize(("level", "slack"), [(0.1, 0.02), (0.5, 0.03), (0.9, 0.02), (0.99, 0.006), (0.999, 0.002)])
def test_each_point_of_the_forecast_comes_true(hospital, level, slack):
    _, unseen, _, values = hospital
    assert np.mean(unseen.minutes <= np.quantile(values, level, axis=1)) == pytest.approx(level, abs=slack)


def test_rare_types_are_covered_too(hospital):
    known, unseen, _, values = hospital
    rare = np.array([known.types.having(name).sum() < 10 for name in unseen.types.texts()])
    assert rare.sum() > 400
    assert np.mean((unseen.minutes <= values[:, 899])[rare]) == pytest.approx(0.9, abs=0.035)


def test_each_case_has_its_own_spread_in_whole_minutes(hospital):
    *_, truth, values = hospital
    assert np.corrcoef(np.log(values).std(axis=1), truth.spread)[0, 1] > 0.85
    assert (values == np.round(values)).all()
    assert (np.diff(values, axis=1) >= 0).all()


@pytest.mark.parametrize("known_count", [100, 2_000])
def test_useless_predictors_do_little_harm(known_count):
    random = np.random.default_rng(known_count)
    kind = random.integers(0, 4, 5_000)
    table = {"type": kind, "duration": np.ceil(random.gamma(6, 5 + 8 * kind))}
    table |= {
        f"Noise {count}": random.integers(0, count, 5_000).astype(str).astype(object) + "x" for count in (2, 9, 60)
    }
    table["Number"] = random.normal(size=5_000)
    history = problem_of(table, predictors=list(table)[2:]).history
    assert loss_over_type_alone(*halves(history, known_count)) < 1.05


def test_types_with_shapes_of_their_own_lose_little():
    random = np.random.default_rng(0)
    kind = random.integers(0, 30, 4_000)
    two_humps = np.where(random.random(4_000) < 0.3, 30, 120) + random.integers(0, 5, 4_000)
    table = {"type": kind, "duration": np.where(kind < 2, two_humps, 40 + kind), "Age": random.integers(20, 90, 4_000)}
    assert loss_over_type_alone(*halves(problem_of(table, predictors=["Age"]).history, 2_000)) < 1.05


@pytest.mark.parametrize(("change", "median"), [(1.0, 60), (1.5, 90)])
def test_recent_records_count_for_more_only_after_a_change(change, median):
    random = np.random.default_rng(0)
    days = random.integers(0, 700, 2_000)
    minutes = np.round(random.lognormal(np.log(60), 0.2, 2_000) * np.where(days > 450, change, 1))
    table = {"duration": minutes, "Day": (np.datetime64("2024-01-01") + days).astype(str), "Side": days % 2}
    history = problem_of(table, date="Day", predictors=["Side"]).history
    assert np.isinf(history.forecaster.durations.half_life) == (change == 1)
    assert np.median(history.forecaster.minutes(history.cases.take(np.arange(5)))) == pytest.approx(median, rel=0.05)


def test_chances_of_no_shows_are_recovered():
    random = np.random.default_rng(0)
    lead = random.integers(1, 60, 8_000)
    reminded = random.random(8_000) < 0.5

    def chance(lead, reminded):
        return 1 / (1 + np.exp(3 - 0.6 * np.log(lead) + reminded))

    table = {"Absent": random.random(8_000) < chance(lead, reminded), "Lead": lead, "Reminded": reminded}
    asked = [(3, True), (3, False), (20, True), (50, False)]
    rows = [{"mean": 15, "sd": 0, "Lead": days, "Reminded": flag} for days, flag in asked]
    history = {"file": table, "no_show": "Absent", "predictors": ["Lead", "Reminded"]}
    problem = Problem(model="timing", appointments=rows, servers=[{"closes": 60}], history=history)
    assert problem.day.scenarios.no_show == pytest.approx([chance(*case) for case in asked], abs=0.025)


def test_what_a_case_lacks_widens_its_forecast_about_its_types_usual():
    table = synthetic_history(3_000, 0, 20).table
    of_type = np.array(table["Procedure"].to_pylist()) == "Procedure 0"
    minutes = np.array(table["Minutes"])[of_type]
    booked = float(np.median(np.array(table["Booked minutes"])[of_type]))
    rows = [{"type": "Procedure 0", "Booked minutes": booked}, {"type": "Procedure 0"}, {"type": "Unheard of"}]
    keys = {"type": "Procedure", "duration": "Minutes", "predictors": ["Booked minutes"]}
    (full, blank, unknown), _ = forecast(table, rows, **keys)
    assert np.quantile(blank, SCORED) == pytest.approx(np.quantile(minutes, SCORED), rel=0.06)
    assert np.log(full).std() < np.log(blank).std() < np.log(unknown).std()


@pytest.mark.parametrize("minutes", [[30], [30, 30, 30], [0.2, 900], [1, 2, 3, 4, 5, 6]])
def test_the_smallest_histories_give_a_forecast(minutes):
    table = {"duration": minutes, "Side": ["Left"] * len(minutes), "Age": [40] * len(minutes)}
    (values,), _ = forecast(table, [{"Side": "Left", "Age": 50}], predictors=["Side", "Age"])
    assert min(minutes) <= np.median(values) <= max(minutes)
    assert 0 < values[0] <= values[-1] <= 2 * max(minutes)


def day_on(table, date):
    problem = problem_of(table, **HISTORY_KEYS)
    known = pickle.loads(pickle.dumps(problem.history.before(date)))
    day = problem.day_of(problem.history.take(problem.history.dates == date), known)
    return sorted(distribution.values.tolist() for distribution in day.scenarios.distributions)


def test_nothing_leaks_from_the_day_itself_or_later():
    columns = synthetic_history(1_500, 0, 40).table.to_pydict()
    dates = np.array(columns["Date"], "datetime64[D]")
    date = np.sort(dates)[1_000]
    changed = dict(columns)
    changed["Minutes"] = np.where(dates >= date, 7 + np.arange(1_500), columns["Minutes"])
    changed["Age"] = np.where(dates > date, 500, columns["Age"])
    for heading in ("Surgeon", "Procedure"):
        changed[heading] = np.where(dates > date, "A newcomer", columns[heading])
    assert day_on(changed, date) == day_on(columns, date)
    changed["Minutes"] = np.where(dates < date, 2, 1) * np.array(columns["Minutes"])
    assert day_on(changed, date) != day_on(columns, date)


def test_the_order_of_the_rows_changes_nothing():
    table = synthetic_history(600, 0, 5).table.drop_columns("Date")
    keys = HISTORY_KEYS | {"date": None}
    rows = table.drop_columns("Minutes").slice(0, 4).to_pylist()
    forwards, _ = forecast(table, rows + rows[:1], **keys)
    backwards, _ = forecast(table.take(np.arange(600)[::-1]), rows + rows[:1], **keys)
    assert np.array_equal(forwards, backwards)
    assert np.array_equal(forwards[0], forwards[-1])
