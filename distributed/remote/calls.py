"""One call of `each` or `map` in progress: what is done, what is waiting, and which worker gets what next."""

import math
from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from slotwright.distributed.backends import ClusterError
from slotwright.distributed.remote.inventory import Inventory, Placement, Recipe
from slotwright.distributed.remote.packets import Payload
from slotwright.distributed.remote.requests import Reply

ATTEMPTS = 3
"""Work that has ended this many processes is taken to be the cause. More would forgive more, but fail later."""

REQUEST_SECONDS = 0.1
"""The most work in one request of a `map`: long beside a round trip, and short beside a solve."""

_CHUNK_SECONDS = REQUEST_SECONDS / 2  # what a chunk is sized for, so that few run out of time and come back unfinished
_QUICKEST_ITEM_SECONDS = 1e-7  # for items that the clock could not time


@dataclass
class Round:
    """What a call took.

    Attributes:
        items: How many items, or parts, it had.
        requests: How many were sent.
        bytes: Out and back.
        seconds: That the coordinator waited.
        work: CPU seconds on the shards, added up.
        longest: CPU seconds of the slowest item.
    """

    items: int
    requests: int = 0
    bytes: int = 0
    seconds: float = 0.0
    work: float = 0.0
    longest: float = 0.0

    def add(self, reply: Reply) -> None:
        """Count a reply's bytes and work."""
        self.bytes += reply.packet.size
        self.work += reply.work
        self.longest = max(self.longest, reply.longest)


@dataclass(frozen=True)
class Task:
    """What a call applies to each item: `function(item, *arguments)`. `needs` builds the shared arguments."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    needs: tuple[Recipe, ...]


class Call(ABC):
    """A task and its items, which are known by their indices.

    Attributes:
        task: What to apply.
        count: How many items there are.
        results: By index, those that have come.
        round: What the call has taken so far.
        workers_with_task: Those that have been sent the task.
        published: What goes to many workers, so that it is packed only once.
    """

    def __init__(self, task: Task, count: int) -> None:
        self.task = task
        self.count = count
        self.results: dict[int, Any] = {}
        self.round = Round(count)
        self.workers_with_task: set[int] = set()
        self.published: dict[object, Payload] = {}
        self._losses: Counter[int] = Counter()

    @abstractmethod
    def assign(self, idle: set[int], inventories: dict[int, Inventory]) -> Iterator[tuple[int, list[int]]]:
        """Idle workers, each with the indices that it gets next. Takes those workers out of `idle`."""

    @abstractmethod
    def requeue(self, indices: list[int]) -> None:
        """Have these items wait for a worker again."""

    def record_results(self, indices: list[int], results: list[Any], seconds: float) -> None:
        """Keep the results of the first of `indices`, and requeue those that the worker had no time for."""
        self.results.update(zip(indices, results, strict=False))
        self.requeue(indices[len(results) :])

    def record_loss(self, indices: list[int], cause: str) -> None:
        """Requeue a lost worker's items, unless one of them has ended too many workers."""
        self._losses.update(indices)
        if any(self._losses[index] >= ATTEMPTS for index in indices):
            raise ClusterError(f"The same work ended a worker {ATTEMPTS} times, so the run stops. The cause: {cause}")
        self.requeue(indices)


class EachCall(Call):
    """A call of `each`: every part is computed by the worker that owns it."""

    def __init__(self, task: Task, placement: Placement) -> None:
        super().__init__(task, len(placement.parts))
        self.placement = placement
        self._waiting = set(range(self.count))

    def assign(self, idle: set[int], inventories: dict[int, Inventory]) -> Iterator[tuple[int, list[int]]]:
        """Each idle worker gets all of its own parts that are waiting."""
        if not self._waiting or not idle:
            return
        self.placement.rebalance(inventories)
        for worker in sorted(idle):
            indices = [index for index in self.placement.owned[worker] if index in self._waiting]
            if indices:
                self._waiting.difference_update(indices)
                idle.remove(worker)
                yield worker, indices

    def requeue(self, indices: list[int]) -> None:
        """Have these parts wait for their owners, who may be new ones."""
        self._waiting.update(indices)


class MapCall(Call):
    """A call of `map`: slow items go out one at a time, and quick ones in chunks, to whichever worker is idle.

    Attributes:
        items: What the task is applied to.
        seconds_per_item: An estimate from this function's items so far. None before the first.
    """

    def __init__(self, task: Task, items: Sequence[Any], seconds_per_item: float | None) -> None:
        super().__init__(task, len(items))
        self.items = items
        self.seconds_per_item = seconds_per_item
        self._waiting = deque(range(self.count))

    def assign(self, idle: set[int], inventories: dict[int, Inventory]) -> Iterator[tuple[int, list[int]]]:
        """Each idle worker gets the next chunk."""
        chunk_size = self._chunk_size(workers=max(1, len(inventories)))
        while self._waiting and idle:
            worker = min(idle)  # the same few stay warm when there is little to do
            idle.remove(worker)
            size = min(chunk_size, len(self._waiting))
            yield worker, [self._waiting.popleft() for _ in range(size)]

    def record_results(self, indices: list[int], results: list[Any], seconds: float) -> None:
        """Also update the estimate of an item's time, which rises at once and falls by steps."""
        latest = seconds / len(results)
        if self.seconds_per_item is None:
            self.seconds_per_item = latest
        else:
            # The geometric mean soon forgets a first call that was slow only because it imported something.
            self.seconds_per_item = max(latest, math.sqrt(latest * self.seconds_per_item))
        super().record_results(indices, results, seconds)

    def requeue(self, indices: list[int]) -> None:
        """Put these items at the front of the queue."""
        self._waiting.extendleft(reversed(indices))

    def _chunk_size(self, workers: int) -> int:
        if self.seconds_per_item is None:
            return 1
        equal_share = math.ceil(len(self._waiting) / workers)
        fitting = int(_CHUNK_SECONDS / max(self.seconds_per_item, _QUICKEST_ITEM_SECONDS))
        return max(1, min(equal_share, fitting))
