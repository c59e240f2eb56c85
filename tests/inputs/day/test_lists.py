"""A list as a hospital keeps it is read rightly, or the reading is said. Each remedy is followed as it is printed."""

import re

import numpy as np
import pytest

import slotwright
from slotwright import InputError

ROOMS = (
    'servers = [{ id = "OR1", opens = "08:00", closes = "17:00" }, { id = "OR2", opens = "08:00", closes = "17:00" }]'
)
CASES = 'appointments = "cases.csv"'
POOLED = "[history]\nfile = { duration = [30, 40] }\nmin_records = 2"
TYPED = '[history]\nfile = { Procedure = ["Hip", "Eye"], duration = [150, 10] }\ntype = "Procedure"\nmin_records = 1'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load(cases, *, listing=CASES, servers=ROOMS, rest="", model="rooms", **files):
    texts = {"cases.csv": cases, "day.toml": f'model = "{model}"\n{listing}\n{servers}\n{rest}\n'}
    for name, text in (texts | {f"{name}.csv": text for name, text in files.items()}).items():
        with open(name, "w", encoding="utf-8") as file:
            file.write(text)
    return slotwright.load("day.toml")


def said(problem):
    return " ".join(finding.text for finding in problem.findings if finding.key in ("assumed", "unused"))


def refusal(*arguments, **keys):
    with pytest.raises(InputError) as raised:
        load(*arguments, **keys)
    return str(raised.value)


def advised(message, key="appointments"):
    """The line of the problem file that a message offers."""
    return re.search(rf"{key} = {{ file.*? }}(?=\.)", message)[0]


def means(problem):
    return [distribution.mean for distribution in problem.day.scenarios.distributions]


@pytest.mark.parametrize(
    ("cases", "rows"),
    [
        ("id,Ward,,,\nA,East,,,\nB,West,,,\n,,,,\n,,,Score,512\n,,,Booked,3\n", "rows 5, 6"),
        ("id,Ward,,Legend\nA,East,,red\nB,West,,green\n,,,blue\n", "row 4"),
        ("id,Ward\nA,East\nB,West\n\nChecked by the ward sister\n", "row 5"),
        ("id,Ward\nA,East\nB,West\n\nPrinted:,2025-03-01\n", "row 5"),
        ("id,Ward\nA,East\nNote: bring the scans\nB,West\n", "row 3"),
        ("id\nA\nB\n\nChecked by the ward sister\n", "row 5"),
        ("id,Ward\nA,East\nID,Ward\nB,West\n", "row 3"),
        ("id,Ward,Booked\nA,East,30\n,East Total,30\nB,West,40\n,West Total,40\n,Grand Total,70\n", "rows 3, 5"),
        ("id,Ward,Booked\nA,East,30\nSubtotal,East,30\nB,West,40\n", "row 3"),
        ("id,Ward,Booked\nA,East,30\nB,West,40\nMonday total,,70\n", "row 4"),
        ("id,Ward,Booked\nA,East,30\nB,West,40\n,,70\nAverage,,35\n", "rows 4, 5"),
        ("Z,9\nid,Ward\nA,East\nB,West\n", "row 1"),
    ],
)
def test_what_is_no_entry_is_left_out_and_said(cases, rows):
    problem = load(cases, rest=POOLED)
    assert problem.day.appointments.ids == ("A", "B")
    assert f"left out: {rows}." in said(problem)


@pytest.mark.parametrize(
    "cases",
    [
        "id,type,mean,sd\nA,Knee,60,5\nB,Total hip,60,5\nC,Knee total,120,10\n",
        "type,mean,sd\nKnee,60,5\nKnee total,120,10\nAverage,30,5\n",
        "No,type,mean,sd\n1,Eye,20,5\n2,Eye,20,5\n3,Total hip,90,5\n",
        "mean,sd\n30,5\n30,5\n60,10\n",
        "Monday's list\nid,mean,sd\nA,30,5\n\nB,30,5\n\nC,60,10\n",
    ],
)
def test_an_entry_that_only_looks_like_a_total_stays(cases):
    problem = load(cases)
    assert (len(problem.day.appointments), said(problem)) == (3, "")


def test_subtotals_without_ids_are_known_by_their_sums():
    assert means(load("type,mean,sd\nEye,30,5\nEye,34,5\nEye Total,64,10\nHip,150,9\n")) == [30, 34, 150]


@pytest.mark.parametrize(
    ("cases", "words"),
    [
        ("id,Ward\nC1,East\nAfternoon\nC2,West\n", 'row 3 may hold a note or a total ("Afternoon")'),
        ("id,Ward\nA,East\n,West\nC,West\n", "a blank id was replaced by its number in the list: row 3"),
        ("Ann,East\nBo,East\nCy,West\nDi,West\n", '"Ann" was taken for the first'),
        ("id,group\nA,Nat\nB,Nat\nC,Lee\n", '"Nat" counted as a blank'),
        ("id,earliest\nA,#N/A\nB,9:00\nC,\n", '"#N/A" counted as a blank'),
        ("id,No-show %\nA,0.5\nB,0\nC,0\n", "0.5 is 50%"),
    ],
)
def test_a_doubt_is_said(cases, words):
    problem = load(cases, rest=POOLED)
    assert len(problem.day.appointments) == 3
    assert words in said(problem)


