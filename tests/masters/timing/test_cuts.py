"""Each family of cuts of `timing` holds at every plan of a small day, and cuts off the point that it was made for."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from support.days import make_day
from support.timing import cost_of, random_day

from slotwright.masters.search import Search
from slotwright.masters.single_server.starts.cuts import CutPool
from slotwright.masters.single_server.starts.instance import local_instance
from slotwright.masters.single_server.starts.lattice import cut_cell
from slotwright.masters.timing.nested import passes
from slotwright.problem.deadline import Deadline

seeds = st.integers(0, 10**6)
NEVER = Deadline.after()


def instance(day):
    return local_instance(day, np.arange(len(day.appointments)), day.scenarios.whole())


def every_plan(day, step=15.0, steps=5):
    """In steps, up to the last starts that a best plan may need: the masters know of no later ones."""
    later = itertools.combinations_with_replacement(step * np.arange(steps), len(day.appointments) - 1)
    plans = day.servers.opens[0] + np.array([(0.0, *starts) for starts in later])
    return plans[(plans <= instance(day).windows.last).all(axis=1)]


def cost_given(day, starts, booked, ends=False):
    """The expected cost if the appointment at position `booked` is requested, and if the day `ends` with it."""
    request = day.appointments.request.copy()
    request[: booked + 1] = 1
    if ends:
        request[booked + 1 :] = 0
    return cost_of(replace(day, appointments=replace(day.appointments, request=request)), starts)


def at_most(bound, cost):
    return bound <= cost + 1e-6 * (1 + cost)


def height(cut, starts):
    return cut[0] + cut[1 : 1 + len(starts)] @ starts


def stages_with(valid, day, multicut=False):
    timing = instance(day)
    stages = passes._stages(timing, multicut, False, NEVER)
    if valid:
        passes._add_valid_inequalities(timing, stages, valid, NEVER)
    return stages


def least_cost(stages, starts, position):
    """What a stage's master allows if its own start is fixed too."""
    stage = stages[position - 1]
    stage.program.set_bounds(stage.starts[-1:], starts[position], starts[position])
    return stage.choose(starts[:position]).cost


@given(seeds, st.booleans())
def test_the_valid_inequalities_hold_at_every_plan(seed, multicut):
    day = random_day(seed, 3, grid=False, cvar=False, windows=False, add_ons=True)
    variants = [stages_with(valid, day, multicut) for valid in (1, 2, 3)]
    for starts, position in itertools.product(every_plan(day), (1, 2)):
        cost = cost_given(day, starts, position)
        assert all(at_most(least_cost(stages, starts, position), cost) for stages in variants)


def test_valid_inequalities_hold_where_only_short_days_have_anyone_waiting():
    day = make_day("timing", [[40, 10], [0, 10]], 200, idle_cost=0)
    starts = np.array([0.0, 10.0])
    assert cost_of(day, starts) == 0  # the overall mean of 25 minutes would have the second patient wait
    assert [least_cost(stages_with(valid, day), starts, 1) for valid in (1, 2, 3)] == [0, 0, 0]


@pytest.mark.parametrize(
    ("second_start", "bounds"),
    [
        # The day ends with the second patient half the time. Else it runs at least 35 minutes over, which costs 70.
        (16, [0, (4 - 2 * 9) / 2 + 35, 4 / 2 + 35, 4 + 35]),  # a wait of 4, and by this start no overtime
        (30, [0, (-10 + 2 * 5) / 2 + 35, 2 * 5 / 2 + 35, (2 * 5 + 2 * 45) / 2]),  # no wait, and 5 minutes over
    ],
)
def test_each_valid_inequality_lifts_an_empty_master_as_worked_by_hand(second_start, bounds):
    day = make_day("timing", [[15, 25], [25, 15], [40, 40]], 45, idle_cost=0, overtime_cost=2, request=[1, 1, 0.5])
    starts = np.array([0.0, second_start])
    assert [least_cost(stages_with(valid, day), starts, 1) for valid in range(4)] == pytest.approx(bounds)


@pytest.mark.parametrize(("multicut", "two_variable"), [(False, False), (True, False), (False, True)])
@given(seed=seeds)
def test_the_cuts_of_nested_hold_at_every_plan_and_cut_off_each_forward_pass(multicut, two_variable, seed):
    day = random_day(seed, 3, grid=False, cvar=False, windows=False, request=[1, 1, 0.6])
    timing = instance(day)
    stages = passes._stages(timing, multicut, two_variable, NEVER)
    chain = passes.Chain(timing, stages, multicut, {}, NEVER)
    for _ in range(3):
        starts = chain.forward()
        _, terminal_cuts = passes._solve_terminals(timing, passes._terminals(day), starts, NEVER)
        chain.backward(terminal_cuts, starts)
        # The masters know what this plan costs, but for what a better last start would save.
        known = passes._stages(timing, multicut, False, NEVER)
        passes.Chain(timing, known, multicut, chain.state(), NEVER)
        saving = cost_given(day, starts, 2) - stages[1].choose(starts[:2]).cost
        expected = [cost_of(day, starts) - 0.6 * saving, cost_given(day, starts, 2)]
        assert at_most(expected[0], least_cost(known, starts, 1))
        assert at_most(expected[1], least_cost(known, starts, 2))

    cuts = chain.state()["stage_cuts"]
    assert len(cuts) == 3 * (3 if multicut else 2)
    for starts in every_plan(day):
        ending = {1: cost_given(day, starts, 1, ends=multicut), 2: cost_given(day, starts, 2)}
        for position, term, *cut in cuts:
            assert at_most(height(np.array(cut), starts), ending[position + term])


@given(seeds)
def test_an_optimality_cut_holds_at_every_plan_and_is_exact_at_its_own(seed):
    day = random_day(seed, 3, grid=False, windows=False)
    plans = every_plan(day)
    costs = np.array([cost_of(day, starts) for starts in plans])
    pool = CutPool(instance(day), Search())
    pool.cut_at_all(plans)
    heights = np.array([[height(cut, starts) for starts in plans] for cut in pool.rows])
    assert at_most(heights, costs).all()
    assert heights.diagonal() == pytest.approx(costs, abs=1e-6)


@given(seeds)
def test_the_plane_of_a_cell_holds_on_the_whole_grid_and_touches_the_convex_hull_inside(seed):
    day = replace(random_day(seed, 3, windows=False, cvar=False), grid=15.0)
    timing = instance(day)
    inside = timing.windows.inside(day.servers.opens[0] + np.sort(np.random.default_rng(seed).uniform(0, 60, 3)))
    pool = CutPool(timing, Search())
    cut_cell(pool, inside)
    (cut,) = pool.rows
    plans = every_plan(day)
    costs = np.array([cost_of(day, starts) for starts in plans])
    assert all(at_most(height(cut, starts), cost) for starts, cost in zip(plans, costs, strict=True))
    cheapest_mixture = linprog(costs, A_eq=np.vstack([plans.T, np.ones(len(plans))]), b_eq=np.append(inside, 1))
    assert height(cut, inside) == pytest.approx(cheapest_mixture.fun, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("two_variable", [False, True])
def test_a_stage_that_double_books_hands_its_slope_to_the_start_before(two_variable):
    timing = instance(make_day("timing", [[20], [20], [20]], 60))
    stage = passes._stages(timing, False, two_variable, NEVER)[1]
    stage.add_cut(np.array([5.0, 0.0, 1.0, 2.0]))  # rises with the stage's own start, which is then the one before
    solution = stage.choose(np.array([0.0, 10.0]))
    assert solution.start == 10
    assert solution.cut == pytest.approx([5, 0, 3])
