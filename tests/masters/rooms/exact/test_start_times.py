"""Start times for people keep every rule and limit, cost nothing, and cut the waiting, as enumeration measures it."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from support import exact
from support.days import make_day, solved

from slotwright.distributed.local import LocalShards
from slotwright.masters.rooms.convolution.instance import exact_instance
from slotwright.masters.rooms.exact.measuring import obstacle
from slotwright.masters.rooms.exact.soonest import soonest
from slotwright.masters.rooms.exact.starts import timed_for_people
from slotwright.problem.day import Risk
from slotwright.problem.deadline import Deadline
from slotwright.problem.distributions import Parametric, Recorded
from slotwright.problem.plan import Plan
from slotwright.problem.rules import broken_rules
from slotwright.problem.scenarios import Drawn
from slotwright.subproblems.convolution.starts.sweeps import IDLE_WEIGHT, Lineup, improve_starts, passes_for
from slotwright.subproblems.convolution.tables import laws_on
from slotwright.subproblems.watch import watching


def by_enumeration(values, no_show, turnover, closes, starts):
    """A list's waiting plus its weighted idling, and its risk."""
    free, chance, discomfort = np.array([float(starts[0])]), np.ones(1), 0.0
    for minutes, absent, start in zip(values, no_show, starts, strict=True):
        begins = np.maximum(free, start)
        discomfort += chance @ ((1 - absent) * (begins - start) + IDLE_WEIGHT * (begins - free))
        chances = np.append(np.full(len(minutes), (1 - absent) / len(minutes)), absent)
        finish = np.add.outer(begins, np.append(minutes, 0))
        free = (finish + np.append(np.full(len(minutes), turnover), 0)).ravel()
        chance = np.outer(chance, chances).ravel()
    return discomfort, chance[finish.ravel() > closes].sum()


@pytest.mark.parametrize("seed", range(30))
def test_no_single_start_is_better_than_the_sweeps_leave_it(seed):
    random = np.random.default_rng(seed)
    values = [np.sort(random.integers(1, 12, 3)).astype(float) for _ in range(4)]
    no_show = random.choice([0, 0, 0.3], 4)
    turnover, closes, stride = int(random.integers(3)), int(random.integers(20, 40)), int(random.integers(1, 4))
    price = 10 ** random.uniform(0.5, 3)
    first, last = np.sort(random.integers(0, 8, 4)), np.sort(random.integers(10, closes + 1, 4))
    laws, chances = laws_on([Recorded(minutes) for minutes in values], 1.0, closes + turnover)
    lineup = Lineup(np.arange(4), no_show, first, last, turnover, closes, stride)
    starts = first.copy()
    found = improve_starts(laws, lineup, price, 99, starts, passes_for(chances.shape[1], 4), watching(Deadline.after()))

    discomfort, risk = by_enumeration(values, no_show, turnover, closes, starts)
    assert found == pytest.approx(discomfort)
    assert (first <= starts).all()
    assert (starts <= last).all()
    for position, start in itertools.product(range(1, 4), range(0, closes + 1, stride)):
        other = np.where(np.arange(4) == position, start, starts)
        if first[position] <= start <= last[position] and (np.diff(other) >= 0).all():
            other_discomfort, other_risk = by_enumeration(values, no_show, turnover, closes, other)
            assert discomfort + price * risk <= other_discomfort + price * other_risk + 1e-7


def test_timed_plans_keep_every_rule_and_limit_at_the_optimal_cost():
    delayed = 0
    for seed in range(50):
        day = exact.random_day(seed)
        outcome = solved(day, "convolution") if obstacle(day) is None else None
        if outcome and outcome.plan:
            assert broken_rules(day, outcome.plan) == []
            assert exact.figures_of(day, outcome.plan) == (pytest.approx(outcome.objective), True), seed
            delayed += (outcome.plan.to_arrays()["starts"] > soonest(day, outcome.plan).to_arrays()["starts"]).any()
    assert delayed > 12


def two_rooms(closes=400, **given):
    """A day, and a plan for it that calls everyone at opening."""
    cases = [(60, 30), (90, 10), (100, 25), (120, 40), (45, 5), (80, 20)]
    drawn = Drawn(tuple(Parametric("lognormal", *case) for case in cases), np.zeros(6), 100)
    day = make_day("rooms", drawn, [closes] * 2, turnover=10, **given)
    return day, Plan.of([(0, [0, 1, 2], [0, 0, 0]), (1, [3, 4, 5], [0, 0, 0])])


def timed(day, plan, seconds=60):
    shards = LocalShards()
    return timed_for_people(exact_instance(day, shards), plan, 2.0, shards, Deadline.after(seconds))


@pytest.mark.parametrize(("scope", "closes"), [("joint", 360), ("each", 340)])
def test_nearly_all_of_the_limit_is_spent_on_short_waits(scope, closes):
    outcome = solved(two_rooms(closes, risk=Risk(0.1, scope))[0], "convolution")
    assert 0.09 < outcome.score.exact_risk <= 0.1
    assert outcome.score.wait < 12


def test_steady_cases_go_first():
    assert timed(*two_rooms()).lists[1].order.tolist() == [4, 5, 3]


def test_with_early_starts_patients_are_told_their_median():
    day, plan = two_rooms(early_start=True, grid=5.0)
    durations = replace(day.scenarios, count=20_000).whole()
    for served in timed(day, plan).lists:
        medians = np.median(np.cumsum(durations[served.order[:-1]] + 10, axis=0), axis=1)
        assert served.starts[1:] == pytest.approx(medians - 2.5, abs=3.5)
        assert (served.starts % 5 == 0).all()


def test_past_the_deadline_the_plan_stays_as_it_is():
    day, plan = two_rooms()
    assert timed(day, plan, seconds=0) is plan
