"""What the coordinator asks of a shard in another process, and how the shard answers."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from slotwright.distributed.remote.packets import Packet, Sealed
from slotwright.distributed.shards import Shared

Name = int | tuple[int, int]
"""A shared value's key, or a part's key and index."""

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
"""A shard's environment: it has one core."""


@dataclass(frozen=True)
class Order:
    """Carried out from the top down. An empty one only shows that the shard is alive."""

    drop: Sequence[Name] = ()
    build: Sequence[tuple[Name, Sealed]] = ()  # each a recipe and its arguments
    task: Sealed | None = None  # a function and its arguments; without one, the last applies
    parts: Sequence[Name] = ()
    items: Sealed | None = None
    seconds: float = math.inf  # after which the items that are left go back to the coordinator

    @property
    def size(self) -> int:
        packets = (self.task, self.items, *(packet for _, packet in self.build))
        return sum(each.size for each in packets if each is not None)


@dataclass(frozen=True)
class Reply:
    packet: Packet  # the results, or the error
    failed: bool
    seconds: float
    work: float  # CPU seconds
    longest: float  # CPU seconds of its slowest item


class Shard:
    def __init__(self) -> None:
        self._held: dict[Name, Any] = {}
        self._task: Any = None
        self._longest = 0.0

    def carry_out(self, order: Order) -> Reply:
        began, used, self._longest = time.perf_counter(), time.thread_time(), 0.0
        try:
            packet, failed = Packet.of(self._results(order)), False
        except BaseException as error:
            packet, failed = Packet.of_error(error), True
        return Reply(packet, failed, time.perf_counter() - began, time.thread_time() - used, self._longest)

    def _results(self, order: Order) -> list[Any]:
        for name in order.drop:
            self._held.pop(name, None)
        for name, packet in order.build:
            recipe, arguments = packet.open()
            self._held[name] = recipe(*self._resolve(arguments))
        if order.task is not None:
            self._task = order.task.open()
        items = [self._held[name] for name in order.parts] if order.items is None else order.items.open()
        if not items:
            return []
        function, values = self._task[0], self._resolve(self._task[1])
        results, until = [], time.perf_counter() + order.seconds
        for item in items:
            used = time.thread_time()
            results.append(function(item, *values))
            self._longest = max(self._longest, time.thread_time() - used)
            if time.perf_counter() > until:
                break
        return results

    def _resolve(self, arguments: Sequence[Any]) -> list[Any]:
        return [self._held[each.key] if isinstance(each, Shared) else each for each in arguments]
