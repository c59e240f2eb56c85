"""Both methods of `lists`, and its pricing, against enumeration."""

import itertools
import math

import numpy as np
import pytest
from support.lists import Rules, members_of, random_keys

import slotwright
from slotwright.benchmarks.instances.waiting_lists import waiting_list
from slotwright.masters.lists.bookings import Incumbent
from slotwright.masters.lists.generation import everything_open
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.lists.instance import instance_of
from slotwright.subproblems.lists.pricing import Duals, Pricer, Question
from slotwright.subproblems.lists.search import Effort


@pytest.mark.parametrize("seed", range(30))
def test_both_methods_find_the_optimum_and_state_it_truly(seed):
    keys = random_keys(seed)
    rules = Rules(keys)
    optimum = rules.optimum()
    for method in ("columns", "integer-program"):
        result = slotwright.plan(slotwright.Problem(**keys), method=method, gap=0)
        if optimum == math.inf:
            assert result.status == "infeasible"
            assert result.findings["required"]["rows"]
            continue
        booking = rules.booking_in(result)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(optimum) == rules.cost(booking)
        assert rules.keeps_limits(booking)
        assert all(session in rules.choices(patient) for patient, session in enumerate(booking))
        for stated in result.data["servers"]:
            session = int(stated["id"][1:])
            finishes = rules.finishes(session, members_of(booking, session)).items()
            overtime = sum(chance * max(0, finish - stated["closes"]) for finish, chance in finishes)
            used = sum(chance * min(1, finish / stated["closes"]) for finish, chance in finishes)
            assert stated["risk"] == pytest.approx(rules.risk(session, members_of(booking, session)), abs=1e-12)
            assert (stated["overtime"], stated["utilisation"]) == pytest.approx((overtime, used), abs=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_no_ceiling_is_below_the_optimum_of_the_integer_program(seed, monkeypatch):
    """The search clips a bound at its plan, so this looks at each before that."""
    keys = random_keys(100 + seed, patients=24, sessions=5)
    for row in keys["appointments"][2:]:
        row["required"] = ""
    problem = slotwright.Problem(**keys)
    peer = slotwright.plan(problem, method="integer-program", gap=0)
    bounds = []
    lower_ceiling = Incumbent.lower_ceiling
    promised = instance_of(problem.day).cost_of_promised

    def noted(self, worth):
        bounds.append(promised - worth)
        lower_ceiling(self, worth)

    monkeypatch.setattr(Incumbent, "lower_ceiling", noted)
    ours = slotwright.plan(problem, gap=0)
    assert ours.status == peer.status
    if peer.objective is not None:
        assert ours.objective == pytest.approx(peer.objective)
        assert max(bounds) <= peer.objective * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_pricing_finds_the_best_list_and_its_ceiling_holds_when_cut_short(seed):
    keys = random_keys(200 + seed, patients=9)
    for row in keys["appointments"]:
        row["required"] = ""
    rules = Rules(keys)
    instance = instance_of(slotwright.Problem(**keys).day)
    random = np.random.default_rng(seed)
    duals = Duals(random.uniform(0, 30, instance.patients), random.uniform(0, 4, instance.at_most.shape))

    def best(session):
        free = [p for p in range(instance.patients) if rules.promised[p] is None and session in rules.choices(p)]
        worth = duals.reduced_worth(instance, np.arange(instance.patients), session)
        lists = itertools.chain.from_iterable(itertools.combinations(free, size) for size in range(len(free) + 1))
        return max(
            worth[list(members)].sum()
            for members in lists
            if rules.keeps_limits([session if p in members else own for p, own in enumerate(rules.promised)])
        )

    def priced(nodes):
        question = Question(duals, everything_open(instance), np.zeros(3), Effort(1, nodes, 0.0, False))
        return Pricer(instance).price_all(question, Deadline.after())

    exact = priced(10**6)
    expected = np.array([best(session) for session in exact.sessions])
    assert exact.ceilings == pytest.approx(expected)
    assert (priced(1).ceilings >= expected - 1e-9).all()


def test_a_checkpoint_resumes_with_its_plan_and_its_bound(tmp_path):
    problem = slotwright.Problem(**waiting_list(2, seed=1))
    first = slotwright.plan(problem, gap=0.03, checkpoint=tmp_path)
    assert first.gap == pytest.approx((first.objective - first.bound) / (first.data["cost_of_nobody"] - first.bound))
    assert 0 < first.gap <= 0.03
    again = slotwright.plan(problem, gap=0.03, checkpoint=tmp_path)
    assert (again.status, again.objective, again.bound) == ("optimal", first.objective, first.bound)
    assert "rounds" not in again.data["counts"]


def test_no_time_still_gives_a_plan_within_the_rules():
    problem = slotwright.Problem(**waiting_list(2, seed=1))
    result = slotwright.plan(problem, time_limit=1e-6)
    assert (result.status, result.stopped_by) == ("feasible", "time_limit")
    assert slotwright.evaluate(problem, result).broken_rules == []
