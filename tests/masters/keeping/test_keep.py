"""`plan(keep=...)` and pins, as a planner meets them."""

import json

import pytest
from support import hospital, lists
from support.command_line import slotwright as run

import slotwright

CASES = [{"id": f"c{k}", "mean": 50 + 12 * k, "sd": 10 + 5 * k} for k in range(6)]
BY_HAND = [  # one of several plans with three rooms, with starts that no solver would choose
    {"id": "c5", "server": "OR2", "start": 485},
    {"id": "c0", "server": "OR2", "start": 575},
    {"id": "c1", "server": "OR4", "start": 480},
    {"id": "c4", "server": "OR4", "start": 535},
    {"id": "c3", "server": "OR5", "start": 480},
    {"id": "c2", "server": "OR5", "start": 555},
]


def slots(result):
    return [{key: slot[key] for key in ("id", "server", "start")} for slot in result.data["schedule"]]


def surgical(**keys):
    return hospital.surgical(**{"risk": {"limit": 0.2}} | keys)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"scenarios": {"count": 300, "correlation": 0.1}, "risk": {"limit": 0.25}},
        {"ambiguity": {"moments": True}, "risk": {"limit": 0.25, "scope": "each"}},
    ],
    ids=["exact", "sampled", "moments"],
)
def test_a_plan_of_the_least_cost_is_kept_to_the_minute(keys):
    result = slotwright.plan(surgical(**keys), keep=BY_HAND)
    assert (result.status, result.objective) == ("optimal", 3)
    assert slots(result) == BY_HAND
    assert result.findings["moved"]["text"] == "Nothing moved."


@pytest.mark.parametrize("model", ["timing", "sequence", "robust"])
def test_a_clinic_keeps_a_start_that_is_within_the_gap_and_no_other(model):
    problem = hospital.clinic(model)
    best = slotwright.plan(problem)
    assert slotwright.plan(problem, keep=best).findings["moved"]["unchanged"] == 4

    kept = slots(best)
    kept[-1]["start"] += 1
    assert slots(slotwright.plan(problem, keep=kept, gap=0.2)) == kept

    kept[-1]["start"] = 539
    result = slotwright.plan(problem, keep=kept)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best.objective, rel=2e-4))
    assert result.findings["moved"]["retimed"] >= 1


def test_a_case_added_one_cancelled_and_a_room_closed_move_nobody_else():
    cases = [*CASES[1:], {"id": "new", "mean": 45, "sd": 10}]
    result = slotwright.plan(surgical(appointments=cases, servers=hospital.theatres(4)), keep=BY_HAND)
    moved = result.findings["moved"]
    changes = {change["id"]: change for change in moved["changes"]}
    assert {name: change["change"] for name, change in changes.items()} == {
        "c2": "moved",
        "c3": "moved",
        "new": "added",
        "c0": "removed",
    }
    assert (changes["c2"]["from_server"], changes["c2"]["from_start"]) == ("OR5", 555)
    assert (result.objective, moved["unchanged"]) == (3, 3)
    assert result.risk <= 0.2


def test_a_dearer_plan_is_not_kept_and_one_without_time_to_search_is():
    alone = [{"id": f"c{k}", "server": f"OR{k % 5 + 1}"} for k in range(6)]
    result = slotwright.plan(surgical(), keep=alone)
    assert (result.status, result.objective) == ("optimal", 3)
    assert result.findings["moved"]["moved"] == 2
    assert slots(slotwright.plan(surgical(), keep=BY_HAND, time_limit=1e-6)) == BY_HAND


def test_a_booked_list_stays_and_a_cancellation_moves_nobody_out():
    keys = lists.random_keys(3, patients=12)
    keys["appointments"] = [row | {"required": "", "booked": ""} for row in keys["appointments"]]
    first = slotwright.plan(slotwright.Problem(**keys))
    assert slots(slotwright.plan(slotwright.Problem(**keys), keep=first)) == slots(first)

    gone = first.data["schedule"][0]["id"]
    keys["appointments"] = [row for row in keys["appointments"] if row["id"] != gone]
    moved = slotwright.plan(slotwright.Problem(**keys), keep=first, gap=0.9).findings["moved"]
    assert [change["id"] for change in moved["changes"] if change["change"] in ("moved", "removed")] == [gone]


