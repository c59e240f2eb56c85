"""`evaluate`: the score of a given schedule, the rules that it breaks, and the forms in which it may come."""

import csv

import pandas as pd
import pytest
from support import hospital

import slotwright
from slotwright import InputError


def two_days(**keys):
    """Short enough to work out by hand."""
    return slotwright.Problem(
        **{
            "model": "rooms",
            "appointments": [{"id": "a"}, {"id": "b"}, {"id": "c"}],
            "servers": [{"id": "X", "closes": 100, "cost": 5}, {"id": "Y", "closes": 100, "cost": 7}],
            "scenarios": {"file": {"a": [40, 70], "b": [50, 50], "c": [90, 90]}},
            "costs": {"wait": 1, "overtime": 2},
        }
        | keys
    )


def rows(*slots):
    return [dict(zip(("id", "server", "start", "position"), slot, strict=False)) for slot in slots]


BY_HAND = rows(("b", "X", 50), ("c", "Y", 0), ("a", "X", 0))


def test_the_score_is_the_one_worked_out_by_hand():
    # On the second day b waits 20 minutes and ends 20 late. On the first, X is idle for 10.
    evaluation = slotwright.evaluate(two_days(), BY_HAND)
    assert evaluation.objective == pytest.approx(5 + 7 + (20 + 2 * 20) / 2)
    assert evaluation.holdout is None
    sample = evaluation.data["sample"]
    assert [sample[key] for key in ("risk", "wait", "idle", "overtime")] == pytest.approx([0.5, 10 / 3, 2.5, 5])
    assert evaluation.data["servers"][0]["drivers"] == [{"id": "a", "share": 1.0}]
    assert evaluation.broken_rules == []


@pytest.mark.parametrize(
    ("risk", "over"),
    [({"limit": 0.49}, True), ({"limit": 0.5}, False), ({"limit": 0.49, "scope": "each"}, True)],
)
def test_a_risk_at_the_limit_is_within_it(risk, over):
    assert slotwright.evaluate(two_days(risk=risk), BY_HAND).data["over_limit"] is over


def test_ambiguity_tightens_the_limit_as_it_does_for_a_plan():
    problem = two_days(risk={"limit": 0.5}, ambiguity={"divergence": "kl", "radius": 0.01})
    assert slotwright.evaluate(problem, BY_HAND).data["over_limit"]


@pytest.mark.parametrize("model", ["rooms", "timing", "sequence", "robust"])
def test_our_own_plan_scores_its_objective_in_every_form(model, tmp_path):
    problem = hospital.problem_of(model)
    result = slotwright.plan(problem)
    result.write(tmp_path)
    for schedule in (result, result.schedule.to_pandas(), tmp_path / "schedule.csv", tmp_path / "result.json"):
        evaluation = slotwright.evaluate(problem, schedule)
        assert evaluation.objective == pytest.approx(result.objective, rel=1e-5)
        assert evaluation.holdout["risk"] == pytest.approx(result.holdout["risk"], abs=0.01)
        assert evaluation.broken_rules == []
        assert not evaluation.data["over_limit"]


def test_a_start_edited_in_the_spreadsheet_wins_over_the_exact_minute(tmp_path):
    slotwright.plan(hospital.clinic()).write(tmp_path)
    with (tmp_path / "schedule.csv").open(encoding="utf-8-sig") as file:
        edited = list(csv.DictReader(file))
    edited[-1]["start"] = "9:10 AM"
    assert slotwright.evaluate(hospital.clinic(), edited).schedule["start"].to_pylist()[-1] == 550


def test_ids_that_lost_their_leading_zeros_are_found():
    problem = hospital.clinic(appointments=[{"id": "0412", "mean": 20, "sd": 5}])
    assert slotwright.evaluate(problem, [{"id": 412, "start": "8:00"}]).schedule["id"].to_pylist() == ["0412"]


def test_every_broken_rule_is_listed():
    appointments = [{"id": "a", "servers": "Y"}, {"id": "b", "latest": 30}, {"id": "c"}]
    problem = two_days(appointments=appointments, schedule={"grid": 10})
    assert slotwright.evaluate(problem, rows(("a", "X", 0), ("b", "X", 55))).broken_rules == [
        "c is planned 0 times, not once.",
        "a may not use X.",
        "b starts at 00:55, after its window closes at 00:30.",
        "b starts at 00:55, which is off the 10-minute grid.",
    ]


