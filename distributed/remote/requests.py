"""What is asked of a shard in another process, and how the shard answers."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from slotwright.distributed.backends import ClusterError
from slotwright.distributed.reduction import Results, Span
from slotwright.distributed.remote.packets import Packet, Payload
from slotwright.distributed.shards import Shared
from slotwright.distributed.tree import Node

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
"""A shard's environment: it has one core."""


@dataclass(frozen=True)
class PackedTask:
    """What a round does with each of its pieces.

    Attributes:
        call: The function and its further arguments. A relay passes them on unopened.
        combine: The function that combines two results, or None.
        pieces: How many the whole round has.
    """

    call: Payload
    combine: Packet
    pieces: int

    def no_results(self) -> Results[Any]:
        """A place to gather the round's results."""
        return Results(self.pieces, self.combine.open())


@dataclass(frozen=True)
class Request:
    """Work for one node, which is done from the top down. An empty request only shows that a shard is alive.

    Attributes:
        formation: Numbers the node's place in the tree. A shard forgets all that it held in an earlier one.
        branch: In a relay's first request: its branch.
        drop: The keys of the values and parts to free.
        build: The values to build and keep, each with its function and arguments.
        task: What to apply. Without one, that of the last request applies.
        indices: Of the pieces to apply it to.
        parts: The key of the node's own parts, if those are the pieces.
        recipes: For those parts, if the node does not hold them yet.
        changes: Or else a function for each, from the part that it holds to the new one.
        items: The pieces, if they are not parts.
        seconds: After this long, the items that are left go back to the sender.
    """

    formation: int = 0
    branch: Node | None = None
    drop: Sequence[int] = ()
    build: Sequence[tuple[int, Payload]] = ()
    task: PackedTask | None = None
    indices: Sequence[int] = ()
    parts: int | None = None
    recipes: Packet | None = None
    changes: Packet | None = None
    items: Packet | None = None
    seconds: float = math.inf

    @property
    def size(self) -> int:
        """The bytes of its payloads."""
        payloads = [self.recipes, self.changes, self.items, *(payload for _, payload in self.build)]
        if self.task is not None:
            payloads += [self.task.call, self.task.combine]
        return sum(payload.size for payload in payloads if payload is not None)


@dataclass(frozen=True)
class Reply:
    """A node's answer to a request.

    Attributes:
        packet: The results by span, or the error.
        failed: Whether it is the error.
        done: How many pieces the results cover. They are the request's first.
        seconds: That passed on the shards, added up.
        work: CPU seconds, likewise.
        longest: CPU seconds of the slowest piece.
    """

    packet: Packet
    failed: bool = False
    done: int = 0
    seconds: float = 0.0
    work: float = 0.0
    longest: float = 0.0

    @staticmethod
    def of_error(error: BaseException) -> "Reply":
        """The answer of a node that failed."""
        return Reply(Packet.of_error(error), failed=True)


class Shard:
    """A worker's side: it holds values, and executes requests on them."""

    def __init__(self) -> None:
        self._formation = 0
        self._held: dict[int, Any] = {}
        self._task: Any = None
        self._call: Any = None
        self._done = 0
        self._longest = 0.0

    def execute(self, request: Request) -> Reply:
        """Never raises: an error goes back in the reply."""
        began = time.perf_counter()
        cpu_before = time.thread_time()
        self._done = 0
        self._longest = 0.0
        try:
            self._enter(request.formation)
            self._update_values(request)
            packet = Packet.of(self._apply_task(request))
        except BaseException as error:
            return Reply.of_error(error)
        seconds = time.perf_counter() - began
        return Reply(packet, False, self._done, seconds, time.thread_time() - cpu_before, self._longest)

    def _enter(self, formation: int) -> None:
        if formation < self._formation:
            raise ClusterError("The request comes from a branch that has been dissolved.")
        if formation > self._formation:
            self._formation = formation
            self._held = {}

    def _update_values(self, request: Request) -> None:
        for key in request.drop:
            self._held.pop(key, None)
        for key, payload in request.build:
            function, arguments = payload.open()
            self._held[key] = function(*self._resolve(arguments))
        if request.parts is None:
            return
        if request.recipes is not None:
            self._held.pop(request.parts, None)  # first, so that two shares are never in memory at once
            self._held[request.parts] = [recipe() for recipe in request.recipes.open()]
        if request.changes is not None:
            changes = zip(request.changes.open(), self._held[request.parts], strict=True)
            self._held[request.parts] = [change(part) for change, part in changes]

    def _apply_task(self, request: Request) -> dict[Span, Any]:
        """The results of the first pieces: at least one, and as many as the request's time allows."""
        if request.task is not None:
            self._task = request.task
            self._call = request.task.call.open()
        if request.parts is not None:
            pieces = self._held[request.parts]
        elif request.items is not None:
            pieces = request.items.open()
        else:
            return {}
        function, arguments = self._call
        values = self._resolve(arguments)
        results: Results[Any] = self._task.no_results()
        until = time.perf_counter() + request.seconds
        for index, piece in zip(request.indices, pieces, strict=True):
            cpu_before = time.thread_time()
            results.add(index, function(piece, *values))
            self._longest = max(self._longest, time.thread_time() - cpu_before)
            self._done += 1
            if time.perf_counter() > until:
                break
        return results.by_span

    def _resolve(self, arguments: Sequence[Any]) -> list[Any]:
        return [self._held[argument.key] if isinstance(argument, Shared) else argument for argument in arguments]
