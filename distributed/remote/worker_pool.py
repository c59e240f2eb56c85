"""What a back end provides: processes that execute requests, and news of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from slotwright.distributed.remote.packets import Packet, Payload
from slotwright.distributed.remote.requests import Reply, Request


@dataclass(frozen=True)
class Lost:
    """The worker has gone, with all that it held, and its request is unanswered."""

    cause: str


@dataclass(frozen=True)
class Joined:
    """A new worker is ready. It holds nothing."""


class WorkerPool(Protocol):
    """Workers are numbered, and a number is never used again. Each has at most one request at a time."""

    def send(self, worker: int, request: Request) -> None:
        """Send a request, without waiting."""

    def receive(self) -> tuple[int, Reply | Lost | Joined]:
        """Wait for news of any worker. Raises `ClusterError` if none can come."""

    def publish(self, packet: Packet) -> Payload:
        """Prepare a packet that goes to many workers."""

    def notify(self, function: Callable[[], None]) -> None:
        """As `Shards.notify`."""
