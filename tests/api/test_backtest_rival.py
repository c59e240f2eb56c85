"""A backtest's rival, limits, sizes of day and learning again, and that none of them sees the future."""

import functools

import numpy as np
import pytest
from support import hospital
from support.hospital import date

import slotwright
from slotwright import InputError
from slotwright.api.past_days import Past

RIVAL = "Filling rooms evenly"
OWN = "The hospital's own rooms"


def day_of(number, *minutes, **columns):
    return [{"day": str(date(number)), "kind": "Hip", "minutes": duration, **columns} for duration in minutes]


def rooms(records, history=None, **keys):
    return hospital.surgical(appointments=None, history=hospital.history(records, **history or {}), **keys)


def days_of(numbers, *minutes, **columns):
    return [case for number in numbers for case in day_of(number, *minutes, **columns)]


# The mean is 100 minutes, so two cases fill 83.3% of a room of 240. Together they run over on one day in five.
BUMPY = [
    case for week in range(0, 25, 5) for case in days_of(range(week, week + 4), 90, 90) + day_of(week + 4, 140, 140)
]


@pytest.mark.parametrize(("limit", "share", "opened"), [(0.19, 0.83, 2), (0.2, 1.0, 1)])
def test_the_rival_takes_the_fullest_share_that_kept_the_limit(limit, share, opened):
    data = slotwright.backtest(rooms(BUMPY + day_of(25, 150, 150), risk={"limit": limit}), date(25)).data
    (day,) = data["by_day"]
    assert (day["rival_share"], day["plans"][RIVAL]["servers"]) == (share, opened)
    assert day["plans"][RIVAL]["servers_over"] == 2 - opened
    assert (data["rival"]["share"], data["rival"]["tuning_days"]) == (share, 25)


def test_days_that_no_plan_could_keep_do_not_make_the_rival_timid():
    hopeless = days_of(range(20, 25), *[100] * 16)
    records = days_of(range(20), 100, 100) + hopeless + day_of(25, 100, 100)
    assert slotwright.backtest(rooms(records), date(25)).data["rival"]["share"] == 1


def test_hindsight_is_the_fullest_share_that_was_as_safe_as_the_plans():
    later = days_of(range(25, 28), 90, 90) + day_of(28, 150, 150)
    data = slotwright.backtest(rooms(BUMPY + later, risk={"limit": 0.01}), date(25)).data
    hindsight = data["rival"]["hindsight"]
    assert (data["realised_risk"], hindsight["share"], hindsight["servers"]) == (0, 0.83, 2)
    assert {(point["servers"], point["risk"]) for point in data["by_share"]} == {(2, 0), (1, 0.25)}
    assert "In hindsight, at 83%" in data["summary"][-1]


def test_each_limit_gives_what_a_backtest_at_that_limit_gives():
    past = hospital.past_cases(33)
    together = slotwright.backtest(rooms(past), date(30), limits=[0.4, 0.01, 0.1], time_limit=60)
    by_limit = together.data["by_limit"]
    assert [point["limit"] for point in by_limit] == [0.01, 0.1, 0.4]
    assert by_limit[0]["plans"][0]["servers"] > by_limit[2]["plans"][0]["servers"]
    for point in by_limit:
        alone = slotwright.backtest(rooms(past, risk={"limit": point["limit"]}), date(30), time_limit=60).data
        assert point["plans"] == alone["rival"]["plans"]
    assert len(together.findings["by_limit"]["rows"]) == 6
    assert "limits of 1%, 10%, 40%" in together.to_html()


def test_limits_are_compared_on_the_days_that_have_a_plan_at_all_of_them():
    crowded = day_of(26, *[90] * 6)  # some two must share one of the five rooms, at a risk of 4%
    problem = rooms(BUMPY + day_of(25, 90, 90) + crowded)
    data = slotwright.backtest(problem, date(25), limits=[0.01]).data
    assert data["days"] == 2
    assert [(point["limit"], point["days"]) for point in data["by_limit"]] == [(0.01, 1), (0.1, 1)]
    assert slotwright.backtest(problem, date(26), limits=[0.01]).findings["unplanned_limits"]["limits"] == [0.01]


def test_the_risk_by_size_shows_busy_days_that_the_mean_hides():
    later = days_of((1, 2), 100) + days_of((3, 4), 100, 100) + day_of(5, 100, 100, 300) + day_of(6, *[300] * 4)
    result = slotwright.backtest(rooms(day_of(0, *[100] * 20) + later), date(1))
    sizes = [(size["least_cases"], size["most_cases"], size["plans"][0]["risk"]) for size in result.data["by_size"]]
    assert sizes == [(1, 1, 0), (2, 2, 0), (3, 4, 1)]
    assert result.findings["by_size"]["rows"][-1]["cases"] == "3 to 4"


