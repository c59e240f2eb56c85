"""The rule that fills rooms evenly, on lists that can be worked out by hand and against exhaustive search."""

import itertools

import numpy as np
import pytest
from support import hospital

from slotwright.masters.rooms import even_fill
from slotwright.problem.rules import broken_rules


def day_of(means, servers=None, no_show=0.0):
    cases = [{"id": f"c{k}", "mean": mean, "sd": 10, "no_show": no_show} for k, mean in enumerate(means)]
    return hospital.surgical(appointments=cases, servers=servers or [{"closes": 200}] * 4).day


def plan_at(day, share):
    return [rung.plan for rung in even_fill.ladder(day) if rung.share <= share][-1]


def loads(plan, means):
    return sorted(sum(means[case] for case in served.order) for served in plan.lists)


def test_rooms_are_levelled_beyond_longest_first():
    means = [60, 60, 40, 40, 40]  # longest first gives 140 and 100
    assert loads(plan_at(day_of(means), 0.6), means) == [120, 120]
    assert len(plan_at(day_of(means), 0.59).lists) == 3


def test_a_case_longer_than_the_share_has_a_room_to_itself_and_opens_no_others():
    means = [190, 30, 30, 30]
    assert loads(plan_at(day_of(means), 0.5), means) == [90, 190]


def test_starts_are_back_to_back_with_turnover_on_the_grid():
    (served,) = plan_at(day_of([33, 62, 41], [{"opens": 3, "closes": 203, "turnover": 10}]), 1).lists
    assert served.order.tolist() == [1, 2, 0]
    assert served.starts.tolist() == [3, 73, 123]


def test_no_shows_make_room():
    assert len(plan_at(day_of([100, 100], no_show=0.2), 0.8).lists) == 1


@pytest.mark.parametrize(("means", "opened"), [([40, 40], [1]), ([100, 100], [0]), ([160, 160, 80], [0, 1])])
def test_the_cheapest_rooms_that_hold_the_list_are_opened(means, opened):
    servers = [{"closes": 400, "cost": 3}, {"closes": 100, "cost": 1}, {"closes": 400, "cost": 9}]
    assert [served.server for served in plan_at(day_of(means, servers), 0.8).lists] == opened


def test_a_list_that_fits_at_no_share_is_spread_over_all_rooms():
    (rung,) = even_fill.ladder(day_of([150] * 8))
    assert loads(rung.plan, [150] * 8) == [300] * 4


@pytest.mark.parametrize("seed", range(10))
def test_it_opens_no_more_rooms_than_exhaustive_search_needs_at_a_share_three_points_lower(seed):
    means = np.random.default_rng(seed).integers(20, 75, 7)
    day = day_of(means.tolist())
    placements = np.array(list(itertools.product(range(4), repeat=len(means))))
    all_loads = np.stack([(placements == room) @ means for room in range(4)], axis=1)
    for share in (0.75, 0.85, 1.0):
        plan = plan_at(day, share)
        fits = all_loads.max(axis=1) <= 200 * (share - 0.03)
        assert broken_rules(day, plan) == []
        assert max(loads(plan, means)) <= 200 * share
        assert len(plan.lists) <= np.count_nonzero(all_loads[fits], axis=1).min()
