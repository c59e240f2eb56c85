"""The usual rule for rooms packs the means well, and keeps the rules of the day."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.days import make_day

from slotwright.masters.rooms.by_means import by_means
from slotwright.problem.rules import broken_rules


def day_of(means, closes, **given):
    return make_day("rooms", np.outer(means, [0.5, 1.5]), closes, **given)


@given(st.lists(st.integers(10, 100), min_size=1, max_size=5), st.sampled_from([0, 15]))
def test_the_means_fit_in_at_most_one_room_more_than_the_fewest(means, turnover):
    size = len(means)
    lengths = np.array(means) + turnover
    plan = by_means(day_of(means, [100] * size, turnover=turnover))
    fewest = min(
        len(set(rooms))
        for rooms in itertools.product(range(size), repeat=size)
        if np.bincount(rooms, lengths).max() <= 100 + turnover
    )
    assert fewest <= len(plan.lists) <= fewest + 1
    for served in plan.lists:
        assert served.starts.tolist() == (np.cumsum(lengths[served.order]) - lengths[served.order]).tolist()
        assert served.starts[-1] + means[served.order[-1]] <= 100


@given(st.integers(0, 10**6))
def test_it_keeps_windows_rooms_groups_and_the_grid(seed):
    random = np.random.default_rng(seed)
    earliest = random.choice([0, 0, 33, 120], 8)
    day = day_of(
        random.integers(20, 140, 8),
        [300, 300, 200],
        opens=[0, 10, 3],
        grid=5.0,
        turnover=7,
        earliest=earliest,
        latest=earliest + random.choice([20, 100, np.inf], 8),
        group=random.integers(6, size=8),
        allowed=(random.random((8, 3)) < 0.7) | [True, False, False],
    )
    assert broken_rules(day, by_means(day)) == []


@pytest.mark.parametrize(("group", "closes", "rooms"), [([0, 1, 2], 200, 1), ([0, 1, 2], 199, 2), ([0, 0, 2], 199, 2)])
def test_cases_with_a_late_window_must_fit_between_it_and_closing(group, closes, rooms):
    """The three need 130 minutes in all, but the two that may not start before 100 need 100 of them."""
    day = day_of([30, 60, 40], [closes] * 2, earliest=[0, 100, 100], group=group)
    assert len(by_means(day).lists) == rooms


def test_the_cheapest_room_that_holds_the_means_is_taken():
    (served,) = by_means(day_of([40, 50], [200, 60, 100], cost=[5, 1, 3])).lists
    assert served.server == 2


def test_means_that_fit_nowhere_fill_all_rooms_evenly():
    assert [len(served.order) for served in by_means(day_of([80] * 4, [100, 100])).lists] == [2, 2]


def test_a_case_with_no_room_leaves_no_plan():
    assert by_means(day_of([40], [100], allowed=False)) is None
