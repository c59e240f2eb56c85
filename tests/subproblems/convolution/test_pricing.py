"""Exact pricing against measuring every list, on lattices that are long enough for its tables to be coarse."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.days import make_day

from slotwright.problem.day import Costs, Risk
from slotwright.problem.deadline import Deadline
from slotwright.problem.distributions import Parametric, Recorded
from slotwright.problem.scenarios import Drawn
from slotwright.subproblems.convolution import completions
from slotwright.subproblems.convolution.columns import Duals, measured, within_limit
from slotwright.subproblems.convolution.list_risk import scratch_of
from slotwright.subproblems.convolution.solver import RESOLUTIONS, ListSolver, PricingTask


def solver_and_duals(seed):
    random = np.random.default_rng(seed)

    def sometimes(values, otherwise):
        return np.where(random.random(9) < 0.5 * (random.random() < 0.4), random.choice(values, 9), otherwise)

    means = random.choice(random.uniform(30, 150, 7), 9)
    laws = {mean: Parametric("lognormal", mean, mean * random.uniform(0.15, 0.5)) for mean in means}
    if random.random() < 0.5:
        laws = {mean: Recorded(np.sort(np.ceil(law.draw(random, 30)))) for mean, law in laws.items()}
    day = make_day(
        "rooms",
        Drawn(tuple(laws[mean] for mean in means), np.zeros(9), 10),
        [random.uniform(300, 600)],
        turnover=random.choice([0, 15]),
        earliest=sometimes([120, 200], -np.inf),
        group=sometimes([0, 1], np.arange(9)),
        overtime_cost=random.choice([0, 3]),
        risk=Risk(random.choice([0.02, 0.1, 0.6])),
        costs=Costs(),
    )
    solver = ListSolver(day)
    prices = (
        solver.loads.mean
        * random.uniform(0.9, 1.1, len(solver.loads.mean))
        * (random.random(len(solver.loads.mean)) > 0.1)
    )
    return solver, Duals(prices, float(random.choice([0, 300, 5_000])), with_costs=True)


def worth_of_every_list(solver, duals):
    tables = solver.tables
    copies = itertools.product(*(range(count + 1) for count in tables.items.copies))
    lists = [(0, tuple(np.repeat(np.arange(len(taken)), taken).tolist())) for taken in copies if any(taken)]
    columns = measured(tables, lists, duals.hazard, scratch_of(tables))
    return {column.items: duals.worth(column) for column in columns if within_limit(tables, column)}


def priced(solver, duals, threshold, resolution, listing, best):
    tasks = [PricingTask(0, threshold, part, 2, 10**9, 1_000, listing, resolution) for part in range(2)]
    answers = [solver.price(task, duals, best, Deadline.after()) for task in tasks]
    assert all(answer.complete for answer in answers)
    return {column.items: duals.worth(column) for answer in answers for column in answer.columns}


@pytest.mark.parametrize("resolution", RESOLUTIONS[::3])
@given(seed=st.integers(0, 10**6), few_cells=st.booleans())
def test_listing_finds_every_list_above_a_threshold_and_pricing_the_best(resolution, seed, few_cells):
    solver, duals = solver_and_duals(seed)
    worths = worth_of_every_list(solver, duals)
    best = max(worths.values(), default=0.0)
    with pytest.MonkeyPatch.context() as patch:
        if few_cells:
            patch.setattr(completions, "_MOST_STORED_CELLS", 50_000)
        for threshold in (0.6 * best - 1, 0.97 * best - 1e-6):
            above = {items: worth for items, worth in worths.items() if worth > threshold}
            assert priced(solver, duals, threshold, resolution, True, best) == pytest.approx(above)
        found = priced(solver, duals, 0.0, resolution, False, best / 3)
    assert max(found.values(), default=0.0) == pytest.approx(max(best, 0.0))


def test_a_search_that_runs_out_of_work_or_time_says_so():
    solver, duals = solver_and_duals(1)
    for most_work, deadline in ((10, Deadline.after()), (10**9, Deadline.after(0))):
        task = PricingTask(0, -1.0, 0, 1, most_work, 1_000, True, RESOLUTIONS[0])
        assert not solver.price(task, duals, 400.0, deadline).complete
