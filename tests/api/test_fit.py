"""`fit`, against a separate computation."""

import json
import statistics

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.command_line import slotwright as command
from support.histories import flags

import slotwright
from slotwright import InputError

RANDOM = np.random.default_rng(0)
ODD = 'Eye "B" \\ <b>'
MINUTES = {"Hip": RANDOM.lognormal(4.6, 0.3, 200).round(), ODD: RANDOM.gamma(9, 4, 100).round()}
EXPORT = pd.DataFrame(
    {
        "Case no": range(300),
        "Ward": ["North", "South"] * 150,
        "Procedure": ["Hip"] * 200 + [ODD] * 100,
        "Booked (min)": 90,
        "Actual (min)": np.concatenate(list(MINUTES.values())),
    }
)


@pytest.fixture
def export(tmp_path):
    EXPORT.to_csv(tmp_path / "export.csv", index=False)
    return tmp_path / "export.csv"


def test_each_type_matches_a_separate_computation(export):
    found = slotwright.fit(export, type="procedure", duration="Actual (min)")
    assert [summary["type"] for summary in found.types] == list(MINUTES)
    for summary, minutes in zip(found.types, MINUTES.values(), strict=True):
        deciles = statistics.quantiles(minutes, n=10, method="inclusive")
        expected = len(minutes), statistics.mean(minutes), statistics.stdev(minutes), deciles[4], deciles[8]
        assert [summary[key] for key in ("count", "mean", "sd", "median", "p90")] == pytest.approx(expected)
    assert (found.skipped, found.warnings) == (0, [])


@pytest.mark.parametrize(
    ("family", "draw"),
    [
        ("lognormal", lambda random: random.lognormal(4, 0.5, 5000)),
        ("gamma", lambda random: random.gamma(4, 15, 5000)),
        ("weibull", lambda random: 60 * random.weibull(2.2, 5000)),
        ("normal", lambda random: random.normal(60, 8, 5000)),
        ("exponential", lambda random: random.exponential(30, 5000)),
        ("uniform", lambda random: random.uniform(20, 50, 5000)),
        ("fixed", lambda random: [15] * 30),
        (None, lambda random: [15, 20, 30]),
    ],
)
def test_the_best_fit_is_the_distribution_that_drew_the_records(family, draw):
    assert slotwright.fit({"duration": draw(np.random.default_rng(1))}).types[0]["distribution"] == family


def test_the_actual_duration_and_the_type_are_proposed():
    found = slotwright.fit(EXPORT)
    assert found.findings["proposed"]["keys"] == {"type": "Procedure", "duration": "Actual (min)"}
    assert found.findings["proposed"]["warning"]


def test_without_a_duration_the_widest_span_is_proposed():
    clocks = {
        "Scheduled start": "7:00",
        "Wheels In": "8:00",
        "Cut start": "8:20",
        "Cut end": "9:00",
        "WheelsOut": "9:10",
    }
    found = slotwright.fit([{"Room": 1, "Date": "2025-03-04", **clocks}])
    assert found.data["columns"] == {"start": "Wheels In", "end": "WheelsOut", "date": "Date"}
    assert found.types[0]["mean"] == 70


def test_returning_patients_are_not_proposed_as_types():
    visits = [{"Who": f"P{patient}", "Clinic": "AB"[patient % 2], "Minutes": 5 + patient} for patient in range(300)] * 4
    assert slotwright.fit(visits).data["columns"]["type"] == "Clinic"


def test_a_heading_may_give_the_unit():
    assert slotwright.fit({"Length (sec)": [600, 1200]}).types[0]["mean"] == 15


def test_columns_that_could_be_anything_are_listed_not_guessed():
    with pytest.raises(InputError, match=r'name the column of its `duration`.*"a", "b"'):
        slotwright.fit({"a": [1, 2], "b": [3, 4]})


