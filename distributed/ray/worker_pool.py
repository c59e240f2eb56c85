"""Shards as Ray actors, each replaced when it is lost."""

import itertools
import os
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from slotwright.distributed.backends import ClusterError
from slotwright.distributed.ray import api as ray_api
from slotwright.distributed.remote.calls import ATTEMPTS
from slotwright.distributed.remote.packets import Packet, Sealed
from slotwright.distributed.remote.requests import ONE_THREAD, Order, Reply, Shard
from slotwright.distributed.remote.worker_pool import Joined, Lost

_STARTING = 120.0  # seconds for an actor to start on a core that is free
_FREEING = 20.0  # seconds for cores to come: the last run may still be letting go, or a node joining
_STORED = 100_000  # bytes: Ray would store a larger argument once for every call
_ASIDE = "notices"


class ShardActor:
    def __init__(self, path: list[str]) -> None:
        os.environ.update(ONE_THREAD)
        sys.path += [each for each in path if each not in sys.path]
        self._shard = Shard()

    def clear(self) -> None:
        self._shard = Shard()

    def carry_out(self, order: Order) -> Reply:
        return self._shard.carry_out(order)

    def call(self, function: Packet) -> None:
        function.open()()


@dataclass(frozen=True)
class _Stored:
    """In Ray's object store, where the shards of a node share one copy."""

    reference: Any
    size: int

    def open(self) -> Any:
        return ray_api.get(self.reference).open()


class RayCrew:
    def __init__(self) -> None:
        self._kind = ray_api.actor_kind(ShardActor, _ASIDE)
        self._actors: dict[int, Any] = {}
        self._starting: dict[Any, int] = {}  # by the reference that says when it is ready
        self._working: dict[Any, int] = {}
        self._spare: list[Any] = []
        self._numbers = itertools.count()
        self._false_starts = 0
        self._cause = "none started in time"

    def muster(self, wanted: int | None) -> list[int]:
        """Members that hold nothing, as many as wanted, or one for each free core."""
        self.dismiss_busy()
        self._spare, self._actors = [*self._actors.values(), *self._spare], {}
        wanted = _cores_for(wanted, len(self._spare))
        self._false_starts = 0
        for _ in range(wanted):
            self._enlist(self._spare.pop(0) if self._spare else None)
        members: list[int] = []
        while len(members) < wanted:
            members.append(self.receive()[0])
        return members

    def dismiss_busy(self) -> None:
        for member in (*self._starting.values(), *self._working.values()):
            ray_api.kill(self._actors.pop(member))
        self._starting, self._working = {}, {}

    def send(self, member: int, order: Order) -> None:
        self._working[self._actors[member].carry_out.remote(order)] = member

    def receive(self) -> tuple[int, Reply | Lost | Joined]:
        while True:
            awaited = [*self._starting, *self._working]
            ready = ray_api.first_ready(awaited, None if self._working else _STARTING) if awaited else None
            if ready is None:
                raise ClusterError(f"The cluster has no worker for this run. The cause: {self._cause}")
            new = ready in self._starting
            member = (self._starting if new else self._working).pop(ready)
            try:
                reply = ray_api.get(ready)
            except ray_api.RayError as error:
                self._replace(member, ray_api.cause_of(error), new)
                if not new:
                    return member, Lost(self._cause)
            else:
                if new:
                    self._false_starts = 0
                return member, Joined() if new else reply

    def publish(self, packet: Packet) -> Sealed:
        return packet if packet.size < _STORED else _Stored(ray_api.put(packet), packet.size)

    def notify(self, function: Callable[[], None]) -> None:
        packet = Packet.of(function)
        for actor in list(self._actors.values()):
            actor.call.options(concurrency_group=_ASIDE).remote(packet)

    def _enlist(self, actor: Any = None) -> None:
        member = next(self._numbers)
        self._actors[member] = actor or self._kind.remote(sys.path)
        self._starting[self._actors[member].clear.remote()] = member

    def _replace(self, member: int, cause: str, new: bool) -> None:
        """The replacement joins whenever a core is free. Until then the others do its share."""
        ray_api.kill(self._actors.pop(member))
        self._cause = cause
        self._false_starts += new
        if self._false_starts < ATTEMPTS * (len(self._actors) + 1):
            self._enlist()


def _cores_for(wanted: int | None, held: int) -> int:
    if wanted is not None and wanted <= held:
        return wanted
    began = time.monotonic()
    while True:
        total, free = ray_api.cores()
        free, waited = min(total, free + held), time.monotonic() - began
        if wanted is not None and free >= wanted:
            return wanted
        if wanted is None and free > 0 and (free == total or waited > _FREEING / 4):
            return free
        if waited > (_FREEING if total >= (wanted or 1) else _FREEING / 4):
            raise ClusterError(
                f"The cluster has {total} cores, {free} of them free, and this run needs {wanted or 1}. "
                "Ask for fewer workers, start more nodes, or wait for other runs to end."
            )
        time.sleep(0.1)
