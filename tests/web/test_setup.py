"""From files and fields to a problem file."""

import datetime

import pytest

import slotwright
from slotwright import examples
from slotwright.web.setup import changes, servers
from slotwright.web.setup.view import view
from slotwright.web.work.opening import opened

EXPORT = "When,Operation,Minutes in theatre\n" + "".join(
    f"2026-01-{13 + case % 15},{name},{minutes + case}\n"
    for name, minutes in (("Hip", 100), ("Knee", 60))
    for case in range(30)
)
LIST = "Case no,What,Urgency,Date added,Team\n007,Hip,Urgent,2026-01-20,Red\n008,Knee,Routine,2026-01-21,Blue\n"


@pytest.fixture
def work(tmp_path):
    with opened(tmp_path / "work") as workspace:
        yield workspace


def begin(work, kind, **files):
    changes.start(work, {"name": kind})
    for key, text in files.items():
        changes.upload(work, key, f"my {key}.csv", text.encode())


def put(work, key, value):
    changes.set_field(work, {"key": key, "value": value})


def field(work, key):
    return next(field for part in view(work, {})["parts"] for field in part["fields"] if field["key"] == key)


def faults(work):
    return [message for message in view(work, {})["messages"] if message["level"] == "bad"]


@pytest.mark.parametrize("kind", ["day", "waiting-list", "clinic"])
@pytest.mark.parametrize("order", [("history", "appointments"), ("appointments", "history")])
def test_two_files_in_either_order_make_a_problem_that_the_command_line_reads(work, kind, order):
    begin(work, kind, **{key: {"history": EXPORT, "appointments": LIST}[key] for key in order})
    appointments = slotwright.load(work.folder / "problem.toml").day.appointments
    assert appointments.ids == ("007", "008")
    assert appointments.types == ("Hip", "Knee")
    assert field(work, "history.duration")["value"] == "Minutes in theatre"


@pytest.mark.parametrize("name", examples.summaries())
def test_every_example_opens_without_a_fault(work, name):
    changes.open_example(work, {"name": name})
    assert faults(work) == []
    assert work.problem.day.appointments.ids == slotwright.load(examples.problem_file(name)).day.appointments.ids


def test_a_corrected_column_survives_the_next_days_list(work):
    begin(work, "day", history=EXPORT, appointments=LIST)
    put(work, "appointments.columns.id", "Team")
    changes.upload(work, "appointments", "next.csv", LIST.replace("Red", "Green").encode())
    assert work.problem.day.appointments.ids == ("Green", "Blue")
    changes.upload(work, "appointments", "other.csv", LIST.replace("Team", "Ward").encode())
    assert work.problem.day.appointments.ids == ("007", "008")


def test_a_column_with_our_heading_can_be_left_unread(work):
    begin(work, "day", history=EXPORT, appointments=LIST.replace("Team", "group").replace("Blue", "Red"))
    assert len(set(work.problem.day.appointments.group)) == 1
    assert field(work, "appointments.columns.group")["value"] == "group"
    put(work, "appointments.columns.group", "")
    assert field(work, "appointments.columns.group")["value"] == ""
    assert len(set(work.problem.day.appointments.group)) == 2


def test_each_fault_stands_by_what_caused_it(work):
    begin(work, "day", history=EXPORT, appointments=LIST.replace("Knee", "Kne"))
    servers.set_cell(work, {"row": 1, "heading": "closes", "text": "late"})
    put(work, "risk.limit", "high")
    by_part = {fault["part"]: fault for fault in faults(work)}
    assert 'Did you mean "Knee"?' in by_part["appointments"]["text"]
    assert (by_part["servers"]["row"], by_part["servers"]["heading"]) == (3, "closes")
    assert by_part["rules"]["keys"] == ["risk.limit"]
    assert field(work, "risk.limit")["invalid"]
    assert not field(work, "schedule.grid")["invalid"]


def test_advice_to_write_toml_names_the_field_instead(work):
    begin(work, "clinic", appointments="Patient,Booked\nP1,20\nP2,30\n")
    (fault,) = faults(work)
    assert 'use the field "Own duration (mean)"' in fault["text"]
    assert "{" not in fault["text"]
    put(work, "appointments.columns.mean", "Booked")
    assert field(work, "appointments.sd")["invalid"]
    put(work, "appointments.sd", "25%")
    assert faults(work) == []


@pytest.mark.parametrize(("typed", "limit"), [("5%", 0.05), ("5", 0.05), ("0,5 %", 0.005)])
def test_the_risk_is_a_percentage(work, typed, limit):
    begin(work, "day")
    put(work, "risk.limit", typed)
    assert work.document["risk"]["limit"] == limit


def test_a_key_without_a_field_can_be_removed_once_it_is_at_fault(work):
    changes.open_example(work, {"name": "new-clinic"})
    put(work, "model", "timing")
    while found := faults(work):
        changes.remove_key(work, {"name": found[0]["removable"]})
    assert work.problem.model == "timing"


def test_a_waiting_lists_rules_are_typed_in(work):
    begin(work, "waiting-list", history=EXPORT, appointments=LIST)
    routine, urgent = field(work, "priorities")["value"]
    put(work, "priorities", [routine, urgent | {"weight": "3"}])
    put(work, "lists.match", ["Team"])
    servers.set_cell(work, {"row": 0, "heading": "Team", "text": "Red"})
    servers.repeat_week(work, {})
    waiting = work.problem.day.waiting
    assert list(waiting.weight) == [3, 1]
    assert waiting.owner == ("Red", "", "", "", "") * 2
    assert list(waiting.date[5:] - waiting.date[:5]) == [7] * 5
    assert datetime.date.fromisoformat(work.rows("servers")[0]["date"]) > datetime.date.today()


def test_the_plan_follows_the_set_up_through_a_fault_and_a_new_name(work):
    begin(work, "day", history=EXPORT, appointments=LIST)
    with work.change("Plan") as draft:
        draft.result = slotwright.evaluate(draft.problem, {"id": ["007", "008"], "server": ["Room 1"] * 2}).data
    assert work.result["risk"] < 0.01
    servers.set_cell(work, {"row": 0, "heading": "closes", "text": "eleven"})
    assert work.result is None
    servers.set_cell(work, {"row": 0, "heading": "closes", "text": "11:00"})
    servers.set_cell(work, {"row": 0, "heading": "id", "text": "East"})
    assert [slot["server"] for slot in work.result["schedule"]] == ["East", "East"]
    assert work.result["risk"] > 0.5
    changes.upload(work, "appointments", "next.csv", LIST.replace("00", "10").encode())
    assert work.result is None


def test_rooms_are_added_removed_and_given_the_same_hours(work):
    begin(work, "day", history=EXPORT, appointments=LIST)
    servers.remove_row(work, {"row": 1})
    servers.add_row(work, {})
    servers.set_cell(work, {"row": 0, "heading": "opens", "text": "07:00"})
    servers.copy_hours(work, {})
    rooms = work.problem.day.servers
    assert rooms.ids == ("Room 1", "Room 3", "Room 4", "Room 5")
    assert list(rooms.opens) == [420] * 4
