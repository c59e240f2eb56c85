"""Keeping a plan, against exhaustive search on small problems: the cost is still the least, and few cases move."""

import itertools
import math
from functools import cache

import numpy as np
import pytest
from support import exact, lists, rooms

import slotwright
from slotwright.distributed.local import LocalShards
from slotwright.masters.choice import choose
from slotwright.masters.search import Search
from slotwright.masters.solve import solve
from slotwright.problem.plan import Plan

SEEDS = range(20)


def replanned(day, kept, method):
    def begin():
        search = Search(gap=0.0)
        search.kept = kept
        return search

    return solve(day, choose(day.model, method), LocalShards(), begin, explain=False)


def any_plan(day, seed):
    """It may break every rule, and lacks some cases."""
    random = np.random.default_rng([seed, 2])
    room_of = random.integers(len(day.servers), size=len(day.appointments))
    room_of[random.random(len(room_of)) < 0.15] = -1
    own = [np.flatnonzero(room_of == room) for room in range(len(day.servers))]
    return Plan.of((room, cases, 2.0 * np.arange(len(cases))) for room, cases in enumerate(own))


def moved(kept, room_of):
    return sum(int((np.asarray(room_of)[served.order] != served.server).sum()) for served in kept.lists)


def fewest_moves(day, kept, least_cost):
    choices = cache(lambda room, cases: exact._choices(day, room, cases) if cases else [(0.0, 1.0)])
    group = day.appointments.group
    every = itertools.product(range(len(day.servers)), repeat=len(group))
    for room_of in sorted(every, key=lambda room_of: moved(kept, room_of)):
        if len(set(zip(group, room_of, strict=True))) > len(set(group)):
            continue
        members = [lists.members_of(room_of, room) for room in range(len(day.servers))]
        for points in itertools.product(*itertools.starmap(choices, enumerate(members))):
            costs, safe = zip(*points, strict=True)
            if sum(costs) <= least_cost + 1e-7 and 1 - math.prod(safe) <= exact._joint_limit(day) + 1e-9:
                return moved(kept, room_of)
    raise AssertionError("No plan has the least cost.")


def test_an_exact_day_costs_the_least_and_moves_the_fewest():
    spared = 0
    for seed in SEEDS:
        day = exact.random_day(seed, cases=5, rooms=3, identical=seed % 3 > 0)
        least = exact.optimum(day)
        kept = any_plan(day, seed)
        outcome = replanned(day, kept, "convolution")
        if least == math.inf:
            assert outcome.status == "infeasible", seed
            continue
        assert outcome.status == "optimal", seed
        assert exact.figures_of(day, outcome.plan) == (pytest.approx(least), True), seed
        moves = moved(kept, outcome.plan.server_of())
        assert moves == fewest_moves(day, kept, least), seed
        spared += moved(kept, replanned(day, None, "convolution").plan.server_of()) - moves
    assert spared >= 5


@pytest.mark.parametrize("seed", range(12))
def test_a_sampled_day_costs_the_least_and_stays_as_it_is_when_planned_again(seed):
    day = rooms.random_day(seed, cases=4, rooms=3, identical=True)
    first = replanned(day, any_plan(day, seed), "columns")
    rooms.assert_solved(first, rooms.optimum(day))
    if first.plan is not None:
        again = replanned(day, first.plan, "columns")
        np.testing.assert_equal(again.plan.to_arrays(), first.plan.to_arrays())


def test_a_waiting_list_costs_the_least_and_moves_the_fewest():
    spared = 0
    for seed in SEEDS:
        keys = lists.random_keys(seed, patients=6)
        rules = lists.Rules(keys)
        every = itertools.product(*map(rules.choices, range(6)))
        bookings = [booking for booking in every if rules.keeps_limits(booking)]
        if not bookings:
            continue
        least = min(map(rules.cost, bookings))
        home = np.random.default_rng(seed).integers(3, size=6).tolist()
        kept = [{"id": f"p{patient}", "server": f"s{session}"} for patient, session in enumerate(home)]
        problem = slotwright.Problem(**keys)
        result = slotwright.plan(problem, keep=kept, gap=0)
        booking = rules.booking_in(result)
        assert rules.keeps_limits(booking), seed
        assert (result.status, rules.cost(booking)) == ("optimal", pytest.approx(least)), seed

        moves = np.not_equal(booking, home).sum()
        assert moves == result.findings["moved"]["moved"] + result.findings["moved"]["removed"]
        assert moves == min(np.not_equal(best, home).sum() for best in bookings if rules.cost(best) < least + 1e-6), (
            seed
        )
        spared += np.not_equal(rules.booking_in(slotwright.plan(problem, gap=0)), home).sum() - moves
    assert spared >= 5
