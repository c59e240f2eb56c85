"""A waiting list from its tables to its files, through every verb."""

import csv

import openpyxl
import pytest
from support.command_line import slotwright as run
from support.lists import date

import slotwright
from slotwright import examples


def patient(name, minutes=100, **cells):
    return {"id": name, "mean": minutes, "distribution": "fixed", "surgeon": "Berg", "nights": 0, **cells}


def theatre(patients, **keys):
    sessions = [
        {"id": "Mon", "date": date(0), "closes": 200, "surgeon": "Berg"},
        {"id": "Tue", "date": date(1), "closes": 100, "surgeon": "Berg"},
        {"id": "Wed", "date": date(2), "closes": 100, "surgeon": "Dahl"},
    ]
    usual = {
        "servers": sessions,
        "lists": {"match": ["surgeon"]},
        "priorities": {"P2": {"weight": 3, "within": 28}},
        "capacities": [{"name": "Ward", "stay": "nights", "at_most": 0}],
    }
    return slotwright.Problem(model="lists", appointments=patients, **usual | keys)


def booked(result):
    return {slot["id"]: slot["server"] for slot in result.data["schedule"]}


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    return examples.write("waiting-list", tmp_path_factory.mktemp("example"))


def test_each_patient_left_out_gets_the_reason_that_holds():
    patients = [
        *(patient(f"w{days}", listed=date(-days)) for days in (1, 4, 3, 2)),
        patient("typo", surgeon="Bergh"),
        patient("later", ready="9 March 2027"),
        patient("long", 300),
        patient("bed", surgeon="Dahl", nights=1),
    ]
    result = slotwright.plan(theatre(patients))
    assert booked(result) == {"w4": "Mon", "w3": "Mon", "w2": "Tue"}
    causes = {row["id"]: row["cause"] for row in result.data["unbooked"]}
    assert causes == {
        "w1": "outranked",
        "typo": "no_session",
        "later": "not_ready",
        "long": "too_long",
        "bed": "no_bed",
    }
    assert 'The surgeon "Bergh" has 1 patient but no session. Did you mean "Berg"?' in result.warnings
    assert [slot["start"] for slot in result.data["schedule"]] == [0, 100, 0]
    assert result.findings["one_more_session"]["rows"][0]["saves"] == 100


def test_an_empty_list_and_one_that_fits_just_work(tmp_path):
    (tmp_path / "nobody.csv").write_text("id,mean,sd,surgeon,nights\n")
    nobody = slotwright.plan(theatre(tmp_path / "nobody.csv"), checkpoint=tmp_path / "saved")
    assert (nobody.status, nobody.objective, nobody.gap) == ("optimal", 0, 0)
    nobody.write(tmp_path / "out")
    everyone = slotwright.plan(theatre([patient("a"), patient("b")]))
    assert (everyone.status, everyone.objective, everyone.data["unbooked"]) == ("optimal", 0, [])


def test_promises_that_break_a_limit_are_kept_with_a_warning():
    result = slotwright.plan(theatre([patient("a", 150, booked="Tue", nights=1), patient("b", 10, servers="Tue")]))
    assert booked(result) == {"a": "Tue"}
    assert "Tue has a risk of 100.0%" in result.warnings[0]
    assert "Ward needs 1 on 2027-03-02, but has 0." in result.warnings[0]


def test_required_patients_who_do_not_fit_together_are_named():
    result = slotwright.plan(theatre([patient(name, 150, required="yes") for name in "ab"]))
    assert result.status == "infeasible"
    assert [row["id"] for row in result.findings["required"]["rows"]] == ["b"]
    assert "No plan exists" in result.to_html()


@pytest.mark.parametrize(
    ("cells", "keys", "message"),
    [
        ({"priority": "P22"}, {}, r'row 2, column "priority": "P22" is not a priority. Did you mean "P2"\?'),
        ({"booked": "Mom"}, {}, r'row 2, column "booked": "Mom" is not a session. Did you mean "Mon"\?'),
        ({"servers": "Sun"}, {}, r'row 2, column "servers": "Sun" is not a session'),
        ({"nights": 1.5}, {}, r'row 2, column "nights": "1.5" is not a whole number. Write whole days'),
        ({"listed": "soon"}, {}, r'row 2, column "listed": "soon" is not a date'),
        ({"listed": "01/02/2027"}, {}, "day_first"),
        ({"required": "maybe"}, {}, "neither yes nor no"),
        ({"site": "A"}, {"lists": {"match": ["site"]}}, r'servers: there is no column "site", which the key'),
        ({}, {"capacities": [{"stay": "nights", "at_most": 2.5}]}, r'"capacities.1.at_most": 2.5 is not a whole'),
        ({}, {"capacities": [{"stay": "nights", "at_most": [{"date": date(1), "at_most": 1}]}]}, "Add a row"),
        ({}, {"priorities": {"P2": {"wieght": 2}}}, r'Did you mean "weight"\?'),
        ({}, {"costs": {"overtime": 1}}, r'"costs.overtime": the model "lists" has no use'),
        ({}, {"servers": [{"closes": 100, "surgeon": ""}]}, 'there is no column "date"'),
        ({}, {"servers": {"closes": [100] * 5_001}}, "5,001 rows are over the limit of 5,000"),
    ],
)
def test_bad_input_is_refused_with_its_place(tmp_path, cells, keys, message):
    row = patient("a", **cells)
    with (tmp_path / "list.csv").open("w", newline="") as file:
        csv.writer(file).writerows([row.keys(), row.values()])
    with pytest.raises(slotwright.InputError, match=message):
        theatre(tmp_path / "list.csv", **keys)


