"""A day of the `sequence` model as arrays that kernels take. Times are minutes after opening."""

from dataclasses import astuple
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from slotwright.problem.arrays import Durations, FlagMatrix, Floats, Ints, Matrix
from slotwright.problem.day import Day
from slotwright.problem.scenarios import Drawn
from slotwright.problem.tolerances import ROUNDING


class Patients(NamedTuple):
    """The data of the sequencing problem. Every array is read-only.

    Attributes:
        minutes: Durations by (patient, scenario). A no-show is 0.
        busy: The same, with the turnover that follows a patient who came.
        charged: By (patient, scenario): 1 where a wait is paid for, else 0.
        earliest: Each patient's earliest start, on the grid.
        latest: Each patient's latest start that is worth planning, on the grid. It is finite.
        wait: Cost rates of waiting by (position, patient), for where the pair has none.
        idle: Likewise, of the idle time after the patient.
        pair_wait: Rates of the later patient's wait by (before, after). nan where not given, and empty if none is.
        pair_idle: Likewise, of the idle time between the two.
        kind: Interchangeable patients share the number of the first of them.
        precedes: By (before, after): whether windows, or the listed order of a kind, force this order.
        smallest_variance_first: That order, as far as `precedes` allows.
        has_windows: Whether any patient has an earliest or a latest start.
        always_charged: Whether `charged` is 1 throughout.
        closes: The closing time.
        overtime: The cost rate of overtime.
        idle_until_close: Whether the time from the last finish until closing is charged as idle.
        grid: Starts are multiples of this, unless it is 0.
    """

    minutes: Durations
    busy: Durations
    charged: Matrix
    earliest: Floats
    latest: Floats
    wait: Matrix
    idle: Matrix
    pair_wait: Matrix
    pair_idle: Matrix
    kind: Ints
    precedes: FlagMatrix
    smallest_variance_first: Ints
    has_windows: bool
    always_charged: bool
    closes: float
    overtime: float
    idle_until_close: bool
    grid: float


def patients_of(day: Day) -> Patients:
    """Draw all of the day's scenarios, and lay its data out for the kernels."""
    costs = day.costs
    servers = day.servers
    minutes = day.scenarios.whole()
    busy = minutes
    if servers.turnover[0]:
        busy = minutes + servers.turnover[0] * (minutes > 0)
    charged = (minutes > 0) | costs.wait_for_no_shows

    closes = float(servers.closes[0] - servers.opens[0])
    window_opens, window_closes = day.windows()
    earliest = window_opens[:, 0] - servers.opens[0]
    latest = window_closes[:, 0] - servers.opens[0]
    horizon = _horizon(busy, max(closes, earliest.max()), day.grid)

    kind = kinds(day)
    precedes = _forced_precedences(earliest, latest, kind)
    no_pairs = np.zeros((0, 0))
    return Patients(
        minutes=_read_only(minutes),
        busy=_read_only(busy),
        charged=_read_only(charged.astype(np.float64)),
        earliest=_read_only(earliest),
        latest=_read_only(np.minimum(latest, horizon)),
        wait=_read_only(_rates_by_position(day.appointments.wait_cost, costs.wait_by_position)),
        idle=_read_only(_rates_by_position(day.appointments.idle_cost, costs.idle_by_position)),
        pair_wait=_read_only(no_pairs if costs.pair_wait is None else costs.pair_wait),
        pair_idle=_read_only(no_pairs if costs.pair_idle is None else costs.pair_idle),
        kind=_read_only(kind),
        precedes=_read_only(precedes),
        smallest_variance_first=_read_only(sorted_within(precedes, minutes.var(axis=1))),
        has_windows=bool(earliest.any() or np.isfinite(latest).any()),
        always_charged=bool(charged.all()),
        closes=closes,
        overtime=float(servers.overtime_cost[0]),
        idle_until_close=bool(costs.idle_until_close),
        grid=float(day.grid),
    )


def kinds(day: Day) -> Ints:
    """For each patient, the first listed one that he or she can trade places with, changing nothing but a name."""
    appointments = day.appointments
    traits = np.column_stack([*day.windows(), appointments.no_show, appointments.wait_cost, appointments.idle_cost])
    pair_tables = [table for table in (day.costs.pair_wait, day.costs.pair_idle) if table is not None]
    kind = np.arange(len(appointments))
    for patient in range(len(kind)):
        for other in np.unique(kind[:patient]):
            if (
                appointments.types[patient] == appointments.types[other]
                and np.array_equal(traits[patient], traits[other], equal_nan=True)
                and _same_durations(day, patient, other)
                and all(_unchanged_by_swap(table, patient, other) for table in pair_tables)
            ):
                kind[patient] = other
                break
    return kind


def sorted_within(precedes: FlagMatrix, keys: Floats) -> Ints:
    """The order that always takes the smallest key among those whose forced predecessors have gone."""
    remaining = np.ones(len(keys), bool)
    order = []
    while remaining.any():
        available = remaining & ~precedes[remaining].any(axis=0)
        patient = int(np.argmin(np.where(available, keys, np.inf)))
        order.append(patient)
        remaining[patient] = False
    return np.array(order, np.int64)


def _forced_precedences(earliest: Floats, latest: Floats, kind: Ints) -> FlagMatrix:
    """A patient precedes those whose windows open after his or hers has closed, and those of a kind listed later."""
    # An empty window leaves no plan at all. It is widened here so that it makes no cycle.
    window_closes = np.maximum(earliest, latest)
    by_windows = window_closes[:, None] < earliest[None, :] - ROUNDING
    by_symmetry = np.triu(kind[:, None] == kind[None, :], 1)
    return by_windows | by_symmetry


def _rates_by_position(of_patient: Floats, of_position: Floats | None) -> Matrix:
    """Rates by (position, patient). A patient's own rate comes first."""
    size = len(of_patient)
    otherwise = np.zeros((size, 1)) if of_position is None else of_position[:size, None]
    return np.where(np.isnan(of_patient), otherwise, of_patient)


def _same_durations(day: Day, patient: int, other: int) -> bool:
    if isinstance(day.scenarios, Drawn):
        one = day.scenarios.distributions[patient]
        two = day.scenarios.distributions[other]
        return type(one) is type(two) and all(map(np.array_equal, astuple(one), astuple(two)))
    # A file says nothing of distributions, so the type is taken at its word.
    minutes = day.scenarios.whole()
    return bool(day.appointments.types[patient]) or np.array_equal(minutes[patient], minutes[other])


def _unchanged_by_swap(pairs: Matrix, patient: int, other: int) -> bool:
    names = np.arange(len(pairs))
    names[patient] = other
    names[other] = patient
    swapped = pairs[np.ix_(names, names)]
    off_diagonal = ~np.eye(len(pairs), dtype=bool)
    return np.array_equal(pairs[off_diagonal], swapped[off_diagonal], equal_nan=True)


def _horizon(busy: Durations, last_event: float, grid: float) -> float:
    """A time after which no start need be planned.

    After `last_event` the clinic has closed and every window has opened, so a gap that is idle in all scenarios only
    costs. Without such gaps, the starts end within the sum of the longest durations, each rounded up to the grid.
    """
    horizon = last_event + busy.max(axis=1).sum() + grid * len(busy)
    if grid:
        horizon = grid * np.ceil(horizon / grid)
    return float(horizon)


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view
