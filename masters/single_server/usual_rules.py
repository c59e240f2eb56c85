"""How clinics book without a solver."""

import numpy as np

from slotwright.masters.single_server.windows import windows_of
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.day import Day
from slotwright.problem.distributions import Distribution, Recorded
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import Drawn

MEAN_SLOTS = "Slots of mean length"
_QUANTILES = 4096  # that are averaged where a mean has no formula here


def usual_rules(day: Day, order: Ints | None = None) -> dict[str, Plan]:
    """Each rule's plan, by name, in the listed order unless another is given.

    A rule's starts are moved into the windows, and to the nearest point of the grid. There are no plans if the
    windows forbid the order.
    """
    order = np.arange(len(day.appointments)) if order is None else order
    windows = windows_of(day, order)
    if not windows.possible:
        return {}
    lengths = mean_lengths(day)[order] + day.servers.turnover[0]
    slots = {
        MEAN_SLOTS: lengths,
        "Equal slots": np.full(len(order), max(0.0, day.servers.closes[0] - windows.first[0]) / len(order)),
        "Bailey-Welch": np.append(0.0, lengths[:-1]),  # two at the start, so everyone else comes a slot early
    }
    return {name: Plan.single(windows.in_slots(rule), order) for name, rule in slots.items()}


def mean_lengths(day: Day) -> Floats:
    """By appointment: the mean duration, given that it takes place."""
    if day.support is not None:
        return day.support.mean
    if isinstance(day.scenarios, Drawn):
        return np.array([mean_of(distribution) for distribution in day.scenarios.distributions])
    durations = day.scenarios.whole()
    return durations.sum(axis=1) / np.maximum(np.count_nonzero(durations, axis=1), 1)


def mean_of(distribution: Distribution) -> float:
    """The mean of the durations that are drawn from a distribution."""
    if isinstance(distribution, Recorded):
        return float(distribution.values.mean()) + distribution.shift
    if distribution.family in ("uniform", "normal"):  # one is set by its range, and the other is cut off at 0
        return float(distribution.quantile((np.arange(_QUANTILES) + 0.5) / _QUANTILES).mean())
    return distribution.mean + distribution.shift