@pytest.mark.parametrize(
    ("minutes", "key", "remedy"),
    [
        (60 * MINUTES["Hip"], "unit", 'set `unit` to "seconds"'),
        (MINUTES["Hip"] / 60, "unit", 'set `unit` to "hours"'),
        ([*MINUTES["Hip"], 999, 999], "placeholders", "set `missing` to [999]"),
        ([*MINUTES["Hip"], *[1] * 9], "placeholders", "set `missing` to [1]"),
        (MINUTES["Hip"][:19], "few_records", "Fewer than 20"),
    ],
)
def test_what_looks_wrong_is_warned_of(minutes, key, remedy):
    found = slotwright.fit({"took": minutes}, duration="took")
    assert found.warnings == [found.findings[key]["text"]]
    assert remedy in found.warnings[0]


def test_the_command_takes_the_keys_as_flags(export):
    flags = "--where", "Case no=0|1|2", "--where", "case no=1|2|3", "--no-show", "Ward=South", "--unit", "hours"
    data = command("fit", export, "--duration", "Booked (min)", "--json", *flags).json
    assert data["filtered"] == 298
    assert [data["types"][0][key] for key in ("count", "no_shows", "mean")] == [1, 1, 5400]
    ran = command("fit", export, "--duration", "Actul (min)")
    assert (ran.status, ran.out) == (2, "")
    assert 'Did you mean "Actual (min)"?' in ran.err


@pytest.mark.parametrize(("unit", "model"), [("minutes", "rooms"), ("seconds", "timing")])
def test_the_starter_has_a_plan_and_is_never_replaced(export, unit, model):
    starter = export.parent / "new" / "day.toml"
    assert ODD in command("fit", export, "--unit", unit, "--starter", starter).out
    problem = slotwright.load(starter, overrides={"scenarios.count": 200})
    assert (problem.model, set(problem.day.appointments.types)) == (model, set(MINUTES))
    assert len(slotwright.plan(problem, gap=0.3).data["schedule"]) == 10
    starter.write_text("edited")
    assert command("fit", export, "--starter", starter).status == 2
    assert starter.read_text() == "edited"


@pytest.mark.parametrize(
    "column",
    [
        {"ConsultationRevenue": [41, 55, 48]},
        {"Cost per minute": [41, 55, 48]},
        {"Surgery (€)": [41, 55, 48]},
        {"Duration code": [41, 55, 48]},
        {"Surgeon": [14, 22, 14]},
        {"Appointment time": [830, 1015, 1400]},
        {"Gebühr": ["41.50", "55.00", "41.50"]},
        {"Service": [28110, 27447, 66984]},
        {"Ref": ["007", "012", "031"]},
        {"Line": [1, 2, 3]},
    ],
)
def test_money_and_codes_are_never_proposed_as_durations(column):
    with pytest.raises(InputError, match="name the column of its `duration`"):
        slotwright.fit(column)
    times = {"EntryTime": ["9:00"] * 3, "CompletionTime": ["9:20"] * 3}
    assert slotwright.fit(column | times).data["overall"]["mean"] == 20


def test_the_other_candidates_for_the_duration_are_named():
    found = slotwright.fit({"Anaesthesia minutes": [80], "Surgery minutes": [60], "In": ["9:00"], "Out": ["10:30"]})
    assert found.keys == {"duration": "Surgery minutes"}
    assert found.findings["proposed"]["others"] == {
        "duration": ["Anaesthesia minutes"],
        "start": ["In"],
        "end": ["Out"],
    }
    assert 'could also be "Anaesthesia minutes"' in found.warnings[0]


def test_a_fallback_gets_a_type_though_the_duration_is_named():
    assert slotwright.fit(EXPORT, duration="Actual (min)", fallback="Ward").keys["type"] == "Procedure"


