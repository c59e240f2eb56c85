"""A day of the `sequence` model as arrays that kernels take. Times are minutes after opening."""

from dataclasses import astuple
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from slotwright.problem.arrays import Durations, FlagMatrix, Floats, Ints, Matrix
from slotwright.problem.day import Day
from slotwright.problem.scenarios import Drawn


class Patients(NamedTuple):
    minutes: Durations
    busy: Durations  # with the turnover
    charged: Matrix  # by (patient, scenario): 1 where a wait is paid for, else 0
    first: Floats  # the earliest start, on the grid
    last: Floats  # the latest start worth planning, on the grid
    wait: Matrix  # rates by (position, patient), where the pair has none
    idle: Matrix
    pair_wait: Matrix  # by (before, after), nan where not given; empty if there are none
    pair_idle: Matrix
    kind: Ints  # interchangeable patients share the number of the first of them
    precedes: FlagMatrix  # by (before, after): the order is forced, by windows or by the listed order of a kind
    steadiest_first: Ints  # smallest variance first, as far as `precedes` allows
    has_windows: bool
    always_charged: bool
    closes: float
    overtime: float
    idle_until_close: bool
    grid: float


def patients_of(day: Day) -> Patients:
    appointments, costs, servers = day.appointments, day.costs, day.servers
    minutes = day.scenarios.whole()
    busy = minutes + servers.turnover[0] * (minutes > 0) if servers.turnover[0] else minutes
    closes = float(servers.closes[0] - servers.opens[0])
    first, last = (each[:, 0] - servers.opens[0] for each in day.windows())
    kind = kinds(day)
    # An empty window leaves no plan at all. It is widened here so that it makes no cycle.
    precedes = (np.maximum(first, last)[:, None] < first[None, :] - 1e-9) | np.triu(kind[:, None] == kind[None, :], 1)
    charged = (minutes > 0) | costs.wait_for_no_shows
    pairs = (np.zeros((0, 0)) if each is None else each for each in (costs.pair_wait, costs.pair_idle))
    arrays = (
        minutes,
        busy,
        charged.astype(np.float64),
        first,
        np.minimum(last, _horizon(busy, max(closes, first.max()), day.grid)),
        by_position(appointments.wait_cost, costs.wait_by_position),
        by_position(appointments.idle_cost, costs.idle_by_position),
        *pairs,
        kind,
        precedes,
        sorted_within(precedes, minutes.var(axis=1)),
    )
    flags = bool(first.any() or np.isfinite(last).any()), bool(charged.all())
    scalars = *flags, closes, float(servers.overtime_cost[0]), bool(costs.idle_until_close), float(day.grid)
    return Patients._make((*map(_read_only, arrays), *scalars))


def by_position(own: Floats, of_position: Floats | None) -> Matrix:
    """Rates by (position, patient)."""
    size = len(own)
    return np.where(np.isnan(own), np.zeros((size, 1)) if of_position is None else of_position[:size, None], own)


def kinds(day: Day) -> Ints:
    """For each patient, the first listed one that he or she can trade places with, changing nothing but a name."""
    appointments = day.appointments
    first, last = day.windows()
    traits = np.column_stack([first, last, appointments.no_show, appointments.wait_cost, appointments.idle_cost])
    pairs = [each for each in (day.costs.pair_wait, day.costs.pair_idle) if each is not None]
    kind = np.arange(len(appointments))
    for patient in range(len(kind)):
        for other in np.unique(kind[:patient]):
            if (
                appointments.types[patient] == appointments.types[other]
                and np.array_equal(traits[patient], traits[other], equal_nan=True)
                and _same_durations(day, patient, other)
                and all(_unchanged_by_swap(each, patient, other) for each in pairs)
            ):
                kind[patient] = other
                break
    return kind


def sorted_within(precedes: FlagMatrix, keys: Floats) -> Ints:
    """The order that always takes the smallest key among those whose forced predecessors have gone."""
    left, order = np.ones(len(keys), bool), []
    while left.any():
        order.append(int(np.argmin(np.where(left & ~precedes[left].any(axis=0), keys, np.inf))))
        left[order[-1]] = False
    return np.array(order, np.int64)


def _same_durations(day: Day, patient: int, other: int) -> bool:
    if isinstance(day.scenarios, Drawn):
        one, two = (day.scenarios.distributions[each] for each in (patient, other))
        return type(one) is type(two) and all(map(np.array_equal, astuple(one), astuple(two)))
    # A file says nothing of distributions, so the type is taken at its word.
    minutes = day.scenarios.whole()
    return bool(day.appointments.types[patient]) or np.array_equal(minutes[patient], minutes[other])


def _unchanged_by_swap(pairs: Matrix, patient: int, other: int) -> bool:
    names = np.arange(len(pairs))
    names[[patient, other]] = other, patient
    apart = ~np.eye(len(pairs), dtype=bool)
    return np.array_equal(pairs[apart], pairs[np.ix_(names, names)][apart], equal_nan=True)


def _horizon(busy: Durations, settled: float, grid: float) -> float:
    """Once the clinic has closed and every window has opened, a gap that is idle in all scenarios only costs."""
    horizon = settled + busy.max(axis=1).sum() + grid * len(busy)
    return float(grid * np.ceil(horizon / grid) if grid else horizon)


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view
