"""`backtest`, on histories whose days can be worked out by hand."""

import json
import random

import pytest
from scipy.stats import binomtest
from support import hospital
from support.hospital import date
from support.machines import SLOTWRIGHT, anywhere

import slotwright
from slotwright import InputError


def day_of(number, *minutes, kind="Hip"):
    return [{"day": str(date(number)), "kind": kind, "minutes": duration} for duration in minutes]


STEADY = day_of(0, *[100] * 20)  # so two cases fit in a room of 240 minutes, and three do not


def rooms(records, **keys):
    return hospital.surgical(appointments=None, history=hospital.history(records), **keys)


def one_server(records, model="timing", **keys):
    return hospital.clinic(model, appointments=None, history=hospital.history(records, **keys))


def test_days_worked_out_by_hand():
    later = day_of(1, 100, 100) + day_of(2, 150, 150) + day_of(3, 100, 100, 100, 100) + day_of(4, 100, 100, 100, 300)
    data = slotwright.backtest(rooms(STEADY + later), date(1)).data
    real = [day["plans"]["Slotwright"] for day in data["by_day"]]
    assert [(day["servers"], day["servers_over"]) for day in real] == [(1, 0), (1, 1), (2, 0), (2, 1)]
    assert (data["days"], data["realised_risk"], data["mean_servers"]) == (4, 0.5, 1.5)
    assert (data["promised_risk"], data["predicted_risk"], data["records_learned"]) == (0.1, 0, 20)
    assert data["risk_interval"] == pytest.approx(tuple(binomtest(2, 4).proportion_ci()))
    assert data["plans"][1]["name"] == "Packing by mean durations"
    assert data["plans"][1]["overtime"] == pytest.approx((60 + 160) / 6)


def test_with_a_limit_for_each_room_the_risk_is_of_room_days():
    problem = rooms(STEADY + day_of(1, 100, 100, 100, 300), risk={"scope": "each"})
    result = slotwright.backtest(problem, date(1))
    assert result.realised_risk == 0.5
    assert "1 of 2 room-days" in repr(result)


@pytest.mark.parametrize(("bad", "verdict"), [(0, "was kept"), (1, "within sampling error"), (4, "was broken")])
def test_the_verdict_on_the_promise(bad, verdict):
    later = [case for number in range(5) for case in day_of(1 + number, 100, 200 if number < bad else 100)]
    assert verdict in slotwright.backtest(rooms(STEADY + later), date(1)).data["summary"][1]


def test_no_plan_sees_the_days_that_it_is_judged_on():
    past = hospital.past_cases(33)
    slower = [case | {"minutes": 3 * case["minutes"]} if case["day"] >= str(date(30)) else case for case in past]
    usual, slow = (slotwright.backtest(rooms(records), date(30)).data for records in (past, slower))
    for key in ("predicted_risk", "mean_servers"):
        assert usual[key] == slow[key]
    assert usual["mean_overtime"] < slow["mean_overtime"]


def test_the_order_of_the_export_changes_nothing():
    past = hospital.past_cases(33)
    by_minutes = sorted(past, key=lambda case: case["minutes"])
    first, second = (
        slotwright.backtest(one_server(records), date(30)).data["by_day"] for records in (past, by_minutes)
    )
    assert first == second


def test_without_start_times_the_shortest_does_not_always_go_first():
    later = [case for number in range(1, 13) for case in day_of(number, 10, 130)]
    days = slotwright.backtest(one_server(STEADY + later), date(1)).data["by_day"]
    assert {round(day["plans"]["Slots of mean length"]["wait"]) for day in days} == {0, 15}


def test_a_fixed_order_is_the_real_one():
    later = [
        case | {"began": began}
        for number in range(1, 7)
        for case, began in zip(day_of(number, 130, 10), ("08:00", "10:30"), strict=True)
    ]
    random.Random(0).shuffle(later)
    problem = one_server([case | {"began": "08:00"} for case in STEADY] + later, start="began")
    days = slotwright.backtest(problem, date(1)).data["by_day"]
    assert {day["plans"]["Slots of mean length"]["wait"] for day in days} == {15}


