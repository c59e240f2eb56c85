"""What a move does to the other cases."""

import pytest

from slotwright import Problem
from slotwright.api.editing.moves import Mover, plan_of, schedule_of

BEFORE = {"A": [("a", 0), ("b", 70), ("c", 140)], "B": [("d", 0), ("e", 50), ("f", 300)]}


def changed(move, **windows):
    """The lists after `move(mover, plan)`. Each case takes 58 minutes and a turnover of 10, on a grid of 5."""
    cases = [{"id": name, "mean": 58, "sd": 10, **windows.get(name, {})} for name in "abcdef"]
    rooms = [{"id": name, "closes": 480, "turnover": 10} for name in "ABC"]
    day = Problem(model="rooms", appointments=cases, servers=rooms, schedule={"grid": 5}).day
    slots = [{"id": name, "server": room, "start": start} for room, own in BEFORE.items() for name, start in own]
    lists = {}
    for slot in schedule_of(day, move(Mover(day), plan_of(day, slots))):
        lists.setdefault(slot["server"], []).append((slot["id"], slot["start"]))
    return lists


def test_those_behind_close_up_and_those_in_the_way_make_room_only_as_far_as_needed():
    assert changed(lambda mover, plan: mover.to_place(plan, 0, 1, 0)) == {
        "A": [("b", 0), ("c", 70)],
        "B": [("a", 0), ("d", 70), ("e", 120), ("f", 300)],
    }


def test_a_new_place_in_the_same_room_leaves_no_gap():
    assert changed(lambda mover, plan: mover.to_place(plan, 0, 0, 1))["A"] == [("b", 0), ("a", 70), ("c", 140)]


def test_its_own_place_changes_nothing():
    assert changed(lambda mover, plan: mover.to_place(plan, 4, 1, 1)) == BEFORE


def test_a_new_time_within_its_place_moves_no_other_case():
    assert changed(lambda mover, plan: mover.to_time(plan, 1, 0, 100))["A"] == [("a", 0), ("b", 100), ("c", 140)]


def test_a_new_time_in_another_room_is_taken_as_given():
    lists = changed(lambda mover, plan: mover.to_time(plan, 2, 1, 250))
    assert lists["B"] == [("d", 0), ("e", 50), ("c", 250), ("f", 320)]


def test_a_case_that_would_only_just_have_begun_makes_room():
    lists = changed(lambda mover, plan: mover.to_time(plan, 2, 1, 55))
    assert lists["B"] == [("d", 0), ("c", 55), ("e", 125), ("f", 300)]


@pytest.mark.parametrize(
    ("move", "expected"),
    [
        (lambda mover, plan: mover.without(plan, 0), [("b", 70), ("c", 140)]),
        (lambda mover, plan: mover.to_place(plan, 3, 0, 0), [("d", 0), ("a", 70), ("b", 70), ("c", 140)]),
        (lambda mover, plan: mover.lengthened(plan, 0, 30), BEFORE["A"]),
    ],
)
def test_a_fixed_start_is_not_shifted_by_another_case(move, expected):
    assert changed(move, b={"earliest": 70, "latest": 70})["A"] == expected


def test_without_a_place_a_case_goes_last_or_as_late_as_its_window_allows():
    assert changed(lambda mover, plan: mover.to_place(plan, 3, 0))["A"][-1] == ("d", 210)
    assert changed(lambda mover, plan: mover.to_place(plan, 3, 0), d={"latest": 100})["A"][1] == ("d", 70)


@pytest.mark.parametrize(("minutes", "starts"), [(31, [0, 100, 170]), (-20, [0, 50, 120])])
def test_those_behind_a_longer_or_shorter_case_follow_on_the_grid(minutes, starts):
    lists = changed(lambda mover, plan: mover.lengthened(plan, 0, minutes))
    assert [start for _, start in lists["A"]] == starts
