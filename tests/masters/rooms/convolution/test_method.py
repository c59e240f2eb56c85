"""The method `convolution` against exhaustive search over every outcome."""

import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import exact
from support.days import make_day

from slotwright.distributed.local import LocalShards
from slotwright.masters.rooms.convolution import method
from slotwright.masters.rooms.convolution.instance import exact_instance
from slotwright.masters.rooms.convolution.pricer import Pricer
from slotwright.masters.rooms.convolution.primal_heuristic import PrimalHeuristic
from slotwright.masters.search import Search
from slotwright.problem.day import Risk
from slotwright.problem.deadline import Deadline
from slotwright.problem.distributions import Parametric, Recorded
from slotwright.problem.rules import broken_rules
from slotwright.problem.scenarios import Drawn

seeds = st.integers(0, 10**6)


def searched(day, search=None):
    search = search or Search(Deadline.after(60), 1e-6)
    shards = LocalShards()
    method.solve(exact_instance(day, shards), shards, search)
    return search


def assert_proves_the_optimum(day):
    # A room without any limit could be given a case after it closes, which the method leaves to `columns`.
    assume(day.risk.scope == "joint" or (day.servers.risk_limit < 1).all())
    best = exact.optimum(day)
    search = searched(day)
    assert search.status == ("infeasible" if best == math.inf else "optimal")
    assert search.objective == pytest.approx(best, abs=1e-5)
    assert all(progress.bound <= best + 1e-6 for progress in search.history)
    if search.plan is not None:
        assert exact.figures_of(day, search.plan) == (pytest.approx(search.objective), True)
        assert broken_rules(day, search.plan) == []


@given(seeds, st.integers(1, 5))
@settings(max_examples=4 * settings().max_examples)
def test_it_proves_the_optimum_with_every_feature(seed, cases):
    assert_proves_the_optimum(exact.random_day(seed, cases=cases))


@given(seeds, st.integers(3, 5))
@settings(max_examples=4 * settings().max_examples)
def test_exact_pricing_and_listing_alone_prove_it_too(seed, cases):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(PrimalHeuristic, "fill", lambda *arguments: False)
        patch.setattr(Pricer, "heuristically", lambda *arguments: None)
        assert_proves_the_optimum(exact.random_day(seed, cases=cases))


@given(seeds)
def test_who_goes_last_is_chosen_where_no_shows_meet_turnover_and_overtime(seed):
    assert_proves_the_optimum(exact.random_day(seed, cases=4, no_shows=True, turnover=True, overtime=True))


def test_a_risk_exactly_at_the_limit_is_within_it():
    one_in_ten = Drawn((Recorded(np.array([5.0] * 9 + [50.0])),), np.zeros(1), 10)
    assert searched(make_day("rooms", one_in_ten, [10], risk=Risk(0.1))).status == "optimal"
    assert searched(make_day("rooms", one_in_ten, [10], risk=Risk(0.0999))).status == "infeasible"


@pytest.mark.parametrize(("closes", "rooms"), [(300, 2), (299, 4)])
def test_with_no_risk_allowed_a_range_may_end_at_closing_but_not_later(closes, rooms):
    drawn = Drawn((Parametric("uniform", 125, low=100, high=150),) * 4, np.zeros(4), 10)
    search = searched(make_day("rooms", drawn, [closes] * 4, risk=Risk(0.0)))
    assert search.status == "optimal"
    assert len(search.plan.lists) == rooms


def test_alike_cases_and_rooms_do_not_multiply_the_search():
    counts = []
    for copies in (10, 100):
        drawn = Drawn(
            (Parametric("lognormal", 90, 20), Parametric("gamma", 150, 30)) * copies, np.zeros(2 * copies), 10
        )
        search = searched(make_day("rooms", drawn, [480] * copies, turnover=15))
        assert search.status == "optimal"
        counts.append(search.counts["pricing_work"])
    assert counts[1] < 20 * counts[0] + 10_000


def test_a_resumed_search_keeps_its_cuts_and_honours_a_tighter_gap():
    day = exact.random_day(11, cases=5, rooms=3, prices=True, overtime=True, each=False)
    wide = searched(day, Search(gap=0.3))
    narrow = Search(Deadline.after(60), 1e-6)
    narrow.recalled = wide.state()
    searched(day, narrow)
    assert narrow.history[0].bound >= wide.bound - 1e-9 > 0
    assert narrow.objective == pytest.approx(exact.optimum(day))
