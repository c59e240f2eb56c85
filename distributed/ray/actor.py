"""A worker as a Ray actor: a shard, and the relay of a branch if it is given one."""

import os
import sys
from collections.abc import Mapping
from typing import Any

from slotwright.distributed.ray import api
from slotwright.distributed.remote.packets import Packet
from slotwright.distributed.remote.relay import Relay
from slotwright.distributed.remote.requests import ONE_THREAD, Reply, Request, Shard
from slotwright.distributed.remote.worker_pool import Lost
from slotwright.distributed.tree import Node

# Concurrency groups, for calls that must not wait for the shard's work.
NOTICE_GROUP = "notices"
RELAY_GROUP = "relay"


class ShardActor:
    """A process of Ray's. `path` is the coordinator's `sys.path`."""

    def __init__(self, path: list[str]) -> None:
        os.environ.update(ONE_THREAD)
        sys.path += [folder for folder in path if folder not in sys.path]
        self._shard = Shard()
        self._relay: Relay | None = None

    def clear(self) -> None:
        """Forget the last job."""
        self._shard = Shard()
        self._relay = None

    def execute(self, request: Request) -> Reply:
        """As `Shard.execute`."""
        return self._shard.execute(request)

    def relay(self, request: Request, actors: Mapping[int, Any]) -> Reply | Lost:
        """As `Relay.execute`. A branch's first request brings the actors of its workers."""
        if request.branch is not None:
            self._relay = Relay(request.branch, _ActorWires(actors))
        assert self._relay is not None
        return self._relay.execute(request)

    def call(self, function: Packet) -> None:
        """Call a function that `notify` sent."""
        function.open()()


class _ActorWires:
    """A relay's `Wires`: calls from actor to actor."""

    def __init__(self, actors: Mapping[int, Any]) -> None:
        self._actors = actors
        self._working: dict[Any, int] = {}  # workers, by the reference of their reply

    def send(self, node: Node, request: Request) -> None:
        self._working[submit(node, request, self._actors)] = node.worker

    def receive(self) -> tuple[int, Reply | Lost]:
        reference = api.first_ready(list(self._working), seconds=None)
        worker = self._working.pop(reference)
        try:
            return worker, api.get(reference)
        except api.RayError as error:
            return worker, Lost(api.cause_of(error))


def submit(node: Node, request: Request, actors: Mapping[int, Any]) -> Any:
    """Send a request to a shard or a relay. Returns the reference of its reply."""
    actor = actors[node.worker]
    if not node.children:
        return actor.execute.remote(request)
    members = {} if request.branch is None else {worker: actors[worker] for worker in node.workers}
    return actor.relay.options(concurrency_group=RELAY_GROUP).remote(request, members)
