"""A shard draws a large sample before the clock starts, and never again."""

import gc
import pickle

import numpy as np
import pytest
from support.days import make_day

from slotwright.distributed.local import LocalShards
from slotwright.masters.rooms.drawn_once import drop_sample
from slotwright.masters.rooms.risk.promise import with_allowance
from slotwright.masters.rooms.solver import prepare
from slotwright.problem.deadline import Deadline
from slotwright.problem.distributions import Parametric
from slotwright.problem.scenarios import Drawn


def large_day(seed=0):
    return make_day("rooms", Drawn((Parametric("lognormal", 60, 15),) * 5, np.zeros(5), 60_000, seed), [480])


@pytest.fixture
def draws(monkeypatch):
    """The seed of every whole sample that is drawn."""
    seeds = []
    whole = Drawn.whole
    monkeypatch.setattr(Drawn, "whole", lambda drawn: seeds.append(drawn.seed) or whole(drawn))
    return seeds


def test_a_copy_that_reaches_a_shard_finds_the_sample_there_until_it_is_dropped(draws):
    shards = LocalShards()
    rooms = prepare(large_day(), shards, Deadline.after())
    sent = pickle.dumps(with_allowance(rooms, np.array([7, 7])))
    assert len(sent) < 100_000
    vars(rooms).pop("durations")  # a remote shard does not see the coordinator's
    gc.collect()
    assert pickle.loads(sent).durations.shape == (5, 60_000)
    assert draws == [0]

    drop_sample(rooms, shards)
    gc.collect()
    assert pickle.loads(sent).durations.shape == (5, 60_000)
    assert draws == [0, 0]


def test_two_days_keep_their_own_samples():
    shards = LocalShards()
    days = [large_day(seed) for seed in (1, 2)]
    instances = [prepare(day, shards, Deadline.after()) for day in days]
    for day, rooms in zip(days, instances, strict=True):
        assert np.array_equal(pickle.loads(pickle.dumps(rooms)).durations, day.scenarios.whole())