def test_the_hospitals_own_rooms_are_replayed_in_their_real_order():
    steady = day_of(0, *[100] * 20, room="OR1", began="08:00")
    later = [
        *day_of(1, 150, room="or2", began="08:00"),
        *day_of(1, 100, room="OR2", began="11:00"),
        *day_of(1, 200, room="OR5", began="08:00"),
    ]
    data = slotwright.backtest(rooms(steady + later, {"room": "room", "start": "began"}), date(1)).data
    own = data["by_day"][0]["plans"][OWN]
    assert (own["servers"], own["servers_over"], own["overtime"]) == (2, 1, 10 / 2)
    assert own["wait"] == pytest.approx(50 / 3)
    assert OWN in [plan["name"] for plan in data["plans"]]


@pytest.mark.parametrize(("last_closes", "days"), [("12:00", 2), ("18:00", 1)])
def test_a_room_that_is_no_server_can_stand_for_one_only_if_all_are_alike(last_closes, days):
    servers = [*hospital.theatres(4), {"id": "OR5", "opens": "08:00", "closes": last_closes}]
    records = day_of(0, *[100] * 20, room="OR1")
    for number, room in enumerate(["OR1", "East", ""], 1):
        records += day_of(number, 100, room=room)
    result = slotwright.backtest(rooms(records, {"room": "room"}, servers=servers), date(1))
    assert result.data["own_rooms"]["days"] == days
    assert len(result.findings["unknown_rooms"]["dates"]) == 3 - days
    assert [row["plan"] for row in result.findings["own_rooms"]["rows"]] == ["Slotwright", OWN]


def test_learning_again_follows_a_hospital_that_slows_down():
    records = days_of(range(4), 100, 100) + days_of(range(4, 10), 150, 150)
    once, often = (slotwright.backtest(rooms(records), date(4), relearn=days).data["by_day"] for days in (None, 3))
    assert [day["records_learned"] for day in once] == [8] * 6
    assert [day["records_learned"] for day in often] == [8, 8, 8, 14, 14, 14]
    for name in ("Slotwright", RIVAL):
        assert [day["plans"][name]["servers_over"] for day in once] == [1] * 6
        assert [day["plans"][name]["servers_over"] for day in often] == [1, 1, 1, 0, 0, 0]


def test_a_bad_day_changes_the_rivals_share_only_from_the_next_morning():
    records = days_of(range(4), 100, 100) + day_of(4, 150, 150) + day_of(5, 100, 100)
    days = slotwright.backtest(rooms(records), date(3), relearn=1).data["by_day"]
    assert [day["rival_share"] for day in days] == [1, 1, 0.83]


def decisions(day):
    """All that was settled on the morning of a day."""
    return [
        (planned["predicted_risk"], planned["rival_share"], [plan["servers"] for plan in planned["plans"].values()])
        for planned in (day, *day["other_limits"])
    ]


@pytest.mark.parametrize(("relearn", "predictors"), [(None, []), (1, []), (2, ["surgeon"])])
def test_no_decision_depends_on_its_own_day_or_a_later_one(relearn, predictors):
    # Each case has a start, so that the order of a day's records does not depend on their minutes.
    past = [
        case | {"surgeon": "ABC"[number % 3], "began": f"{8 + number % 5:02}:00"}
        for number, case in enumerate(hospital.past_cases(25))
    ]
    slower = [case | {"minutes": 2 * case["minutes"]} if case["day"] >= str(date(22)) else case for case in past]
    problem = functools.partial(
        rooms, history={"predictors": predictors, "start": "began"}, servers=hospital.theatres(6)
    )
    usual, slow = (
        list(
            map(
                decisions,
                slotwright.backtest(problem(records), date(20), limits=[0.3], relearn=relearn, time_limit=60).data[
                    "by_day"
                ],
            )
        )
        for records in (past, slower)
    )
    assert usual[:3] == slow[:3]
    assert (usual[3] != slow[3]) == (relearn == 1)
    assert (usual[4] != slow[4]) == (relearn is not None)


def test_a_day_that_the_rival_is_tuned_on_is_forecast_from_other_earlier_days():
    problem = rooms(hospital.past_cases(20))
    past = Past(problem, problem.history, np.datetime64(date(15)))
    assert list(past.tuning_dates) == [np.datetime64(date(number)) for number in range(15)]
    for tuning_date in past.tuning_dates:
        known = past.day(tuning_date).known
        assert (len(known), tuning_date in known.dates, known.dates.max() < past.first) == (60, False, True)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"limits": [5]}, "The limit 5 is no risk"),
        ({"limits": [float("nan")]}, "is no risk"),
        ({"limits": "5%"}, "'5%' is no risk"),
        ({"limits": [0.1] * 21}, "Give up to 20"),
        ({"relearn": 0}, "1 or more"),
        ({"relearn": True}, "whole number"),
    ],
)
def test_limits_and_intervals_that_make_no_sense(keys, said):
    with pytest.raises(InputError, match=said):
        slotwright.backtest(rooms(BUMPY), date(20), **keys)


def test_one_server_has_no_rival_and_no_limits():
    problem = hospital.clinic(appointments=None, history=hospital.history(BUMPY))
    data = slotwright.backtest(problem, date(23), relearn=1).data
    assert (data["rival"], data["by_limit"], data["by_day"][1]["records_learned"]) == (None, [], 48)
    with pytest.raises(InputError, match="no limit on the risk"):
        slotwright.backtest(problem, date(23), limits=[0.2])
