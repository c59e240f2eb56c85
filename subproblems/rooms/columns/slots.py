"""What waiting must add to a column's credit and cost, whatever the order and the starts of its cases.

A case's *slot* lasts from its planned start to the next planned start, and the next case waits at least the excess of
its minutes over its slot. So a short slot causes waiting, which costs money, or fails scenarios, which costs credit.

Slots cannot all be long. Take the cases that cannot start before some time: their slots, and the minutes of the last
of them, fit between that time and closing. That one constraint is relaxed with a Lagrange multiplier, a price on the
room's minutes. Each case then chooses its slot alone, which is tabulated once, and every multiplier gives a bound.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slotwright.problem.arrays import Floats, FloatsOut, Ints, Matrix, MatrixOut
from slotwright.problem.deadline import Deadline
from slotwright.problem.tolerances import ROUNDING
from slotwright.subproblems.compilation.kernel import kernel
from slotwright.subproblems.rooms.columns.room_types import RoomTypes
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.server.screen import culprits
from slotwright.subproblems.watch import slices

_MULTIPLIERS = 40  # that are tried. More give a tighter bound, and slow the making of each column
_CREDIT_MULTIPLIERS = (1e-3, 10)  # their range, in allowances for each standard deviation of a case
_COST_MULTIPLIERS = (2e-3, 4)  # their range, in units of the cost of a minute's waiting
_START_TIMES = 4  # quantiles of the earliest starts, from each of which the constraint is stated
_SINGLE_ROUNDING = 2e-7  # more than the relative error of a conversion to single precision
_MARGIN = 1e-6  # taken off a bound: far more than a sum of doubles, one for each case, can be off by


class SlotTable(NamedTuple):
    """The Lagrangian terms of one bound.

    Attributes:
        multipliers: The prices on a minute of the room.
        with_slot: By (case, multiplier): the least, over its slots, of what the slot causes plus its price.
        extra_if_last: Likewise: what changes if the case is the last, and so pays for its minutes and has no slot.
    """

    multipliers: Floats
    with_slot: MatrixOut
    extra_if_last: MatrixOut


@dataclass(frozen=True)
class SlotBounds:
    """The tables of the bound on credit, which holds for the blame of `culprits` alone, and of that on waiting cost."""

    credit: SlotTable
    cost: SlotTable

    def floors(self, types: RoomTypes, room_type: Ints, masks: Ints) -> tuple[Floats, Floats]:
        """By column: lower bounds on the credit, and on the cost of waiting."""
        credits = np.zeros(len(masks))
        costs = np.zeros(len(masks))
        ready = np.sort(np.where(np.isfinite(types.ready), types.ready, 0.0), axis=1)
        quantiles = np.linspace(0, ready.shape[1] - 2, _START_TIMES).astype(int)
        for since in np.unique(ready[:, quantiles], axis=1).T:
            _raise_floors(types, room_type, masks, since.copy(), *self.credit, credits)
            _raise_floors(types, room_type, masks, since.copy(), *self.cost, costs)
        return np.ceil(credits - _MARGIN), costs * (1 - _MARGIN)


def slot_bounds_of(rooms: RoomsInstance, types: RoomTypes, deadline: Deadline) -> SlotBounds | None:
    """Tabulate the bounds, with the day's loosest limit on waiting, lowest price of it and shortest turnover.

    None if waiting is free, if the next case need not wait for a long one (it may not come, or starts early), or if
    time ran out.
    """
    max_wait = rooms.day.appointments.max_wait.max()
    wait_cost = rooms.day.appointments.wait_cost.min()
    allowed = int(types.allowed_each.max())
    if rooms.day.early_start or (max_wait == np.inf and not wait_cost) or allowed >= types.scenarios:
        return None
    minutes = types.minutes[:, : types.scenarios]
    if (minutes == 0).any() and not rooms.day.costs.wait_for_no_shows:
        return None

    spreads = np.empty(len(minutes))
    for case, single in enumerate(minutes):
        if deadline.passed():
            return None
        spreads[case] = _rounded_down(single).std() + ROUNDING
    culprit = np.argsort(types.order)[culprits(rooms.durations)]
    turnover = types.turnover.min()
    credit = _empty_table(np.geomspace(*_CREDIT_MULTIPLIERS, _MULTIPLIERS) * (allowed + 1) / spreads.mean(), types)
    cost = _empty_table(np.geomspace(*_COST_MULTIPLIERS, _MULTIPLIERS) * wait_cost, types)

    for case, single in enumerate(minutes):
        own = _rounded_down(single)
        # A plan leaves the case some number of minutes, and fails where it takes more. That number is at least
        # `least_minutes`, and the credit changes only at the minutes of the scenarios that are blamed on the case.
        least_minutes = np.sort(own)[-1 - allowed]
        blamed = np.sort(own[culprit == case])
        granted = np.append(least_minutes, blamed[blamed > least_minutes])
        credits = len(blamed) - np.searchsorted(blamed, granted, "right")
        slots = np.maximum(granted + turnover * (granted > 0) - max_wait, 0.0)
        credit.with_slot[case] = (credits[:, None] + slots[:, None] * credit.multipliers).min(axis=0)
        if_last = (credits[:, None] + granted[:, None] * credit.multipliers).min(axis=0)
        credit.extra_if_last[case] = if_last - credit.with_slot[case]

        occupied = np.sort(own + turnover * (own > 0))
        best_slots = np.maximum(_newsvendor_slots(occupied, cost.multipliers, wait_cost), slots[0])
        for some in slices(_MULTIPLIERS, len(occupied)):
            if deadline.passed():
                return None
            waits = np.maximum(occupied - best_slots[some, None], 0.0).mean(axis=1)
            cost.with_slot[case, some] = wait_cost * waits + cost.multipliers[some] * best_slots[some]
        cost.extra_if_last[case] = cost.multipliers * least_minutes - cost.with_slot[case]
    return SlotBounds(credit, cost)


def _empty_table(multipliers: Floats, types: RoomTypes) -> SlotTable:
    size = (len(types.minutes), len(multipliers))
    return SlotTable(multipliers, np.zeros(size), np.zeros(size))


def _newsvendor_slots(ascending: Floats, multipliers: Floats, wait_cost: float) -> Floats:
    """By multiplier: the quantile of the minutes at which a further minute of slot saves just its price in waiting."""
    shares = (1 - multipliers / (wait_cost or 1)).clip(0)
    ranks = (shares * len(ascending)).astype(int) % len(ascending)
    return np.where(multipliers < wait_cost, ascending[ranks], 0)


def _rounded_down(minutes: NDArray[np.float32]) -> Floats:
    """No more than the minutes were before they became single precision."""
    return minutes.astype(float) * (1 - _SINGLE_ROUNDING)


@kernel
def _raise_floors(
    types: RoomTypes,
    room_type: Ints,
    masks: Ints,
    since: Floats,
    multipliers: Floats,
    with_slot: Matrix,
    extra_if_last: Matrix,
    floors: FloatsOut,
) -> None:
    """Raise each floor to the best Lagrangian bound for the cases that are not ready before their type's `since`."""
    total = np.empty(len(multipliers))
    least_extra = np.empty(len(multipliers))  # any of the cases may be the last
    for column in range(len(masks)):
        own_type = room_type[column]
        total.fill(0.0)
        least_extra.fill(np.inf)
        for case in range(len(types.group)):
            if masks[column] >> types.group[case] & 1 and types.ready[own_type, case] >= since[own_type]:
                for place in range(len(multipliers)):
                    total[place] += with_slot[case, place]
                    least_extra[place] = min(least_extra[place], extra_if_last[case, place])
        if least_extra[0] == np.inf:  # it has no such case
            continue
        time = types.limit[own_type] - types.turnover[own_type] - since[own_type]
        for place in range(len(multipliers)):
            floors[column] = max(floors[column], total[place] + least_extra[place] - multipliers[place] * time)
