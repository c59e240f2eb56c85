"""The local back end: one shard, in this process."""

import itertools
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from slotwright.distributed.backends import Job, OnEvent, Ran
from slotwright.distributed.interrupts import InProcessLink, catching_signals
from slotwright.distributed.reduction import Combine, Results
from slotwright.distributed.shards import Pieces, Placed, R, Shared, T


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
        return self._round(function, parts, None, arguments)

    def map(self, function: Callable[..., R], items: Sequence[Any], *arguments: Any) -> list[R]:
        """`function(item, *arguments)` for each item, in order."""
        return self._round(function, items, None, arguments)

    def reduce(self, function: Callable[..., R], pieces: Pieces, combine: Combine[R], *arguments: Any) -> R:
        """Combine the results as they come, in the order that every back end has."""
        (result,) = self._round(function, pieces, combine, arguments)
        return result

    def begin(
        self, function: Callable[..., R], pieces: Pieces, combine: Combine[R], *arguments: Any
    ) -> Callable[[], R]:
        """Nothing is computed until it is awaited."""
        return partial(self.reduce, function, pieces, combine, *arguments)

    def update(
        self, parts: Placed[T], recipes: Sequence[Callable[[], T]], changes: Sequence[Callable[[T], T]] = ()
    ) -> None:
        """Build the parts anew."""
        self._held[parts.key] = [recipe() for recipe in recipes]

    def drop(self, *handles: Shared[Any] | Placed[Any]) -> None:
        """Free what the handles name."""
        for handle in handles:
            del self._held[handle.key]

    def notify(self, function: Callable[[], None]) -> None:
        """Call the function at once."""
        function()

    def _round(
        self, function: Callable[..., R], pieces: Pieces, combine: Combine[R] | None, arguments: Sequence[Any]
    ) -> list[R]:
        values = self._resolve(arguments)
        items = self._held[pieces.key] if isinstance(pieces, Placed) else pieces
        if combine is None:
            return [function(item, *values) for item in items]
        results = Results(len(items), combine)
        for index, item in enumerate(items):
            results.add(index, function(item, *values))
        return results.in_order()

    def _hold(self, value: Any) -> int:
        key = next(self._keys)
        self._held[key] = value
        return key

    def _resolve(self, arguments: Sequence[Any]) -> list[Any]:
        return [self._held[argument.key] if isinstance(argument, Shared) else argument for argument in arguments]
