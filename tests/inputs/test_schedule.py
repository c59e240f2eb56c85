"""Schedules as people keep them, and our own workbook after they have edited it."""

import datetime
import io
import re
import shlex

import openpyxl
import pytest

import slotwright
from slotwright import InputError
from slotwright.inputs.schedule import read_schedule
from slotwright.results.files.schedule_workbook import to_xlsx

CASES = [{"id": "007", "mean": 120, "sd": 9}, {"id": "B", "mean": 41, "sd": 5}, {"id": "C", "mean": 60, "sd": 5}]
ROOMS = [{"id": name, "opens": "08:00", "closes": "17:00", "turnover": 10} for name in ("01", "02")]


def problem(**keys):
    return slotwright.Problem(**{"model": "rooms", "appointments": CASES, "servers": ROOMS} | keys)


def read(folder, text, columns=None, **keys):
    (folder / "booked.csv").write_text(text, encoding="utf-8")
    return read_file(folder / "booked.csv", columns, **keys)


def read_file(path, columns=None, **keys):
    """The starts by id, in order of server and position, and what was said."""
    day = problem(**keys).day
    plan, notes = read_schedule(day, path, columns or {}, None)
    slots = [(i, start) for served in plan.lists for i, start in zip(served.order, served.starts, strict=True)]
    return [(day.appointments.ids[i], start) for i, start in slots], " ".join(notes)


@pytest.mark.parametrize(
    "text",
    [
        "id,server\nB,01\nC,02\n007,01\n",
        "id,server,start\nB,01,\nC,02,\n007,01,\n",
        "id,server,position\n007,01,2\nC,02,1\nB,01,1\n",
        "id,server,Order\n007,01,2\nC,02,1\nB,01,1\n",
        "id,server,Position\nB,01,supine\nC,02,prone\n007,01,supine\n",
    ],
)
def test_an_order_without_starts_is_booked_back_to_back(tmp_path, text):
    slots, notes = read(tmp_path, text)
    assert slots == [("B", 480), ("007", 531), ("C", 480)]
    assert "no start times" in notes


def test_starts_that_are_chosen_keep_the_grid_and_the_windows():
    cases = [*CASES[:2], CASES[2] | {"earliest": "13:05"}]
    order = [{"id": name, "server": "01"} for name in ("B", "007", "C")]
    evaluation = slotwright.evaluate(problem(appointments=cases, schedule={"grid": 15}), order)
    assert evaluation.schedule["start"].to_pylist() == [480, 540, 795]
    assert evaluation.broken_rules == []
    assert "no start times" in evaluation.warnings[0]


def test_starts_under_another_heading_are_pointed_out(tmp_path):
    text = "id,server,Booked for\nB,01,9:00\n"
    (flag,) = shlex.split(re.search(r'--column (start=".*")', read(tmp_path, text)[1])[1])
    assert read(tmp_path, text, dict([flag.split("=")])) == ([("B", 540)], "")


def test_a_remedy_names_no_key_that_a_schedule_lacks(tmp_path):
    with pytest.raises(InputError, match="or in whole minutes"):
        read(tmp_path, "id;server;start\nB;01;1,250\n")
    assert read(tmp_path, "id;server;start\nB;01;1250\n")[0] == [("B", 1250)]


def test_one_blank_start_is_refused(tmp_path):
    with pytest.raises(InputError, match='row 3, column "start"'):
        read(tmp_path, "id,server,start\nB,01,8:00\nC,01,\n")


@pytest.mark.parametrize(
    ("first", "second", "starts", "words"),
    [
        ("800", "1030", [800, 1030], "If it means 10:30"),
        ("8.00", "10.30", [480, 630], "was read as 08:00"),
        ("0", "90", [0, 90], "long before the opening"),
    ],
)
def test_starts_that_may_be_misread(tmp_path, first, second, starts, words):
    slots, notes = read(tmp_path, f"id,server,start\nB,01,{first}\nC,01,{second}\n")
    assert [start for _, start in slots] == starts
    assert words in notes


def test_starts_in_minutes_are_read_in_silence(tmp_path):
    assert read(tmp_path, "id,server,start\nB,01,480\nC,01,800\n") == ([("B", 480), ("C", 800)], "")


