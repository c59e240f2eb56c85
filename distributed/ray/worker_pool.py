"""Shards as Ray actors, each replaced when it is lost."""

import itertools
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from slotwright.distributed.backends import ClusterError
from slotwright.distributed.ray import api
from slotwright.distributed.ray.actor import NOTICE_GROUP, RELAY_GROUP, ShardActor, submit
from slotwright.distributed.remote.calls import ATTEMPTS
from slotwright.distributed.remote.packets import Packet, Payload
from slotwright.distributed.remote.requests import Reply, Request
from slotwright.distributed.remote.worker_pool import Joined, Lost
from slotwright.distributed.tree import Node

# Longer waits ride out more, but report a real lack later.
_ACTOR_START_SECONDS = 120.0  # for an actor to start on a core that is free
_BUSY_CORES_SECONDS = 20.0  # for cores that the cluster has: the last run may still be letting go
_MORE_CORES_SECONDS = 5.0  # for cores that the run can do without, or that only a new node could bring
_CORES_POLL_SECONDS = 0.1

_STORE_FROM_BYTES = 100_000  # Ray would store a larger argument once for every call


@dataclass(frozen=True)
class _StoredPacket:
    """A packet in Ray's object store, where the shards of a node share one copy."""

    reference: Any
    size: int

    def open(self) -> Any:
        return api.get(self.reference).open()


class RayWorkerPool:
    """The `WorkerPool` of actors. It keeps them from one job to the next."""

    def __init__(self) -> None:
        self._actor_class = api.actor_class(ShardActor, NOTICE_GROUP, RELAY_GROUP)
        self._actors: dict[int, Any] = {}  # by worker
        self._starting: dict[Any, int] = {}  # workers, by the reference that says when they are ready
        self._working: dict[Any, Node] = {}  # by the reference of the reply
        self._spare_actors: list[Any] = []
        self._numbers = itertools.count()
        self._failed_starts = 0  # in a row
        self._last_cause = "none started in time"

    def start(self, wanted: int | None) -> list[int]:
        """Workers that hold nothing: as many as wanted, or one for each free core."""
        self.kill_busy()
        self._spare_actors = [*self._actors.values(), *self._spare_actors]
        self._actors = {}
        count = _wait_for_cores(wanted, held=len(self._spare_actors))
        self._failed_starts = 0
        for _ in range(count):
            self._add_worker(self._spare_actors.pop(0) if self._spare_actors else None)
        workers = []
        for _ in range(count):
            worker, _joined = self.receive()
            workers.append(worker)
        return workers

    def kill_busy(self) -> None:
        """End the actors that are still at work, or still starting, for a job that is over."""
        working = [worker for node in self._working.values() for worker in node.workers]
        for worker in (*self._starting.values(), *working):
            api.kill(self._actors.pop(worker))
        self._starting = {}
        self._working = {}

    def send(self, node: Node, request: Request) -> None:
        """Send a request, without waiting."""
        self._working[submit(node, request, self._actors)] = node

    def receive(self) -> tuple[int, Reply | Lost | Joined]:
        """Wait for news of any node. A worker that fails to start is replaced in silence, since it had no work."""
        while True:
            reference = self._next_ready()
            if reference in self._working:
                return self._news_of(self._working.pop(reference), reference)
            worker = self._starting.pop(reference)
            try:
                api.get(reference)
            except api.RayError as error:
                self._replace(worker, api.cause_of(error), was_starting=True)
                continue
            self._failed_starts = 0
            return worker, Joined()

    def flush(self) -> None:
        """Ray's own threads send."""

    def publish(self, packet: Packet) -> Payload:
        """Put a large packet in the object store."""
        if packet.size < _STORE_FROM_BYTES:
            return packet
        return _StoredPacket(api.put(packet), packet.size)

    def notify(self, function: Callable[[], None]) -> None:
        """Call a quick function in every actor, without waiting."""
        packet = Packet.of(function)
        for actor in list(self._actors.values()):  # a copy, since another thread may be replacing one
            actor.call.options(concurrency_group=NOTICE_GROUP).remote(packet)

    def _news_of(self, node: Node, reference: Any) -> tuple[int, Reply | Lost]:
        try:
            return node.worker, api.get(reference)
        except api.RayError as error:
            cause = api.cause_of(error)
        if not node.children:  # a branch's workers are each checked, and those that have gone are replaced then
            self._replace(node.worker, cause, was_starting=False)
        return node.worker, Lost(cause)

    def _next_ready(self) -> Any:
        awaited = [*self._starting, *self._working]
        if awaited:
            seconds = None if self._working else _ACTOR_START_SECONDS
            reference = api.first_ready(awaited, seconds)
            if reference is not None:
                return reference
        raise ClusterError(f"The cluster has no worker for this run. The cause: {self._last_cause}")

    def _add_worker(self, spare_actor: Any = None) -> None:
        worker = next(self._numbers)
        actor = spare_actor or self._actor_class.remote(sys.path)
        self._actors[worker] = actor
        self._starting[actor.clear.remote()] = worker

    def _replace(self, worker: int, cause: str, was_starting: bool) -> None:
        """The replacement joins whenever a core is free. Until then the others do its share."""
        api.kill(self._actors.pop(worker))
        self._last_cause = cause
        if was_starting:
            self._failed_starts += 1
        if self._failed_starts < ATTEMPTS * (len(self._actors) + 1):
            self._add_worker()


def _wait_for_cores(wanted: int | None, held: int) -> int:
    """How many workers to start, once there are cores for them. The pool's own actors have `held` cores."""
    if wanted is not None and wanted <= held:
        return wanted
    needed = wanted or 1
    began = time.monotonic()
    while True:
        total, unused = api.cores()
        free = min(total, unused + held)
        waited = time.monotonic() - began
        if free >= needed:
            if wanted is not None:
                return wanted
            if free == total or waited > _MORE_CORES_SECONDS:
                return free
        patience = _BUSY_CORES_SECONDS if total >= needed else _MORE_CORES_SECONDS
        if waited > patience:
            raise ClusterError(
                f"The cluster has {total} cores, {free} of them free, and this run needs {needed}. "
                "Ask for fewer workers, start more nodes, or wait for other runs to end."
            )
        time.sleep(_CORES_POLL_SECONDS)
