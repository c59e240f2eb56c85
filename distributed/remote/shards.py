"""The `Shards` protocol on a pool of workers, any of which may be lost."""

import itertools
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from slotwright.distributed.reduction import Combine
from slotwright.distributed.remote.calls import Call, ItemsCall, PartsCall, Round, name_of
from slotwright.distributed.remote.inventory import Placement, Recipe
from slotwright.distributed.remote.packets import Packet
from slotwright.distributed.remote.requests import PackedTask
from slotwright.distributed.remote.root import Root, Work
from slotwright.distributed.remote.worker_pool import WorkerPool
from slotwright.distributed.shards import Pieces, Placed, R, Shared, T
from slotwright.distributed.tree import FAN_OUT


class RemoteShards:
    """Each request brings what its node lacks. So a new worker needs no special care, and `share` costs no round.

    Attributes:
        count: How many workers there were at the start.
        fan_out: Of their tree.
        on_round: Told what each call took.
    """

    def __init__(self, pool: WorkerPool, workers: Sequence[int], fan_out: int = FAN_OUT) -> None:
        self._pool = pool
        self._shared: dict[int, Recipe] = {}  # by key
        self._placed: dict[int, Placement] = {}  # by key
        self._root = Root(pool, workers, fan_out, self._shared.keys())
        self._seconds_per_item: dict[str, float | None] = {}  # by the name of a function that was mapped
        self._keys = itertools.count()
        self.count = len(workers)
        self.fan_out = fan_out
        self.on_round: Callable[[Round], None] = lambda finished: None

    def place(self, recipes: Sequence[Callable[[], T]]) -> Placed[T]:
        """Build each part on the worker that will own it."""
        parts = self._register_parts(recipes)
        self._round(_nothing, parts, _nothing, ())
        return parts

    def share(self, value: T) -> Shared[T]:
        """Register a value. It goes to a node with the first request that needs it."""
        key = next(self._keys)
        self._shared[key] = Recipe(key, partial(_itself, value))
        return Shared(key)

    def build(self, recipe: Callable[..., T], *arguments: Any) -> Shared[T]:
        """Have every worker build its own `recipe(*arguments)`, before this returns."""
        key = next(self._keys)
        self._shared[key] = Recipe(key, recipe, arguments, self._needs(arguments))
        one_part_per_worker = self._register_parts([_nothing] * self.count)
        self.reduce(_nothing, one_part_per_worker, _nothing, Shared(key))
        self.drop(one_part_per_worker)
        return Shared(key)

    def each(self, function: Callable[..., R], parts: Placed[Any], *arguments: Any) -> list[R]:
        """`function(part, *arguments)` for each part, by its owner."""
        return self._round(function, parts, None, arguments)

    def map(self, function: Callable[..., R], items: Sequence[Any], *arguments: Any) -> list[R]:
        """`function(item, *arguments)` for each item, by whichever worker is idle."""
        return self._round(function, items, None, arguments)

    def reduce(self, function: Callable[..., R], pieces: Pieces, combine: Combine[R], *arguments: Any) -> R:
        """Each worker combines its own results, and each relay those of its branch."""
        (result,) = self._round(function, pieces, combine, arguments)
        return result

    def begin(
        self, function: Callable[..., R], pieces: Pieces, combine: Combine[R], *arguments: Any
    ) -> Callable[[], R]:
        """Send each node its first request."""
        work = self._work(function, pieces, combine, arguments)
        self._root.begin(work)
        return lambda: self._finish(work)[0]

    def update(
        self, parts: Placed[T], recipes: Sequence[Callable[[], T]], changes: Sequence[Callable[[T], T]] = ()
    ) -> None:
        """Register the new parts. They, or their changes, go out with the next round over them."""
        version = self._placed[parts.key].version + 1
        self._placed[parts.key] = Placement(recipes, changes, version)

    def drop(self, *handles: Shared[Any] | Placed[Any]) -> None:
        """Have each worker free what the handles name, with its next request."""
        for handle in handles:
            if isinstance(handle, Shared):
                del self._shared[handle.key]
            else:
                del self._placed[handle.key]
        self._root.release([handle.key for handle in handles])

    def notify(self, function: Callable[[], None]) -> None:
        """Call a quick function in every worker's process, without waiting."""
        self._pool.notify(function)

    def _register_parts(self, recipes: Sequence[Callable[[], T]]) -> Placed[T]:
        key = next(self._keys)
        self._placed[key] = Placement(recipes)
        return Placed(key, len(recipes))

    def _needs(self, arguments: Sequence[Any]) -> tuple[Recipe, ...]:
        return tuple(self._shared[argument.key] for argument in arguments if isinstance(argument, Shared))

    def _round(
        self, function: Callable[..., R], pieces: Pieces, combine: Combine[R] | None, arguments: Sequence[Any]
    ) -> list[R]:
        work = self._work(function, pieces, combine, arguments)
        results = self._finish(work)
        if isinstance(work.call, ItemsCall):
            self._seconds_per_item[name_of(function)] = work.call.seconds_per_item
        return results

    def _work(
        self, function: Callable[..., R], pieces: Pieces, combine: Combine[R] | None, arguments: Sequence[Any]
    ) -> Work:
        count = pieces.count if isinstance(pieces, Placed) else len(pieces)

        def pack() -> PackedTask:
            return PackedTask(self._pool.publish(Packet.of((function, arguments))), Packet.of(combine), count)

        call: Call
        if isinstance(pieces, Placed):
            call = PartsCall(pack(), pieces.key, range(count))
            return Work(call, pack, self._needs(arguments), self._placed[pieces.key])
        call = ItemsCall(pack(), dict(enumerate(pieces)), self._seconds_per_item.get(name_of(function)))
        return Work(call, pack, self._needs(arguments))

    def _finish(self, work: Work) -> list[Any]:
        self._root.finish(work)
        self.on_round(work.call.round)
        return work.call.results.in_order()


def _itself(value: T) -> T:
    return value


def _nothing(*arguments: Any) -> None:
    return None
