"""One shard, in this process."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

from slotwright.distributed.backends import Job, OnEvent, Ran
from slotwright.distributed.interrupts import Relay, caught
from slotwright.distributed.shards import Placed, R, Shared, T


def run(job: Job[R], on_event: OnEvent) -> Ran[R]:
    link = Relay(on_event)
    with caught(link.interrupt):
        return Ran(job(LocalShards(), link), "local", 1, 0.0)


class LocalShards:
    count = 1

    def __init__(self) -> None:
        self._held: dict[int, Any] = {}
        self._keys = itertools.count()

    def place(self, recipes: Sequence[Callable[[], T]]) -> Placed[T]:
        return Placed(self._hold([recipe() for recipe in recipes]), len(recipes))

    def share(self, value: T) -> Shared[T]:
        return Shared(self._hold(value))

    def build(self, recipe: Callable[..., T], *arguments: Any) -> Shared[T]:
        return self.share(recipe(*self._resolve(arguments)))

    def each(self, function: Callable[..., R], parts: Placed[Any], *arguments: Any) -> list[R]:
        return self.map(function, self._held[parts.key], *arguments)

    def map(self, function: Callable[..., R], items: Sequence[Any], *arguments: Any) -> list[R]:
        values = self._resolve(arguments)
        return [function(item, *values) for item in items]

    def drop(self, *handles: Shared[Any] | Placed[Any]) -> None:
        for handle in handles:
            del self._held[handle.key]

    def notify(self, function: Callable[[], None]) -> None:
        function()

    def _hold(self, value: Any) -> int:
        key = next(self._keys)
        self._held[key] = value
        return key

    def _resolve(self, arguments: Sequence[Any]) -> list[Any]:
        return [self._held[each.key] if isinstance(each, Shared) else each for each in arguments]
