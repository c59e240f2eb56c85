"""What each change on the day's board does to the saved problem and result."""

import math

import pytest
from support.day_board import CASES, LISTS, ROOMS, evaluated, saved_lists, small_day, with_lists

import slotwright
from slotwright import examples


@pytest.fixture
def day(served, tmp_path):
    """Serves the small day. Its arguments are further cells for some cases."""

    def start(**cells):
        cases = [case | cells.get(case["Case"], {}) for case in CASES]
        return with_lists(served(small_day(tmp_path / "own", cases)))

    return start


def changed(site, change, **body):
    """The board after a change that must succeed."""
    status, answer = site.post(f"boards/day/{change}", body)
    assert status == 200, answer
    return answer["state"]["board"]


def saved_day(site):
    return slotwright.load(site.folder / "problem.toml").day


def rules_of(site, case):
    """The rooms and the window that the saved problem gives a case."""
    day = saved_day(site)
    appointments = day.appointments
    row = appointments.ids.index(case)
    rooms = [name for name, allowed in zip(day.servers.ids, appointments.allowed[row], strict=True) if allowed]
    return rooms, appointments.earliest[row], appointments.latest[row]


def test_what_a_room_offers_is_what_the_move_gives_and_what_evaluate_says(day):
    site = day()
    _, offers = site.post("boards/day/offers", {"case": "a"})
    _, preview = site.post("boards/day/preview", {"case": "a", "room": "OR2"})
    assert [offer["room"] for offer in offers] == ["OR2", "OR3"]
    assert saved_lists(site) == LISTS

    board = changed(site, "move", case="a", room="OR2")

    saved = evaluated(site)
    left, joined = saved.data["servers"]
    assert offers[0]["day"]["risk"] == preview["day"]["risk"] == board["figures"]["risk"] == saved.risk
    assert offers[0]["risk"] == board["rooms"][1]["risk"] == joined["risk"]
    assert preview["source"]["risk"] == left["risk"]
    assert (preview["start"], preview["shifted"]) == (620, [["b", 480], ["c", 550]])


def test_a_broken_rule_is_shown_with_its_case_and_not_refused(day):
    site = day(a={"servers": "OR1|OR3"})
    assert [offer["allowed"] for offer in site.post("boards/day/offers", {"case": "a"})[1]] == [False, True]
    assert changed(site, "move", case="a", room="OR2")["broken"] == [{"case": "a", "text": "a may not use OR2."}]


def test_a_preview_tells_of_a_group_that_it_would_split(day):
    site = day(d={"group": "S9"}, e={"group": "S9"})
    _, preview = site.post("boards/day/preview", {"case": "d", "room": "OR1"})
    assert preview["broken"] == ["e and d are in one group, but on different servers."]


def test_pins_go_with_their_case_and_give_back_its_own_rules(day):
    site = day(b={"servers": "OR1|OR3", "latest": "11:00"})
    changed(site, "pin", case="b", to="room", pinned=True)
    changed(site, "pin", case="b", to="time", pinned=True)
    assert rules_of(site, "b") == (["OR1"], 550, 550)

    assert changed(site, "move", case="b", room="OR3", start=600)["broken"] == []
    assert rules_of(site, "b") == (["OR3"], 600, 600)

    changed(site, "pin", case="b", to="room", pinned=False)
    changed(site, "pin", case="b", to="time", pinned=False)
    assert rules_of(site, "b") == (["OR1", "OR3"], -math.inf, 660)


def test_a_pin_never_hides_a_broken_rule(day):
    site = day(b={"servers": "OR1|OR3"})
    changed(site, "pin", case="b", to="room", pinned=True)

    assert changed(site, "move", case="b", room="OR2")["broken"] == [{"case": "b", "text": "b may not use OR2."}]
    status, answer = site.post("boards/day/pin", {"case": "b", "to": "room", "pinned": True})
    assert (status, answer["faults"]) == (422, ["b cannot be pinned there, since it may not use OR2. Move it first."])


def test_a_closed_room_leaves_its_cases_without_a_place_and_can_be_opened_again(day):
    site = day(a={"servers": "OR1|OR2"}, d={"servers": "OR2|OR3"})
    changed(site, "pin", case="a", to="room", pinned=True)
    changed(site, "pin", case="e", to="room", pinned=True)

    board = changed(site, "close", room="OR2")
    assert [case["id"] for case in board["cases"] if not case["slot"]] == ["d", "e"]
    assert (board["closed"], board["figures"]["risk"]) == (["OR2"], evaluated(site).risk)
    assert [rules_of(site, case)[0] for case in "ade"] == [["OR1"], ["OR3"], ["OR1", "OR3"]]

    changed(site, "reopen", room="OR2")
    changed(site, "pin", case="a", to="room", pinned=False)
    assert [rules_of(site, case)[0] for case in "ade"] == [["OR1", "OR2"], ["OR2", "OR3"], ["OR1", "OR2", "OR3"]]