def test_subtotals_and_notes_are_no_slots(tmp_path):
    slots, notes = read(tmp_path, "id,server,start\nB,01,8:00\n,01 Total,\nC,02,8:00\n\nAgreed on Friday\n")
    assert slots == [("B", 480), ("C", 480)]
    assert "totals were left out: row 3" in notes


def slot(name, server="01", start=480.0, **extra):
    times = {"start": start, "wait": 1.25, "likely_finish": [start + 30, start + 60]}
    return {"id": name, "server": server, "position": 1, "type": name, "extra": extra} | times


def sheet_of(slots):
    return openpyxl.load_workbook(io.BytesIO(to_xlsx(slots))).active


@pytest.mark.parametrize("text", ["007", "1E5", "3-4", "=SUM(A1)", "{=A1}", "mailto:a@b", "<r><t>x</t></r>", "Ødegård"])
def test_in_the_workbook_text_stays_text(text):
    sheet = sheet_of([slot(text, text, **{text: text})])
    for cell in (sheet[place] for place in ("A2", "B2", "E2", "F1", "F2")):
        assert (cell.value, cell.data_type, cell.number_format, cell.hyperlink) == (text, "s", "@", None)


def test_in_the_workbook_times_are_times():
    cell = sheet_of([slot("A", start=1529.7)])["D2"]
    assert (cell.value, cell.number_format) == (datetime.timedelta(hours=25, minutes=30), "[hh]:mm")


def test_each_server_prints_on_its_own_page_under_the_headings():
    wide = {f"Note {number}": "x" * 40 for number in range(8)}
    sheet = sheet_of([slot("A", **wide), slot("B", **wide), slot("C", "02", **wide)])
    assert [page_break.id for page_break in sheet.row_breaks.brk] == [3]
    assert (sheet.print_title_rows, sheet.print_area) == ("$1:$1", "'Schedule'!$A$1:$J$4")
    assert sheet.row_dimensions[2].height >= 2 * 15  # two lines of wrapped text
    assert "6 more columns" in sheet.oddFooter.left.text
    assert {cell.value for cell in sheet[1]} >= wide.keys()


def test_every_start_reads_back_exactly(tmp_path):
    starts = [-30.2, *(1.7 * number for number in range(997)), 61_000.4]
    cases = [{"id": f"{number:04d}", "mean": 9, "sd": 1} for number in range(len(starts))]
    slots = [slot(case["id"], start=start) for case, start in zip(cases, starts, strict=True)]
    (tmp_path / "schedule.xlsx").write_bytes(to_xlsx(slots))
    found, _ = read_file(tmp_path / "schedule.xlsx", appointments=cases)
    assert [start for _, start in found] == pytest.approx(starts, abs=1e-9)


def test_the_workbook_is_written_and_read_back_after_editing(tmp_path):
    booked = [{"id": case["id"], "server": "01", "start": 480.4 + 140 * at} for at, case in enumerate(CASES)]
    first = slotwright.evaluate(problem(), booked)
    first.write(tmp_path)
    again = slotwright.evaluate(problem(), tmp_path / "schedule.xlsx")
    assert (again.objective, again.warnings) == (first.objective, [])
    book = openpyxl.load_workbook(tmp_path / "schedule.xlsx")
    book.active["B4"] = "02"
    book.active["D4"] = datetime.time(9, 15)
    book.active["D4"].number_format = "h:mm"
    book.save(tmp_path / "edited.xlsx")
    edited = slotwright.evaluate(problem(), tmp_path / "edited.xlsx").schedule.to_pydict()
    assert (edited["id"], edited["server"]) == (["007", "B", "C"], ["01", "01", "02"])
    assert edited["start"] == pytest.approx([480.4, 620.4, 555])


def test_a_start_that_overtakes_its_position_is_said(tmp_path):
    slots, notes = read(tmp_path, "id,server,position,start\nB,01,1,11:00\nC,01,2,8:00\n")
    assert slots == [("C", 480), ("B", 660)]
    assert "disagrees with the starts" in notes
