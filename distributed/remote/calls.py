"""A round in progress, at the coordinator or at a relay: what is done, what waits, and which node gets what next."""

import math
from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from slotwright.distributed.backends import ClusterError
from slotwright.distributed.remote.packets import Packet
from slotwright.distributed.remote.requests import PackedTask, Reply, Request
from slotwright.distributed.tree import Node, shares

ATTEMPTS = 3
"""Work that has ended this many processes is taken to be the cause. More would forgive more, but fail later."""

CHUNK_SECONDS = 0.05
"""The least work that a chunk of items is sized for: long beside a round trip, and short beside a solve."""

_CHUNK_SHARE = 1 / 3  # of a worker's share of what is left, if that is more. Chunks then shrink as the round ends
_OVERRUN = 2  # times what it was sized for, after which a chunk comes back unfinished, for others to take
_QUICKEST_ITEM_SECONDS = 1e-7  # for items that the clock could not time


@dataclass
class Round:
    """What a call took.

    Attributes:
        items: How many pieces it had.
        requests: How many were sent. Each has a reply.
        bytes: Out and back.
        seconds: That the coordinator waited.
        work: CPU seconds on the shards, added up.
        longest: CPU seconds of the slowest piece.
        meanwhile: Seconds that the coordinator worked while the round ran.
        on_every_shard: Seconds that each shard took to build a value. Only a rehearsal knows this, and what follows.
        divided_bytes: Further bytes, which are divided among the nodes and so do not grow with them.
        piece_seconds: Of each piece.
        dealing: Whether the pieces were parts, items whose results are combined, or other items.
    """

    items: int
    requests: int = 0
    bytes: int = 0
    seconds: float = 0.0
    work: float = 0.0
    longest: float = 0.0
    meanwhile: float = 0.0
    on_every_shard: float = 0.0
    divided_bytes: int = 0
    piece_seconds: Any = ()
    dealing: Literal["owned", "neighbours", "in turn"] = "in turn"

    def add(self, reply: Reply) -> None:
        """Count a reply's bytes and work."""
        self.bytes += reply.packet.size
        self.work += reply.work
        self.longest = max(self.longest, reply.longest)


class Call(ABC):
    """A task and some of its pieces, which are known by their indices.

    Attributes:
        task: What to apply.
        results: Those that have come.
        unfinished: How many pieces have none yet.
        round: What the call has taken so far.
    """

    def __init__(self, task: PackedTask, count: int) -> None:
        self.task = task
        self.results = task.no_results()
        self.unfinished = count
        self.round = Round(count)
        self._workers_with_task: set[int] = set()

    @abstractmethod
    def assign(self, idle: set[int], nodes: Mapping[int, Node]) -> Iterator[tuple[Node, Sequence[int]]]:
        """Idle nodes, each with the indices that it gets next. Takes those nodes out of `idle`."""

    @abstractmethod
    def request(self, node: Node, indices: Sequence[int]) -> Request:
        """The request for these pieces, without what the node must build first."""

    @abstractmethod
    def record_loss(self, indices: Sequence[int], cause: str) -> None:
        """Have a lost node's pieces done again, unless they have ended too many workers."""

    def record_results(self, indices: Sequence[int], reply: Reply) -> None:
        """Keep the results of a request."""
        self.round.add(reply)
        self.results.add_all(reply.packet.open())
        self.unfinished -= reply.done

    def _task_for(self, node: Node) -> PackedTask | None:
        """A shard remembers the task. A relay needs it each time, to pass it on."""
        if node.children:
            return self.task
        if node.worker in self._workers_with_task:
            return None
        self._workers_with_task.add(node.worker)
        return self.task


class PartsCall(Call):
    """A round over placed parts. Each node owns a run of them, in proportion to its workers."""

    def __init__(self, task: PackedTask, key: int, indices: range) -> None:
        super().__init__(task, len(indices))
        self.key = key
        self._indices = indices
        self._is_dealt = False
        self._losses = 0

    def assign(self, idle: set[int], nodes: Mapping[int, Node]) -> Iterator[tuple[Node, Sequence[int]]]:
        """All nodes get their shares at once, so this waits until it is known which nodes there are."""
        if self._is_dealt or not nodes or len(idle) < len(nodes):
            return
        self._is_dealt = True
        self.results = self.task.no_results()
        self.unfinished = len(self._indices)
        weights = [len(node.workers) for node in nodes.values()]
        for node, share in zip(nodes.values(), shares(self._indices, weights), strict=True):
            if share:
                idle.remove(node.worker)
                yield node, share

    def request(self, node: Node, indices: Sequence[int]) -> Request:
        """It only names the parts."""
        return Request(task=self._task_for(node), indices=indices, parts=self.key)

    def record_loss(self, indices: Sequence[int], cause: str) -> None:
        """The parts are dealt again among the nodes that are left, and the round begins again."""
        self._losses += self._is_dealt  # workers that went together count once
        self._is_dealt = False
        _stop_if_deadly(self._losses, cause)


