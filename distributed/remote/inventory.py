"""The coordinator's record of what the workers hold, from which any of it can be rebuilt."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from slotwright.distributed.remote.packets import Packet
from slotwright.distributed.remote.requests import Request


@dataclass(frozen=True, eq=False)
class Recipe:
    """How a worker builds one shared value.

    Attributes:
        key: What the worker keeps the value under.
        function: Returns the value.
        arguments: Of the function.
        needs: The recipes of the shared values among the arguments. A rebuild needs them even after they are dropped.
    """

    key: int
    function: Callable[..., Any]
    arguments: tuple[Any, ...] = ()
    needs: tuple["Recipe", ...] = ()


@dataclass(frozen=True)
class Placement:
    """How a list of parts is built.

    Attributes:
        recipes: For each part, from nothing.
        changes: For each part, from its version before. Empty if there are none.
        version: How often the parts have been updated.
    """

    recipes: Sequence[Callable[[], Any]]
    changes: Sequence[Callable[[Any], Any]] = ()
    version: int = 0


@dataclass
class Inventory:
    """What one node holds.

    Attributes:
        formation: As in `Request`.
        is_new: Whether the node has yet to be sent anything.
        held: The keys of its values and parts.
        shares: By key: the indices and the version of its parts.
        to_drop: The keys that its next request tells it to free.
    """

    formation: int
    is_new: bool = True
    held: set[int] = field(default_factory=set)
    shares: dict[int, tuple[Sequence[int], int]] = field(default_factory=dict)
    to_drop: list[int] = field(default_factory=list)

    def add_missing(self, wanted: Iterable[Recipe]) -> Iterator[Recipe]:
        """What the node must build, in order, to hold `wanted`. These count as held from here on."""
        for recipe in wanted:
            if recipe.key not in self.held:
                yield from self.add_missing(recipe.needs)
                self.held.add(recipe.key)
                yield recipe

    def with_parts(self, request: Request, key: int, placement: Placement) -> Request:
        """The request, with the least that gives the node its parts as they now are. It counts as holding them."""
        indices = request.indices
        own = slice(indices[0], indices[-1] + 1)
        before = self.shares.get(key)
        self.shares[key] = (indices, placement.version)
        self.held.add(key)
        if before == (indices, placement.version):
            return request
        if placement.changes and before == (indices, placement.version - 1):
            return replace(request, changes=Packet.of(placement.changes[own]))
        return replace(request, recipes=Packet.of(placement.recipes[own]))

    def release(self, keys: Iterable[int]) -> None:
        """Have the node free those of the values and parts that it holds."""
        for key in self.held.intersection(keys):
            self.held.remove(key)
            self.shares.pop(key, None)
            self.to_drop.append(key)
