"""Wherever the deadline falls, every method stops and its bound holds. The clock here counts how often it is read."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest
from support.days import make_day
from support.rooms import instance, optimum, random_day

from slotwright.distributed.local import LocalShards
from slotwright.masters.choice import choose
from slotwright.masters.rooms.relaxation import assignment_master, room_choices
from slotwright.masters.search import Search
from slotwright.problem import deadline as deadlines
from slotwright.problem.day import Costs, Risk
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import Plan, ServerList
from slotwright.subproblems import watch
from slotwright.subproblems.rooms.columns.anneal import Attempt, anneal
from slotwright.subproblems.rooms.columns.pricing import Branch, price_branch
from slotwright.subproblems.rooms.columns.room_types import room_types_of
from slotwright.subproblems.rooms.columns.values import Duals
from slotwright.subproblems.rooms.instance import cost_if_safe
from slotwright.subproblems.rooms.scenario import load_rows
from slotwright.subproblems.rooms.scenario.packing import packing_of
from slotwright.subproblems.rooms.server import costing
from slotwright.subproblems.rooms.server import milp as server_milp
from slotwright.subproblems.rooms.server.instance import server_instance_of
from slotwright.subproblems.rooms.server.orders import Order, orders_of
from slotwright.subproblems.rooms.server.pareto_schedules import join
from slotwright.subproblems.rooms.server.retiming import Request, retime
from slotwright.subproblems.rooms.server.solver import ServerSolver, cheapest_list

NEVER = 10**9  # readings of the clock


@pytest.fixture
def counting_clock(monkeypatch):
    """Each reading takes a second."""
    readings = itertools.count()
    monkeypatch.setattr(deadlines, "time", SimpleNamespace(monotonic=lambda: float(next(readings))))


@pytest.fixture
def restless(monkeypatch):
    """Kernels read the clock at every step, and arrays come in tiny slices, so small days are cut short anywhere."""
    monkeypatch.setattr(watch, "WORK_BETWEEN_LOOKS", 0)
    monkeypatch.setattr(watch, "_CELLS_A_SLICE", 16)
    monkeypatch.setattr(costing, "_LARGE", 0)
    monkeypatch.setattr(server_milp, "_LARGEST_IIS", 0)
    monkeypatch.setattr(load_rows, "_ORDERING_CELLS", 4)


def searched(day, readings, method="columns", **options):
    chosen = choose("rooms", method, options)
    search = Search(Deadline.after(readings), gap=1e-6)
    chosen.method.load().solve(instance(day), LocalShards(), search, **chosen.options)
    return search


@pytest.mark.parametrize(
    ("method", "options", "switches"),
    [
        ("columns", {}, {"wait": False, "idle": False, "max_wait": False}),
        ("columns", {}, {"wait": True, "max_wait": True}),
        ("columns", {}, {"wait": True, "idle": True}),
        ("direct", {}, {"idle": False}),
        ("two-stage", {}, {"wait": True, "overtime": True}),
        ("two-stage", {"separation": "milp"}, {"wait": True, "idle": False}),
        ("two-stage", {"separation": "covers", "iis": True}, {"wait": True, "max_wait": True}),
        ("packing", {"big_m": "iterative"}, {}),
        ("packing", {"big_m": "scenario"}, {}),
        ("branch-and-cut", {}, {}),
        ("primal-bound", {"projection": True}, {"wait": True}),
        ("dual-bound", {}, {}),
        ("position-cuts", {}, {"max_wait": True, "wait": False, "idle": False, "overtime": False}),
    ],
)
def test_a_search_that_is_cut_short_anywhere_stops_with_a_valid_bound(
    method, options, switches, counting_clock, restless
):
    days = (random_day(seed, cases=4, rooms=2, own_rates=False, **switches) for seed in itertools.count())
    for day in itertools.islice((day for day in days if optimum(day) < math.inf), 2):
        best = optimum(day)
        whole = searched(day, NEVER, method, **options)
        assert whole.status == "optimal"
        assert whole.objective == pytest.approx(best, abs=1e-5)
        for readings in np.linspace(0, whole.seconds, 10):
            search = searched(day, readings, method, **options)
            assert search.bound <= best + 1e-5
            assert search.seconds < readings + 100
            if search.plan:
                assert cost_if_safe(instance(day), search.plan) == pytest.approx(search.objective)


@pytest.mark.parametrize("method", ["packing", "branch-and-cut", "position-cuts"])
def test_scenarios_that_share_a_variable_leave_the_bound_valid(method, monkeypatch):
    monkeypatch.setattr(assignment_master, "_MOST_FAILURES", 3)
    for seed in range(8):
        day = random_day(seed, cases=3, wait=False, idle=False, overtime=False)
        best = optimum(day)
        search = searched(day, math.inf, method)
        assert search.bound <= best + 1e-5
        assert method == "position-cuts" or search.objective == pytest.approx(best)


def one_room(cases, scenarios, **given):
    durations = np.random.default_rng(0).lognormal(4, 0.3, (cases, scenarios))
    return instance(make_day("rooms", durations, [90 * cases], **given))


def test_floors_that_are_cut_short_are_neither_given_nor_remembered(counting_clock, restless):
    rooms = one_room(3, 12, wait_cost=1, idle_cost=1, grid=5.0)
    unhurried = Deadline.after(NEVER)
    _, floors = ServerSolver(rooms).floors(0, (0, 1, 2), unhurried)
    for readings in np.linspace(1, unhurried.elapsed() - 3, 30):
        solver = ServerSolver(rooms)
        assert solver.floors(0, (0, 1, 2), Deadline.after(readings)) is None
    assert np.array_equal(solver.floors(0, (0, 1, 2), Deadline.after())[1], floors)


def test_a_descent_that_is_cut_short_is_not_taken_for_the_least_cost(counting_clock, restless):
    rooms = one_room(2, 12, wait_cost=1, idle_cost=1, grid=1.0, latest=[0, np.inf])
    task = (0, (0, 1), np.ones(12, bool))
    least, _ = cheapest_list(task, ServerSolver(rooms), Deadline.after())
    costs = [cheapest_list(task, ServerSolver(rooms), Deadline.after(readings))[0] for readings in range(150)]
    assert {cost for cost in costs if not math.isnan(cost)} == {least}


def test_variants_that_are_cut_short_pass_their_budget(counting_clock, restless):
    server = server_instance_of(one_room(3, 12, wait_cost=1, max_wait=10), 0, np.arange(3), 1.0)
    arguments = (2, np.zeros(12, bool), 2, 10**6)
    unhurried = Deadline.after(NEVER)
    assert Order(server, np.arange(3), unhurried).schedules(*arguments).steps <= 10**6
    for readings in np.linspace(0, unhurried.elapsed() - 3, 30):
        assert Order(server, np.arange(3), Deadline.after(readings)).schedules(*arguments).steps > 10**6


def test_a_fractional_limit_on_waiting_takes_little_more_work_than_a_whole_one(counting_clock, monkeypatch):
    """With a price on idling, starts that are a few units apart can push each other on, a few units at a time."""
    monkeypatch.setattr(watch, "WORK_BETWEEN_LOOKS", 20_000)
    durations = np.transpose([
        [110, 90, 30, 25, 130, 110, 50, 145], [125, 115, 45, 30, 145, 105, 40, 150],
        [135, 105, 30, 30, 115, 105, 55, 150], [130, 90, 40, 30, 145, 115, 50, 115],
        [120, 95, 35, 30, 165, 110, 45, 135], [145, 95, 40, 30, 130, 75, 45, 155],
        [150, 80, 45, 25, 140, 95, 50, 215], [130, 95, 35, 25, 105, 110, 45, 115],
        [130, 95, 45, 25, 140, 75, 60, 165], [135, 95, 35, 25, 170, 110, 30, 120],
    ])  # fmt: skip

    def day(fraction):
        max_wait = [27 + fraction, np.inf, np.inf, 30, np.inf, np.inf, 0, 7 + fraction]
        return make_day(
            "rooms", durations, [930, 845, 1200], opens=480, turnover=10, cost=[130, 100, 300], max_wait=max_wait,
            wait_cost=2, idle_cost=2, risk=Risk(0.4, "each"),
        )  # fmt: skip

    whole = searched(day(0), NEVER)
    fractional = searched(day(0.5), 10 * whole.seconds)
    assert fractional.status == "optimal"
    assert fractional.objective == pytest.approx(301)


def test_one_descent_reads_the_clock_as_it_goes(counting_clock):
    rooms = one_room(40, 1000, wait_cost=1)
    request = Request(ServerList(0, np.arange(40), np.zeros(40)), 0.0, reorder=False, for_people=False)
    costs = [retime(request, [rooms], Deadline.after(readings)).cost for readings in (0, 3, NEVER)]
    assert costs[0] > costs[1] > costs[2]


def test_one_stage_of_annealing_reads_the_clock_as_it_goes(counting_clock):
    """Rooms with long lists make each step dear."""
    durations = np.random.default_rng(0).lognormal(4, 0.3, (100, 2000))
    types = room_types_of(instance(make_day("rooms", durations, [2900, 2900], risk=Risk(0.1, "each"))))
    attempt = Attempt(np.arange(2), 4800, 0, start=np.arange(100) % 2, safest=True)
    unhurried = Deadline.after(NEVER)
    anneal(attempt, types, unhurried)
    assert unhurried.elapsed() > 4 * 24  # there are 24 stages


def test_exact_pricing_that_is_cut_short_passes_its_budget(counting_clock, restless):
    types = room_types_of(one_room(8, 12))
    duals = Duals(0.0, 0.0, np.ones(8), np.zeros((8, 1), np.int64))
    arguments = (Branch(0), types, duals, np.zeros(1), 1000, 10**6)
    assert len(price_branch(*arguments, Deadline.after()).masks) == 2**8 - 1
    assert price_branch(*arguments, Deadline.after(20)).steps > 10**6


def test_a_join_that_is_cut_short_passes_its_budget(counting_clock, restless):
    """Any two variants of different tables fail in too many scenarios together."""
    arguments = (
        np.zeros(20),
        1 << np.arange(20)[:, None],
        np.array([10, 20]),
        1,
        math.inf,
        1000,
        np.zeros(2, np.int64),
    )
    assert join(*arguments, watch.watching(Deadline.after())) == (math.inf, 100)
    assert join(*arguments, watch.watching(Deadline.after(20)))[1] > 1000


def test_what_a_signal_handler_raises_leaves_the_kernel():
    def passed():
        raise KeyboardInterrupt

    arguments = (np.zeros(2), np.zeros((2, 1), np.int64), np.array([1, 2]), 1, math.inf, 1000, np.zeros(2, np.int64))
    with pytest.raises(KeyboardInterrupt):
        join(*arguments, watch.watching(SimpleNamespace(passed=passed)))


@pytest.mark.parametrize("seed", range(10))
def test_the_orders_of_a_list_are_those_that_its_windows_allow(seed):
    random = np.random.default_rng(seed)
    earliest = random.integers(0, 6, 5)
    latest = earliest + random.integers(0, 5, 5)
    server = server_instance_of(one_room(5, 2, wait_cost=1, earliest=earliest, latest=latest), 0, np.arange(5), 1.0)
    orders = map(list, itertools.permutations(range(5)))
    possible = [order for order in orders if (np.maximum.accumulate(earliest[order]) <= latest[order]).all()]
    assert [order.tolist() for order in orders_of(server)] == possible


def test_a_list_with_one_fixed_start_has_an_order_at_once():
    """Every order that does not begin with that case is a dead end, and there are 29! of them for each other case."""
    rooms = one_room(30, 2, wait_cost=1, earliest=[5] * 29 + [0], latest=[np.inf] * 29 + [0])
    assert next(orders_of(server_instance_of(rooms, 0, np.arange(30), 1.0)))[0] == 29


def test_a_plan_costs_the_same_in_slices_as_by_the_recursion(restless):
    costs = []
    for seed in range(150):
        rooms = instance(random_day(seed, cases=4, rooms=2, allowed=False))
        starts = rooms.day.servers.opens + np.random.default_rng(seed).integers(0, 4, (2, 2)).cumsum(axis=0)
        plan = Plan.of([(0, np.array([2, 0]), starts[:, 0]), (1, np.array([1, 3]), starts[:, 1])])
        if np.isfinite(rooms.release).all():
            costs.append(cost_if_safe(rooms, plan))
            assert costing.plan_cost(rooms, plan) == pytest.approx(costs[-1])
    assert 10 < np.isfinite(costs).sum() < len(costs) - 10


def test_a_set_of_rooms_is_bounded_by_the_lowest_prices_in_it():
    prices = np.random.default_rng(0).random((5, 4))
    day = make_day("rooms", np.ones((5, 2)), [9] * 4, costs=Costs(assignment=prices))
    choices = room_choices.room_choices(packing_of(instance(day)), 5, math.inf, 100)
    assert len(choices.rooms) == 2**4 - 1
    assert choices.bounds == pytest.approx(
        [rooms.sum() + prices[:, rooms].min(axis=1).sum() for rooms in choices.rooms]
    )


def test_of_very_many_scenarios_only_the_hardest_are_sorted(monkeypatch):
    monkeypatch.setattr(room_choices, "_SORTED", 2)
    day = make_day("rooms", [[1, 4, 2, 5, 3]], [9])
    assert room_choices.hardest_first(packing_of(instance(day))).tolist() == [3, 1, 0, 2, 4]
