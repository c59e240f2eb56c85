"""Numbers, durations, times and dates, as people write them."""

import datetime
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slotwright import InputError
from slotwright.tables.cells.numbers import durations, numbers, shares
from slotwright.tables.cells.times import moments, times
from slotwright.tables.read import read_table


def column(*cells, **dialect):
    return read_table({"row": range(len(cells)), "cell": cells}, **dialect).require("cell")


@pytest.mark.parametrize(
    ("read", "value", "spellings"),
    [
        (durations, 95, ["95", " 95.0", "95,0", "1:35", "01:35:00", "1h 35m", "95 min", "PT1H35M", "0 days 01:35:00"]),
        (durations, 1505, ["25:05", "1 day, 1:05:00", "1 505"]),
        (durations, math.nan, ["NA", "", "#N/A", "inf", "1:75", "about 95", "9 5", "0x10"]),
        (times, 510, ["510", "8:30", "08:30:00", "8:30 AM", "8.30am", "8h30", "2025-03-04 08:30", "2025-03-04T08:30Z"]),
        (times, 1230, ["20:30", "8:30 PM", "8:30 p.m."]),
        (times, 15, ["12:15 AM", "0:15"]),
        (times, 720, ["12:00 PM", "12 pm"]),
        (times, math.nan, ["0830", "13:00 PM", "8:60", "soon"]),
        (shares, 0.125, ["0.125", "12.5%", "12,5 %", ".125"]),
        (numbers, 1250.5, ["1250.5", "1,250.50", "1.250,50", "1'250.5", "€1250,5"]),
    ],
)
def test_spellings(read, value, spellings):
    assert [read(column(text))[0] for text in spellings] == pytest.approx([value] * len(spellings), nan_ok=True)


def test_the_unit_is_that_of_bare_numbers():
    assert durations(column("90", "1:30", "0:01:30"), "seconds").tolist() == [1.5] * 3
    assert durations(column("1.5", "1:30"), "hours").tolist() == [90] * 2


def test_a_mark_before_three_digits_is_settled_by_the_column_or_the_key():
    assert numbers(column("1,250", "2,5")).tolist() == [1.25, 2.5]
    assert numbers(column("1,250", decimal=".")).tolist() == [1250]
    with pytest.raises(InputError, match="Set `decimal`"):
        numbers(column("1,250"))


def days(*cells, **dialect):
    return moments(column(*cells, **dialect))[0].days.astype("datetime64[D]").tolist()


FORMS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y", "%a %d-%m-%Y", "%Y%m%d"]


@settings(max_examples=2 * settings().max_examples)
@given(
    dates=st.lists(st.dates(datetime.date(1990, 1, 1), datetime.date(2060, 1, 1)), max_size=4),
    form=st.sampled_from(FORMS),
    clock=st.sampled_from(["", " 08:30", " 8:30:00 PM"]),
)
def test_one_unambiguous_date_settles_the_column(dates, form, clock):
    dates = [*dates, datetime.date(2025, 3, 25)]
    assert days(*(date.strftime(form) + clock for date in dates)) == dates


def test_day_and_month_are_never_guessed():
    assert days("03/04/2025", day_first=True) == [datetime.date(2025, 4, 3)]
    assert days("03/04/2025", day_first=False) == [datetime.date(2025, 3, 4)]
    for cells in (["03/04/2025"], ["13/04/2025", "04/13/2025"]):
        with pytest.raises(InputError, match="Set `day_first`"):
            days(*cells)


@settings(max_examples=5 * settings().max_examples)
@given(
    cells=st.lists(st.text("0123456789:.,/- %ehmapTZ+٣²", max_size=12) | st.text(max_size=8), min_size=1, max_size=3)
)
def test_any_cell_is_a_finite_number_or_unreadable(cells):
    cells = column(*cells, decimal=".", day_first=True)
    for values in (*(read(cells) for read in (numbers, shares, durations, times)), moments(cells)[0].minutes):
        assert len(values) == len(cells)
        assert not np.isinf(values).any()
