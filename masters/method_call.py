"""A method with its options, as a model runs it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from slotwright.distributed.shards import Shards
from slotwright.masters.search import Search


@dataclass(frozen=True)
class MethodCall:
    """Calling it solves an instance."""

    name: str
    solve: Callable[..., None]
    options: Mapping[str, object]

    def __call__(self, instance: Any, shards: Shards, search: Search) -> None:
        self.solve(instance, shards, search, **self.options)
