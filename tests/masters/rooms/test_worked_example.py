"""The numbers of the worked example in docs/rooms-papers.md, which can be checked by hand."""

import numpy as np
import pytest
from support.days import make_day
from support.rooms import instance, optimum

from slotwright.masters.rooms.papers.multipliers import excused_scenarios, polyak_step
from slotwright.problem.day import Costs, Risk
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.rooms.scenario.largest_loads import lifted_loads
from slotwright.subproblems.rooms.scenario.load_rows import LoadRows
from slotwright.subproblems.rooms.scenario.packing import packing_of

MINUTES = np.array([[120, 40, 70], [40, 120, 70]])
CLOSES = np.array([100, 200])
PRICES = np.array([[0.0, 4.0], [0.0, 6.0]])
DAY = make_day("rooms", MINUTES, CLOSES, cost=0, costs=Costs(False, False, PRICES), risk=Risk(0.34))
ASSIGNMENTS = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])


def dual(multipliers):
    """(17) by enumeration: its value, and the assignment that each scenario takes."""
    placed = ASSIGNMENTS[:, :, None] == np.arange(2)
    fits = (np.einsum("aij,iw->waj", placed, MINUTES) <= CLOSES).all(axis=2)
    free = np.einsum("aij,wij->wa", placed, PRICES + multipliers)
    fitting = np.where(fits, free, np.inf)
    excused = excused_scenarios(fitting.min(axis=1), free.min(axis=1), allowed=1)
    chosen = np.where(excused[:, None], free, fitting)
    return chosen.min(axis=1).mean(), ASSIGNMENTS[chosen.argmin(axis=1)]


def test_one_polyak_step_raises_the_dual_to_the_optimum():
    value, copies = dual(np.zeros((3, 2, 2)))
    assert value == pytest.approx(8 / 3)
    assert optimum(DAY) == 4

    multipliers = polyak_step(np.zeros((*copies.shape, 2)), copies, rise=4 - value).multipliers
    assert multipliers[:, 0] == pytest.approx(np.array([[-1, 1], [2, -2], [-1, 1]]))
    assert dual(multipliers)[0] == pytest.approx(4)


def test_the_lifted_cut_has_the_largest_loads_with_and_without_failure():
    rows = LoadRows(packing_of(instance(DAY)))
    fitting, safe = lifted_loads((0, np.array([0])), rows, np.arange(3), Deadline.after(60))
    assert rows.default_big_m()[0, 0] == 60
    assert fitting.tolist() == [40]
    assert safe.tolist() == [120]