@pytest.mark.parametrize("model", ["timing", "sequence", "robust"])
def test_one_server_is_compared_with_the_usual_rules(model):
    data = slotwright.backtest(one_server(hospital.past_cases(33, 3), model), date(30)).data
    ours, *rules = data["plans"]
    assert [rule["name"] for rule in rules] == ["Slots of mean length", "Equal slots", "Bailey-Welch"]
    for rule in rules:
        assert rule["extra"] == pytest.approx(rule["cost"] - ours["cost"])
        assert rule["extra_interval"][0] <= rule["extra"] <= rule["extra_interval"][1]


def test_what_the_figures_leave_out_is_said():
    later = day_of(1, *[100] * 11) + day_of(2, 90) + day_of(3, 90, 90, kind="New") + day_of(4, 90, 90)
    result = slotwright.backtest(rooms(STEADY + later), str(date(1)), until=date(3), min_cases=2)
    assert (result.days, result.data["days_without_plan"], result.data["days_left_out"]) == (1, 1, 1)
    assert result.findings["unplanned"]["dates"] == [str(date(1))]
    assert "2 of 13 cases" in result.findings["rare_types"]["text"]


def test_with_no_plan_on_any_day_there_is_still_a_report():
    result = slotwright.backtest(rooms(STEADY + day_of(1, *[100] * 11)), date(1))
    assert (result.days, result.realised_risk) == (0, None)
    assert "No day could be planned." in result.to_html()


@pytest.mark.parametrize(
    ("start", "keys", "said"),
    [
        ("02/01/2024", {}, "year-month-day"),
        ("2024-02-30", {}, "is not a date"),
        ("2024-01-01", {}, "nothing to learn from"),
        ("2030-01-01", {}, "run from 2024-01-01 to 2024-01-02"),
        ("2024-01-02", {"until": "2024-01-01"}, "no day from 2024-01-02 to 2024-01-01"),
        ("2024-01-02", {"min_cases": 3}, "Ask for 2 or fewer"),
        ("2024-01-02", {"min_cases": 0}, "1 or more"),
    ],
)
def test_dates_that_cannot_be_tested(start, keys, said):
    with pytest.raises(InputError, match=said):
        slotwright.backtest(rooms(STEADY + day_of(1, 90, 90)), start, **keys)


def test_it_needs_a_history_with_dates():
    with pytest.raises(InputError, match=r"Add a \[history\]"):
        slotwright.backtest(hospital.surgical(), "2024-01-02")
    with pytest.raises(InputError, match="Name the column of dates"):
        slotwright.backtest(one_server(STEADY, date=None), "2024-01-02")


@pytest.mark.xdist_group("cluster")
def test_two_workers_find_what_one_process_does(tmp_path):
    lines = ["{day},{kind},{minutes}\n".format(**record) for record in hospital.past_cases(36)]
    (tmp_path / "past.csv").write_text("".join(["day,kind,minutes\n", *lines]))
    (tmp_path / "day.toml").write_text(
        'model = "timing"\nservers = [{ closes = 400 }]\n'
        'history = { file = "past.csv", type = "kind", duration = "minutes", date = "day" }'
    )
    with anywhere(tmp_path) as machine:
        flags = ("--from", date(30), "--time-limit", 60, "--workers", 2, "--json")
        spread = json.loads(machine.run(*SLOTWRIGHT, "backtest", "day.toml", *flags).stdout)
    alone = slotwright.backtest(slotwright.load(tmp_path / "day.toml"), date(30), time_limit=60).data
    assert (spread["backend"], spread["workers"], spread["days"]) == ("ray", 2, 6)
    assert spread["by_day"] == alone["by_day"]


def test_a_day_that_is_too_large_is_named_and_where_mends_it():
    records = STEADY + day_of(1, 100, 100) + day_of(2, 100) + day_of(2, *[5] * 1000, kind="Jab")
    result = slotwright.backtest(one_server(records), date(1), time_limit=0.5)
    assert (result.days, result.findings["large_days"]["dates"]) == (1, [str(date(2))])
    with pytest.raises(InputError, match=f"{date(2)} has 1,001 records.*`where`"):
        slotwright.backtest(one_server(records), date(2))
    assert slotwright.backtest(one_server(records, where="kind!=Jab"), date(2), time_limit=0.5).days == 1


def test_a_history_of_attendance_cannot_be_replayed():
    history = {"file": {"day": [date(0), date(1)], "away": [0, 1]}, "date": "day", "no_show": "away"}
    with pytest.raises(InputError, match="this history is of attendance"):
        slotwright.backtest(hospital.clinic(appointments=None, history=history), date(1))
