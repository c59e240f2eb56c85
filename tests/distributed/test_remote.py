"""The coordinator's bookkeeping, against shards that are lost at any moment and answer in any order."""

import itertools
import pickle
from functools import partial
from operator import add, mul
from random import Random

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slotwright.distributed.backends import ClusterError
from slotwright.distributed.local import LocalShards
from slotwright.distributed.remote.packets import Packet
from slotwright.distributed.remote.relay import Relay
from slotwright.distributed.remote.requests import Shard
from slotwright.distributed.remote.shards import RemoteShards
from slotwright.distributed.remote.worker_pool import Joined, Lost
from slotwright.distributed.tree import arrange
from slotwright.subproblems.single_server.kernel import totals


class UnreliableCluster:
    """Real shards and relays in this process. Two workers are lost at most, since a third may rightly end a run."""

    def __init__(self, count, random, losses=2):
        self.shards = {worker: Shard() for worker in range(count)}
        self.relays = {}
        self.pool = Wires(self)
        self.random = random
        self._numbers = itertools.count(count)
        self._losses = losses

    def answer(self, node, request):
        if self._losses and self.random.random() < 0.04 and node.worker in self.shards:
            self._losses -= 1
            del self.shards[node.worker]
            if not self.shards or self.random.random() < 0.5:
                new = next(self._numbers)
                self.shards[new] = Shard()
                self.pool.news.append((new, Joined()))
        if node.worker not in self.shards:
            return Lost("made up")
        if not node.children:
            return self.shards[node.worker].execute(request)
        if request.branch:
            self.relays[node.worker] = Relay(request.branch, Wires(self))
        return self.relays[node.worker].execute(request)


class Wires:
    """The coordinator's or a relay's. Replies come in any order."""

    def __init__(self, cluster):
        self._cluster = cluster
        self.news = []

    def send(self, node, request):
        assert node.worker not in dict(self.news)
        answer = self._cluster.answer(node, pickle.loads(pickle.dumps(request, 5)))
        self.news.append((node.worker, answer))

    def receive(self):
        return self.news.pop(self._cluster.random.randrange(len(self.news)))

    def flush(self):
        pass

    def publish(self, packet):
        return packet


def _reliable(count, fan_out=16):
    """Shards that lose nothing, and the list of their rounds."""
    shards = RemoteShards(UnreliableCluster(count, Random(0), losses=0).pool, range(count), fan_out)
    rounds = []
    shards.on_round = rounds.append
    return shards, rounds


def _bracketed(earlier, later):
    return f"({earlier} {later})"


def _program(shards):
    base = shards.share(7)
    derived = shards.build(pow, base, 2)
    shards.drop(base)  # a new shard still needs it, to rebuild what was derived
    parts = shards.place([partial(int, number) for number in range(11)])
    answers = [shards.each(divmod, parts, derived), shards.map(pow, range(40), derived)]
    with pytest.raises(ZeroDivisionError):
        shards.each(divmod, parts, 0)
    answers.append(shards.reduce(max, range(45, 58), _bracketed, derived))
    for factor in (2, 4):
        shards.update(parts, [partial(int, factor * number) for number in range(11)], [partial(mul, 2)] * 11)
        awaited = shards.begin(str, parts, _bracketed)
        answers += [shards.map(abs, [-1, -2]), awaited()]
    return [*answers, shards.each(pow, parts, derived), shards.map(abs, [])]


@settings(max_examples=300)
@given(st.integers(1, 14), st.sampled_from([2, 3, 16]), st.randoms(use_true_random=True))
def test_losses_the_tree_and_the_order_of_replies_do_not_change_results(count, fan_out, random):
    shards = RemoteShards(UnreliableCluster(count, random).pool, range(count), fan_out)
    assert _program(shards) == _program(LocalShards())


def test_results_are_combined_in_pairs_from_the_first():
    assert LocalShards().reduce(str, range(7), _bracketed) == "(((0 1) (2 3)) ((4 5) 6))"


def test_the_coordinator_s_traffic_does_not_grow_with_the_workers_or_the_parts():
    traffic = {}
    for count in (4, 256):
        shards, rounds = _reliable(count, fan_out=4)
        parts = shards.place([partial(np.ones, 100)] * 8 * count)
        assert shards.reduce(np.negative, parts, np.add).tolist() == [-8 * count] * 100
        traffic[count] = rounds[-1]
    assert traffic[4].requests == traffic[256].requests == 4
    assert traffic[256].bytes < 1.05 * traffic[4].bytes


def test_an_owner_is_sent_only_the_change_in_its_parts():
    shards, rounds = _reliable(4, fan_out=2)
    parts = shards.place([partial(np.array, np.ones(10_000)) for _ in range(8)])
    shards.update(parts, [partial(np.array, np.full(10_000, 2.0))] * 8, [partial(mul, 2)] * 8)
    assert shards.reduce(np.sum, parts, add) == 160_000
    assert rounds[1].bytes < 2000 < 640_000 < rounds[0].bytes


def test_a_round_that_is_begun_is_on_the_workers_before_it_is_awaited():
    cluster = UnreliableCluster(4, Random(0), losses=0)
    shards = RemoteShards(cluster.pool, range(4), 2)
    shards.begin(abs, shards.place([int] * 8), add)
    assert sum(reply.done for _, reply in cluster.pool.news) == 8


@given(st.integers(1, 5000), st.sampled_from([2, 3, 16]))
def test_a_tree_has_each_worker_once_and_no_process_runs_two_relays(count, fan_out):
    nodes = list(arrange(range(count), fan_out))
    assert len(nodes) <= fan_out
    assert [worker for node in nodes for worker in node.workers] == list(range(count))
    for node in nodes:
        nodes += node.children
    branches = [node for node in nodes if node.children]
    assert all(len(branch.children) <= fan_out and branch.worker in branch.workers for branch in branches)
    assert len({branch.worker for branch in branches}) == len(branches)


def test_shared_data_crosses_once():
    shards, rounds = _reliable(1)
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
