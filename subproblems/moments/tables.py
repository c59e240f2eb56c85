"""A day of means and variances as items and kinds of room, in minutes.

A list is safe when its loads, plus its room's factor times the root of its variances, fit the room's capacity. A load
holds a turnover for each case, so the capacity holds one more than the room's hours.
"""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from slotwright.problem.arrays import Floats, FloatsOut, Matrix, MatrixOut
from slotwright.problem.day import Day
from slotwright.problem.distributions import Parametric
from slotwright.problem.tolerances import ROUNDING, SLACK
from slotwright.subproblems.convolution.columns import Column
from slotwright.subproblems.convolution.list_risk import IN_ORDER
from slotwright.subproblems.convolution.tables import RISK_TOLERANCE, DayTables, Items, Kinds, laws_on, numbered
from slotwright.subproblems.moments.cantelli import case_moments, safety_factor, worst_risk

Groups = tuple[tuple[tuple[int, ...], ...], ...]


class Sizes(NamedTuple):
    """What decides whether a list is safe, and what it costs."""

    load: MatrixOut  # by (kind, item)
    variance: FloatsOut  # by item
    capacity: FloatsOut  # by kind
    factor: FloatsOut  # by kind
    price: MatrixOut  # by (kind, item), above the item's lowest; inf where it may not go


def moment_tables(day: Day) -> tuple[DayTables, Sizes]:
    """The tables that the master reads, with a step of a minute and no use for a lattice, and the items' sizes."""
    people = day.appointments
    servers = day.servers
    mean, variance = case_moments(day)
    prices = np.where(usable_rooms(day), 0.0 if day.costs.assignment is None else day.costs.assignment, np.inf)

    groups = _groups_by_item(day, mean, variance, prices)
    members = np.array([case for copies in groups for case in copies[0]], np.int64)
    first_member = np.cumsum([0, *(len(copies[0]) for copies in groups)])
    copies = np.array([len(of_item) for of_item in groups], np.int64)
    item_prices = np.add.reduceat(prices[members], first_member[:-1], axis=0)
    lowest = np.nan_to_num(item_prices.min(axis=1), posinf=0.0)
    item_prices -= lowest[:, None]

    hours = servers.closes - servers.opens
    traits = np.vstack([hours, servers.turnover, servers.risk_limit, item_prices])
    kind_of, example = numbered(column.tobytes() for column in traits.T)
    by_cost = np.argsort(servers.cost, kind="stable")
    rooms = tuple(by_cost[kind_of[by_cost] == kind] for kind in range(len(example)))

    turnover = servers.turnover[example]
    most_risk = servers.risk_limit[example] + RISK_TOLERANCE
    load = np.add.reduceat(mean[members], first_member[:-1]) + np.outer(turnover, np.diff(first_member))
    sizes = Sizes(
        load=load,
        variance=np.add.reduceat(variance[members], first_member[:-1]),
        capacity=np.where(most_risk < 1, hours[example] + turnover, load @ copies + 1) + ROUNDING,
        factor=np.array([safety_factor(limit) for limit in most_risk]),
        price=np.ascontiguousarray(item_prices[:, example].T),
    )
    at_opening = np.zeros((len(example), len(members)))
    kinds = Kinds(
        closes=hours[example],
        turnover=np.round(turnover).astype(np.int64),
        most_risk=most_risk,
        overtime_cost=np.zeros(len(example)),
        price=sizes.price,
        ready=at_opening.astype(np.int64),
        release=at_opening,
        latest=at_opening,
    )
    laws, chances = laws_on([Parametric("fixed", 1.0)], step=1.0, horizon=1.0)
    tables = DayTables(
        step=1.0,
        laws=laws,
        chances=chances,
        items=Items(first_member, np.zeros_like(members), people.no_show[members], copies),
        kinds=kinds,
        groups=groups,
        rooms=rooms,
        opening_costs=tuple(servers.cost[of_kind] for of_kind in rooms),
        lowest_prices=float(lowest @ copies),
        most_hazard=math.inf,
    )
    return tables, sizes


def usable_rooms(day: Day) -> np.ndarray:
    """By (appointment, server): whether it is allowed there, and its window holds a start."""
    first, last = day.windows()
    return day.appointments.allowed & (first <= last + SLACK)


def column_of(sizes: Sizes, kind: int, items: Sequence[int]) -> Column:
    """A list with its worst risk and its prices. It may be over its room's limit."""
    listed = sorted(items)
    spare = sizes.capacity[kind] - ROUNDING - math.fsum(sizes.load[kind, listed])
    risk = worst_risk(float(spare), math.fsum(sizes.variance[listed]))
    return Column(kind, tuple(listed), IN_ORDER, risk, float(sizes.price[kind, listed].sum()))


def room_shares(sizes: Sizes) -> Matrix:
    """By (kind, item): the share of a room that it takes among items of its own ratio of variance to load.

    The shares of a safe list add up to at most 1. A share is the s at which load / s + factor * sqrt(variance / s)
    is the capacity, which is concave and homogeneous in the two. So items take no less together than their shares.
    """
    margin = np.outer(sizes.factor, np.sqrt(sizes.variance))
    capacity = sizes.capacity[:, None]
    return ((margin + np.sqrt(margin**2 + 4 * capacity * sizes.load)) / (2 * capacity)) ** 2


def by_falling_ratio(load: Floats, variance: Floats) -> np.ndarray:
    """The order of variance over load. Of equal ratios, the longest comes first."""
    return np.lexsort((-load, -variance / np.maximum(load, ROUNDING)))


def _groups_by_item(day: Day, mean: Floats, variance: Floats, prices: Matrix) -> Groups:
    rooms_of, _ = numbered(row.tobytes() for row in prices)
    traits = list(zip(mean.tolist(), variance.tolist(), rooms_of.tolist(), strict=True))
    cases_of: dict[int, list[int]] = {}
    for case in sorted(range(len(traits)), key=traits.__getitem__):
        cases_of.setdefault(int(day.appointments.group[case]), []).append(case)
    copies_of: dict[Hashable, list[tuple[int, ...]]] = {}
    for cases in cases_of.values():
        copies_of.setdefault(tuple(traits[case] for case in cases), []).append(tuple(cases))
    return tuple(tuple(copies) for copies in copies_of.values())
