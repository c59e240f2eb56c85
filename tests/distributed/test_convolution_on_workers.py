"""`convolution` on real workers, with its start times."""

from functools import partial

import pytest
from support import spread

from slotwright.api import running
from slotwright.distributed.local import LocalShards
from slotwright.masters.choice import choose_for
from slotwright.masters.search import Search
from slotwright.masters.solve import solve

pytestmark = [pytest.mark.xdist_group("cluster"), pytest.mark.usefixtures("ray_cluster")]


def test_a_lost_worker_changes_neither_the_plan_nor_its_starts():
    day = spread.problem("rooms").day
    untroubled = solve(day, choose_for(day), LocalShards(), Search)
    survived = running.run(running.Where("ray", 2), partial(spread.solve_losing_a_worker, day)).value
    assert (survived.status, survived.proven_on) == ("optimal", "distribution")
    assert survived.score.exact_risk == untroubled.score.exact_risk
    for key, values in untroubled.plan.to_arrays().items():
        assert survived.plan.to_arrays()[key].tolist() == values.tolist()
