"""Which rows of a history count, and which stand for an appointment."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slotwright import InputError, Problem


def problem(table, rows=None, **keys):
    history = {"file": table, **keys}
    return Problem(model="timing", appointments=rows, servers=[{"closes": 100}], history=history)


def findings(loaded):
    return {finding.key: finding for finding in loaded.findings}


def test_unusable_rows_are_skipped_counted_and_reported():
    table = {"type": ["a"] * 6 + ["", "Total"], "duration": [30, "NA", -5, 0, "long", 999, 20, 50]}
    loaded = problem(table, missing=999)
    assert loaded.history.minutes.tolist() == [30]
    report = findings(loaded)["history"]
    assert report.warning
    assert report.values == {"rows": 8, "used": 1, "filtered": 0, "skipped": 7}
    assert {row["skipped"]: row["first rows"] for row in report.rows} == {
        "with a total": "8",
        "with no duration": "2, 6",
        "with an unreadable duration": "5",
        "with a negative duration": "3",
        "with a duration of 0": "4",
        "with no type": "7",
    }


@pytest.mark.parametrize(
    ("start", "end", "minutes"),
    [
        ("23:30", "0:45", 75),
        ("11:30 PM", "12:45 AM", 75),
        ("31/12/2024 23:30", "01/01/2025 00:45", 75),
        ("2025-03-30T01:30+01:00", "2025-03-30T03:30+02:00", 60),
    ],
)
def test_a_case_may_end_after_midnight_or_a_change_of_clocks(start, end, minutes):
    assert problem({"in": [start], "out": [end]}, start="in", end="out").history.minutes.tolist() == [minutes]


def test_swapped_times_are_not_taken_for_a_night():
    loaded = problem({"in": ["14:00", "15:00"], "out": ["15:00", "14:00"]}, start="in", end="out")
    assert loaded.history.minutes.tolist() == [60]


def test_where_compares_as_a_person_would():
    table = {
        "Year": ["2006", "2006.0", "2007", "2006"],
        "Urgent": ["No", " no ", "No", "YES"],
        "duration": [1, 2, 3, 4],
    }
    assert problem(table, where={"year": 2006, "Urgent": False}).history.minutes.tolist() == [1, 2]
    with pytest.raises(InputError, match='column "Urgent": no row has "Yse"'):
        problem(table, where={"Urgent": "Yse"})


@given(order=st.permutations(range(6)))
def test_nothing_depends_on_the_order_of_rows(order):
    rows = [
        {"type": kind, "duration": 10 + 7 * at} for at, kind in enumerate(["Hip", "hip ", "Eye", "HIP", "Eye", "Hip"])
    ]
    one, two = (problem(table, [{"type": "hip"}, {"type": "eye"}]) for table in (rows, [rows[at] for at in order]))
    assert one.history.types.names == two.history.types.names == ("Eye", "Hip")
    assert np.array_equal(one.day.scenarios.between(0, 50), two.day.scenarios.between(0, 50))


PROCEDURES = {
    "Procedure": ["Hip"] * 3 + ["Knee"] + ["Lens"] * 3,
    "Specialty": ["Ortho"] * 4 + ["Eye"] * 3,
    "duration": [100, 110, 120, 60, 20, 21, 22],
}


def test_a_rare_or_new_type_falls_back_on_its_broader_group_and_says_so():
    rows = [{"type": "Hip"}, {"type": "Knee"}, {"type": "Squint", "Specialty": "Eye"}]
    loaded = problem(PROCEDURES, rows, type="Procedure", fallback="Specialty", min_records=3)
    drawn_from = [drawn.values.tolist() for drawn in loaded.day.scenarios.distributions]
    assert drawn_from == [[100, 110, 120], [60, 100, 110, 120], [20, 21, 22]]
    assert '"Knee" as "Ortho", "Squint" as "Eye"' in findings(loaded)["fallback"].text


def test_without_a_fallback_a_rare_type_is_warned_of_and_a_new_one_refused():
    assert findings(problem(PROCEDURES, [{"type": "Knee"}], type="Procedure"))["few_records"].warning
    with pytest.raises(InputError, match=r'row 1, column "type": "Kne" is not in the history. Did you mean "Knee"'):
        problem(PROCEDURES, [{"type": "Kne"}], type="Procedure")


def test_the_remedy_for_a_new_type_works():
    with pytest.raises(InputError, match="fallback and give the row's group under the same heading"):
        problem(PROCEDURES, [{"type": "Squint"}], type="Procedure")
    mended = problem(PROCEDURES, [{"type": "Squint", "Specialty": "Eye"}], type="Procedure", fallback="Specialty")
    assert mended.day.scenarios.distributions[0].values.tolist() == [20, 21, 22]


@pytest.mark.parametrize("no_show", ["Missed", {"Status": "DNA"}])
def test_no_shows_are_learnt_unless_the_row_gives_them(no_show):
    table = {"duration": [10, 20, 30, None], "Missed": ["no", "", "0", "yes"], "Status": ["Seen"] * 3 + ["dna"]}
    loaded = problem(table, [{"id": 1}, {"id": 2, "no_show": 0.5}], no_show=no_show)
    assert loaded.day.appointments.no_show.tolist() == [0.25, 0.5]


def test_a_column_without_dates_is_refused_as_the_date():
    with pytest.raises(InputError, match='row 1, column "Session": "1" is not a date'):
        problem({"Session": [1, 2], "duration": [5, 6]}, date="Session")