def test_a_robust_schedule_in_another_order_scores_as_the_problem_listed_that_way():
    patients = [{"id": "a", "mean": 10, "low": 5, "high": 40}, {"id": "b", "mean": 30, "low": 28, "high": 31}]
    schedule = [{"id": "b", "start": "8:00"}, {"id": "a", "start": "8:29"}]
    changed, listed = (
        slotwright.evaluate(hospital.clinic("robust", appointments=listed), schedule)
        for listed in (patients, patients[::-1])
    )
    assert changed.objective == pytest.approx(listed.objective)
    assert (changed.broken_rules, listed.broken_rules) == (["The listed order was changed."], [])


def test_a_robust_schedule_that_starts_after_closing_has_its_exact_cost():
    patients = [{"id": "a", "mean": 10, "low": 10, "high": 10}, {"id": "b", "mean": 30, "low": 30, "high": 30}]
    problem = hospital.clinic("robust", appointments=patients, bounds=[{"overtime": 1, "at_most": 5}])
    evaluation = slotwright.evaluate(problem, [{"id": "a", "start": "8:05"}, {"id": "b", "start": "9:10"}])
    assert evaluation.objective == pytest.approx(55 + 40)
    assert evaluation.broken_rules[-1] == "Bound 1 is 40 in the worst case, and may be 5 at most."


def test_equal_starts_go_by_position_else_by_row_with_a_warning():
    tied = [("b", "X", 0), ("a", "X", 0), ("c", "Y", 0)]
    by_row = slotwright.evaluate(two_days(), rows(*tied))
    by_position = slotwright.evaluate(two_days(), rows((*tied[0], 2), (*tied[1], 1), (*tied[2], 1)))
    assert (by_row.schedule["id"].to_pylist(), len(by_row.warnings)) == (["b", "a", "c"], 1)
    assert (by_position.schedule["id"].to_pylist(), by_position.warnings) == (["a", "b", "c"], [])


def test_a_workbook_with_the_hospitals_headings(tmp_path):
    frame = pd.DataFrame(BY_HAND).set_axis(["Case", "Theatre", "Booked"], axis=1)
    frame.to_excel(tmp_path / "booked.xlsx", sheet_name="Monday", index=False)
    columns = {"id": "Case", "server": "Theatre", "start": "Booked"}
    assert slotwright.evaluate(two_days(), tmp_path / "booked.xlsx", columns=columns, sheet="Monday").objective == 42


def test_compare_puts_our_plan_beside_it():
    spread = [{"id": f"c{k}", "server": f"OR{k % 5 + 1}", "start": 480 + 60 * (k // 5)} for k in range(6)]
    given, ours, _ = slotwright.evaluate(hospital.surgical(), spread, compare=True).findings["comparison"]["plans"]
    assert (given["servers"], ours["servers"]) == (5, slotwright.plan(hospital.surgical()).objective)


def test_all_faults_are_named_at_once():
    with pytest.raises(InputError) as raised:
        slotwright.evaluate(two_days(), rows(("a", "X", "soon"), ("bb", "X", 0), ("c", "Z", 0)))
    unknown_id, unknown_server, bad_start = raised.value.faults
    assert 'column "id": "bb" is no appointment of the problem. Did you mean "b"?' in unknown_id
    assert 'column "server": "Z" is no server' in unknown_server
    assert 'column "start": "soon" is not a time' in bad_start


@pytest.mark.parametrize(
    ("schedule", "columns", "said"),
    [
        ([{"id": "a", "start": 0}], {}, "--column server=HEADING"),
        (BY_HAND, {"sever": "Room"}, 'Did you mean "server"'),
        (BY_HAND, {"position": "Rank"}, 'no column "Rank"'),
        ("nowhere.json", {}, "cannot read it"),
    ],
)
def test_a_schedule_that_cannot_be_read(schedule, columns, said):
    with pytest.raises(InputError, match=said):
        slotwright.evaluate(two_days(), schedule, columns=columns)
