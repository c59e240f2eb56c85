"""Every method and option against exhaustive search."""

import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support.days import make_day, solved
from support.rooms import NO_WAITING, assert_solved, optimum, random_day, rooms_days

from slotwright.problem.day import Risk
from slotwright.problem.errors import InputError

PAPERS = [
    ("direct", {}),
    ("two-stage", {}),
    ("two-stage", {"separation": "milp"}),
    ("two-stage", {"separation": "covers"}),
    ("two-stage", {"separation": "covers", "iis": True}),
    ("packing", {}),
    ("packing", {"big_m": "iterative"}),
    ("packing", {"big_m": "scenario", "separation": "covers"}),
    ("packing", {"big_m": "knapsack"}),
    ("branch-and-cut", {}),
    ("primal-bound", {}),
    ("primal-bound", {"projection": True, "separation": "milp"}),
    ("dual-bound", {}),
]


def agrees(day, method=None, **options):
    """The method proves the exhaustive optimum. A day that it refuses is discarded."""
    try:
        outcome = solved(day, method, **options)
    except InputError:
        assume(False)
    assert_solved(outcome, optimum(day))


@given(rooms_days(**NO_WAITING))
@settings(max_examples=4 * settings().max_examples)
def test_the_default_finds_the_optimum(day):
    agrees(day)


@pytest.mark.parametrize("variant", ["max_wait", "wait", "idle"])
@given(data=st.data())
def test_the_default_finds_the_optimum_when_waiting_matters(variant, data):
    agrees(data.draw(rooms_days(**{variant: True})))


@pytest.mark.parametrize(("method", "options"), PAPERS)
@given(day=rooms_days())
def test_the_methods_of_deng_and_shen_find_the_optimum(method, options, day):
    agrees(day, method, **options)


@given(rooms_days(wait=False, idle=False, overtime=False))
@settings(max_examples=2 * settings().max_examples)
def test_position_cuts_find_the_optimum(day):
    agrees(day, "position-cuts")


@pytest.mark.parametrize(("method", "options"), [("columns", {}), ("position-cuts", {}), *PAPERS])
def test_every_method_proves_that_there_is_no_plan(method, options):
    """There is time enough, and each list is safe by itself, but any two fail in different scenarios."""
    day = make_day("rooms", [[9, 4, 4, 4], [4, 9, 4, 4], [4, 4, 9, 4], [4, 4, 4, 4]], [11, 11], risk=Risk(0.5))
    assert optimum(day) == math.inf
    assert_solved(solved(day, method, **options), math.inf)


def test_the_descent_tries_a_single_unit_after_a_longer_stride():
    """On this day the search for starts must come back to steps of one unit to reach the optimum."""
    assert_solved(solved(random_day(36)), 4.6875)


@pytest.mark.parametrize(
    ("method", "options", "given_", "cause"),
    [
        ("direct", {}, {"idle_cost": 1}, "cannot charge idle time"),
        ("packing", {"separation": "milp"}, {"idle_cost": 1}, "separation=milp cannot charge idle time"),
        ("packing", {"iis": True}, {}, "needs separation=covers"),
        ("position-cuts", {}, {"overtime_cost": 1}, "position-cuts cannot charge overtime"),
        ("position-cuts", {}, {"wait_cost": 1}, "position-cuts cannot charge waiting"),
        ("columns", {}, {"idle_cost": [0, 3], "wait_cost": 1}, "Lower it to 1"),
    ],
)
def test_what_a_method_cannot_express_is_refused_by_name(method, options, given_, cause):
    with pytest.raises(InputError, match=cause):
        solved(make_day("rooms", np.ones((2, 4)), [5, 5], **given_), method, **options)


@pytest.mark.parametrize("method", ["columns", "two-stage"])
def test_starts_between_whole_minutes_are_found(method):
    """The second case may not wait, so it is planned at 1.3, and the day ends exactly at closing."""
    day = make_day("rooms", [[1.3, 0.7], [0.4, 0.4]], [1.7, 1.7], max_wait=0, latest=[0, 9], risk=Risk(0))
    outcome = solved(day, method)
    assert_solved(outcome, 1)
    assert outcome.plan.lists[0].starts == pytest.approx([0, 1.3], abs=2e-6)