def test_too_many_patients_and_keys_of_lists_elsewhere_are_refused():
    with pytest.raises(slotwright.InputError, match="50,001 rows are over the limit of 50,000"):
        theatre({"mean": [10] * 50_001})
    with pytest.raises(slotwright.InputError, match='use the model "lists"'):
        slotwright.Problem(model="rooms", appointments=[patient("a")], servers=[{"closes": 99}], lists={"match": "x"})


def test_evaluate_names_every_broken_rule():
    patients = [
        patient("a", nights=1),
        patient("b", ready=date(5)),
        patient("c", booked="Mon"),
        patient("d", required=1),
    ]
    given = {"id": ["a", "b", "a"], "session": ["Wed", "Wed", "Mon"]}
    evaluation = slotwright.evaluate(theatre(patients), given, compare=True)
    assert evaluation.broken_rules == [
        "a is booked again, in Mon. Only the first booking was counted.",
        "c was promised Mon, but is not in it.",
        "d is required, but is not booked.",
        'a is in Wed, but needs a session with surgeon "Berg".',
        'b is in Wed, but needs a session with surgeon "Berg".',
        "b is in Wed on 2027-03-03, but is not ready until 2027-03-06.",
        "Wed has a risk of 100.0%, above its limit of 10%.",
        "Ward needs 1 on 2027-03-03, but has 0.",
    ]
    assert evaluation.objective == 200
    assert "Slotwright's plan" in evaluation.findings["comparison"]["bookings"]


@pytest.mark.parametrize("name", ["schedule.xlsx", "schedule.csv", "result.json"])
def test_next_week_keeps_this_weeks_bookings(tmp_path, name):
    slotwright.plan(theatre([patient("=done", 200), patient("<b>kept")])).write(tmp_path)
    assert "<b>kept" not in (tmp_path / "report.html").read_text()
    sessions = [{"id": "Tue", "date": date(1), "closes": 100}]
    later = theatre([patient("<b>kept"), patient("new", weight=9)], servers=sessions, lists={"booked": tmp_path / name})
    assert booked(slotwright.plan(later)) == {"<b>kept": "Tue"}


def test_the_example_goes_through_every_verb(example, tmp_path):
    planned = run("plan", example, "--gap", "0.02", "--out", tmp_path)
    assert "Left waiting" in planned.out
    result = slotwright.Result.read(tmp_path / "result.json")
    book = openpyxl.load_workbook(tmp_path / "schedule.xlsx")
    assert book["Bookings"].max_row + book["Waiting"].max_row == 2 + 64
    problem = slotwright.load(example)
    scored = slotwright.evaluate(problem, tmp_path / "schedule.xlsx")
    assert (scored.objective, scored.broken_rules) == (result.objective, [])

    frontier = slotwright.frontier(problem, [0.01, 0.5], time_limit=0.3)
    assert frontier.points[0]["utilisation"] < frontier.points[1]["utilisation"]
    assert "Patients booked" in frontier.to_html()


def test_a_backtest_replays_real_minutes_that_it_did_not_see():
    """Cases took 50 minutes until the start, and take 60 after it, so a full list of four runs 40 over."""
    records = [{"date": date(-day), "minutes": 50} for day in range(1, 21)]
    records += [{"date": date(day), "minutes": 60} for day in range(14)]
    history = {"file": records, "duration": "minutes", "date": "date"}
    problem = slotwright.Problem(model="lists", servers=[{"date": date(0), "closes": 200}], history=history)
    backtest = slotwright.backtest(problem, date(0))
    assert backtest.data["plans"]["Slotwright"] == {
        "booked": 8,
        "sessions": 2,
        "sessions_over": 2,
        "risk": 1,
        "utilisation": 1,
        "overtime": 40,
    }
    assert backtest.data["predicted_risk"] == 0
    with pytest.raises(slotwright.InputError, match="takes one limit"):
        slotwright.backtest(problem, date(0), limits=[0.2])
    assert "What would have happened" in backtest.to_html()
