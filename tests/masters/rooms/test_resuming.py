"""A search that ended by a wide gap goes on to the optimum when it is resumed with a narrow one."""

import pytest
from support.rooms import NO_WAITING, assert_solved, optimum, random_day

from slotwright.distributed.local import LocalShards
from slotwright.masters.choice import choose
from slotwright.masters.search import Search
from slotwright.masters.solve import solve
from slotwright.problem.deadline import Deadline


@pytest.mark.parametrize("method", ["columns", "two-stage", "primal-bound", "dual-bound"])
def test_a_tighter_gap_is_honoured(method):
    chosen = choose("rooms", method)
    for seed in range(12):
        day = random_day(seed, cases=6, rooms=3, prices=True, overtime=True, **NO_WAITING)
        wide = Search(Deadline.after(60), gap=0.2)
        solve(day, chosen, LocalShards(), lambda search=wide: search, explain=False)
        narrow = Search(Deadline.after(60), gap=1e-6)
        if wide.plan is not None:
            narrow.offer(wide.plan, wide.objective)
        narrow.raise_bound(wide.bound)
        narrow.recalled = wide.state()
        assert_solved(solve(day, chosen, LocalShards(), lambda search=narrow: search, explain=False), optimum(day))
