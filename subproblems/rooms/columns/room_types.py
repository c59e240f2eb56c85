"""The day as the kernels of `columns` read it.

Rooms that differ only in name and fixed cost are one *room type*, and cases that must share a room are one *group*. A
*column* is a set of groups in a room of some type, with the scenarios in which it overruns when each case starts as
early as it may. No order or start does better in any scenario, so columns are a relaxation of every variant of the
model.
"""

from typing import NamedTuple

import numpy as np

from slotwright.problem.arrays import FlagMatrix, FloatsOut, Ints, IntsOut, Matrix, MatrixOut, SinglesOut, aligned
from slotwright.problem.deadline import Deadline
from slotwright.problem.tolerances import SLACK
from slotwright.subproblems.rooms.bitsets import LANES, words_for
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.watch import slices

MOST_GROUPS = 63
"""A column's groups are the bits of one signed word, its *mask*. A day with more groups is only annealed."""

MEAN, ATTENDANCE, VARIANCE, THIRD_MOMENT = range(4)  # the rows of `moments_of`

_SINGLE_ROUNDING = 1.2e-7  # twice the relative error of one operation in single precision
_NEVER_OVERRUNS = -1e30  # the minutes in the scenarios that fill up the last word


class RoomTypes(NamedTuple):
    """The room types, groups and scenarios of a day.

    Cases are numbered in order of earliest start, and groups in order of their first case. Times count from a room's
    opening.

    Attributes:
        minutes: By (case, scenario), padded to whole words with scenarios that never overrun.
        order: By case: the appointment that it is.
        group: By case.
        ready: The earliest start by (type, case); inf where the case's group may not go.
        prices: Of an assignment, by (type, group), above the group's lowest price.
        turnover: By type.
        limit: By type: the latest time at which the room may be free again, after the last turnover. It is widened
            by what single precision can lose, so every overrun that a kernel sees is a true one.
        overtime_rate: By type: what a minute of overtime in one scenario adds to the mean cost.
        allowed_each: By type: the scenarios in which one room may overrun.
        allowed: The scenarios in which some room may overrun, θ.
        scenarios: Their number, without the padding.
        type_of: By room.
        group_of: By appointment.
        lowest_prices: The sum of the groups' lowest prices, which every plan pays.
    """

    minutes: SinglesOut
    order: IntsOut
    group: IntsOut
    ready: MatrixOut
    prices: MatrixOut
    turnover: FloatsOut
    limit: FloatsOut
    overtime_rate: FloatsOut
    allowed_each: IntsOut
    allowed: int
    scenarios: int
    type_of: IntsOut
    group_of: IntsOut
    lowest_prices: float

    @property
    def groups(self) -> int:
        """The number of groups."""
        return self.prices.shape[1]

    @property
    def type_count(self) -> int:
        """The number of room types."""
        return len(self.limit)

    @property
    def words(self) -> int:
        """The length of a bitset of scenarios."""
        return self.minutes.shape[1] // LANES

    @property
    def joint(self) -> bool:
        """Whether the rooms share a limit on overruns, beside each one's own."""
        return self.allowed < self.scenarios

    @property
    def costs_vary(self) -> bool:
        """Whether plans in one set of rooms can differ in prices or overtime."""
        return bool(self.prices.any() or self.overtime_rate.any())

    def members(self, masks: Ints) -> FlagMatrix:
        """The masks as flags by (column, group)."""
        return (masks[:, None] >> np.arange(self.groups) & 1).astype(bool)


def room_types_of(rooms: RoomsInstance) -> RoomTypes:
    """Sort the cases, number their groups, and merge the rooms that are alike."""
    appointments = rooms.day.appointments
    servers = rooms.day.servers
    scenarios = rooms.durations.shape[1]

    earliest = np.maximum(appointments.earliest, servers.opens.min())
    order = np.lexsort((-rooms.durations.mean(axis=1), earliest))
    _, first_cases, labels = np.unique(appointments.group[order], return_index=True, return_inverse=True)
    group = np.argsort(np.argsort(first_cases))[labels]
    groups = len(first_cases)

    barred = np.zeros((groups, len(servers)), bool)
    np.logical_or.at(barred, group, np.isinf(rooms.ready[order]))
    ready = np.where(barred[group], np.inf, rooms.ready[order] - servers.opens)

    prices = np.array([rooms.prices[order[group == number]].sum(axis=0) for number in range(groups)])
    prices = np.where(barred, np.inf, prices)
    lowest_prices = np.nan_to_num(prices.min(axis=1), posinf=0.0)
    prices = np.where(barred, 0.0, prices - lowest_prices[:, None])

    traits = np.vstack(
        [ready, prices, servers.opens, servers.closes, servers.turnover, servers.overtime_cost, rooms.allowed_each]
    )
    _, example, type_of = np.unique(traits.T, axis=0, return_index=True, return_inverse=True)

    limit = (servers.closes - servers.opens + servers.turnover)[example]
    roundings = 2 * len(order) + 2  # two additions for each case, and the conversions to single precision
    return RoomTypes(
        minutes=_padded_minutes(rooms, order),
        order=order,
        group=group,
        ready=ready.T[example].copy(),
        prices=prices.T[example].copy(),
        turnover=servers.turnover[example],
        limit=limit * (1 + _SINGLE_ROUNDING * roundings) + SLACK,
        overtime_rate=servers.overtime_cost[example] / scenarios,
        allowed_each=rooms.allowed_each[example].astype(np.int64),
        allowed=int(rooms.allowed),
        scenarios=scenarios,
        type_of=type_of.ravel(),
        group_of=group[np.argsort(order)],
        lowest_prices=float(lowest_prices.sum()),
    )


def _padded_minutes(rooms: RoomsInstance, order: Ints) -> SinglesOut:
    scenarios = rooms.durations.shape[1]
    minutes = aligned(len(order), words_for(scenarios) * LANES, np.float32)
    for case, appointment in enumerate(order):
        minutes[case, :scenarios] = rooms.durations[appointment]
    minutes[:, scenarios:] = _NEVER_OVERRUNS
    return minutes


def moments_of(types: RoomTypes, deadline: Deadline) -> Matrix:
    """By case, a row each: the mean, the chance of taking place, the variance and the third central moment.

    They only guide searches, so past the deadline they come from the first few scenarios.
    """
    moments = np.empty((4, len(types.minutes)))
    for cases in slices(*types.minutes.shape):
        count = types.scenarios
        if deadline.passed():
            count = min(LANES, count)
        minutes = types.minutes[cases, :count]
        mean = minutes.mean(axis=1, dtype=float)
        deviations = minutes - mean[:, None].astype(np.float32)
        squares = deviations * deviations
        moments[MEAN, cases] = mean
        moments[ATTENDANCE, cases] = (minutes > 0).mean(axis=1)
        moments[VARIANCE, cases] = squares.mean(axis=1)
        moments[THIRD_MOMENT, cases] = (squares * deviations).mean(axis=1)
    return moments
