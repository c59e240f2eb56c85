"""The papers' methods in their published form, their switches, and the counts of what each device gained."""

from dataclasses import replace

import pytest
from hypothesis import assume, given, settings
from support.assignments import method_alone, priced_day
from support.days import solved
from support.rooms import assert_solved, optimum, rooms_days

import slotwright
from slotwright.problem.day import Costs
from slotwright.problem.errors import InputError

METHODS = ["direct", "two-stage", "packing", "branch-and-cut", "primal-bound", "dual-bound", "position-cuts"]
DAY = priced_day(1)
WAITING_DAY = priced_day(1, cases=4, rooms=2, scenarios=6, limit=0.34, max_wait=0)
FEWER = settings(max_examples=settings().max_examples // 3)


def agrees(day, method, **options):
    try:
        search = method_alone(day, method, **options)
    except InputError:
        assume(False)
    assert_solved(search, optimum(day))


@pytest.mark.parametrize(
    ("method", "options"),
    [
        *((method, {}) for method in METHODS),
        ("packing", {"big_m": "scenario", "separation": "covers", "iis": True}),
        ("primal-bound", {"projection": True}),
    ],
)
@given(day=rooms_days(cases=3))
@FEWER
def test_the_published_form_finds_the_optimum_by_itself(method, options, day):
    agrees(day, method, as_published=True, **options)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("branch-and-cut", {"lifted_cuts": False}),
        ("dual-bound", {"multipliers": False}),
        ("dual-bound", {"update": "subgradient"}),
        ("position-cuts", {"packing_cuts": False}),
        ("position-cuts", {"scheduling_cuts": False}),
    ],
)
@given(day=rooms_days(cases=3))
@FEWER
def test_a_switch_changes_no_optimum(method, options, day):
    agrees(day, method, **options)


@pytest.mark.parametrize("method", METHODS)
def test_the_published_form_has_no_warm_start_and_none_of_our_bounds(method):
    counts = method_alone(WAITING_DAY, method, as_published=True).counts
    assert not {"first_plan_seconds", "room_sets_gain_bound"} & set(counts)
    assert "first_plan_seconds" in method_alone(WAITING_DAY, method).counts


def test_the_published_master_asks_the_separation_of_every_assignment_that_it_cuts_off():
    counts = method_alone(priced_day(1, cases=4), "two-stage", as_published=True).counts
    assert counts["server_subproblems"] > counts["separations"] > counts["no_good_cuts"] > 0


@pytest.mark.parametrize(
    ("method", "options", "device", "off"),
    [
        ("packing", {}, "packing_rows", None),
        ("packing", {"big_m": "scenario"}, "big_m", {"big_m": "default"}),
        ("branch-and-cut", {}, "lifted_cuts", {"lifted_cuts": False}),
        ("position-cuts", {}, "packing_cuts", {"packing_cuts": False}),
        ("primal-bound", {"as_published": True}, "exclusion", None),
        ("primal-bound", {"as_published": True, "projection": True}, "projection_cuts", {"projection": False}),
        ("dual-bound", {"root_only": True}, "multipliers", {"multipliers": False}),
    ],
)
def test_each_device_raises_the_bound_and_the_gains_add_up(method, options, device, off):
    search = method_alone(DAY, method, **options)
    counts = search.counts
    assert counts[f"{device}_gain_bound"] > 0.01
    assert sum(gain for name, gain in counts.items() if name.endswith("_gain_bound")) == pytest.approx(search.bound)
    if off:
        without = method_alone(DAY, method, **options | off).counts
        assert not without.get(f"{device}_gain_bound")
        assert without["root_bound"] < counts["root_bound"] - 0.01


def test_iis_covers_spare_the_tree_its_own():
    options = {"separation": "covers", "as_published": True}
    with_iis = method_alone(WAITING_DAY, "two-stage", iis=True, **options).counts
    assert with_iis["cover_cuts"] < method_alone(WAITING_DAY, "two-stage", **options).counts["cover_cuts"]


def test_gains_are_in_the_units_of_the_problem():
    servers = replace(DAY.servers, cost=1e7 * DAY.servers.cost)
    day = replace(DAY, servers=servers, costs=Costs(False, False, 1e7 * DAY.costs.assignment))
    outcome = solved(day, "branch-and-cut")
    gains = [gain for name, gain in outcome.counts.items() if name.endswith("_gain_bound")]
    assert sum(gains) == pytest.approx(outcome.bound)


@pytest.mark.parametrize(
    ("method", "options", "cause"),
    [
        ("dual-bound", {"as_published": True, "update": "bundle"}, "update=bundle contradicts as_published"),
        ("dual-bound", {"as_published": True, "multipliers": False}, "multipliers=false contradicts as_published"),
        ("dual-bound", {"update": "subgradient", "multipliers": False}, "update=subgradient contradicts multipliers"),
        ("branch-and-cut", {"as_published": True, "lifted_cuts": False}, "lifted_cuts=false contradicts"),
        ("position-cuts", {"as_published": True, "scheduling_cuts": False}, "scheduling_cuts=false contradicts"),
        ("primal-bound", {"root_only": True}, 'no option "root_only"'),
    ],
)
def test_contradictory_options_are_refused_by_name(method, options, cause):
    with pytest.raises(InputError, match=cause):
        solved(DAY, method, **options)


@pytest.mark.parametrize(
    ("method", "option"), [*((method, "as_published") for method in METHODS), ("dual-bound", "root_only")]
)
def test_a_limit_on_the_distribution_is_refused_with_a_remedy_that_works(method, option):
    def plan(**risk):
        problem = slotwright.Problem(
            model="rooms",
            appointments=[{"mean": 60, "sd": 10}] * 2,
            servers=[{"closes": 300, "cost": 1}],
            scenarios={"count": 20},
            risk={"limit": 0.2, **risk},
        )
        return slotwright.plan(problem, method=method, options={option: True})

    with pytest.raises(InputError, match=rf"{option}=true .* confidence = 0"):
        plan()
    assert plan(confidence=0).objective == 1