def test_a_case_is_added_lengthened_and_cancelled_in_the_saved_list(day):
    site = day()
    board = changed(site, "add", case=" f ", type="hip", details={"Surgeon": "S2", "sd": "999"})
    added = board["cases"][-1]
    assert (added["id"], added["minutes"], added["slot"], added["details"]) == ("f", 60, None, [["Surgeon", "S2"]])

    changed(site, "move", case="f", room="OR2", place=0)
    changed(site, "lengthen", case="f", added=30)
    board = changed(site, "cancel", case="a")

    assert saved_lists(site) == {"OR1": [("b", 480), ("c", 550)], "OR2": [("f", 480), ("d", 580), ("e", 650)]}
    assert saved_day(site).appointments.ids == tuple("bcdef")
    last = saved_day(site).scenarios.distributions[-1]
    assert (last.mean, last.sd, last.shift) == (60, 15, 30)
    assert board["figures"]["risk"] == evaluated(site).risk


def test_a_column_of_the_users_own_is_kept_apart_from_ours_of_that_name(served, tmp_path):
    listing = {"file": "cases.csv", "columns": {"id": "Case", "mean": "Booked"}, "extra": ["Shift"]}
    cases = [case | {"Shift": "AM"} for case in CASES]
    site = with_lists(served(small_day(tmp_path / "own", cases, appointments=listing)))

    changed(site, "lengthen", case="a", added=10)
    first, *_ = changed(site, "lengthen", case="a", added=25)["cases"]

    assert (first["minutes"], dict(first["details"])) == (85, {"Surgeon": "S1", "Shift": "AM"})


def test_bad_changes_are_refused_in_words_and_change_nothing(day):
    site = day(d={"servers": "OR2"})
    revision = site.workspace.revision
    for change, body, words in [
        ("move", {"case": "z", "room": "OR1"}, 'no case "z"'),
        ("move", {"case": "a", "room": "OR9"}, 'no room "OR9"'),
        ("move", {"case": "a", "room": "OR1", "start": math.nan}, "start"),
        ("move", {"case": "a", "room": "OR1", "place": -1}, "place"),
        ("add", {"case": "A", "type": "Hip"}, "already"),
        ("add", {"case": " ", "type": "Hip"}, "no name"),
        ("add", {"case": "f", "type": "Knee"}, "how long"),
        ("add", {"case": "f", "minutes": 30}, "spread"),
        ("add", {"case": "f", "minutes": 1, "sd": 500}, 'sd: "500 min" is over 100 times the mean'),
        ("lengthen", {"case": "a", "added": -5}, "added"),
        ("close", {"room": "OR2"}, "no room but OR2"),
        ("reopen", {"room": "OR1"}, "no closed room"),
    ]:
        status, answer = site.post(f"boards/day/{change}", body)
        assert status == 422, body
        assert words in " ".join(answer["faults"])
    assert site.workspace.revision == revision
    assert saved_day(site).appointments.ids == tuple("abcde")


def test_the_last_case_and_the_last_room_in_use_stay(served, tmp_path):
    site = with_lists(served(small_day(tmp_path / "own", CASES[:1])), {"OR1": [("a", 480)]})
    assert "only case" in site.post("boards/day/cancel", {"case": "a"})[1]["faults"][0]
    assert "only room in use" in site.post("boards/day/close", {"room": "OR1"})[1]["faults"][0]


def test_a_day_from_a_scenario_file_is_scored_on_that_file(served, tmp_path):
    problem = small_day(tmp_path / "own", scenarios={"file": "days.csv"}, servers=ROOMS[:2])
    (problem.parent / "days.csv").write_text("a,b,c,d,e\n" + "60,60,60,60,60\n" * 3 + "60,60,60,60,150\n")
    site = with_lists(served(problem))

    assert changed(site, "move", case="c", room="OR2")["figures"]["risk"] == 0.25
    assert "scenario file" in site.post("boards/day/lengthen", {"case": "a", "added": 5})[1]["faults"][0]


@pytest.mark.parametrize("example", ["endoscopy", "procedure-order", "new-clinic"])
def test_a_clinic_takes_each_change(served, tmp_path, example):
    site = served(examples.write(example, tmp_path / "own"))
    ids = site.workspace.problem.day.appointments.ids
    site.store(slotwright.evaluate(site.workspace.problem, {"id": ids}))
    first, second, third, *_ = site.state()["board"]["cases"]
    start = third["slot"]["start"] + (0 if example == "new-clinic" else 0.125)

    changed(site, "move", case=third["id"], room=third["slot"]["room"], start=start)
    changed(site, "pin", case=third["id"], to="time", pinned=True)
    changed(site, "lengthen", case=second["id"], added=second["added"] + 10)
    changed(site, "add", case="late", minutes=20, sd=5)
    board = changed(site, "cancel", case=first["id"])

    saved = evaluated(site)
    assert [case["id"] for case in board["cases"]] == [*ids[1:], "late"]
    assert board["cases"][0]["minutes"] == pytest.approx(second["minutes"] + 10)
    assert rules_of(site, third["id"])[1:] == (start, start)
    assert (board["figures"]["risk"], board["figures"]["cost"]) == pytest.approx(
        (saved.holdout["risk"], saved.objective)
    )
