"""The coordinator's record of what the workers hold, from which any of it can be rebuilt."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from slotwright.distributed.remote.requests import Name


@dataclass(frozen=True, eq=False)
class Recipe:
    """How a worker builds one value.

    Attributes:
        name: What the worker keeps the value under.
        function: Returns the value.
        arguments: Of the function.
        needs: The recipes of the shared values among the arguments. A rebuild needs them even after they are dropped.
    """

    name: Name
    function: Callable[..., Any]
    arguments: tuple[Any, ...] = ()
    needs: tuple["Recipe", ...] = ()

    @property
    def is_shared(self) -> bool:
        """Whether the value is for every worker, and not a part with one owner."""
        return isinstance(self.name, int)


@dataclass
class Inventory:
    """What one worker holds.

    Attributes:
        held: The names of its values.
        to_drop: The names that its next request tells it to free.
    """

    held: set[Name] = field(default_factory=set)
    to_drop: list[Name] = field(default_factory=list)

    def add_missing(self, wanted: Iterable[Recipe]) -> Iterator[Recipe]:
        """What the worker must build, in order, to hold `wanted`. These count as held from here on."""
        for recipe in wanted:
            if recipe.name not in self.held:
                yield from self.add_missing(recipe.needs)
                self.held.add(recipe.name)
                yield recipe

    def release(self, names: Iterable[Name]) -> None:
        """Have the worker free those of the values that it holds."""
        released = self.held.intersection(names)
        self.held -= released
        self.to_drop += released


@dataclass
class Placement:
    """Which worker owns which of a list of parts.

    Attributes:
        parts: The recipe of each part.
        owned: By worker, the indices of its parts.
    """

    parts: Sequence[Recipe]
    owned: dict[int, list[int]] = field(default_factory=dict)

    def rebalance(self, inventories: dict[int, Inventory]) -> None:
        """Give each worker an equal share, and move as few parts as that takes."""
        if self.owned.keys() == inventories.keys():
            return
        # Those that own most come first, and so get the larger shares.
        workers = sorted(inventories, key=lambda worker: -len(self.owned.get(worker, ())))
        smaller_share, larger_shares = divmod(len(self.parts), len(workers))
        shares = {worker: smaller_share + (rank < larger_shares) for rank, worker in enumerate(workers)}

        owned = {}
        for worker, share in shares.items():
            indices = self.owned.get(worker, [])
            owned[worker] = indices[:share]
            inventories[worker].release(self.parts[index].name for index in indices[share:])

        unowned = set(range(len(self.parts))).difference(*owned.values())
        lowest_last = sorted(unowned, reverse=True)
        for worker, share in shares.items():
            while len(owned[worker]) < share:
                owned[worker].append(lowest_last.pop())
        self.owned = owned
