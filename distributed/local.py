"""The local back end: one shard, in this process."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

from slotwright.distributed.backends import Job, OnEvent, Ran
from slotwright.distributed.interrupts import InProcessLink, catching_signals
from slotwright.distributed.shards import Placed, R, Shared, T


def run(job: Job[R], on_event: OnEvent) -> Ran[R]:
    """Run the job in this process."""
    link = InProcessLink(on_event)
    with catching_signals(link.interrupt):
        value = job(LocalShards(), link)
    return Ran(value, "local", workers=1, startup_seconds=0.0)


class LocalShards:
    """The `Shards` protocol by plain function calls. Nothing is copied or pickled."""

    count = 1

    def __init__(self) -> None:
        self._held: dict[int, Any] = {}
        self._keys = itertools.count()

    def place(self, recipes: Sequence[Callable[[], T]]) -> Placed[T]:
        """Build and keep every part."""
        parts = [recipe() for recipe in recipes]
        return Placed(self._hold(parts), len(parts))

    def share(self, value: T) -> Shared[T]:
        """Keep the value itself."""
        return Shared(self._hold(value))

    def build(self, recipe: Callable[..., T], *arguments: Any) -> Shared[T]:
        """Keep `recipe(*arguments)`."""
        return self.share(recipe(*self._resolve(arguments)))

    def each(self, function: Callable[..., R], parts: Placed[Any], *arguments: Any) -> list[R]:
        """`function(part, *arguments)` for each part, in order."""
        return self.map(function, self._held[parts.key], *arguments)

    def map(self, function: Callable[..., R], items: Sequence[Any], *arguments: Any) -> list[R]:
        """`function(item, *arguments)` for each item, in order."""
        values = self._resolve(arguments)
        return [function(item, *values) for item in items]

    def drop(self, *handles: Shared[Any] | Placed[Any]) -> None:
        """Free what the handles name."""
        for handle in handles:
            del self._held[handle.key]

    def notify(self, function: Callable[[], None]) -> None:
        """Call the function at once."""
        function()

    def _hold(self, value: Any) -> int:
        key = next(self._keys)
        self._held[key] = value
        return key

    def _resolve(self, arguments: Sequence[Any]) -> list[Any]:
        return [self._held[argument.key] if isinstance(argument, Shared) else argument for argument in arguments]
