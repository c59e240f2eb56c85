"""The model, on runs whose times can be worked out by hand."""

import pytest

from slotwright.cluster.projection import Growth, Trace, first_limit, grown, project
from slotwright.distributed.remote.calls import Round


def trace(serial=0.0, items=10**6, longest=0.0, message=0.0, size=0, **more):
    """Ten rounds of ten seconds' work, on two workers."""
    return Trace(2, 50 + serial, [Round(items, 2, size, 5.0, 10.0, longest, **more)] * 10, 0.0, message)


@pytest.mark.parametrize(
    ("run", "seconds", "limit"),
    [
        (trace(serial=5), 5 + 100 / 256, "the coordinator's own work"),
        (trace(serial=5, meanwhile=0.5), 5, "the coordinator's own work"),
        (trace(items=8), 100 / 8, "too few pieces of work in a round"),
        (trace(longest=2), 20, "too few pieces of work in a round"),
        (trace(message=0.001), 100 / 256 + 10 * 2 * 0.015, "messages"),  # two levels of 16
        (trace(size=2 * 10**6), 100 / 256 + 10 * 2 * 0.016, "bandwidth"),
        (trace(on_every_shard=0.3), 100 / 256 + 3, "work that every worker repeats"),
    ],
)
def test_each_loss_on_256_cores(run, seconds, limit):
    projected = project(run, 256)
    assert (projected.seconds, projected.limited_by) == (pytest.approx(seconds), limit)


def test_amdahls_law_and_where_it_halves_the_efficiency():
    run = trace(serial=5)
    assert project(run, 16).speed_up == pytest.approx(105 / (5 + 100 / 16))
    assert first_limit(run).cores == 32


@pytest.mark.parametrize(("dealing", "seconds"), [("owned", 8), ("neighbours", 5), ("in turn", 4)])
def test_pieces_are_dealt_as_the_tree_deals_them(dealing, seconds):
    """Four workers in two branches. Owners hold (4 4) (1 1) (1 1) (1 1)."""
    call = Round(8, work=14.0, piece_seconds=[4, 4, 1, 1, 1, 1, 1, 1], dealing=dealing)
    assert project(Trace(1, 0.0, [call], 0.0, 0.0, fan_out=2), 4).seconds == seconds


def test_a_larger_problem_has_more_and_longer_pieces():
    call = Round(2, work=3.0, piece_seconds=[1, 2])
    larger = grown(Trace(1, 1.0, [call], 0.0, 0.0), Growth(pieces=4, piece_seconds=10, coordinator=5))
    assert (larger.seconds_on_one_core, project(larger, 8).seconds) == (125, 25)
