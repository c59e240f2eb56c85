"""Durations in any unit, starts and ends as numbers, and histories that have neither."""

import pytest
from support.histories import followed, kept, read, remedies, warnings

from slotwright import InputError

SPAN = {"start": "In", "end": "Out"}


@pytest.mark.parametrize(
    ("unit", "starts", "ends"),
    [
        ("seconds", [1500, 30600], [6900, 37800]),
        ("minutes", [510, 1380], [600, 60]),
        ("hours", [8.5, 11], [10, 13]),
        ("days", [0.5, 45000.25], [0.5625, 45000.333333]),
        ("hhmm", ["0830", "2330"], ["1000", "130"]),
        ("hhmm", ["0830", "13:30"], ["10:00", "1530"]),
        ("hhmm", [8.3, 13.45], [10, 15.45]),
    ],
)
def test_starts_and_ends_may_be_numbers(unit, starts, ends):
    assert kept(read({"In": starts, "Out": ends}, unit=unit, **SPAN)) == [90, 120]


def test_numbers_without_a_unit_are_shown_and_each_unit_offered_gives_what_it_says():
    table = {"In": [510], "Out": [630]}
    with pytest.raises(InputError, match=r'row 1, column "In": "510" is a number.*120 minutes.*80 minutes') as refusal:
        read(table, **SPAN)
    assert [kept(read(table, **SPAN, **keys)) for keys in remedies(str(refusal.value))] == [[120], [80]]


@pytest.mark.parametrize("keys", [{}, {"unit": "minutes"}, {"unit": "days"}])
def test_a_workbooks_serial_numbers_need_no_unit(keys):
    history = read({"In": [45000.25], "Out": [45000.3125]}, **SPAN, **keys).history
    assert (history.minutes.tolist(), str(history.dates[0])) == ([90], "2023-03-15")


def test_seconds_are_not_taken_for_serial_numbers():
    table = {"In": [30600.5], "Out": [33000.5]}
    with pytest.raises(InputError) as refusal:
        read(table, **SPAN)
    assert kept(read(table, **SPAN, **followed(str(refusal.value)))) == [40]


def test_cells_that_cannot_be_read_are_shown():
    with pytest.raises(InputError, match='Row 1 has "early" under "In" and "late" under "Out"'):
        read({"In": ["early"], "Out": ["late"]}, **SPAN)


@pytest.mark.parametrize(("unit", "cells"), [("days", ["0.0625", "0.083333", "0:45"]), ("hhmm", ["130", "200", "45"])])
def test_durations_may_be_days_or_hours_and_minutes(unit, cells):
    assert kept(read({"duration": cells}, unit=unit)) == [45, 90, 120]


@pytest.mark.parametrize(
    ("table", "medians"),
    [
        ({"took": [0.0625]}, [3.75, 90]),
        ({"took": [0.01]}, [14.4]),
        ({"took": ["12:30"]}, [12.5]),
        ({"took": ["12:30:00"]}, []),
        ({"took (hours)": [4]}, [240]),
    ],
)
def test_a_doubt_offers_just_the_units_that_mend_it(table, medians):
    (heading,) = table
    offered = remedies(warnings(read(table, duration=heading))["unit"])
    mended = [read(table, duration=heading, **keys) for keys in offered]
    assert [kept(problem)[0] for problem in mended] == medians
    assert not any("unit" in warnings(problem) for problem in mended)


def test_hours_and_minutes_run_together_are_doubted():
    minutes = list(range(40, 200, 3))
    table = {"duration": [100 * (value // 60) + value % 60 for value in minutes]}
    assert kept(read(table, **followed(warnings(read(table))["unit"]))) == minutes
    assert "unit" not in warnings(read({"duration": minutes}))


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ({"duration": ["0:01"] * 6 + ["0:45"] * 9 + ["x"]}, {"missing": "x"}),
        ({"In": ["8:00"] * 15, "Out": ["8:01"] * 6 + ["8:45"] * 9}, SPAN),
    ],
)
def test_the_remedy_for_placeholders_works_however_they_are_written(table, keys):
    mended = read(table, **keys | followed(warnings(read(table, **keys))["placeholders"]))
    assert kept(mended) == [45] * 9
    assert not {"placeholders", "missing"} & set(warnings(mended))


@pytest.mark.parametrize(
    ("table", "keys", "said"),
    [
        ({"In": ["8:00", "23:00"], "Out": ["9:00", "1:00"]}, SPAN, "on the next day"),
        ({"In": ["2025-03-03 8:00", "2025-03-03"], "Out": ["2025-03-03 9:00"] * 2}, SPAN, "taken as midnight"),
        ({"In": ["8:00", "8:00+01:00"], "Out": ["9:00"] * 2}, SPAN, "different time zones"),
        ({"duration": [10, 20], "Day": ["2025-03-03", "soon"]}, {"date": "Day"}, "date is blank or unreadable"),
        ({"duration": [10, 20], "In": ["8:00", "early"]}, {"start": "In"}, "start is unreadable"),
        ({"duration": [10, 20], "Away": [0, 1]}, {"no_show": "Away"}, "a no-show has a duration"),
    ],
)
def test_what_is_assumed_of_a_row_is_said(table, keys, said):
    text = warnings(read(table, **keys))["history_assumed"]
    assert said in text
    assert text.endswith("(first: 2).")


ATTENDANCE = {"type": ["Skin"] * 4 + ["Eye"] * 2 + ["type"], "Status": ["DNA"] + ["Seen"] * 5 + ["Status"]}


def test_a_history_of_attendance_gives_rates_and_says_where_it_has_none():
    rows = [{"type": name, "mean": 15, "sd": 5} for name in ("Skin", "Eye", "Ear")]
    loaded = read(ATTENDANCE, rows, no_show="Status=DNA")
    assert loaded.day.appointments.no_show.tolist() == [0.25, 0, 0]
    assert 'no patient of type "Ear"' in warnings(loaded)["no_show_rates"]
    assert '"Skin" rests on only 4 records' in warnings(loaded)["no_show_rates"]
    assert "1 with the headings again" in warnings(loaded)["history"]


def test_a_history_of_attendance_gives_no_duration():
    with pytest.raises(InputError, match=r"the history is of attendance\. Give the row `mean` and `sd`"):
        read(ATTENDANCE, [{"type": "Skin"}], no_show="Status=DNA")


def test_one_cell_of_a_long_column_can_show_the_decimal_mark(tmp_path):
    cells = ["40"] * 4100
    cells[2000:2002] = ["41,250", "41,5"]
    (tmp_path / "h.csv").write_text("type;duration\n" + "\n".join(f"a;{cell}" for cell in cells))
    assert kept(read(tmp_path / "h.csv"))[-2:] == [41.25, 41.5]
