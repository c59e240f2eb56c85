"""The `Shards` protocol on a pool of workers, any of which may be lost."""

import itertools
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from slotwright.distributed.remote.calls import REQUEST_SECONDS, Call, EachCall, MapCall, Round, Task
from slotwright.distributed.remote.inventory import Inventory, Placement, Recipe
from slotwright.distributed.remote.packets import Packet, Payload
from slotwright.distributed.remote.requests import Name, Reply, Request
from slotwright.distributed.remote.worker_pool import Joined, Lost, WorkerPool
from slotwright.distributed.shards import Placed, R, Shared, T


@dataclass(frozen=True)
class _Pending:
    """A request that awaits its reply: its call, the items that it has, and the values that it builds."""

    call: Call | None = None
    indices: list[int] = field(default_factory=list)
    built: list[Name] = field(default_factory=list)


class RemoteShards:
    """Each request brings what its worker lacks. So a new worker needs no special care, and `share` costs no round.

    Attributes:
        count: How many workers there were at the start.
        on_round: Told what each call took.
    """

    def __init__(self, pool: WorkerPool, workers: Iterable[int]) -> None:
        self._pool = pool
        self._inventories = {worker: Inventory() for worker in workers}
        self._idle = set(self._inventories)
        self._pending: dict[int, _Pending] = {}  # by worker
        self._shared: dict[int, Recipe] = {}  # by key
        self._placed: dict[int, Placement] = {}  # by key
        self._seconds_per_item: dict[str, float | None] = {}  # by the name of a function that was mapped
        self._keys = itertools.count()
        self.count = len(self._inventories)
        self.on_round: Callable[[Round], None] = lambda finished: None

    def place(self, recipes: Sequence[Callable[[], T]]) -> Placed[T]:
        """Build each part on the worker that will own it."""
        parts = self._register_parts(recipes)
        self.each(_nothing, parts)
        return parts

    def share(self, value: T) -> Shared[T]:
        """Register a value. It goes to a worker with the first request that needs it."""
        key = next(self._keys)
        self._shared[key] = Recipe(key, partial(_itself, value))
        return Shared(key)

    def build(self, recipe: Callable[..., T], *arguments: Any) -> Shared[T]:
        """Have every worker build its own `recipe(*arguments)`, before this returns."""
        key = next(self._keys)
        self._shared[key] = Recipe(key, recipe, arguments, self._needs(arguments))
        one_part_per_worker = self._register_parts([_nothing] * self.count)
        self.each(_nothing, one_part_per_worker, Shared(key))
        self.drop(one_part_per_worker)
        return Shared(key)

    def each(self, function: Callable[..., R], parts: Placed[Any], *arguments: Any) -> list[R]:
        """`function(part, *arguments)` for each part, by its owner."""
        task = Task(function, arguments, self._needs(arguments))
        return self._complete(EachCall(task, self._placed[parts.key]))

    def map(self, function: Callable[..., R], items: Sequence[Any], *arguments: Any) -> list[R]:
        """`function(item, *arguments)` for each item, by whichever worker is idle."""
        name = _name_of(function)
        task = Task(function, arguments, self._needs(arguments))
        call = MapCall(task, items, self._seconds_per_item.get(name))
        results = self._complete(call)
        self._seconds_per_item[name] = call.seconds_per_item
        return results

    def drop(self, *handles: Shared[Any] | Placed[Any]) -> None:
        """Have each worker free what the handles name, with its next request."""
        for handle in handles:
            if isinstance(handle, Shared):
                names = [self._shared.pop(handle.key).name]
            else:
                names = [part.name for part in self._placed.pop(handle.key).parts]
            for inventory in self._inventories.values():
                inventory.release(names)

    def notify(self, function: Callable[[], None]) -> None:
        """Call a quick function in every worker's process, without waiting."""
        self._pool.notify(function)

    def _register_parts(self, functions: Sequence[Callable[[], T]]) -> Placed[T]:
        key = next(self._keys)
        self._placed[key] = Placement([Recipe((key, index), function) for index, function in enumerate(functions)])
        return Placed(key, len(functions))

    def _needs(self, arguments: Sequence[Any]) -> tuple[Recipe, ...]:
        return tuple(self._shared[argument.key] for argument in arguments if isinstance(argument, Shared))

    def _complete(self, call: Call) -> list[Any]:
        """Keep the workers busy until every item has its result."""
        began = time.perf_counter()
        while len(call.results) < call.count:
            self._send_to_idle_workers(call)
            worker, news = self._pool.receive()
            if isinstance(news, Joined):
                self._inventories[worker] = Inventory()
                self._idle.add(worker)
            elif isinstance(news, Lost):
                self._handle_loss(worker, call, news.cause)
            else:
                self._handle_reply(worker, call, news)
        call.round.seconds = time.perf_counter() - began
        self.on_round(call.round)
        return [call.results[index] for index in range(call.count)]

    def _send_to_idle_workers(self, call: Call) -> None:
        for worker, indices in call.assign(self._idle, self._inventories):
            try:
                self._send(worker, call, indices)
            except BaseException:  # something would not pickle: the worker got nothing, whatever its inventory says
                inventory = self._inventories[worker]
                inventory.release(list(inventory.held))
                self._idle.add(worker)
                raise

    def _send(self, worker: int, call: Call, indices: list[int]) -> None:
        inventory = self._inventories[worker]
        parts = []
        if isinstance(call, EachCall):
            parts = [call.placement.parts[index] for index in indices]
        missing = list(inventory.add_missing([*call.task.needs, *parts]))
        build = [(recipe.name, self._pack_recipe(call, recipe)) for recipe in missing]
        task = None
        if worker not in call.workers_with_task:
            task = self._publish_once(call, "task", (call.task.function, call.task.arguments))
        request = Request(drop=inventory.to_drop, build=build, task=task, parts=[part.name for part in parts])
        if isinstance(call, MapCall):
            items = Packet.of([call.items[index] for index in indices])
            request = replace(request, items=items, seconds=REQUEST_SECONDS)

        self._pool.send(worker, request)

        self._pending[worker] = _Pending(call, indices, [recipe.name for recipe in missing])
        call.workers_with_task.add(worker)
        call.round.requests += 1
        call.round.bytes += request.size
        inventory.to_drop = []
        # What was dropped, and came back only to rebuild something else, goes again.
        inventory.release(recipe.name for recipe in missing if recipe.is_shared and recipe.name not in self._shared)

    def _pack_recipe(self, call: Call, recipe: Recipe) -> Payload:
        value = (recipe.function, recipe.arguments)
        if recipe.is_shared:
            return self._publish_once(call, recipe.name, value)
        return Packet.of(value)

    def _publish_once(self, call: Call, key: object, value: Any) -> Payload:
        if key not in call.published:
            call.published[key] = self._pool.publish(Packet.of(value))
        return call.published[key]

    def _handle_reply(self, worker: int, call: Call, reply: Reply) -> None:
        pending = self._pending.pop(worker)
        self._idle.add(worker)
        if reply.failed:
            self._inventories[worker].release(pending.built)
        if pending.call is not call:  # it answers a check, or is late for a call that failed elsewhere
            return
        if reply.failed:
            raise reply.packet.open()
        call.round.add(reply)
        call.record_results(pending.indices, reply.packet.open(), reply.seconds)

    def _handle_loss(self, worker: int, call: Call, cause: str) -> None:
        pending = self._pending.pop(worker)
        del self._inventories[worker]
        self._check_idle_workers()
        call.published.clear()  # a value may say what time it was packed
        if pending.call is call:
            call.record_loss(pending.indices, cause)

    def _check_idle_workers(self) -> None:
        """Others may have gone with the same node. They get work only once they answer, or it would take the blame."""
        while self._idle:
            worker = self._idle.pop()
            self._pending[worker] = _Pending()
            self._pool.send(worker, Request())


def _name_of(function: Callable[..., Any]) -> str:
    while isinstance(function, partial):
        function = function.func
    module = getattr(function, "__module__", "")
    name = getattr(function, "__qualname__", type(function).__qualname__)
    return f"{module}.{name}"


def _itself(value: T) -> T:
    return value


def _nothing(*arguments: Any) -> None:
    return None
