"""The coordinator's bookkeeping, against shards that are lost at any moment and answer in any order."""

import itertools
import pickle
from functools import partial
from random import Random

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slotwright.distributed.backends import ClusterError
from slotwright.distributed.local import LocalShards
from slotwright.distributed.remote.packets import Packet
from slotwright.distributed.remote.requests import Shard
from slotwright.distributed.remote.shards import RemoteShards
from slotwright.distributed.remote.worker_pool import Joined, Lost
from slotwright.subproblems.single_server.kernel import totals


class UnreliablePool:
    """Real shards in this process. Two are lost at most, since a third loss may rightly end a run."""

    def __init__(self, count, random, losses=2):
        self.shards = {worker: Shard() for worker in range(count)}
        self._numbers = itertools.count(count)
        self._random = random
        self._news = []
        self._losses = losses

    def send(self, worker, request):
        assert worker not in dict(self._news)
        if self._losses and self._random.random() < 0.15:
            self._losses -= 1
            del self.shards[worker]
            self._news.append((worker, Lost("made up")))
            if not self.shards or self._random.random() < 0.5:
                new = next(self._numbers)
                self.shards[new] = Shard()
                self._news.append((new, Joined()))
        else:
            self._news.append((worker, self.shards[worker].execute(pickle.loads(pickle.dumps(request, 5)))))

    def receive(self):
        return self._news.pop(self._random.randrange(len(self._news)))

    def publish(self, packet):
        return packet


def _program(shards):
    base = shards.share(7)
    derived = shards.build(pow, base, 2)
    shards.drop(base)  # a new shard still needs it, to rebuild what was derived
    parts = shards.place([partial(int, number) for number in range(11)])
    answers = [shards.each(divmod, parts, derived), shards.map(pow, range(40), derived)]
    with pytest.raises(ZeroDivisionError):
        shards.each(divmod, parts, 0)
    return [*answers, shards.each(pow, parts, derived), shards.map(abs, [])]


@settings(max_examples=200)
@given(st.integers(1, 5), st.randoms(use_true_random=True))
def test_losses_and_the_order_of_replies_do_not_change_results(count, random):
    assert _program(RemoteShards(UnreliablePool(count, random), range(count))) == _program(LocalShards())


def test_shared_data_crosses_once():
    shards = RemoteShards(UnreliablePool(1, Random(0), losses=0), [0])
    rounds = []
    shards.on_round = rounds.append
    shared = shards.share(np.ones(100_000))
    assert [shards.map(_nth, [index], shared) for index in range(2)] == [[1.0], [1.0]]
    assert rounds[1].bytes < 1000 < 800_000 < rounds[0].bytes


def _nth(index, array):
    return array[index]


def test_arrow_buffers_travel_beside_the_pickle_without_a_copy():
    array = pa.array(np.arange(100_000.0))
    packet = Packet.of(array)
    assert len(packet.pickled) < 1000 < packet.size
    assert packet.open().buffers()[1].address == array.buffers()[1].address


def test_a_kernel_travels_by_name():
    assert len(Packet.of(totals).pickled) < 100


def test_an_exit_on_a_shard_is_an_error_for_the_caller():
    assert isinstance(Packet.of_error(SystemExit(0)).open(), ClusterError)
