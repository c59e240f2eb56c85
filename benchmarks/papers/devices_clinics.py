"""What each device of the one-server papers is worth: a method with all of them, and then with one switched off.

A figure is the run's seconds. Its note has the root bound as a share of the optimum, and the nodes or iterations.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from slotwright.benchmarks.figures import Figure
from slotwright.benchmarks.instances.clinics import sparse_data, with_add_ons
from slotwright.benchmarks.instances.procedures import INSTANCES, WEIGHTS, clinic
from slotwright.benchmarks.papers.forms import effort
from slotwright.benchmarks.solving import proven, require_agreement, solved
from slotwright.masters.solve import Outcome
from slotwright.problem.day import Day

_ALL_OF_NESTED: dict[str, Any] = {"multicut": True, "valid": 3}
_NESTED: dict[str, dict[str, Any]] = {
    "every device": {},
    "without multicut": {"multicut": False},
    "Valid-2 for Valid-3": {"valid": 2},
    "Valid-1 for Valid-3": {"valid": 1},
    "without valid inequalities": {"valid": 0},
    "without the start from mean slots": {"as_published": True},
}
_ALGORITHM_1: dict[str, dict[str, Any]] = {
    "every device": {},
    "without Proposition 1": {"inequalities": False},
    "without the second point": {"as_published": True},
}
_MODEL_S: dict[str, dict[str, Any]] = {
    "every device": {},
    "with (1e), and without a first plan": {"as_published": True},
}
_REPEATED_TYPES = 5  # an instance of Shehadeh, Cohn and Epelman with three procedures of one type
_SCENARIOS = 50


def run(quick: bool) -> Iterator[Figure]:
    """The quick form has shorter lists."""
    yield from _nested(8 if quick else 12)
    yield from _algorithm_1(5 if quick else 7, k=3)
    yield from _model_s(1 if quick else _REPEATED_TYPES)


def _nested(size: int) -> Iterator[Figure]:
    """The root bound is that of the masters before their first optimality cut."""
    day = with_add_ons(size, 10)
    default = proven(day)
    for name, change in _NESTED.items():
        outcome = _checked(day, "nested", default, _ALL_OF_NESTED | change)
        root = outcome.counts.get("valid_inequalities_gain_bound", 0.0)
        yield _figure(f"nested, {size} customers, {name}", outcome, root / default.objective, "iterations")


def _algorithm_1(size: int, k: int) -> Iterator[Figure]:
    """The root bound is an upper one, from the relaxation of the last separation MILP."""
    day = sparse_data(size, 0.4, k)
    default = proven(day)
    for name, options in _ALGORITHM_1.items():
        outcome = _checked(day, "cutting-plane", default, options)
        root = outcome.counts.get("separation_root_bound", float("nan"))
        label = f"Algorithm 1, {size} appointments, K = {k}, {name}"
        yield _figure(label, outcome, root / default.objective, "rounds", "separations", "separation_nodes")


def _model_s(instance: int) -> Iterator[Figure]:
    """Without (4), procedures of one type may swap. That is a wider problem, with an optimum of its own."""
    day = clinic(INSTANCES[instance], WEIGHTS[0], _SCENARIOS)
    own_types = replace(day.appointments, types=day.appointments.ids)
    unordered = replace(day, appointments=own_types)
    variants = [(name, day, options) for name, options in _MODEL_S.items()]
    variants.append(("without the symmetry constraints (4)", unordered, {}))
    for name, variant, options in variants:
        default = proven(variant)
        outcome = _checked(variant, "milp-s", default, options)
        root = outcome.counts["relaxation_bound"]
        yield _figure(f"model (S), instance {instance}, {name}", outcome, root / default.objective, "nodes")


def _checked(day: Day, method: str, default: Outcome, options: dict[str, Any]) -> Outcome:
    outcome = solved(day, method, **options)
    require_agreement(method, default, outcome.objective, outcome.bound)
    return outcome


def _figure(name: str, outcome: Outcome, root_share: float, *counts: str) -> Figure:
    note = f"root bound {root_share:.1%} of the optimum; {effort(outcome, *counts)}"
    return Figure(name, outcome.seconds, "s", lower_limit=outcome.status != "optimal", note=note)