@pytest.mark.parametrize(
    ("text", "given", "means"),
    [
        ("Visit type,Took;New,30;Old,10", ["--duration", "Took"], [30, 10]),
        ("duration;0.01", [], [14.4]),
        ("In,Out;0,1500", ["--start", "In", "--end", "Out"], [25]),
        ("duration;999" + ";40" * 200, [], [40]),
        ("duration,Seen by;10,Dr Ng;12,Dr Ng;,no one", ["--no-show", "Seen by"], [11]),
        ("duration,Age;10,30;20,70", ["--where", "Age=>65"], [20]),
    ],
)
def test_the_flags_that_a_message_gives_work(tmp_path, text, given, means):
    file = tmp_path / "h.csv"
    file.write_text(text.replace(";", "\n"))
    (advice,) = flags(" ".join(command("fit", file, "--json", *given).err.split()))
    if advice[0] in given:
        given = []
    assert [kind["mean"] for kind in command("fit", file, "--json", *given, *advice).json["types"]] == means


def test_an_ambiguous_date_names_its_flags(tmp_path):
    (tmp_path / "h.csv").write_text("duration,Day\n10,01/02/2025\n20,02/01/2025")
    given = "fit", tmp_path / "h.csv", "--json", "--where", "Day>=2025-02-01"
    assert "--day-first" in command(*given).err
    assert command(*given, "--day-first").json["overall"]["mean"] == 10


def test_the_starter_reads_the_history_as_the_flags_did(tmp_path):
    (tmp_path / "h.csv").write_text("In,Out,Age,Status\n500,520,30,Seen\n500,530,70,Seen\n,,40,Away\n500,510,9,Seen")
    given = "--start", "In", "--end", "Out", "--unit", "minutes", "--where", "Age>=18", "--no-show", "Status!=Seen"
    assert command("fit", tmp_path / "h.csv", *given, "--starter", tmp_path / "day.toml").status == 0
    assert 'where = { Age = { ">=" = ["18"] } }' in (tmp_path / "day.toml").read_text()
    assert slotwright.load(tmp_path / "day.toml").history.minutes.tolist() == [20, 30, 0]


def test_a_history_of_attendance_is_shown_reported_and_started_from(tmp_path):
    (tmp_path / "h.csv").write_text("Visit type,SMS,Missed\nSkin,1,Yes" + "\nSkin,2,No" * 3)
    ran = command("fit", tmp_path / "h.csv", "--no-show", "Missed", "--out", tmp_path, "--starter", tmp_path / "d.toml")
    assert ["Skin", "4", "3", "25.0%"] in [line.split() for line in ran.out.splitlines()]
    assert ">25.0%<" in (tmp_path / "report.html").read_text()
    assert set(slotwright.load(tmp_path / "d.toml").day.appointments.no_show) == {0.25}


HEADINGS = ["type", "Minutes", "In", "Out", "Date", "Team", "x"]
CELLS = [
    "",
    "NA",
    "5",
    "-5",
    "0",
    "1,250",
    "1e308",
    "8:30",
    "23:50",
    "1/2/24",
    "13/2/24 9:00",
    "Hip",
    "Total",
    "1e-300",
    "Hip total",
]
CONDITIONS = st.tuples(*map(st.sampled_from, (HEADINGS, ["!=", "<", ">="], CELLS))).map("".join)
KEYS = {"where": CONDITIONS, "no_show": CONDITIONS, "unit": st.sampled_from(["minutes", "days", "hhmm"])}


@settings(max_examples=8 * settings().max_examples)
@given(
    rows=st.lists(st.dictionaries(st.sampled_from(HEADINGS), st.sampled_from(CELLS), min_size=2), max_size=12),
    keys=st.fixed_dictionaries({}, optional=KEYS),
)
def test_any_table_gives_a_message_or_counts_that_add_up(rows, keys):
    try:
        data = json.loads(slotwright.fit(rows, **keys).to_json())
    except InputError as error:
        assert error.faults  # noqa: PT017
    else:
        assert sum(kind["count"] + kind["no_shows"] for kind in data["types"]) == data["used"]
        assert data["used"] + data["skipped"] + data["filtered"] == data["rows"]
