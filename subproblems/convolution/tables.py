"""A day of `rooms` as the arrays that the kernels take.

Cases that must share a room are a *group*. Groups that are alike in every way are copies of one *item*, and rooms
that differ only in name and opening cost are of one *kind*. So neither multiplies the search. Times are in steps of
the lattice, from the room's opening.
"""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from slotwright.problem.arrays import FlagsOut, Floats, FloatsOut, IntMatrixOut, Ints, IntsOut, Matrix, MatrixOut
from slotwright.problem.day import Day
from slotwright.problem.distributions import Distribution
from slotwright.problem.scenarios import Drawn
from slotwright.problem.tolerances import ROUNDING, SLACK
from slotwright.subproblems.convolution.convolve import Taps, taps_of
from slotwright.subproblems.convolution.lattice import lattice_step, law_key, on_lattice

RISK_TOLERANCE = 1e-10
"""By how much a risk may pass its limit: more than doubles and dropped chances lose, so that equal counts as within."""

_POINTS_MULTIPLE = 32  # of the lattice's length, which every stride up to this divides or nearly so


class Laws(NamedTuple):
    """The distinct durations of a day, each given that the case takes place."""

    taps: Taps
    at_most: MatrixOut  # by (law, point): the chance of lasting no longer
    mean: FloatsOut
    smooth: FlagsOut


class Items(NamedTuple):
    """Items are in order of their earliest start. The cases of an item's first copy are its *members*."""

    first_member: IntsOut  # by item, and one more
    law: IntsOut  # by member
    no_show: FloatsOut  # by member
    copies: IntsOut  # by item


class Kinds(NamedTuple):
    """The kinds of room."""

    closes: FloatsOut
    turnover: IntsOut
    most_risk: FloatsOut  # of one list, by the room's own limit and the joint one
    overtime_cost: FloatsOut  # of a step
    price: MatrixOut  # by (kind, item), above the item's lowest; inf where it may not go
    ready: IntMatrixOut  # by (kind, member): its first actual start
    release: MatrixOut  # by (kind, member): its first planned start, in minutes
    latest: MatrixOut  # by (kind, member): its last


@dataclass(frozen=True)
class DayTables:
    """A day on its lattice.

    Attributes:
        step: Minutes between two points.
        laws: Its durations.
        chances: The same by (law, point).
        items: Its items.
        kinds: Its kinds of room.
        groups: By item: the appointments of each copy, in the order of the members.
        rooms: By kind: its servers, the cheapest first.
        opening_costs: By kind: what each of those costs.
        lowest_prices: Of all assignments together, which every plan pays.
        most_hazard: What the joint limit allows of all lists together; inf if there is none.
    """

    step: float
    laws: Laws
    chances: Matrix
    items: Items
    kinds: Kinds
    groups: tuple[tuple[tuple[int, ...], ...], ...]
    rooms: tuple[Ints, ...]
    opening_costs: tuple[Floats, ...]
    lowest_prices: float
    most_hazard: float

    @property
    def points(self) -> int:
        """The length of the lattice."""
        return self.chances.shape[1]

    @cached_property
    def costs_vary(self) -> bool:
        """Whether two plans that open the same rooms can differ in cost."""
        prices = self.kinds.price
        return bool(self.kinds.overtime_cost.any() or prices[np.isfinite(prices)].any())


def hazard_of(risk: float) -> float:
    """-log(1 - risk). Rooms are independent, so the hazards of their lists add up to the day's."""
    return -math.log1p(-risk) if risk < 1 else math.inf


def numbered(keys: Iterable[Hashable]) -> tuple[Ints, Ints]:
    """A number for each key, in order of first occurrence, and the place at which each number first occurs."""
    numbers: dict[Hashable, int] = {}
    of_key = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)
    return of_key, np.unique(of_key, return_index=True)[1]


def distinct_laws(day: Day) -> tuple[Ints, list[Distribution]]:
    """Each appointment's law, and the laws."""
    assert isinstance(day.scenarios, Drawn)
    distributions = day.scenarios.distributions
    law_of, firsts = numbered(map(law_key, distributions))
    return law_of, [distributions[first] for first in firsts]


def horizon_of(day: Day) -> float:
    """The minutes that the lattice must span."""
    servers = day.servers
    return float((servers.closes - servers.opens + servers.turnover).max())


def step_of(day: Day, starts: Floats | None = None) -> float | None:
    """The day's step, or None if no lattice is accurate. `starts` are minutes after opening that must lie on it too."""
    _, usable, ready = _windows(day)
    times = [day.servers.turnover, np.unique(ready[usable]), np.array([day.grid])]
    if starts is not None:
        times.append(starts)
    return lattice_step(distinct_laws(day)[1], np.concatenate(times), horizon_of(day))


