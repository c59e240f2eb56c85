"""All that a method knows of the machines that it runs on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from slotwright.distributed.reduction import Combine

__all__ = ["Combine", "Pieces", "Placed", "R", "Shards", "Shared", "T"]

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class Shared(Generic[T]):
    """Names a value that every shard holds. As one of a call's `arguments`, it arrives as that value."""

    key: int


@dataclass(frozen=True)
class Placed(Generic[T]):
    """Names a list of parts, each owned by one shard."""

    key: int
    count: int


Pieces = Placed[Any] | Sequence[Any]
"""What a round computes on: parts, or items."""


class Shards(Protocol):
    """Processes that hold data and compute on it: this one, Ray's actors or MPI's ranks.

    Functions and recipes are module-level functions, or partials or bound methods that pickle.

    A shard may be lost and rebuilt, and a call repeated, so a result must not depend on what a shard has cached.
    Arrays may arrive read-only. An exception raised on a shard is raised again by the call.
    """

    @property
    def count(self) -> int:
        """How many shards there are, for reporting. No decision of a method may depend on it."""

    def place(self, recipes: Sequence[Callable[[], T]]) -> Placed[T]:
        """Build each part on the shard that will own it."""

    def share(self, value: T) -> Shared[T]:
        """Send a value to every shard, once."""

    def build(self, recipe: Callable[..., T], *arguments: Any) -> Shared[T]:
        """Have every shard build its own `recipe(*arguments)`: a cache, a warm solver, a derived table."""

    def each(self, function: Callable[..., R], parts: Placed[Any], *arguments: Any) -> list[R]:
        """`function(part, *arguments)` for each part, by its owner, in one round. Results are in the parts' order."""

    def map(self, function: Callable[..., R], items: Sequence[Any], *arguments: Any) -> list[R]:
        """`function(item, *arguments)` for each item, by whichever shard is free. Results are in the items' order.

        Items are handed out in their order too, so the long ones should come first.
        """

    def reduce(self, function: Callable[..., R], pieces: Pieces, combine: Combine[R], *arguments: Any) -> R:
        """As `each` for parts, or `map` for items, with the results combined on their way to the coordinator.

        There must be at least one piece. The order of combination is fixed by their number.
        """

    def begin(
        self, function: Callable[..., R], pieces: Pieces, combine: Combine[R], *arguments: Any
    ) -> Callable[[], R]:
        """Set a `reduce` going, so that the coordinator can work meanwhile. Returns a function that awaits its result.

        Until that is called, the pieces and the arguments must stay as they are. Workers that the coordinator serves
        itself, with no relay between, get only their first items meanwhile.
        """

    def update(
        self, parts: Placed[T], recipes: Sequence[Callable[[], T]], changes: Sequence[Callable[[T], T]] = ()
    ) -> None:
        """Replace each part. Its owner gets only the change, if there is one; a new owner gets the recipe.

        A change must make of the old part exactly what the recipe makes.
        """

    def drop(self, *handles: Shared[Any] | Placed[Any]) -> None:
        """Free what the handles name."""

    def notify(self, function: Callable[[], None]) -> None:
        """Call a quick function in every shard's process, even one that is busy, without waiting. Thread-safe."""
