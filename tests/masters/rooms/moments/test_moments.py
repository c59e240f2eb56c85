"""`[ambiguity] moments`, against exhaustive search and against enumerated durations."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from support import exact
from support.days import solved

import slotwright
from slotwright.distributed.local import LocalShards
from slotwright.masters.rooms.exact import by_moments
from slotwright.masters.rooms.moments.bounds import fractional_cuts
from slotwright.masters.rooms.moments.instance import moment_instance
from slotwright.masters.rooms.moments.waste import WasteMaster
from slotwright.masters.search import Search
from slotwright.problem.deadline import Deadline
from slotwright.problem.distributions import Parametric, Recorded
from slotwright.subproblems.convolution.columns import Duals
from slotwright.subproblems.convolution.solver import RESOLUTIONS, PricingTask
from slotwright.subproblems.moments.cantelli import moments_of
from slotwright.subproblems.moments.solver import MomentSolver

KEYS = {"model": "rooms", "risk": {"limit": 0.1, "scope": "each"}, "ambiguity": {"moments": True}}


def random_day(seed, **switches):
    """With every feature that `moments` honours, each on or off by chance."""
    day = exact.random_day(seed, each=True, overtime=False, **switches)
    people = replace(day.appointments, earliest=np.full(len(day.appointments), -np.inf))
    servers = replace(day.servers, closes=day.servers.closes + seed % 7)
    return replace(day, appointments=people, servers=servers, moments=True)


def equal_rooms(seed, size, rooms=None):
    """Cases of which two to five fill a room."""
    random = np.random.default_rng(seed)
    means = random.uniform(8, 45, size)
    cases = [{"id": f"c{case}", "mean": mean, "sd": mean * random.uniform(0, 0.4)} for case, mean in enumerate(means)]
    return slotwright.Problem(appointments=cases, servers=[{"closes": 100}] * (rooms or size), **KEYS)


def worst_risk(day, room, cases):
    """Cantelli's bound, from the first two raw moments of each case."""
    mean = day.servers.turnover[room] * (len(cases) - 1)
    variance = 0.0
    for case in cases:
        law = day.scenarios.distributions[case]
        comes = 1 - day.appointments.no_show[case]
        if isinstance(law, Recorded):
            first, second = law.values.mean(), (law.values**2).mean()
        else:
            first, second = law.mean, law.mean**2 + law.sd**2
        mean += comes * first
        variance += comes * second - (comes * first) ** 2
    spare = day.servers.closes[room] - day.servers.opens[room] - mean
    if variance < 1e-12:
        return float(spare < -1e-9)
    return variance / (variance + max(spare, 0) ** 2)


def list_cost(day, room, cases):
    """Inf if the list breaks a rule or a limit."""
    people = day.appointments
    whole_groups = np.isin(people.group, people.group[cases]).sum() == len(cases)
    allowed = people.allowed[cases, room].all() and (people.latest[cases] >= day.servers.opens[room]).all()
    if not (whole_groups and allowed and worst_risk(day, room, cases) <= day.servers.risk_limit[room] + 1e-9):
        return math.inf
    return day.servers.cost[room] + (0 if day.costs.assignment is None else day.costs.assignment[cases, room].sum())


def optimum(day, *, equal=False):
    """Over every way to give each room a subset."""
    size = len(day.appointments)
    masks = np.arange(2**size)
    best = np.where(masks == 0, 0.0, math.inf)
    for room in range(len(day.servers)):
        if room == 0 or not equal:
            costs = {mask: list_cost(day, room, np.flatnonzero(mask >> np.arange(size) & 1)) for mask in masks[1:]}
        before = best.copy()
        for mask, cost in costs.items():
            if cost < math.inf:
                apart = masks[masks & mask == 0]
                best[apart | mask] = np.minimum(best[apart | mask], before[apart] + cost)
    return best[-1]


