"""The model, on runs whose times can be worked out by hand."""

import pytest

from slotwright.cluster.projection import Trace, first_limit, project
from slotwright.distributed.remote.calls import Round


def trace(serial=0.0, items=10**6, longest=0.0, message=0.0, size=0):
    """Ten rounds of ten seconds' work, on two workers."""
    return Trace(2, 50 + serial, [Round(items, 2, size, 5.0, 10.0, longest)] * 10, 0.0, message)


@pytest.mark.parametrize(
    ("run", "seconds", "limit"),
    [
        (trace(serial=5), 5 + 100 / 256, "the coordinator's own work"),
        (trace(items=8), 100 / 8, "too few pieces of work in a round"),
        (trace(longest=2), 20, "too few pieces of work in a round"),
        (trace(message=0.001), 100 / 256 + 10 * 0.255, "messages"),
        (trace(size=2 * 10**6), 100 / 256 + 10 * 0.256, "bandwidth"),
    ],
)
def test_each_loss_on_256_cores(run, seconds, limit):
    projected = project(run, 256)
    assert (projected.seconds, projected.limited_by) == (pytest.approx(seconds), limit)


def test_amdahls_law_and_where_it_halves_the_efficiency():
    run = trace(serial=5)
    assert project(run, 16).speed_up == pytest.approx(105 / (5 + 100 / 16))
    assert first_limit(run).cores == 32