class ItemsCall(Call):
    """A round over items, which go out in their order: the caller puts the long ones first.

    A worker gets slow items one at a time and quick ones in chunks, whenever it is idle. A branch gets its whole share
    at once, and its relay does the same with it.

    Attributes:
        seconds_per_item: An estimate from this function's items so far. None before the first.
    """

    def __init__(self, task: PackedTask, items: Mapping[int, Any], seconds_per_item: float | None = None) -> None:
        super().__init__(task, len(items))
        self.seconds_per_item = seconds_per_item
        self._items = items
        self._waiting = deque(items)
        self._combines = task.combine.open() is not None
        self._losses: Counter[int] = Counter()

    def assign(self, idle: set[int], nodes: Mapping[int, Node]) -> Iterator[tuple[Node, Sequence[int]]]:
        """Each idle branch gets its share, and each idle worker the next chunk."""
        unserved = sum(len(node.workers) for node in nodes.values())
        chunk_size = self._chunk_size(max(1, unserved))
        for worker in sorted(idle):  # the same few stay warm when there is little to do
            if not self._waiting:
                return
            node = nodes[worker]
            idle.remove(worker)
            if node.children:
                yield node, self._take_share(math.ceil(len(self._waiting) * len(node.workers) / unserved))
                unserved -= len(node.workers)
            else:
                yield node, self._take_first(chunk_size)

    def request(self, node: Node, indices: Sequence[int]) -> Request:
        """It carries the items."""
        items = Packet.of([self._items[index] for index in indices])
        seconds = _OVERRUN * max(CHUNK_SECONDS, (len(indices) - 1) * (self.seconds_per_item or 0.0))
        return Request(task=self._task_for(node), indices=indices, items=items, seconds=seconds)

    def record_results(self, indices: Sequence[int], reply: Reply) -> None:
        """Also requeue the items that the worker had no time for, and update the estimate of an item's time."""
        super().record_results(indices, reply)
        self._waiting.extendleft(reversed(indices[reply.done :]))
        latest = reply.seconds / reply.done
        if self.seconds_per_item is None:
            self.seconds_per_item = latest
        else:
            # It rises at once. The geometric mean soon forgets a first call that was slow because of an import.
            self.seconds_per_item = max(latest, math.sqrt(latest * self.seconds_per_item))

    def record_loss(self, indices: Sequence[int], cause: str) -> None:
        """Put these items at the front of the queue."""
        self._losses.update(indices)
        _stop_if_deadly(max(self._losses.values()), cause)
        self._waiting.extendleft(reversed(indices))

    def _take_first(self, count: int) -> list[int]:
        return [self._waiting.popleft() for _ in range(min(count, len(self._waiting)))]

    def _take_share(self, count: int) -> list[int]:
        """Neighbours, if their results can be combined. Else from all along the queue, so that shares are alike."""
        if self._combines:
            return self._take_first(count)
        waiting = list(self._waiting)
        share = [waiting[place * len(waiting) // count] for place in range(count)]
        taken = set(share)
        self._waiting = deque(index for index in waiting if index not in taken)
        return share

    def _chunk_size(self, workers: int) -> int:
        if self.seconds_per_item is None:
            return 1
        equal_share = math.ceil(len(self._waiting) / workers)
        fitting = int(CHUNK_SECONDS / max(self.seconds_per_item, _QUICKEST_ITEM_SECONDS))
        return max(1, min(equal_share, fitting), int(_CHUNK_SHARE * equal_share))


def name_of(function: Callable[..., Any]) -> str:
    """Of a function, or of the one that a partial wraps."""
    while isinstance(function, partial):
        function = function.func
    module = getattr(function, "__module__", "")
    name = getattr(function, "__qualname__", type(function).__qualname__)
    return f"{module}.{name}"


def _stop_if_deadly(losses: int, cause: str) -> None:
    if losses >= ATTEMPTS:
        raise ClusterError(f"The same work ended a worker {ATTEMPTS} times, so the run stops. The cause: {cause}")