@pytest.mark.parametrize("seed", range(90))
def test_the_optimum_is_that_of_exhaustive_search(seed):
    """And no outcome of the recorded durations, with waits for the planned starts, beats the stated worst case."""
    day = random_day(seed, cases=7 if seed % 3 == 0 else None)
    least = optimum(day)
    outcome = solved(day, "convolution")
    if least == math.inf:
        assert outcome.status == "infeasible"
        assert [finding.key for finding in outcome.findings] == ["no_plan"]
        return
    assert (outcome.status, outcome.proven_on) == ("optimal", "worst_case")
    assert outcome.objective == pytest.approx(least)
    assert sum(list_cost(day, served.server, served.order) for served in outcome.plan.lists) == pytest.approx(least)
    for served in outcome.plan.lists:
        stated = outcome.score.exact.risk_by_server[served.server]
        assert stated == pytest.approx(worst_risk(day, served.server, served.order), abs=1e-9)
        assert exact.risk_and_overtime(day, served.server, served.order, served.starts)[0] <= stated + 1e-9


@pytest.mark.parametrize("seed", range(16))
def test_equal_rooms_get_the_fewest_and_no_cut_asks_for_more(seed):
    day = equal_rooms(seed, 10).day
    fewest = optimum(day, equal=True)
    assert solved(day, "convolution").objective == fewest
    shards = LocalShards()
    instance = moment_instance(day, shards)
    by_waste = WasteMaster(instance, (), 3 + seed % 8, shards, Search()).cut(proven_rooms=0)
    assert by_waste is not None
    for cut in [*fractional_cuts(instance), by_waste]:
        assert cut.shortfall(np.array([fewest])) <= 0
        assert cut.shortfall(np.array([fewest - 3])) > 0


@pytest.mark.parametrize("seed", [2, 4, 5])
def test_the_waste_bound_proves_a_room_more_than_the_sorted_fill(seed):
    """Without the general rounds."""
    shards = LocalShards()
    search = Search()
    instance = moment_instance(equal_rooms(seed, 60).day, shards)
    by_moments.solve(instance, lambda *_: None, shards, search)
    assert search.status == "optimal"
    assert search.bound == math.ceil(fractional_cuts(instance)[0].need) + 1


def test_a_dive_places_each_case_once_in_safe_lists_with_little_waste():
    shards = LocalShards()
    day = equal_rooms(2, 60).day
    instance = moment_instance(day, shards)
    master = WasteMaster(instance, (), 60, shards, Search())
    master.generate(10)
    lists = [[instance.tables.groups[item][0][0] for item in items] for _, items in master.dive()]
    placed = [case for cases in lists for case in cases]
    assert len(placed) == len(set(placed)) > 55
    assert max(worst_risk(day, 0, cases) for cases in lists) <= 0.1 + 1e-9
    assert len(lists) <= 24  # the optimum


@pytest.mark.parametrize("seed", range(20))
def test_pricing_finds_every_list_above_a_threshold_and_the_best(seed):
    day = equal_rooms(seed, 9).day if seed % 2 else random_day(seed, cases=7)
    lists = MomentSolver(day)
    tables = lists.tables
    duals = Duals(np.random.default_rng(seed).uniform(-0.3, 2, len(tables.groups)), 0.0, with_costs=True)
    room = tables.rooms[0][0]
    worths = {}
    for counts in itertools.product(*(range(copies + 1) for copies in tables.items.copies)):
        cases = [
            case for copies, count in zip(tables.groups, counts, strict=True) for c in copies[:count] for case in c
        ]
        if cases and list_cost(day, room, np.array(cases)) < math.inf:
            items = np.repeat(np.arange(len(counts)), counts)
            worths[tuple(items.tolist())] = (duals.items - tables.kinds.price[0])[items].sum()
    best = max(worths.values(), default=0.0)
    threshold = best - 1.234

    def found(listing):
        tasks = [PricingTask(0, threshold, part, 3, 10**7, 1_000, listing, RESOLUTIONS[0]) for part in range(3)]
        answers = [lists.price(task, duals, best, Deadline.after()) for task in tasks]
        assert all(answer.complete for answer in answers)
        return {column.items for answer in answers for column in answer.columns}

    assert found(listing=True) == {items for items, worth in worths.items() if worth > threshold}
    assert max([0.0, *(worths[items] for items in found(listing=False))]) == pytest.approx(max(best, 0.0))


