"""A line in a model's table of methods."""

from collections.abc import Mapping
from dataclasses import dataclass, field

Choice = str | bool | int


@dataclass(frozen=True)
class Option:
    choices: tuple[Choice, ...]  # the first is the default
    summary: str


@dataclass(frozen=True)
class Method:
    """Names a module, so that listing methods compiles nothing.

    The module has `solve(instance, shards, search, **options)`, and may have `check(day, **options)`, which raises
    `InputError` for what the method cannot honour.
    """

    name: str
    module: str  # within the model's folder
    summary: str
    options: Mapping[str, Option] = field(default_factory=dict)
    kernel_needs: str | None = None  # a module whose `unused(day)` names the kernels that a day does not call
