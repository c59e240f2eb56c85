"""A line in a model's table of methods, and a call of that method."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from slotwright.distributed.shards import Shards
    from slotwright.masters.search import Search

Choice = str | bool | int


@dataclass(frozen=True)
class Option:
    """What `--option KEY=VALUE` may set. The first choice is the default."""

    choices: tuple[Choice, ...]
    summary: str


@dataclass(frozen=True)
class Method:
    """Names a module, so that listing methods loads nothing.

    Attributes:
        name: The value of `--method`. Checkpoints and results store it.
        module: It has `solve(instance, shards, search, **options)`. It may have `check(day, **options)`, which raises
            `InputError` for what the method cannot honour.
        summary: What it is, in a line.
        options: By key.
        kernel_needs: A module whose `unused(day)` names the kernels that a first run need not compile.
        takes_larger_samples: Whether it stays quick on many times the scenarios that the user asked for.
    """

    name: str
    module: str
    summary: str
    options: Mapping[str, Option] = field(default_factory=dict)
    kernel_needs: str | None = None
    takes_larger_samples: bool = False

    def load(self) -> ModuleType:
        """Import its module. That reads its kernels from the cache, and compiles none."""
        return importlib.import_module(self.module)


@dataclass(frozen=True)
class MethodCall:
    """A method with a value for each of its options. Calling it solves an instance."""

    method: Method
    options: Mapping[str, Choice]

    def __call__(self, instance: Any, shards: Shards, search: Search) -> None:
        """Run the method until the search is finished."""
        self.method.load().solve(instance, shards, search, **self.options)