def laws_on(distributions: list[Distribution], step: float, horizon: float) -> tuple[Laws, Matrix]:
    """The laws, and their chances by (law, point)."""
    points = -(-(math.ceil(horizon / step) + 2) // _POINTS_MULTIPLE) * _POINTS_MULTIPLE
    laws = [on_lattice(distribution, step, points) for distribution in distributions]
    chances = np.array([law.chances for law in laws])
    means = np.array([law.mean for law in laws])
    smooth = np.array([law.smooth for law in laws])
    return Laws(taps_of(chances), np.cumsum(chances, axis=1), means, smooth), chances


def tables_of(day: Day) -> DayTables:
    """For a day with drawn, independent durations that has a lattice."""
    step = step_of(day)
    assert step is not None
    people = day.appointments
    servers = day.servers
    law_of, distributions = distinct_laws(day)
    laws, chances = laws_on(distributions, step, horizon_of(day))
    (release, latest), usable, ready = _windows(day)
    prices = np.where(usable, 0.0 if day.costs.assignment is None else day.costs.assignment, np.inf)

    groups = _groups_by_item(day, law_of, prices)
    members = np.array([case for copies in groups for case in copies[0]], np.int64)
    first_member = np.cumsum([0, *(len(copies[0]) for copies in groups)])
    items = Items(first_member, law_of[members], people.no_show[members], np.array([len(c) for c in groups], np.int64))
    item_prices = np.add.reduceat(prices[members], first_member[:-1], axis=0)
    lowest = np.nan_to_num(item_prices.min(axis=1), posinf=0.0)
    item_prices -= lowest[:, None]

    joint_limit = day.risk.limit if day.risk.scope == "joint" else 1.0
    most_risk = np.minimum(servers.risk_limit, joint_limit) + RISK_TOLERANCE
    if (most_risk <= RISK_TOLERANCE).all():
        # With no risk allowed only the ends of the ranges matter, and a range that ends at closing is in time.
        laws = laws._replace(smooth=np.zeros_like(laws.smooth))
    hours = servers.closes - servers.opens
    timed = np.isfinite(people.earliest).any()
    traits = np.vstack([hours, servers.opens * timed, servers.turnover, most_risk, servers.overtime_cost, item_prices])
    kind_of, example = numbered(column.tobytes() for column in traits.T)
    by_cost = np.argsort(servers.cost, kind="stable")
    rooms = tuple(by_cost[kind_of[by_cost] == kind] for kind in range(len(example)))

    def by_kind(table: Matrix) -> Matrix:
        return np.ascontiguousarray(table[np.ix_(members, example)].T)

    kinds = Kinds(
        closes=hours[example] / step,
        turnover=np.round(servers.turnover[example] / step).astype(np.int64),
        most_risk=most_risk[example],
        overtime_cost=servers.overtime_cost[example] * step,
        price=np.ascontiguousarray(item_prices[:, example].T),
        ready=np.round(by_kind(ready) / step).astype(np.int64),
        release=by_kind(release),
        latest=by_kind(latest),
    )
    return DayTables(
        step=step,
        laws=laws,
        chances=chances,
        items=items,
        kinds=kinds,
        groups=groups,
        rooms=rooms,
        opening_costs=tuple(servers.cost[of_kind] for of_kind in rooms),
        lowest_prices=float(lowest @ items.copies),
        most_hazard=hazard_of(joint_limit + RISK_TOLERANCE),
    )


def _windows(day: Day) -> tuple[tuple[Matrix, Matrix], np.ndarray, Matrix]:
    """By (appointment, server): the planned starts' window, whether it may go there, and its first actual start.

    Times are minutes after opening.
    """
    opens = day.servers.opens
    release, latest = day.windows()
    usable = day.appointments.allowed & (release <= latest + SLACK)
    ready = np.maximum(day.appointments.earliest[:, None], opens) if day.early_start else release
    return (release - opens, latest - opens + ROUNDING), usable, ready - opens


def _groups_by_item(day: Day, law_of: Ints, prices: Matrix) -> tuple[tuple[tuple[int, ...], ...], ...]:
    people = day.appointments
    rooms_of, _ = numbered(row.tobytes() for row in prices)
    traits = list(
        zip(
            people.earliest.tolist(),
            people.latest.tolist(),
            law_of.tolist(),
            people.no_show.tolist(),
            rooms_of.tolist(),
            strict=True,
        )
    )
    cases_of: dict[int, list[int]] = {}
    for case in sorted(range(len(people)), key=traits.__getitem__):
        cases_of.setdefault(int(people.group[case]), []).append(case)
    copies_of: dict[Hashable, list[tuple[int, ...]]] = {}
    for cases in cases_of.values():
        copies_of.setdefault(tuple(traits[case] for case in cases), []).append(tuple(cases))
    return tuple(tuple(copies) for copies in copies_of.values())
