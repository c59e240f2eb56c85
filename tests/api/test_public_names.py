"""The public names, and `plan` with its result as a program uses them."""

import html
import json
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest
from support import hospital

import slotwright
from slotwright import InputError, Result

STORED = Path(__file__).parent.parent / "fixtures" / "result-format-1.json"


def test_the_public_names():
    verbs = {"load", "plan", "evaluate", "fit", "backtest", "frontier"}
    assert set(slotwright.__all__) == verbs | {"Problem", "Result", "SlotwrightError", "InputError", "SolverError"}
    assert all(getattr(slotwright, name).__doc__ for name in slotwright.__all__)
    assert not hasattr(slotwright, "solve")


def test_lists_frames_and_arrow_tables_give_one_plan_and_print_nothing(capfd):
    patients = [{"id": f"00{k}", "mean": 15, "sd": 4 + k, "Note": f"n{k}"} for k in range(3)]
    tables = (patients, pd.DataFrame(patients), pa.Table.from_pylist(patients))
    first, *others = (slotwright.plan(hospital.clinic(appointments=table)).schedule for table in tables)
    assert others == [first, first]
    assert first.column_names == ["id", "server", "position", "start", "type", "wait", "Note"]
    assert first["id"].to_pylist() == ["000", "001", "002"]
    assert capfd.readouterr() == ("", "")


def test_a_notebook_shows_the_report_in_a_frame_that_can_run_nothing():
    result = slotwright.plan(hospital.clinic())
    frame, _, page = result._repr_html_().partition(' srcdoc="')
    assert " sandbox " in frame
    assert html.unescape(page.partition('"')[0]) == result.to_html()
    assert repr(result).startswith("<Result, optimal: Book 4 appointments")


def test_no_plan_is_a_result_not_an_error():
    result = slotwright.plan(hospital.surgical(servers=hospital.theatres(1)))
    assert (result.status, result.objective, result.holdout, result.schedule.num_rows) == ("infeasible", None, None, 0)


def test_likely_times_are_the_quantiles_of_the_days():
    minutes = {"a": list(range(1, 101)), "b": [0] * 50 + [10] * 50}
    problem = hospital.clinic(appointments=[{"id": "a"}, {"id": "b"}], scenarios={"file": minutes})
    a, b = slotwright.evaluate(problem, [{"id": "a", "start": 480}, {"id": "b", "start": 480}]).data["schedule"]
    assert a["likely_finish"] == [490, 530, 570]
    assert b["likely_start"] == [535, 555, 575]  # on the days when b comes


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"time_limit": 0}, "time limit"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"gap": 1}, "gap"),
        ({"method": "cuting-plane"}, 'Did you mean "cutting-plane"'),
        ({"options": {"speed": 1}}, "no option"),
        ({"backend": "spark"}, "no back end"),
        ({"workers": 0}, "1 or more"),
    ],
)
def test_bad_arguments_raise_our_own_error(keys, said):
    with pytest.raises(InputError, match=said):
        slotwright.plan(hospital.clinic(), **keys)


def test_a_path_is_not_a_problem():
    with pytest.raises(InputError, match=r"slotwright\.load"):
        slotwright.plan("day.toml")


def test_a_result_of_format_1_still_opens_and_scores_the_same(tmp_path):
    result = Result.read(STORED)
    assert (result.status, result.schedule.num_rows) == ("optimal", 6)
    assert slotwright.evaluate(hospital.surgical(), result).objective == result.objective
    assert [path.name for path in result.write(tmp_path)] == [
        "result.json",
        "report.html",
        "schedule.csv",
        "schedule.xlsx",
    ]


def test_todays_result_has_every_key_of_format_1():
    old = json.loads(STORED.read_text())
    new = slotwright.plan(hospital.surgical()).data
    assert new["format"] == 1
    for part in (lambda data: data, lambda data: data["holdout"], lambda data: data["schedule"][0]):
        assert part(old).keys() <= part(new).keys()


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"format": 2}, "Upgrade"),
        ({"format": None}, '"format"'),
        ({"command": "fit"}, "no result of `slotwright plan`"),
        ({"schedule": [{"id": "a"}]}, "a whole schedule"),
        ({"schedule": 3}, "a whole schedule"),
    ],
)
def test_a_stored_result_that_cannot_be_used(tmp_path, change, said):
    (tmp_path / "result.json").write_text(json.dumps(json.loads(STORED.read_text()) | change))
    with pytest.raises(InputError, match=said):
        Result.read(tmp_path / "result.json")


@pytest.mark.parametrize("model", ["rooms", "timing", "sequence", "robust"])
def test_every_model_is_put_beside_the_usual_rules(model):
    result = slotwright.plan(hospital.problem_of(model))
    ours, *rules = result.findings["comparison"]["plans"]
    assert ours["objective"] == pytest.approx(result.holdout["objective"])
    assert rules[0]["name"] == ("Packing by mean durations" if model == "rooms" else "Slots of mean length")
    assert "<h2>Beside the usual rule" in result.to_html()
    if model == "robust":
        assert ours["worst_case"] == pytest.approx(result.objective, rel=1e-5)
        assert all(rule["worst_case"] > result.objective for rule in rules)
