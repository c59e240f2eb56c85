"""A line in a model's table of methods, and a call of that method."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import ModuleType
from typing import TYPE_CHECKING, Any, Protocol

from slotwright.problem import limits

if TYPE_CHECKING:
    from slotwright.distributed.shards import Shards
    from slotwright.masters.scoring import Exact
    from slotwright.masters.search import Search
    from slotwright.problem.day import Day
    from slotwright.problem.plan import Plan

Choice = str | bool | int


@dataclass(frozen=True)
class Option:
    """What `--option KEY=VALUE` may set. The first choice is the default."""

    choices: tuple[Choice, ...]
    summary: str


class ExactRisk(Protocol):
    """How a method that samples nothing measures any plan. `evaluate`, and the model's other methods, use it too."""

    def obstacle(self, day: Day) -> str | None:
        """A clause on what the method cannot express, which names the key. None if it takes the day."""

    def proven_on(self, day: Day) -> str:
        """What its proofs are about, on a day that it takes."""

    def measure(self, day: Day, plan: Plan) -> Exact | None:
        """Of a plan for a day that it takes. None if this plan's risk cannot be had exactly."""

    def measurer(self, day: Day) -> Callable[[Plan], Exact | None]:
        """`measure` for many plans of one day, which is quick for a plan that differs little from the last."""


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
        solver: A module that stands for `Solver`, if the method is not surrounded like its model's others.
        exact: A module that stands for `ExactRisk`, if the method samples nothing. It then takes only some days.
        most_appointments: The largest day that it takes, where the model reads larger ones.
        most_servers: Likewise.
    """

    name: str
    module: str
    summary: str
    options: Mapping[str, Option] = field(default_factory=dict)
    kernel_needs: str | None = None
    takes_larger_samples: bool = False
    solver: str | None = None
    exact: str | None = None
    most_appointments: int = limits.APPOINTMENTS
    most_servers: int = limits.SERVERS

    def load(self) -> ModuleType:
        """Import its module. That reads its kernels from the cache, and compiles none."""
        return importlib.import_module(self.module)

    def exact_risk(self) -> ExactRisk | None:
        """Import what measures its plans without a sample, if it has that."""
        return None if self.exact is None else importlib.import_module(self.exact)


@dataclass(frozen=True)
class MethodCall:
    """A method with a value for each of its options. Calling it solves an instance."""

    method: Method
    options: Mapping[str, Choice]

    def __call__(self, instance: Any, shards: Shards, search: Search) -> None:
        """Run the method until the search is finished."""
        self.method.load().solve(instance, shards, search, **self.options)