def test_totals_are_left_out_of_servers_scenarios_and_prices():
    problem = load(
        "id\nA\nB\n",
        servers='servers = "rooms.csv"',
        rest='[scenarios]\nfile = "days.csv"\n[costs]\nassignment = "prices.csv"',
        rooms="id,closes\nX,100\nSubtotal,100\nY,200\n",
        days="Day,A,B\nMon,10,20\nTue,30,40\nAverage,20,30\nMax,30,40\n",
        prices="id,X,Y\nA,1,2\nSubtotal,1,\nB,3,4\n\nPrices as agreed in March\n",
    )
    assert problem.day.servers.ids == ("X", "Y")
    assert problem.day.scenarios.whole().tolist() == [[10, 30], [20, 40]]
    assert problem.day.costs.assignment.tolist() == [[1, 2], [3, 4]]
    assert "days.csv, totals or statistics were left out: rows 4, 5" in said(problem)


@pytest.mark.parametrize("name", ["earliest", "latest"])
@pytest.mark.parametrize(
    ("cell", "minute", "words"),
    [
        ("13.30", 810, "was read as 13:30"),
        ("13.3", 810, "was read as 13:30"),
        ("9", 540, "was read as 09:00"),
        ("0.5625", 810, "was read as 13:30"),
        ("1300", 1300, "If it means 13:00"),
        ("800", 800, "If it means 08:00"),
        ("1:30", 90, "long before the opening"),
        ("90", 90, "long before the opening"),
        ("2025-03-04 13:30+02:00", 810, "time zone"),
    ],
)
def test_a_window_that_may_be_misread(name, cell, minute, words):
    problem = load(f"id,mean,sd,{name}\nA,60,5,{cell}\nB,60,5,\n")
    assert getattr(problem.day.appointments, name)[0] == minute
    assert words in said(problem)


@pytest.mark.parametrize(("cell", "minute"), [("13:30", 810), ("570", 570), ("7:00", 420), ("0", 0)])
def test_a_plain_window_is_read_in_silence(cell, minute):
    problem = load(f"id,mean,sd,earliest\nA,60,5,{cell}\n")
    assert (problem.day.appointments.earliest[0], said(problem)) == (minute, "")


def test_in_a_day_of_minutes_a_decimal_is_minutes():
    problem = load("id,mean,sd,earliest\nA,60,5,13.30\n", servers="servers = [{ closes = 480 }]")
    assert (problem.day.appointments.earliest[0], said(problem)) == (13.3, "")


@pytest.mark.parametrize("cell", ["13.5", "13.75"])
def test_hours_with_decimals_are_refused(cell):
    assert "Write it as 13:30" in refusal(f"id,mean,sd,earliest\nA,60,5,{cell}\n")


def test_several_dates_are_said():
    assert "several dates" in said(load("id,mean,sd,earliest\nA,60,5,2025-03-04 9:00\nB,60,5,2025-03-05 9:00\n"))


@pytest.mark.parametrize(
    ("cells", "hours", "words"),
    [
        ("8.30,16.00", (510, 960), "was read as 08:30"),
        ("8.30,16:00", (510, 960), "was read as 08:30"),
        ("08:00,16", (480, 960), "was read as 16:00"),
        ("08:00,1600", (480, 1600), "If it means 16:00"),
        ("800,1630", (800, 1630), 'If it means "08:00" to "16:30"'),
        ("8,16", (8, 16), "Write times of day as 16:00"),
    ],
)
def test_opening_hours_that_may_be_misread(cells, hours, words):
    problem = load("id,mean,sd\nA,5,1\n", servers='servers = "rooms.csv"', rooms=f"opens,closes\n{cells}\n")
    assert (problem.day.servers.opens[0], problem.day.servers.closes[0]) == hours
    assert words in said(problem)


@pytest.mark.parametrize(
    ("heading", "cells", "model"),
    [
        ("Shift", ("AM", "PM"), "rooms"),
        ("No-show", ("yes", "no"), "rooms"),
        ("Request", ("Dr Lee", "Dr Roy"), "rooms"),
        ("Group", ("A+", "O-"), "timing"),
        ("Distribution", ("Ward", "Post"), "rooms"),
        ("Servers", ("Ann", "Bo"), "rooms"),
        ("High", ("140", "150"), "rooms"),
        ("Latest", ("x-ray", "scan"), "rooms"),
        ("ID", ("7", "7"), "rooms"),
        ("Groups", ("a", "b"), "rooms"),
    ],
)
def test_an_own_column_that_is_refused_names_a_way_out_that_works(heading, cells, model):
    cases = f"Booked,sd,{heading}\n60,5,{cells[0]}\n40,5,{cells[1]}\n"
    keys = {"model": model, "servers": "servers = [{ closes = 480 }]"}
    listing = 'appointments = { file = "cases.csv", columns = { mean = "Booked" } }'
    problem = load(cases, listing=advised(refusal(cases, listing=listing, **keys)), **keys)
    assert (means(problem), said(problem)) == ([60, 40], "")
    assert problem.extras.to_pydict() == {heading: list(cells)}


