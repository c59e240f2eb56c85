"""Predictors as a user meets them: in a problem, in `fit`, and in bad input."""

import csv
import json

import numpy as np
import pytest
from support.command_line import slotwright

from slotwright import InputError, Problem, fit, load

_RANDOM = np.random.default_rng(0)
_SIZE = 600
_KNEE = _RANDOM.random(_SIZE) < 0.5
_SLOW = _RANDOM.random(_SIZE) < 0.5
_BOOKED = 5 * _RANDOM.integers(10, 21, _SIZE) * np.where(_KNEE, 1, 2)
_MINUTES = np.round(_BOOKED * np.where(_SLOW, 1.5, 1) * _RANDOM.lognormal(0, 0.2, _SIZE))
HISTORY = {
    "Case": [f"C{number}" for number in range(_SIZE)],
    "Serial": list(range(1_000, 1_000 + _SIZE)),
    "type": np.where(_KNEE, "Knee", "Hip").tolist(),
    "Surgeon": np.where(_SLOW, "Slow", "Fast").tolist(),
    "Booked": _BOOKED.tolist(),
    "Shift": _RANDOM.choice(["Early", "Late"], _SIZE).tolist(),
    "Seconds": (60 * _MINUTES).tolist(),
    "Asleep": np.round(_MINUTES * _RANDOM.uniform(0.85, 0.95, _SIZE)).tolist(),
    "Blood loss": _RANDOM.integers(0, 9, _SIZE).tolist(),
    "duration": _MINUTES.tolist(),
}
PREDICTORS = ["Surgeon", "Booked"]
KNEE = {"type": "Knee", "Surgeon": "Fast", "Booked": 60}


def problem_of(rows, model="timing", predictors=PREDICTORS, **keys):
    history = {"file": HISTORY, "predictors": predictors}
    return Problem(model=model, appointments=rows, servers=[{"closes": 600}], history=history, **keys)


def finding(problem, key):
    return next(found for found in problem.findings if found.key == key)


def save(path, columns):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([list(columns), *zip(*columns.values(), strict=True)])
    return str(path)


@pytest.mark.parametrize("model", ["rooms", "timing", "sequence", "robust"])
def test_every_model_takes_the_forecasts(model):
    day = problem_of([KNEE, KNEE | {"Surgeon": "Slow", "Booked": 90}], model).day
    medians = [np.median(distribution.values) for distribution in day.scenarios.distributions]
    assert medians == pytest.approx([60, 135], rel=0.07)


def test_each_case_has_its_own_range():
    problem = problem_of([KNEE, KNEE | {"Surgeon": "Slow"}], "robust")
    assert problem.day.support.high == pytest.approx(np.array([60, 90]) * np.exp(0.2 * 0.84), rel=0.07)
    assert [row["for"] for row in finding(problem, "ranges").rows] == ["1", "2"]


def test_a_row_may_name_a_distribution_or_give_its_own():
    rows = [KNEE, KNEE | {"distribution": "gamma"}, KNEE | {"mean": 10, "sd": 1}]
    forecast, named, own = problem_of(rows).day.scenarios.distributions
    assert (named.family, named.mean) == ("gamma", pytest.approx(forecast.values.mean()))
    assert own.mean == 10


def test_a_derived_radius_counts_the_records_and_not_the_forecasts_values():
    (distribution,) = problem_of([KNEE], "rooms", ambiguity={"divergence": "kl"}).day.scenarios.distributions
    assert len(distribution.values) == _KNEE.sum()


def test_a_predictor_is_not_taken_for_a_column_of_ours():
    (distribution,) = problem_of([KNEE | {"Shift": "Late"}], predictors=["Shift"]).day.scenarios.distributions
    assert distribution.shift == 0


@pytest.mark.parametrize(
    ("predictor", "why"),
    [
        ("Surgon", 'there is no column "Surgon". Did you mean "Surgeon"?'),
        ("Case", 'column "Case": it is an id'),
        ("Serial", 'column "Serial": it is an id'),
        ("duration", 'column "duration": it is the duration itself'),
        ("Seconds", 'column "Seconds": it is the duration itself'),
        ("Shift", 'there is no column "Shift", which is one of the history\'s predictors'),
    ],
)
def test_a_bad_predictor_is_refused_by_name(predictor, why):
    with pytest.raises(InputError) as error:
        problem_of([KNEE], predictors=[predictor])
    assert why in str(error.value)


