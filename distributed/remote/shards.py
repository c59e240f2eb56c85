"""Shards in other processes, whichever back end provides them."""

import itertools
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from slotwright.distributed.remote.calls import SLICE, ByOwner, ByWhoeverIsFree, Call, Round
from slotwright.distributed.remote.holdings import Holding, Inventory, Placement
from slotwright.distributed.remote.packets import Packet, Sealed
from slotwright.distributed.remote.requests import Name, Order, Reply
from slotwright.distributed.remote.worker_pool import Crew, Joined, Lost
from slotwright.distributed.shards import Placed, R, Shared, T


@dataclass(frozen=True)
class _Errand:
    call: Call | None = None
    indices: list[int] = field(default_factory=list)
    built: list[Name] = field(default_factory=list)


class RemoteShards:
    """Each order brings what its shard lacks. So a new shard needs no special care, and `share` costs no round."""

    def __init__(self, crew: Crew, members: Iterable[int]) -> None:
        self.on_round: Callable[[Round], None] = lambda tally: None
        self._crew = crew
        self._inventories = {member: Inventory() for member in members}
        self._idle = set(self._inventories)
        self._errands: dict[int, _Errand] = {}
        self._shared: dict[int, Holding] = {}
        self._placed: dict[int, Placement] = {}
        self._paces: dict[str, float | None] = {}
        self._keys = itertools.count()
        self.count = len(self._inventories)

    def place(self, recipes: Sequence[Callable[[], T]]) -> Placed[T]:
        parts = self._assign(recipes)
        self.each(_nothing, parts)
        return parts

    def share(self, value: T) -> Shared[T]:
        key = next(self._keys)
        self._shared[key] = Holding(key, partial(_itself, value))
        return Shared(key)

    def build(self, recipe: Callable[..., T], *arguments: Any) -> Shared[T]:
        key = next(self._keys)
        self._shared[key] = Holding(key, recipe, arguments, self._needs(arguments))
        everyone = self._assign([_nothing] * self.count)
        self.each(_nothing, everyone, Shared(key))
        self.drop(everyone)
        return Shared(key)

    def each(self, function: Callable[..., R], parts: Placed[Any], *arguments: Any) -> list[R]:
        return self._complete(ByOwner(function, arguments, self._needs(arguments), self._placed[parts.key]))

    def map(self, function: Callable[..., R], items: Sequence[Any], *arguments: Any) -> list[R]:
        name = _name_of(function)
        call = ByWhoeverIsFree(function, arguments, self._needs(arguments), items, self._paces.get(name))
        results = self._complete(call)
        self._paces[name] = call.pace
        return results

    def drop(self, *handles: Shared[Any] | Placed[Any]) -> None:
        for handle in handles:
            gone = [self._shared.pop(handle.key)] if isinstance(handle, Shared) else self._placed.pop(handle.key).parts
            names = [holding.name for holding in gone]
            for inventory in self._inventories.values():
                inventory.release(names)

    def notify(self, function: Callable[[], None]) -> None:
        self._crew.notify(function)

    def _assign(self, recipes: Sequence[Callable[[], T]]) -> Placed[T]:
        key = next(self._keys)
        self._placed[key] = Placement([Holding((key, index), recipe) for index, recipe in enumerate(recipes)])
        return Placed(key, len(recipes))

    def _needs(self, arguments: Sequence[Any]) -> tuple[Holding, ...]:
        return tuple(self._shared[each.key] for each in arguments if isinstance(each, Shared))

    def _complete(self, call: Call) -> list[Any]:
        began = time.perf_counter()
        while len(call.results) < call.count:
            for member, indices in call.deal(self._idle, self._inventories):
                try:
                    self._send(member, call, indices)
                except BaseException:  # something would not pickle: the member got nothing
                    self._inventories[member].release(list(self._inventories[member].held))
                    self._idle.add(member)
                    raise
            member, news = self._crew.receive()
            if isinstance(news, Joined):
                self._inventories[member] = Inventory()
                self._idle.add(member)
            elif isinstance(news, Lost):
                self._lose(member, call, news.cause)
            else:
                self._hear(member, call, news)
        call.round.seconds = time.perf_counter() - began
        self.on_round(call.round)
        return [call.results[index] for index in range(call.count)]

    def _send(self, member: int, call: Call, indices: list[int]) -> None:
        inventory = self._inventories[member]
        parts = [call.placement.parts[index] for index in indices] if isinstance(call, ByOwner) else []
        lacking = list(inventory.stock([*call.needs, *parts]))
        order = Order(
            drop=inventory.to_drop,
            build=[(each.name, self._packed_holding(call, each)) for each in lacking],
            task=None if member in call.briefed else self._packed(call, "task", (call.function, call.arguments)),
            parts=[each.name for each in parts],
        )
        if isinstance(call, ByWhoeverIsFree):
            order = replace(order, items=Packet.of([call.items[index] for index in indices]), seconds=SLICE)
        self._crew.send(member, order)
        call.briefed.add(member)
        self._errands[member] = _Errand(call, indices, [each.name for each in lacking])
        call.round.orders += 1
        call.round.bytes += order.size
        inventory.to_drop = []
        # What was dropped, and came back only to rebuild something else, goes again.
        inventory.release(each.name for each in lacking if isinstance(each.name, int) and each.name not in self._shared)

    def _packed_holding(self, call: Call, holding: Holding) -> Sealed:
        value = (holding.recipe, holding.arguments)
        return self._packed(call, holding.name, value) if isinstance(holding.name, int) else Packet.of(value)

    def _packed(self, call: Call, key: object, value: Any) -> Sealed:
        if key not in call.packed:
            call.packed[key] = self._crew.publish(Packet.of(value))
        return call.packed[key]

    def _hear(self, member: int, call: Call, reply: Reply) -> None:
        errand = self._errands.pop(member)
        self._idle.add(member)
        if reply.failed:
            self._inventories[member].release(errand.built)
        if errand.call is not call:  # it is late for a call that failed elsewhere
            return
        if reply.failed:
            raise reply.packet.open()
        call.round.add(reply)
        call.done(errand.indices, reply.packet.open(), reply.seconds)

    def _lose(self, member: int, call: Call, cause: str) -> None:
        errand = self._errands.pop(member)
        del self._inventories[member]
        # Others may have gone with the same node. They get work only once they answer, or it would take the blame.
        while self._idle:
            other = self._idle.pop()
            self._errands[other] = _Errand()
            self._crew.send(other, Order())
        call.packed.clear()  # a value may say what time it was packed
        if errand.call is call:
            call.lost(errand.indices, cause)


def _name_of(function: Callable[..., Any]) -> str:
    while isinstance(function, partial):
        function = function.func
    return f"{getattr(function, '__module__', '')}.{getattr(function, '__qualname__', type(function).__qualname__)}"


def _itself(value: T) -> T:
    return value


def _nothing(*arguments: Any) -> None:
    return None
