"""Choosing a method and its options by name."""

import difflib
import importlib
import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from slotwright.masters.method import Choice, Method
from slotwright.masters.model import Solver
from slotwright.masters.registry import MODELS
from slotwright.problem.errors import InputError

if TYPE_CHECKING:
    from slotwright.problem.day import Day
    from slotwright.subproblems.compilation.kernel import Kernel


@dataclass(frozen=True)
class Chosen:
    """A model's method, with a value for each of its options."""

    model: str
    method: Method
    options: Mapping[str, Choice]
    unused: tuple[str, ...] = field(default=(), compare=False)  # kernels, or their modules, within `subproblems`

    def solver(self) -> Solver[Any]:
        """What surrounds the method."""
        return MODELS[self.model].solver()

    def for_day(self, day: "Day") -> "Chosen":
        """The same choice, without the kernels that this day, or another sample of it, does not call."""
        if self.method.kernel_needs is None:
            return self
        return replace(self, unused=importlib.import_module(self.method.kernel_needs).unused(day))

    def kernels(self) -> list["Kernel"]:
        """The kernels that a solve may call."""
        from slotwright.subproblems.compilation.compilers import kernels_of

        modules = [inspect.getmodule(self.solver().solve), self.method.load()]
        reached = kernels_of([module for module in modules if module is not None])
        unused = tuple(f"slotwright.subproblems.{name}." for name in self.unused)
        return [kernel for kernel in reached if not f"{kernel.__module__}.{kernel.__name__}.".startswith(unused)]

    def load_kernels(self, cores: int = 1) -> None:
        """Make the kernels ready in this process. Those that the cache lacks are compiled on so many cores."""
        from slotwright.subproblems.compilation.compilers import compile_missing

        compile_missing(self.kernels(), cores)


def choose(model: str, name: str | None = None, options: Mapping[str, object] | None = None) -> Chosen:
    """The named method of a model, or its default. Raises `InputError` for an unknown method, option or value."""
    methods = {method.name: method for method in MODELS[model].methods}
    if name is not None and name not in methods:
        raise InputError(f'The model {model} has no method "{name}". {_way_out(name, methods)}')
    method = methods[name] if name else next(iter(methods.values()))
    return Chosen(model, method, _option_values(method, options or {}))


def _option_values(method: Method, given: Mapping[str, object]) -> dict[str, Choice]:
    """A value for each of the method's options: the given one, or else its default."""
    chosen = {key: option.choices[0] for key, option in method.options.items()}
    faults = []
    for key, value in given.items():
        if key not in method.options:
            way_out = _way_out(key, method.options) if method.options else "It takes none: leave it out."
            faults.append(f'The method {method.name} has no option "{key}". {way_out}')
            continue
        choices = {spelled(choice): choice for choice in method.options[key].choices}
        if spelled(value) in choices:
            chosen[key] = choices[spelled(value)]
        else:
            faults.append(f'The option {key} cannot be "{value}". {_way_out(spelled(value), choices)}')
    if faults:
        raise InputError(*faults)
    return chosen


def spelled(choice: object) -> str:
    """As on the command line."""
    return str(choice).strip().lower()


def _way_out(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word, list(known), 1)
    choices = f"Choose from: {', '.join(known)}."
    if close:
        return f'Did you mean "{close[0]}"? {choices}'
    return choices
