"""Choosing a method and its options by name."""

import difflib
import importlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from types import ModuleType
from typing import TYPE_CHECKING

from slotwright.masters.method import Choice, Method
from slotwright.problem.errors import InputError

if TYPE_CHECKING:
    from slotwright.problem.day import Day
    from slotwright.subproblems.compiled import Kernel

QUESTIONS = {
    "rooms": "Which rooms to open, who goes where and when, under a limit on the risk of running over",
    "timing": "When each patient is asked to come, in a fixed order",
    "sequence": "In which order one provider sees patients, and when",
    "robust": "When each patient is asked to come, if only means, ranges and no-show rates can be trusted",
}


@dataclass(frozen=True)
class Chosen:
    model: str
    method: Method
    options: Mapping[str, Choice]  # every option of the method
    unused: tuple[str, ...] = field(default=(), compare=False)  # kernels, or their modules, within `subproblems`

    def modules(self) -> tuple[ModuleType, ModuleType]:
        """The model's and the method's. Importing them reads their kernels from the cache, and compiles none."""
        return self._module("model"), self._module(self.method.module)

    def for_day(self, day: "Day") -> "Chosen":
        """The same choice, without the kernels that this day, or another sample of it, does not call."""
        if self.method.kernel_needs is None:
            return self
        return replace(self, unused=self._module(self.method.kernel_needs).unused(day))

    def kernels(self) -> list["Kernel"]:
        """Those that a solve may call."""
        from slotwright.subproblems.compilers import kernels_of

        unused = tuple(f"slotwright.subproblems.{name}." for name in self.unused)
        reached = kernels_of(self.modules())
        return [kernel for kernel in reached if not f"{kernel.__module__}.{kernel.__name__}.".startswith(unused)]

    def load_kernels(self) -> None:
        """Make them ready in this process, on one core. `warm_up.load_kernels` uses all."""
        from slotwright.subproblems.compilers import compile_missing

        compile_missing(self.kernels(), cores=1)

    def _module(self, name: str) -> ModuleType:
        return importlib.import_module(f"slotwright.masters.{self.model}.{name}")


def methods_of(model: str) -> tuple[Method, ...]:
    """The default comes first."""
    return importlib.import_module(f"slotwright.masters.{model}").METHODS


def choose(model: str, name: str | None = None, options: Mapping[str, object] | None = None) -> Chosen:
    methods = {each.name: each for each in methods_of(model)}
    if name is not None and name not in methods:
        raise InputError(f'The model {model} has no method "{name}". {_way_out(name, methods)}')
    method = methods[name] if name else next(iter(methods.values()))
    chosen = {key: option.choices[0] for key, option in method.options.items()}
    faults = []
    for key, value in (options or {}).items():
        if key not in method.options:
            way_out = _way_out(key, method.options) if method.options else "It takes none: leave it out."
            faults.append(f'The method {method.name} has no option "{key}". {way_out}')
            continue
        choices = {spelled(each): each for each in method.options[key].choices}
        if spelled(value) in choices:
            chosen[key] = choices[spelled(value)]
        else:
            faults.append(f'The option {key} cannot be "{value}". {_way_out(spelled(value), choices)}')
    if faults:
        raise InputError(*faults)
    return Chosen(model, method, chosen)


def spelled(choice: object) -> str:
    """As on the command line."""
    return str(choice).strip().lower()


def _way_out(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word, list(known), 1)
    return (f'Did you mean "{close[0]}"? ' if close else "") + f"Choose from: {', '.join(known)}."
