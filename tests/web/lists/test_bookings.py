"""The waiting list's board, through its server and without a browser."""

import io
import json

import numpy as np
import openpyxl
import pytest
import tomli_w
from support import lists
from support.lists_board import LISTS, PATIENTS, evaluated, saved_lists, saved_problem, small_list, with_lists

import slotwright


def change(site, name, **body):
    status, answer = site.post(f"boards/lists/{name}", body)
    assert status == 200, answer
    return site.state()["board"]


def promised(site):
    day = saved_problem(site).day
    pairs = zip(day.appointments.ids, day.waiting.booked, strict=True)
    return {name: day.servers.ids[session] for name, session in pairs if session >= 0}


@pytest.mark.parametrize("seed", range(3))
def test_after_any_move_the_saved_result_is_that_of_evaluate_and_the_offer_was_true(served, tmp_path, seed):
    keys = lists.random_keys(seed, patients=9)
    (tmp_path / "list.toml").write_text(tomli_w.dumps(keys))
    site = with_lists(served(tmp_path / "list.toml"), {"s0": ["p0"]})
    rules = lists.Rules(keys)
    random = np.random.default_rng(seed)
    for patient in range(1, 9):
        session = int(random.integers(3))
        _, offers = site.post("boards/lists/offers", {"patient": f"p{patient}"})
        offer = next(offer for offer in offers if offer["session"] == f"s{session}")
        board = change(site, "move", patient=f"p{patient}", session=f"s{session}")

        result = evaluated(site)
        saved = json.loads((site.folder / "result.json").read_text())
        assert saved | {"findings": None} == result.data | {"findings": None}
        shown = next(own for own in board["sessions"] if own["id"] == f"s{session}")
        risk = rules.risk(session, lists.members_of(rules.booking_in(result), session))
        assert (offer["risk"], shown["risk"]) == pytest.approx((risk, risk), abs=1e-9)
        assert ("too_risky" in offer["obstacles"]) == shown["over_limit"] == (risk > shown["risk_limit"] + 1e-10)


def test_an_offer_names_each_rule_in_the_way(served, tmp_path):
    patients = [row | {"ready": "2027-03-02" if row["Case"] == "e" else ""} for row in PATIENTS]
    site = with_lists(served(small_list(tmp_path, patients)))
    _, offers = site.post("boards/lists/offers", {"patient": "e"})
    assert [offer["obstacles"] for offer in offers] == [["not_ready", "too_risky", "no_bed"], ["no_match"], []]
    _, offers = site.post("boards/lists/offers", {"patient": "a"})
    assert offers[0]["obstacles"] == []  # their own time and bed are not held against them


def test_a_pin_is_in_the_problem_file_follows_its_patient_and_hides_no_broken_rule(served, tmp_path):
    site = with_lists(served(small_list(tmp_path)))
    change(site, "pin", patients=["a", "b"], pinned=True)
    assert promised(site) == {"a": "S1", "b": "S1"}
    board = change(site, "move", patient="a", session="S2")
    assert promised(site) == {"a": "S2", "b": "S1"}
    assert "a is in S2, but needs a session with" in " ".join(board["broken_rules"])
    change(site, "move", patient="a", session=None)
    change(site, "pin", patients=["b"], pinned=False)
    assert promised(site) == {}
    assert "Pinned" not in (tmp_path / "waiting.csv").read_text()


def test_moving_a_patient_breaks_the_users_own_promise_and_does_not_rewrite_it(served, tmp_path):
    (tmp_path / "earlier.csv").write_text("id,server\na,S1\n")
    site = with_lists(served(small_list(tmp_path, lists={"match": ["surgeon"], "booked": "earlier.csv"})))
    status, answer = site.post("boards/lists/pin", {"patients": ["a"], "pinned": False})
    assert (status, "earlier schedule" in answer["faults"][0]) == (422, True)
    board = change(site, "move", patient="a", session="S3")
    assert board["broken_rules"] == ["a was promised S1, but is not in it."]
    assert promised(site) == {"a": "S1"}
    assert change(site, "pin", patients=["a"], pinned=True)["broken_rules"] == []


@pytest.mark.parametrize(
    ("name", "body", "message"),
    [
        ("move", {"patient": "z", "session": "S1"}, 'no patient "z"'),
        ("move", {"patient": "a", "session": "S9"}, 'no session "S9"'),
        ("move", {"patient": "a"}, "session"),
        ("pin", {"patients": ["a", "e"], "pinned": True}, "who waits cannot be pinned"),
    ],
)
def test_a_bad_request_changes_nothing(served, tmp_path, name, body, message):
    site = with_lists(served(small_list(tmp_path)))
    status, answer = site.post(f"boards/lists/{name}", body)
    assert (status, message in answer["faults"][0]) == (422, True)
    assert (saved_lists(site), promised(site)) == (LISTS, {})


def test_lists_that_were_changed_or_emptied_can_be_downloaded_and_kept(served, tmp_path):
    site = with_lists(served(small_list(tmp_path)), {"S1": ["a"]})
    change(site, "move", patient="b", session="S1", before="a")
    stored = slotwright.api.evaluate.Evaluation.read(site.folder / "result.json")
    sheet = openpyxl.load_workbook(io.BytesIO(stored._files()["schedule.xlsx"]))["Bookings"]
    assert [cell for row in sheet.values for cell in row if cell in ("a", "b")] == ["b", "a"]

    change(site, "move", patient="a", session=None)
    assert len(change(site, "move", patient="b", session=None)["waiting"]) == 6
    again = slotwright.plan(saved_problem(site), keep=site.folder / "result.json")
    assert again.findings["moved"]["added"] == 5
