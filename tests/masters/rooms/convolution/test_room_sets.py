"""The table of sets of rooms against enumeration of them all."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.days import make_day

from slotwright.masters.rooms.convolution.room_sets import RoomCut, RoomSets
from slotwright.problem.distributions import Parametric
from slotwright.problem.scenarios import Drawn
from slotwright.subproblems.convolution.tables import tables_of


@given(st.integers(0, 10**6), st.booleans())
def test_a_narrow_beam_never_passes_the_cheapest_set_and_a_wide_one_finds_it(seed, on_cost):
    random = np.random.default_rng(seed)
    drawn = Drawn((Parametric("fixed", 5),), np.zeros(1), 10)
    costs = random.integers(10, 40, 9) / 10
    day = make_day("rooms", drawn, random.integers(10, 16, 9), cost=costs, overtime_cost=on_cost)
    tables = tables_of(day)
    worths = random.uniform(0, 5, (2, len(tables.rooms)))
    cuts = [RoomCut(float(random.uniform(5, 15)), worths[0], False), RoomCut(20.0, worths[1], on_cost)]

    best = np.inf
    for counts in itertools.product(*(range(len(rooms) + 1) for rooms in tables.rooms)):
        fixed = sum(np.sort(costs[rooms])[:count].sum() for rooms, count in zip(tables.rooms, counts, strict=True))
        short = [cut.need - cut.worth @ counts for cut in cuts]
        if short[0] <= 0 and (on_cost or short[1] <= 0):
            best = min(best, fixed + max(0, short[1]))

    assert RoomSets(tables, cuts, width=3).bound <= best + 1e-6
    assert RoomSets(tables, cuts).bound == pytest.approx(best)
