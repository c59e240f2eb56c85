"""`fit`, against a separate computation."""

import json
import statistics

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.command_line import slotwright as command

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
    assert [each["type"] for each in found.types] == list(MINUTES)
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
    visits = [{"Who": f"P{each}", "Clinic": "AB"[each % 2], "Minutes": 5 + each} for each in range(300)] * 4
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
]


@settings(max_examples=8 * settings().max_examples)
@given(rows=st.lists(st.dictionaries(st.sampled_from(HEADINGS), st.sampled_from(CELLS), min_size=2), max_size=12))
def test_any_table_gives_a_message_or_counts_that_add_up(rows):
    try:
        data = json.loads(slotwright.fit(rows).to_json())
    except InputError as error:
        assert error.faults  # noqa: PT017
    else:
        assert sum(each["count"] for each in data["types"]) + data["skipped"] == data["rows"]
