"""Shards as Ray actors, each replaced when it is lost."""

import itertools
import os
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from slotwright.distributed.backends import ClusterError
from slotwright.distributed.ray import api
from slotwright.distributed.remote.calls import ATTEMPTS
from slotwright.distributed.remote.packets import Packet, Payload
from slotwright.distributed.remote.requests import ONE_THREAD, Reply, Request, Shard
from slotwright.distributed.remote.worker_pool import Joined, Lost

# Longer waits ride out more, but report a real lack later.
_ACTOR_START_SECONDS = 120.0  # for an actor to start on a core that is free
_BUSY_CORES_SECONDS = 20.0  # for cores that the cluster has: the last run may still be letting go
_MORE_CORES_SECONDS = 5.0  # for cores that the run can do without, or that only a new node could bring
_CORES_POLL_SECONDS = 0.1

_STORE_FROM_BYTES = 100_000  # Ray would store a larger argument once for every call
_NOTICE_GROUP = "notices"  # the concurrency group of `notify`, which must not wait for a request


class ShardActor:
    """A `Shard` in a process of Ray's. `path` is the coordinator's `sys.path`."""

    def __init__(self, path: list[str]) -> None:
        os.environ.update(ONE_THREAD)
        sys.path += [folder for folder in path if folder not in sys.path]
        self._shard = Shard()

    def clear(self) -> None:
        """Forget the last job."""
        self._shard = Shard()

    def execute(self, request: Request) -> Reply:
        """As `Shard.execute`."""
        return self._shard.execute(request)

    def call(self, function: Packet) -> None:
        """Call a function that `notify` sent."""
        function.open()()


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
        self._actor_class = api.actor_class(ShardActor, _NOTICE_GROUP)
        self._actors: dict[int, Any] = {}  # by worker
        self._starting: dict[Any, int] = {}  # workers, by the reference that says when they are ready
        self._working: dict[Any, int] = {}  # workers, by the reference of their reply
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
        for worker in (*self._starting.values(), *self._working.values()):
            api.kill(self._actors.pop(worker))
        self._starting = {}
        self._working = {}

    def send(self, worker: int, request: Request) -> None:
        """Send a request, without waiting."""
        reference = self._actors[worker].execute.remote(request)
        self._working[reference] = worker

    def receive(self) -> tuple[int, Reply | Lost | Joined]:
        """Wait for news of any worker. One that fails to start is replaced in silence, since it had no work."""
        while True:
            reference = self._next_ready()
            was_starting = reference in self._starting
            worker = self._starting.pop(reference) if was_starting else self._working.pop(reference)
            try:
                reply = api.get(reference)
            except api.RayError as error:
                self._replace(worker, api.cause_of(error), was_starting)
                if was_starting:
                    continue
                return worker, Lost(self._last_cause)
            if was_starting:
                self._failed_starts = 0
                return worker, Joined()
            return worker, reply

    def publish(self, packet: Packet) -> Payload:
        """Put a large packet in the object store."""
        if packet.size < _STORE_FROM_BYTES:
            return packet
        return _StoredPacket(api.put(packet), packet.size)

    def notify(self, function: Callable[[], None]) -> None:
        """Call a quick function in every actor, without waiting."""
        packet = Packet.of(function)
        for actor in list(self._actors.values()):  # a copy, since another thread may be replacing one
            actor.call.options(concurrency_group=_NOTICE_GROUP).remote(packet)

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