def test_blank_new_and_outlying_values_are_counted_and_not_extrapolated():
    changes = [{"Surgeon": ""}, {"Surgeon": "New"}, {"Booked": 200}, {"Booked": 9_000}, {"Booked": "tbc"}]
    problem = problem_of([KNEE | change for change in changes])
    blank, new, longest, beyond, _ = (distribution.values for distribution in problem.day.scenarios.distributions)
    assert np.array_equal(blank, new)
    assert 66 < np.median(new) < 82
    assert np.array_equal(longest, beyond)
    gaps = finding(problem, "forecast_gaps")
    assert gaps.warning
    assert gaps.values["predictors"] == {
        "Surgeon": {"blank": 1, "new": 1, "outside": 0},
        "Booked": {"blank": 0, "new": 1, "outside": 1},
    }


def test_fit_says_what_each_predictor_adds():
    found = fit(HISTORY, predictors=[*PREDICTORS, "Shift"])
    quality = found.findings["forecast"]
    assert (quality["learnt_from"], quality["tested_on"]) == (480, 120)
    assert quality["gain"] > 0.3
    assert min(quality["adds"]["Surgeon"], quality["adds"]["Booked"]) > 0.15 > 0.02 > quality["adds"]["Shift"]
    assert quality["booked"]["forecast_error"] < 0.8 * quality["booked"]["error"]
    assert "too_good" not in found.findings
    assert "Do the forecasts come true?" in found.to_html()


def test_fit_suggests_only_what_helps_and_is_known_beforehand():
    assert sorted(fit(HISTORY).findings["suggested_predictors"]["predictors"]) == ["Booked", "Surgeon"]


@pytest.mark.parametrize(("predictor", "key"), [("Asleep", "too_good"), ("Blood loss", "known_afterwards")])
def test_fit_warns_of_what_is_known_only_afterwards(predictor, key):
    warning = fit(HISTORY, predictors=["Surgeon", predictor]).findings[key]
    assert warning["warning"]
    assert f'"{predictor}"' in warning["text"]


def test_without_predictors_a_forecast_is_the_types_records():
    (row,) = fit(HISTORY, predict=[{"type": "knee"}]).forecasts
    assert (row["mean"], row["p90"]) == pytest.approx((_MINUTES[_KNEE].mean(), np.quantile(_MINUTES[_KNEE], 0.9)))


def test_the_command_forecasts_what_a_plan_draws_on(tmp_path):
    history = save(tmp_path / "history.csv", HISTORY)
    cases = save(tmp_path / "list.csv", {"id": ["=1+1"], **{key: [value] for key, value in KNEE.items()}})
    flags = ["--predictor", "Surgeon", "--predictor", "Booked", "--predict", cases, "--out", str(tmp_path / "out")]
    ran = slotwright(
        "fit", history, "--duration", "duration", *flags, "--starter", str(tmp_path / "day.toml"), "--json"
    )
    assert ran.status == 0, ran.err
    (row,) = json.loads(ran.out)["forecasts"]
    (distribution,) = problem_of([KNEE]).day.scenarios.distributions
    assert (row["id"], row["mean"]) == ("=1+1", pytest.approx(distribution.values.mean()))
    (written,) = csv.DictReader((tmp_path / "out/forecasts.csv").read_text("utf-8-sig").splitlines())
    assert (written["id"], float(written["p90"]), written["Surgeon"]) == ("'=1+1", row["p90"], "Fast")
    assert (tmp_path / "out/forecasts.xlsx").exists()
    assert "forecast_gaps" not in [found.key for found in load(tmp_path / "day.toml").findings]


def test_the_list_is_never_overwritten(tmp_path):
    history = save(tmp_path / "history.csv", HISTORY)
    cases = save(tmp_path / "forecasts.csv", {"type": ["Knee"]})
    ran = slotwright("fit", history, "--predict", cases, "--out", str(tmp_path))
    assert ran.status == 2
    assert "is an input" in ran.err


def test_a_list_without_types_is_refused():
    with pytest.raises(InputError, match='no column "type", for the type of each case'):
        fit(HISTORY, predict=[{"id": "a"}])
