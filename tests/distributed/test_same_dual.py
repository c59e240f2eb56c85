"""The multipliers take the same steps wherever the subproblems are solved."""

import pytest
from support.machines import TESTS

import slotwright

pytestmark = pytest.mark.xdist_group("cluster")


@pytest.mark.parametrize("update", ["bundle", "subgradient"])  # under the second, the shards take the steps
def test_root_only_gives_the_same_bound_on_two_workers(ray_cluster, update):
    problem = slotwright.load(TESTS / "fixtures" / "rooms-lagrangian" / "problem.toml")
    asked = {"method": "dual-bound", "options": {"root_only": True, "update": update}, "time_limit": 300}
    here = slotwright.plan(problem, **asked)
    assert here.data["stopped_by"] == "stalled"
    assert slotwright.plan(problem, workers=2, **asked).bound == here.bound
