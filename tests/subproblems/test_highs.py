import highspy
import numpy as np
import pytest

from slotwright.problem.errors import SolverError
from slotwright.subproblems.highs import Program


@pytest.fixture(autouse=True)
def no_scheduler():
    highspy.Highs.resetGlobalScheduler(True)
    yield
    highspy.Highs.resetGlobalScheduler(True)


def another_user_runs(threads):
    theirs = highspy.Highs()
    theirs.setOptionValue("output_flag", False)
    theirs.setOptionValue("threads", threads)
    theirs.addVar(0, 1)
    return theirs.run() == highspy.HighsStatus.kOk


def at_least(least, integer=False):
    program = Program()
    columns = program.add_columns(2, cost=[1, 2], upper=10, integer=integer)
    program.add_rows(columns, lower=least)
    return program


@pytest.mark.parametrize(("integer", "optimum"), [(False, 2.5), (True, 3)])
def test_solves_take_turns_with_another_user_of_highs(integer, optimum):
    for threads in (2, 3):
        assert another_user_runs(threads)
        assert at_least(2.5, integer).solve().objective == optimum
    assert another_user_runs(2)


def test_a_warm_program_is_solved_anew_after_another_user():
    program = at_least(2)
    assert program.solve().objective == 2
    assert another_user_runs(2)
    program.set_row_bounds([0], 4, np.inf)
    assert program.solve().objective == 4


def test_an_infeasible_subsystem_is_found_between_other_users():
    program = at_least(5)
    program.add_rows([0, 1], upper=4)
    assert program.solve().status == "infeasible"
    assert another_user_runs(2)
    assert sorted(program.infeasible_rows()) == [0, 1]
    assert another_user_runs(3)


def test_a_callback_may_solve_another_program():
    random = np.random.default_rng(0)
    knapsack = Program()
    items = knapsack.add_columns(25, cost=-random.integers(10, 99, 25), upper=1, integer=True)
    knapsack.add_rows(items, random.integers(10, 99, (3, 25)), upper=500)
    inner = []
    solved = knapsack.solve(on_solution=lambda values: inner.append(at_least(2).solve().objective))
    assert set(inner) == {2}
    assert solved.objective == pytest.approx(knapsack.solve().objective)


def test_a_refused_run_does_not_pass_for_the_one_before(monkeypatch):
    program = at_least(2)
    program.solve()
    monkeypatch.setattr(highspy.Highs, "run", lambda highs: highspy.HighsStatus.kError)
    with pytest.raises(SolverError, match="HiGHS failed"):
        program.solve()
