"""What a back end provides: processes that execute requests, and news of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from slotwright.distributed.remote.packets import Packet, Payload
from slotwright.distributed.remote.requests import Reply, Request
from slotwright.distributed.tree import Node


@dataclass(frozen=True)
class Lost:
    """The worker, or one in its branch, has gone with all that it held, and the request is unanswered."""

    cause: str


@dataclass(frozen=True)
class Joined:
    """A new worker is ready. It holds nothing."""


class Wires(Protocol):
    """A process's lines to the nodes below it. Each node has at most one request at a time."""

    def send(self, node: Node, request: Request) -> None:
        """Send a request to a worker's shard, or to a branch's relay, without waiting."""

    def receive(self) -> tuple[int, Reply | Lost | Joined]:
        """Wait for news of any node, which is named by its `worker`. Raises `ClusterError` if none can come."""


class WorkerPool(Wires, Protocol):
    """The coordinator's lines. Workers are numbered, and a number is never used again."""

    def flush(self) -> None:
        """Wait until what was sent needs no more of the coordinator."""

    def publish(self, packet: Packet) -> Payload:
        """Prepare a packet that goes to many workers."""

    def notify(self, function: Callable[[], None]) -> None:
        """As `Shards.notify`."""