@pytest.mark.parametrize("column", ["Shift,1,2", "shift,1,2", "shift,07:00,15:00", "No-show,0,1", "Group,Adult,Adult"])
def test_an_own_column_that_can_be_read_as_ours_is_said(column):
    heading, first, second = column.split(",")
    cases = f"id,mean,sd,{heading}\nA,60,5,{first}\nB,40,5,{second}\n"
    problem = load(cases, listing=advised(said(load(cases))))
    day = problem.day
    assert [distribution.shift for distribution in day.scenarios.distributions] == [0, 0]
    assert (day.appointments.no_show.tolist(), day.appointments.group.tolist(), said(problem)) == ([0, 0], [0, 1], "")


@pytest.mark.parametrize(
    "cases", ["Type,Procedure\nElective,Hip\nUrgent,Eye\n", "type,Procedure\nElective,Hip\nUrgent,Eye\n"]
)
def test_the_column_of_types_is_the_one_that_the_history_knows(cases):
    problem = load(cases, rest=TYPED)
    assert problem.day.appointments.types == ("Hip", "Eye")
    assert 'column "Procedure" was read as the type' in said(problem)
    assert ["Elective", "Urgent"] in problem.extras.to_pydict().values()


def test_our_column_of_types_holds_beside_free_text():
    assert load("Type,Procedure\nHip,left side\n", rest=TYPED).day.appointments.types == ("Hip",)


def test_of_two_columns_for_one_thing_the_other_can_be_chosen():
    cases = "mean,Mean (min),sd\n1,60,5\n"
    assert means(load(cases, listing=advised(said(load(cases))))) == [60]


@pytest.mark.parametrize("heading", ["Mean (hours)", "Mean (h)"])
def test_a_heading_in_hours_is_read_in_hours_when_its_advice_is_followed(heading):
    cases = f"id,{heading},sd\nA,1.5,5\n"
    listing = advised(refusal(cases)).replace("HEADING", heading)
    assert means(load(cases, listing=listing)) == [90]


@pytest.mark.parametrize("column", ["group", "type", "id", "earliest"])
def test_a_spreadsheets_error_is_refused(column):
    assert f'row 2, column "{column}": "#REF!" is a spreadsheet\'s error' in refusal(f"mean,sd,{column}\n60,5,#REF!\n")


BOOKED = "id,Booked\nA,120\nB,40\n"
NAMED = 'appointments = { file = "cases.csv", columns = { mean = "Booked" }%s }'


def test_booked_minutes_get_one_message_whose_remedies_work():
    message = refusal(BOOKED, listing=NAMED % "")
    assert "\n" not in message
    spread = load(BOOKED, listing=advised(message)).day.scenarios.whole()
    assert spread.std(axis=1) == pytest.approx([30, 10], rel=0.1)
    fixed = load(BOOKED, listing=advised(message).replace('sd = "25%"', 'distribution = "fixed"'))
    assert np.unique(fixed.day.scenarios.whole()).tolist() == [40, 120]


def test_a_rows_own_cells_beat_those_for_the_whole_list():
    cases = "Booked,sd,distribution\n120,,\n40,3,\n50,,fixed\n60,,normal\n"
    drawn = load(cases, listing=NAMED % ', sd = 12, distribution = "Gamma"').day.scenarios.distributions
    assert [(row.family, row.sd) for row in drawn] == [("gamma", 12), ("gamma", 3), ("fixed", 0), ("normal", 12)]


@pytest.mark.parametrize("keys", ["sd = 0.25", "sd = -5", 'sd = "wide"', 'sd = 5, distribution = "fixed"'])
def test_a_spread_in_doubt_is_refused(keys):
    assert 'key "appointments.sd"' in refusal(BOOKED, listing=NAMED % f", {keys}")


def test_a_spread_that_no_row_takes_is_said():
    assert "appointments.sd had no effect" in said(load("Booked,sd\n60,5\n", listing=NAMED % ", sd = 9"))


def test_prices_under_another_heading_name_a_remedy_that_works():
    keys = {"prices": "Case,OR1,OR2\nA,1,2\n"}
    line = advised(refusal("id,mean,sd\nA,5,1\n", rest='[costs]\nassignment = "prices.csv"', **keys), "assignment")
    assert load("id,mean,sd\nA,5,1\n", rest=f"[costs]\n{line}", **keys).day.costs.assignment.tolist() == [[1, 2]]


def test_two_equally_specific_pairs_are_said_until_a_row_settles_them():
    cases = "id,type,mean,sd\na,new,5,1\nb,new,5,1\n"
    keys = {"model": "sequence", "servers": "servers = [{ closes = 60 }]", "rest": '[costs]\npairs = "pairs.csv"'}
    pairs = "before,after,wait\na,new,2\nnew,b,3\n"
    assert "as specific" in said(load(cases, pairs=pairs, **keys))
    settled = load(cases, pairs=f"{pairs}a,b,9\n", **keys)
    assert (settled.day.costs.pair_wait[0, 1], said(settled)) == (9, "")