@pytest.mark.parametrize(
    "law",
    [
        Parametric("exponential", 30, shift=5),
        Parametric("uniform", 30, low=10, high=50),
        Parametric("triangular", 30, low=10, high=60),
        Parametric("gamma", 30, 8),
        Parametric("fixed", 30),
        Recorded(np.array([10.0, 20.0, 60.0, 70.0]), shift=5),
    ],
)
def test_the_moments_are_those_of_the_quantiles(law):
    minutes = law.quantile((np.arange(20_000) + 0.5) / 20_000)
    assert moments_of(law) == pytest.approx((minutes.mean(), minutes.var()), rel=2e-3)


def two_cases(**changes):
    cases = [{"id": "A", "mean": 100, "sd": 30}, {"id": "B", "mean": 100, "sd": 40} | changes.pop("case", {})]
    servers = [{"id": name, "closes": changes.get("closes", 400)} for name in ("R1", "R2")]
    changes.pop("closes", None)
    return slotwright.Problem(appointments=cases, servers=servers, **KEYS | changes)


def test_cases_follow_one_another_and_the_risk_is_the_worst_case():
    result = slotwright.plan(two_cases())
    assert result.schedule["start"].to_pylist() == [0, 100]
    assert result.data["risk"] == pytest.approx(50**2 / (50**2 + 200**2))
    assert "at most 5.9% of days" in result.to_html()


@pytest.mark.parametrize(("start", "spare"), [(0, 200), (100, 200), (170, 130)])
def test_evaluate_counts_only_a_gap_between_the_means(start, spare):
    schedule = [{"id": "A", "server": "R1", "start": 0}, {"id": "B", "server": "R1", "start": start}]
    data = slotwright.evaluate(two_cases(), schedule).data
    assert data["risk"] == pytest.approx(50**2 / (50**2 + spare**2))
    assert data["over_limit"] == (spare < 150)


def test_frontier_gives_the_worst_case_of_each_limit():
    points = slotwright.frontier(two_cases(), [0.03, 0.1]).points
    assert [(point["servers"], point["proven_on"]) for point in points] == [(2, "worst_case"), (1, "worst_case")]
    assert points[0]["risk"] == pytest.approx(40**2 / (40**2 + 300**2))


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"risk": {"limit": 0.1}}, "risk.scope"),
        ({"risk": {"scope": "each", "confidence": 0}}, "risk.confidence"),
        ({"scenarios": {"correlation": 0.3}}, "scenarios.correlation"),
        ({"ambiguity": {"moments": True, "divergence": "kl", "radius": 0.1}}, "ambiguity.divergence"),
        ({"costs": {"wait": 1}}, "costs.wait"),
        ({"costs": {"idle": 1}}, "costs.idle"),
        ({"costs": {"overtime": 1}}, "costs.overtime"),
        ({"case": {"earliest": 30}}, "earliest"),
        ({"case": {"max_wait": 30}}, "max_wait"),
        ({"model": "timing", "risk": {}}, "ambiguity.moments"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(changes, named):
    schedule = [{"id": name, "server": "R1", "start": 40} for name in "AB"]
    for verb in (slotwright.plan, lambda problem: slotwright.evaluate(problem, schedule)):
        with pytest.raises(slotwright.InputError, match=named):
            verb(two_cases(**changes))


def test_a_method_that_samples_is_refused():
    with pytest.raises(slotwright.InputError, match="Only the method convolution"):
        slotwright.plan(two_cases(), method="columns")


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (
            lambda: two_cases(closes=200),
            "B is too long for every room that it may use: alone in R1, it runs over in 13.8%",
        ),
        (lambda: equal_rooms(0, 30, rooms=4), "too little room time"),
    ],
)
def test_a_day_without_a_plan_gets_its_reason(problem, reason):
    result = slotwright.plan(problem())
    assert result.status == "infeasible"
    assert reason in result.data["findings"]["no_plan"]["text"]
