"""The conditions of `where` and `no_show`."""

import datetime
import operator

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.histories import followed, kept, read, warnings

from slotwright import InputError

CASES = {
    "duration": [11, 12, 13, 14],
    "Urgency": ["Elective", "Emergency", "urgent", "EMERGENCY"],
    "Age": ["9", "10", "65", "70.5"],
    "Date": ["28/02/2025", "01/03/2025 08:00", "01/03/2025 15:30", "13/03/2025"],
    "Began": ["9:00", "10:30", "1:15 PM", "14:00"],
    "Room": ["Room 2", "Room 9", "Room 10", "Room 11"],
}


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("Urgency!=Emergency", [11, 13]),
        ("urgency <> emergency|urgent", [11]),
        ({"Urgency": {"!=": ["Emergency", "Urgent"]}}, [11]),
        ("Age<10", [11]),
        ("Age>65", [14]),
        ({"Age": {">=": 10, "<": 70.5}}, [12, 13]),
        (["Age>=10", "Urgency==Emergency", "Age<=65"], [12]),
        ("Date>=2025-03-01", [12, 13, 14]),
        ("Date<=01/03/2025", [11, 12, 13]),
        ("Date>2025-03-01 12:00", [13, 14]),
        ("Date!=2025-03-01", [11, 14]),
        ({"Date": {">": datetime.date(2025, 3, 1)}}, [14]),
        ({"Date": {"!=": [datetime.datetime(2025, 3, 13), datetime.datetime(2025, 3, 1, 8)]}}, [11, 13]),
        ("Began>=13:00", [13, 14]),
        ({"Began": {"<": datetime.time(10, 30)}}, [11]),
        ("Room>Room 9", [13, 14]),
    ],
)
def test_each_operator_compares_text_numbers_dates_and_times(where, expected):
    assert kept(read(CASES, where=where)) == expected


ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "!=": operator.ne}


@given(ages=st.lists(st.integers(-3, 12), max_size=6), sign=st.sampled_from(list(ORDERS)), bound=st.integers(-3, 12))
def test_numbers_compare_as_in_python(ages, sign, bound):
    ages = [*ages, -9, 99]
    table = {"Age": list(map(str, ages)), "duration": range(10, 10 + len(ages))}
    assert kept(read(table, where=f"Age{sign}{bound}")) == [
        10 + row for row, age in enumerate(ages) if ORDERS[sign](age, bound)
    ]


ODD = {"duration": [11, 12, 13], "Age": ["<5", "5-64", ">64"], "BMI>=30": ["Yes", "No", "No"], "Rush!": [0, 0, 1]}


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ({"Age": "<5"}, [11]),
        ("Age=<5|>64", [11, 13]),
        ("Age!=<5", [12, 13]),
        ({"BMI>=30": True}, [11]),
        ("BMI>=30=No", [12, 13]),
        ("BMI>=30!=No", [11]),
        ({"Rush!": 1}, [13]),
        ("Rush!=1", [13]),
    ],
)
def test_a_cell_or_a_heading_may_hold_an_operator(where, expected):
    assert kept(read(ODD, where=where)) == expected


def test_a_blank_or_unreadable_cell_is_in_no_order_and_that_is_said():
    loaded = read({"duration": [11, 12, 13], "Age": ["40", "", "old"]}, where="Age<65")
    assert kept(loaded) == [11]
    assert "2 rows with no number" in warnings(loaded)["where"]


def test_a_blank_differs_from_any_value_until_it_is_ruled_out():
    table = {"duration": [11, 12, 13], "Urgency": ["Elective", "", "Emergency"]}
    loaded = read(table, where="Urgency!=Emergency")
    assert kept(loaded) == [11, 12]
    mended = read(table, **followed(warnings(loaded)["where"]))
    assert kept(mended) == [11]
    assert "where" not in warnings(mended)


@pytest.mark.parametrize(
    ("where", "expected"),
    [({"Urgency!": "Emergency"}, [11, 13]), ({"Age >=": 65}, [13, 14]), ({"Age": ">65"}, [14])],
)
def test_an_operator_in_the_wrong_place_is_refused_with_a_remedy_that_works(where, expected):
    with pytest.raises(InputError) as refusal:
        read(CASES, where=where)
    assert kept(read(CASES, **followed(str(refusal.value)))) == expected


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("Date>=2025", 'is a number, but no cell is. Write it like the cells, such as "28/02/2025"'),
        ("Date<=2025-03", "is not a number, a date or a time"),
        ("Age>old", "is not a number, a date or a time"),
        ("Age>99", 'no row is > "99"'),
        ("Age>1|2", "compares with one value"),
        ({"Age": {"=>": 1}}, "is not an operator"),
        ({"Age": {}}, "Give at least one value"),
        ("Age", "is not a condition"),
    ],
)
def test_a_condition_that_cannot_be_meant_is_refused(where, message):
    with pytest.raises(InputError, match=message):
        read(CASES, where=where)


@pytest.mark.parametrize(
    ("keys", "key", "said"),
    [
        ({"where": "Urgency=Elective|Emergncy"}, "where", 'no row has "Emergncy", as `where` asks. Did you mean'),
        ({"where": "Urgency!=Acute"}, "where", 'no row has "Acute"'),
        ({"no_show": {"Urgency": "DNA"}}, "no_show", 'no row has "DNA", as `no_show` asks. The values are'),
        ({"no_show": "Age>99"}, "no_show", 'no row is > "99"'),
        ({"missing": [11, 999]}, "missing", 'no row has "999"'),
        ({"where": "Urgency>F"}, "where", 'alphabet, > "F" holds for "urgent"'),
    ],
)
def test_a_value_that_may_not_do_what_was_meant_is_warned_of(keys, key, said):
    assert said in warnings(read(CASES, **keys))[key]


def test_another_spelling_of_yes_is_pointed_out():
    table = {"duration": [11, 12, 13], "Urgent": ["Yes", "Y", "No"]}
    assert kept(read(table, **followed(warnings(read(table, where="Urgent!=Yes"))["where"]))) == [13]


VISITS = {"duration": [11, 12, 13, None], "Status": ["Seen"] * 3 + ["Away"], "Came": [1, 1, 1, 0], "Code": [1, 2, 2, 7]}


@pytest.mark.parametrize("no_show", ["Status!=Seen", {"Status": {"!=": "Seen"}}, "Code>2", ["Code>=3", "Code<9"]])
def test_no_shows_take_the_operators_too(no_show):
    assert kept(read(VISITS, no_show=no_show)) == [0, 11, 12, 13]


def test_a_column_that_is_not_yes_or_no_gets_a_remedy_that_works():
    with pytest.raises(InputError, match="neither yes nor no") as refusal:
        read(VISITS, no_show="Status")
    assert kept(read(VISITS, **followed(str(refusal.value)))) == [0, 11, 12, 13]


def test_a_column_of_those_who_came_is_doubted():
    table = {"Came": VISITS["Came"]}
    mended = read(table, **followed(warnings(read(table, no_show="Came"))["no_show"]))
    assert mended.history.sample("").no_show == 0.25
