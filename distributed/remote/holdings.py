"""The coordinator's record of what shards should hold, from which any of them can be rebuilt."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from slotwright.distributed.remote.requests import Name


@dataclass(frozen=True, eq=False)
class Holding:
    name: Name
    recipe: Callable[..., Any]
    arguments: tuple[Any, ...] = ()
    needs: tuple["Holding", ...] = ()  # kept here, since a rebuild needs them even after they are dropped


@dataclass
class Inventory:
    """What one shard holds."""

    held: set[Name] = field(default_factory=set)
    to_drop: list[Name] = field(default_factory=list)  # goes with its next order

    def stock(self, wanted: Iterable[Holding]) -> Iterator[Holding]:
        """What it must build, in order, to hold `wanted`. These count as held from now on."""
        for holding in wanted:
            if holding.name not in self.held:
                yield from self.stock(holding.needs)
                self.held.add(holding.name)
                yield holding

    def release(self, names: Iterable[Name]) -> None:
        gone = self.held.intersection(names)
        self.held -= gone
        self.to_drop += gone


@dataclass
class Placement:
    parts: Sequence[Holding]
    owned: dict[int, list[int]] = field(default_factory=dict)  # by member, the indices of its parts

    def spread(self, inventories: dict[int, Inventory]) -> None:
        """Give each member an equal share, and move as few parts as that takes."""
        if self.owned.keys() == inventories.keys():
            return
        members = sorted(inventories, key=lambda member: -len(self.owned.get(member, ())))
        least, extra = divmod(len(self.parts), len(members))
        shares = {member: least + (rank < extra) for rank, member in enumerate(members)}
        kept = {member: self.owned.get(member, [])[: shares[member]] for member in members}
        free = sorted(set(range(len(self.parts))).difference(*kept.values()), reverse=True)
        for member in members:
            surplus = self.owned.get(member, [])[shares[member] :]
            inventories[member].release(self.parts[index].name for index in surplus)
            kept[member] += [free.pop() for _ in range(shares[member] - len(kept[member]))]
        self.owned = kept
