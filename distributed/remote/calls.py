"""One call of `each` or `map` in progress: what is done, what is out, and who gets what next."""

import math
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from slotwright.distributed.backends import ClusterError
from slotwright.distributed.remote.holdings import Holding, Inventory, Placement
from slotwright.distributed.remote.packets import Sealed
from slotwright.distributed.remote.requests import Reply

ATTEMPTS = 3
SLICE = 0.1  # seconds of work in one order of a `map`: long beside a round trip, and short beside a solve


@dataclass
class Round:
    """What a call took."""

    items: int
    orders: int = 0
    bytes: int = 0  # out and back
    seconds: float = 0.0  # that the coordinator waited
    work: float = 0.0  # CPU seconds on the shards, added up
    longest: float = 0.0  # CPU seconds of the slowest item

    def add(self, reply: Reply) -> None:
        self.bytes += reply.packet.size
        self.work += reply.work
        self.longest = max(self.longest, reply.longest)


class Call:
    def __init__(
        self, function: Callable[..., Any], arguments: tuple[Any, ...], needs: tuple[Holding, ...], count: int
    ) -> None:
        self.function, self.arguments, self.needs = function, arguments, needs
        self.results: dict[int, Any] = {}
        self.count = count
        self.round = Round(count)
        self.briefed: set[int] = set()  # the members that have the function and its arguments
        self.packed: dict[object, Sealed] = {}  # what goes to many members is packed once
        self._losses: Counter[int] = Counter()

    def deal(self, idle: set[int], inventories: dict[int, Inventory]) -> Iterator[tuple[int, list[int]]]:
        """The indices that idle members get now. Takes those members out of `idle`."""
        raise NotImplementedError

    def take_back(self, indices: list[int]) -> None:
        raise NotImplementedError

    def done(self, indices: list[int], results: list[Any], seconds: float) -> None:
        self.results.update(zip(indices, results, strict=False))
        self.take_back(indices[len(results) :])

    def lost(self, indices: list[int], cause: str) -> None:
        self._losses.update(indices)
        if any(self._losses[index] >= ATTEMPTS for index in indices):
            raise ClusterError(f"The same work ended a worker {ATTEMPTS} times, so the run stops. The cause: {cause}")
        self.take_back(indices)


class ByOwner(Call):
    def __init__(
        self, function: Callable[..., Any], arguments: tuple[Any, ...], needs: tuple[Holding, ...], parts: Placement
    ) -> None:
        super().__init__(function, arguments, needs, len(parts.parts))
        self.placement = parts
        self._waiting = set(range(self.count))

    def deal(self, idle: set[int], inventories: dict[int, Inventory]) -> Iterator[tuple[int, list[int]]]:
        if not self._waiting or not idle:
            return
        self.placement.spread(inventories)
        for member in sorted(idle):
            if indices := [index for index in self.placement.owned[member] if index in self._waiting]:
                self._waiting.difference_update(indices)
                idle.remove(member)
                yield member, indices

    def take_back(self, indices: list[int]) -> None:
        self._waiting.update(indices)


class ByWhoeverIsFree(Call):
    """Slow items go out one at a time, and quick ones in chunks, by how long this function's items took so far."""

    def __init__(
        self,
        function: Callable[..., Any],
        arguments: tuple[Any, ...],
        needs: tuple[Holding, ...],
        items: Sequence[Any],
        pace: float | None,
    ) -> None:
        super().__init__(function, arguments, needs, len(items))
        self.items = items
        self.pace = pace  # seconds an item
        self._waiting = deque(range(self.count))

    def deal(self, idle: set[int], inventories: dict[int, Inventory]) -> Iterator[tuple[int, list[int]]]:
        share = math.ceil(len(self._waiting) / max(1, len(inventories)))
        size = 1 if self.pace is None else max(1, min(share, int(SLICE / 2 / max(self.pace, 1e-7))))
        while self._waiting and idle:
            member = min(idle)  # the same few stay warm when there is little to do
            idle.remove(member)
            yield member, [self._waiting.popleft() for _ in range(min(size, len(self._waiting)))]

    def done(self, indices: list[int], results: list[Any], seconds: float) -> None:
        pace = seconds / len(results)
        # The geometric mean soon forgets a first call that was slow only because it imported something.
        self.pace = pace if self.pace is None else max(pace, math.sqrt(pace * self.pace))
        super().done(indices, results, seconds)

    def take_back(self, indices: list[int]) -> None:
        self._waiting.extendleft(reversed(indices))
