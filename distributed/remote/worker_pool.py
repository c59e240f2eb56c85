"""What a back end provides: processes that take orders, and news of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from slotwright.distributed.remote.packets import Packet, Sealed
from slotwright.distributed.remote.requests import Order, Reply


@dataclass(frozen=True)
class Lost:
    cause: str


@dataclass(frozen=True)
class Joined:
    """A new member, which holds nothing."""


class Crew(Protocol):
    """Members are numbered, and a number is never used again. Each has at most one order at a time."""

    def send(self, member: int, order: Order) -> None:
        """Does not wait."""

    def receive(self) -> tuple[int, Reply | Lost | Joined]:
        """Wait for news of any member. Raises `ClusterError` if none can come."""

    def publish(self, packet: Packet) -> Sealed:
        """Prepare a packet that goes to many members."""

    def notify(self, function: Callable[[], None]) -> None:
        """As `Shards.notify`."""
