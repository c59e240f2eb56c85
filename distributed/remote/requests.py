"""What the coordinator asks of a shard in another process, and how the shard answers."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from slotwright.distributed.remote.packets import Packet, Payload
from slotwright.distributed.shards import Shared

Name = int | tuple[int, int]
"""A shared value's key, or a part's key and index."""

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
"""A shard's environment: it has one core."""


@dataclass(frozen=True)
class Request:
    """Work for one shard, which is done from the top down. An empty request only shows that the shard is alive.

    Attributes:
        drop: The values to free.
        build: The values to build and keep, each with its function and arguments.
        task: The function to apply, and its further arguments. Without one, that of the last request applies.
        parts: The shard's own parts to apply it to.
        items: Or else the items to apply it to.
        seconds: After this long, the items that are left go back to the coordinator.
    """

    drop: Sequence[Name] = ()
    build: Sequence[tuple[Name, Payload]] = ()
    task: Payload | None = None
    parts: Sequence[Name] = ()
    items: Payload | None = None
    seconds: float = math.inf

    @property
    def size(self) -> int:
        """The bytes of its payloads."""
        recipes = [payload for _, payload in self.build]
        return sum(payload.size for payload in (self.task, self.items, *recipes) if payload is not None)


@dataclass(frozen=True)
class Reply:
    """A shard's answer to a request.

    Attributes:
        packet: The results, or the error.
        failed: Whether it is the error.
        seconds: That passed on the shard.
        work: CPU seconds.
        longest: CPU seconds of the slowest item.
    """

    packet: Packet
    failed: bool
    seconds: float
    work: float
    longest: float


class Shard:
    """A worker's side: it holds values, and executes requests on them."""

    def __init__(self) -> None:
        self._held: dict[Name, Any] = {}
        self._task: Any = None
        self._longest = 0.0

    def execute(self, request: Request) -> Reply:
        """Never raises: an error goes back in the reply."""
        began = time.perf_counter()
        cpu_before = time.thread_time()
        self._longest = 0.0
        failed = False
        try:
            self._update_values(request)
            packet = Packet.of(self._apply_task(request))
        except BaseException as error:
            packet = Packet.of_error(error)
            failed = True
        return Reply(packet, failed, time.perf_counter() - began, time.thread_time() - cpu_before, self._longest)

    def _update_values(self, request: Request) -> None:
        for name in request.drop:
            self._held.pop(name, None)
        for name, payload in request.build:
            function, arguments = payload.open()
            self._held[name] = function(*self._resolve(arguments))

    def _apply_task(self, request: Request) -> list[Any]:
        """The results of the first items: at least one, and as many as the request's time allows."""
        if request.task is not None:
            self._task = request.task.open()
        items = [self._held[name] for name in request.parts] if request.items is None else request.items.open()
        if not items:
            return []
        function, arguments = self._task
        values = self._resolve(arguments)
        until = time.perf_counter() + request.seconds
        results = []
        for item in items:
            cpu_before = time.thread_time()
            results.append(function(item, *values))
            self._longest = max(self._longest, time.thread_time() - cpu_before)
            if time.perf_counter() > until:
                break
        return results

    def _resolve(self, arguments: Sequence[Any]) -> list[Any]:
        return [self._held[argument.key] if isinstance(argument, Shared) else argument for argument in arguments]