def test_a_case_pinned_to_a_time_is_not_left_behind_the_whole_list():
    cases = [{"id": f"c{k}", "mean": 55, "sd": 5} for k in range(4)]
    cases[2] |= {"earliest": "09:00", "latest": "09:00", "servers": "OR2"}
    result = slotwright.plan(surgical(appointments=cases, servers=hospital.theatres(2, "13:00")))
    pinned = result.data["schedule"][1]
    assert (pinned["id"], pinned["server"], pinned["start"]) == ("c2", "OR2", 540)
    assert pinned["wait"] < 2
    assert "late_pins" not in result.findings


def test_a_pin_that_the_cheapest_plan_cannot_start_on_time_gets_a_warning():
    cases = [{"id": "long", "mean": 120, "sd": 5}, {"id": "pin", "mean": 60, "sd": 5, "earliest": 540, "latest": 540}]
    result = slotwright.plan(surgical(appointments=cases, servers=hospital.theatres(2, "11:30")))
    assert "pin (09:00) by 60 min" in result.findings["late_pins"]["text"]
    cases[1]["max_wait"] = 10
    assert slotwright.plan(surgical(appointments=cases, servers=hospital.theatres(2, "11:30"))).objective == 2


@pytest.fixture
def day_file(tmp_path):
    (tmp_path / "cases.csv").write_text("id,mean,sd\n" + "".join("{id},{mean},{sd}\n".format(**case) for case in CASES))
    (tmp_path / "rooms.csv").write_text("id,opens,closes\n" + "".join(f"OR{k},08:00,12:00\n" for k in range(1, 5)))
    path = tmp_path / "day.toml"
    path.write_text('model = "rooms"\nappointments = "cases.csv"\nservers = "rooms.csv"\n[risk]\nlimit = 0.2\n')
    return path


def test_the_command_lists_what_moved_and_keeps_each_of_its_own_files(day_file, tmp_path):
    slotwright.evaluate(surgical(), BY_HAND).write(tmp_path / "before")
    ran = run("plan", day_file, "--keep", tmp_path / "before/result.json", "--out", tmp_path / "after")
    for text in (ran.out, (tmp_path / "after/report.html").read_text(encoding="utf-8")):
        assert "2 cases moved to another room" in text
        assert "OR5 09:15" in text
    for name in ("result.json", "schedule.csv", "schedule.xlsx"):
        again = run("plan", day_file, "--keep", tmp_path / "after" / name, "--json")
        assert json.loads(again.out)["findings"]["moved"]["unchanged"] == 6

    onto_itself = run("plan", day_file, "--keep", tmp_path / "after/schedule.csv", "--out", tmp_path / "after")
    assert onto_itself.status == 2


@pytest.mark.parametrize(
    ("keep", "message"),
    [
        ("absent.json", "cannot read it"),
        ([{"case": "c1", "room": "OR1"}], 'needs the columns "id" and "server"'),
        ([{"id": "c1", "server": "OR1", "start": "soon"}], '"soon"'),
        (7, "table"),
    ],
)
def test_a_plan_that_cannot_be_read_is_refused(keep, message):
    with pytest.raises(slotwright.InputError, match=message):
        slotwright.plan(surgical(), keep=keep)


def test_another_days_plan_gets_a_warning_and_a_result_without_a_plan_is_refused():
    result = slotwright.plan(surgical(), keep=[{"id": "x", "server": "OR1"}])
    assert "Nothing could be kept" in result.warnings[0]
    none = slotwright.plan(surgical(servers=hospital.theatres(1)), keep=result)
    assert (none.status, "moved" in none.findings) == ("infeasible", False)
    with pytest.raises(slotwright.InputError, match="nothing to keep"):
        slotwright.plan(surgical(), keep=none)
