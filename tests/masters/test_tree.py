"""The shared branch-and-cut tree, against enumeration of small covering problems."""

import itertools
import math

import numpy as np
import pytest

from slotwright.masters.search import Search
from slotwright.masters.tree.branch_and_cut import BranchAndCut, Cut
from slotwright.problem.plan import Plan
from slotwright.subproblems.highs import Program

SIZE = 11
POINTS = np.array(list(itertools.product((0, 1), repeat=SIZE)))
SOME_PLAN = Plan.single(np.zeros(1))


class Covering:
    """Least cost with weights × x ≥ needs, whose rows the tree only learns as cuts."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.costs = random.uniform(1, 9, SIZE)
        self.weights = random.integers(0, 9, (300, SIZE))
        self.needs = self.weights.sum(axis=1) * random.uniform(0.3, 0.55) + 0.01
        self.upper = random.random(SIZE) > 0.15
        feasible = (self.needs <= POINTS @ self.weights.T).all(axis=1) & (self.upper >= POINTS).all(axis=1)
        self.best = (POINTS @ self.costs)[feasible].min(initial=math.inf)

    def solve(self, search, **options):
        def separate(values, whole):
            short = np.flatnonzero(self.weights @ values < self.needs - 1e-6)
            if whole and not len(short):
                search.offer(SOME_PLAN, self.costs @ values.round())
            return [Cut(x, -self.weights[row], -self.needs[row]) for row in short]

        program = Program()
        x = program.add_columns(SIZE, self.costs, upper=self.upper)
        BranchAndCut(program, x, search, separate, upper=self.upper, **options).run()
        return search


@pytest.mark.parametrize("options", [{}, {"strong": 3}, {"rounds": 0, "priority": np.arange(SIZE) % 2}])
@pytest.mark.parametrize("seed", range(8))
def test_every_way_of_branching_finds_the_enumerated_optimum(seed, options):
    problem = Covering(seed)
    search = problem.solve(Search(gap=0), **options)
    assert search.closed()
    assert search.objective == pytest.approx(problem.best)
    assert all(progress.bound <= problem.best + 1e-7 for progress in search.history)


@pytest.mark.parametrize("pauses", [1, 4, 15, 40])
def test_stopped_search_has_a_valid_bound_and_resumes(pauses):
    problem = Covering(2)
    first = Search(gap=0)
    calls = itertools.count(1)
    first.on_pause = lambda: next(calls) == pauses and first.deadline.interrupt()
    problem.solve(first)
    assert first.stopped_by == "interrupt"
    assert first.bound <= problem.best + 1e-7

    second = Search(gap=0)
    second.plan = first.plan
    second.objective = first.objective
    second.recalled = first.state()
    problem.solve(second)
    assert second.status == "optimal"
    assert second.objective == pytest.approx(problem.best)


@pytest.mark.parametrize("seed", [0, 1, 4])
def test_a_resumed_search_honours_a_tighter_gap(seed):
    problem = Covering(seed)
    first = problem.solve(Search(gap=0.2))
    assert first.state()["tree_floor"] < 0.999 * problem.best  # some node was closed for the wide gap

    second = Search(gap=0)
    second.offer(first.plan, first.objective)
    second.recalled = first.state()
    problem.solve(second)
    assert second.status == "optimal"
    assert second.objective == pytest.approx(problem.best)


def test_a_finished_search_that_is_resumed_with_its_own_gap_visits_no_node():
    problem = Covering(0)
    first = problem.solve(Search(gap=0.2))
    second = Search(gap=0.2)
    second.offer(first.plan, first.objective)
    second.recalled = first.state()
    problem.solve(second)
    assert second.status == "optimal"
    assert "nodes" not in second.counts


def test_whole_point_without_a_plan_or_a_cut_proves_nothing():
    program = Program()
    search = Search()
    x = program.add_columns(2, [3, 4], upper=1)
    program.add_rows(x, lower=1)
    BranchAndCut(program, x, search, lambda values, whole: []).run()
    assert (search.status, search.stopped_by, search.bound) == ("unknown", "stalled", 3)


@pytest.mark.parametrize("seed", range(4))
def test_general_integers_with_rows_that_the_caller_adds(seed):
    random = np.random.default_rng(seed)
    program = Program()
    search = Search(gap=0)
    costs = random.uniform(1, 9, 3)
    weights = random.uniform(1, 9, (6, 3))
    x = program.add_columns(3, costs)

    def separate(values, whole):
        short = weights @ values < 100 - 1e-6
        if short.any():
            program.add_rows(x, weights[short], lower=100)
        elif whole:
            search.offer(SOME_PLAN, costs @ values.round())
        return bool(short.any())

    BranchAndCut(program, x, search, separate, lower=2, upper=[20, 30, 200]).run()
    points = np.mgrid[2:21, 2:31, 2:201].reshape(3, -1).T
    assert search.status == "optimal"
    assert search.objective == pytest.approx((points @ costs)[(points @ weights.T >= 100).all(axis=1)].min())
