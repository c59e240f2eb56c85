"""Rooms that differ only in name and cost are one *shape*, and cases that must share a room are one *group*.

A *column* is a set of groups in a room of some shape, with the scenarios in which it overruns when each case starts as
early as it may. No order or start does better in any scenario, so columns are a relaxation of every variant.
"""

from typing import NamedTuple

import numpy as np

from slotwright.problem.arrays import FlagMatrix, FloatsOut, Ints, IntsOut, Matrix, MatrixOut, SinglesOut, aligned
from slotwright.problem.deadline import Deadline
from slotwright.problem.tolerances import SLACK
from slotwright.subproblems.rooms.bitsets import LANES
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.watch import slices

MOST_GROUPS = 63  # of a day whose columns are bit masks


class RoomTypes(NamedTuple):
    """Cases are in order of earliest start, and groups in order of their first case. Times count from opening."""

    minutes: SinglesOut  # by (case, scenario), padded to whole words with scenarios that never overrun
    order: IntsOut  # by case: the appointment that it is
    group: IntsOut  # by case
    ready: MatrixOut  # by (shape, case); inf where its group may not go
    prices: MatrixOut  # by (shape, group), above the group's lowest
    turnover: FloatsOut  # by shape, like the next three
    limit: FloatsOut  # on the time at which the room is free again, widened by what single precision can lose
    rate: FloatsOut  # of a minute of overtime in one scenario
    allowed_each: IntsOut
    allowed: int
    scenarios: int
    shape_of: IntsOut  # by room
    group_of: IntsOut  # by appointment
    lowest_prices: float  # of all groups together

    @property
    def groups(self) -> int:
        return self.prices.shape[1]

    @property
    def costs_vary(self) -> bool:
        """Whether columns of one set of rooms can differ in cost."""
        return bool(self.prices.any() or self.rate.any())

    def members(self, masks: Ints) -> FlagMatrix:
        """Flags by (column, group)."""
        return (masks[:, None] >> np.arange(self.groups) & 1).astype(bool)


def room_types_of(rooms: RoomsInstance) -> RoomTypes:
    appointments, servers, durations = rooms.day.appointments, rooms.day.servers, rooms.durations
    earliest = np.maximum(appointments.earliest, servers.opens.min())
    order = np.lexsort((-durations.mean(axis=1), earliest))
    _, firsts, numbers = np.unique(appointments.group[order], return_index=True, return_inverse=True)
    group = np.argsort(np.argsort(firsts))[numbers]
    member = group == np.arange(len(firsts))[:, None]
    barred = np.zeros((len(firsts), len(servers)), bool)
    np.logical_or.at(barred, group, np.isinf(rooms.ready[order]))
    prices = np.where(barred, np.inf, np.array([rooms.prices[order[each]].sum(axis=0) for each in member]))
    cheapest = np.nan_to_num(prices.min(axis=1), posinf=0.0)
    prices = np.where(barred, 0.0, prices - cheapest[:, None])
    ready = np.where(barred[group], np.inf, rooms.ready[order] - servers.opens)
    traits = np.vstack([
        ready, prices, servers.opens, servers.closes, servers.turnover, servers.overtime_cost, rooms.allowed_each,
    ])  # fmt: skip
    _, example, shape_of = np.unique(traits.T, axis=0, return_index=True, return_inverse=True)
    count = durations.shape[1]
    minutes = aligned(len(order), -(-count // LANES) * LANES, np.float32)
    for case, appointment in enumerate(order):
        minutes[case, :count] = durations[appointment]
    minutes[:, count:] = -1e30
    limit = (servers.closes - servers.opens + servers.turnover)[example]
    return RoomTypes(
        minutes, order, group, ready.T[example].copy(), prices.T[example].copy(), servers.turnover[example],
        limit * (1 + 1.2e-7 * (2 * len(order) + 2)) + SLACK, servers.overtime_cost[example] / count,
        rooms.allowed_each[example].astype(np.int64), int(rooms.allowed), count, shape_of.ravel(),
        group[np.argsort(order)], float(cheapest.sum()),
    )  # fmt: skip


def moments_of(shapes: RoomTypes, deadline: Deadline) -> Matrix:
    """By case, a row each: the mean, the chance of taking place, the variance and the third moment.

    They only guide searches. Past the deadline they come from the first few scenarios.
    """
    moments = np.empty((4, len(shapes.minutes)))
    for cases in slices(*shapes.minutes.shape):
        count = min(LANES, shapes.scenarios) if deadline.passed() else shapes.scenarios
        minutes = shapes.minutes[cases, :count]
        mean = minutes.mean(axis=1, dtype=float)
        apart = minutes - mean[:, None].astype(np.float32)
        squares = apart * apart
        moments[:, cases] = mean, (minutes > 0).mean(axis=1), squares.mean(axis=1), (squares * apart).mean(axis=1)
    return moments
