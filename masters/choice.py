"""Choosing a method and its options by name."""

import difflib
import importlib
import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from slotwright.masters.method import Choice, Method
from slotwright.masters.model import Solver
from slotwright.masters.registry import MODELS
from slotwright.problem.errors import InputError

if TYPE_CHECKING:
    from slotwright.masters.scoring import Exact
    from slotwright.problem.day import Day
    from slotwright.problem.plan import Plan
    from slotwright.subproblems.compilation.kernel import Kernel


@dataclass(frozen=True)
class Chosen:
    """A model's method, with a value for each of its options.

    Attributes:
        model: Its name.
        method: The method.
        options: By key.
        unused: Kernels, or their modules, by their names within `subproblems`.
        reason: Why it is the day's default, as a sentence. None if it was not chosen by the day.
    """

    model: str
    method: Method
    options: Mapping[str, Choice]
    unused: tuple[str, ...] = field(default=(), compare=False)
    reason: str | None = field(default=None, compare=False)

    def solver(self) -> Solver[Any]:
        """What surrounds the method."""
        if self.method.solver is None:
            return MODELS[self.model].solver()
        return importlib.import_module(self.method.solver)

    def proven_on(self, day: "Day") -> str:
        """What its status, objective and bound are about: `distribution`, `sample` or `worst_case`."""
        if exact := self.method.exact_risk():
            return exact.proven_on(day)
        return "worst_case" if MODELS[self.model].worst_case else "sample"

    def for_day(self, day: "Day") -> "Chosen":
        """The choice for this day, without the kernels that it, or another sample of it, does not call.

        A method that was one day's default gives way to this day's. Any other stays.
        """
        if self.reason is not None:
            return choose_for(day, None, self.options)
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
    """The named method of a model, or its first that takes every kind of day. `choose_for` gives a day's default.

    Raises `InputError` for an unknown method, option or value.
    """
    methods = {method.name: method for method in MODELS[model].methods}
    if name is not None and name not in methods:
        raise InputError(f'The model {model} has no method "{name}". {_way_out(name, methods)}')
    method = methods[name] if name else default_methods(model)[-1]
    return Chosen(model, method, _option_values(method, options or {}))


def default_methods(model: str) -> tuple[Method, ...]:
    """The methods that are some day's default, in the order in which they are tried. The last takes any kind of day."""
    methods = MODELS[model].methods
    last = next(place for place, method in enumerate(methods) if method.exact is None)
    return methods[: last + 1]


def choose_for(day: "Day", name: str | None = None, options: Mapping[str, object] | None = None) -> Chosen:
    """The named method, or the first of the model's that takes this day, with the reason."""
    if name is not None:
        return choose(day.model, name, options).for_day(day)
    *preferred, method = default_methods(day.model)
    reason = f"The method is {method.name}, the default."
    for candidate in preferred:
        in_the_way = obstacle(day, candidate)
        if in_the_way is None:
            method = candidate
            reason = f"The method is {method.name}, since this day's risk can be computed without a sample."
            break
        reason = f"The method is {method.name} and not {candidate.name}, since {in_the_way}."
    return replace(choose(day.model, method.name, options).for_day(day), reason=reason)


def obstacle(day: "Day", method: Method) -> str | None:
    """A clause on what the method cannot express of this day, which names the key. None if there is nothing."""
    exact = method.exact_risk()
    return exact.obstacle(day) if exact else None


def exact_score(day: "Day", plan: "Plan") -> "Exact | None":
    """What is known of a plan without a sample, whichever method made it. None if only a sample can tell."""
    return exact_scorer(day)(plan)


def exact_scorer(day: "Day") -> Callable[["Plan"], "Exact | None"]:
    """`exact_score` for many plans of one day."""
    for method in default_methods(day.model):
        exact = method.exact_risk()
        if exact and exact.obstacle(day) is None:
            return exact.measurer(day)
    return lambda plan: None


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
