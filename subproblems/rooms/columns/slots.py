"""What waiting must add to a column's credit and cost, whatever its order.

A case's *slot* lasts from its planned start to the next. The next case waits at least the excess of the minutes over
the slot. The slots of the cases that cannot start before some time, and the minutes of the last of them, fit between
that time and closing. With a price on the room's minutes each case chooses its slot alone, and any price gives a bound.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from slotwright.problem.arrays import Floats, FloatsOut, Ints, Matrix
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.compilation.kernel import kernel
from slotwright.subproblems.rooms.columns.room_types import RoomTypes
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.server.screen import culprits
from slotwright.subproblems.watch import slices

_PRICES = 40
_LEVELS = 3


@dataclass(frozen=True)
class Slots:
    """Each table is by (case, price): the least of a case with a slot, and what being last adds to that."""

    credit: tuple[Floats, Matrix, Matrix]  # the prices, and the two tables
    cost: tuple[Floats, Matrix, Matrix]

    def floors(self, shapes: RoomTypes, shape: Ints, masks: Ints) -> tuple[Floats, Floats]:
        """Of the credit, and of the cost of waiting."""
        floors = np.zeros((2, len(masks)))
        ready = np.sort(np.where(np.isfinite(shapes.ready), shapes.ready, 0.0), axis=1)
        for level in np.unique(ready[:, np.linspace(0, ready.shape[1] - 2, _LEVELS + 1).astype(int)], axis=1).T:
            for floor, tables in zip(floors, (self.credit, self.cost), strict=True):
                _raise(shapes, shape, masks, level.copy(), *tables, floor)
        return np.ceil(floors[0] - 1e-6), floors[1] * (1 - 1e-6)


def slots_of(rooms: RoomsInstance, shapes: RoomTypes, deadline: Deadline) -> Slots | None:
    """None where the next case need not wait for a long one, as it may not come or starts early, or if time ran out."""
    people = rooms.day.appointments
    limit, rate, allowed = people.max_wait.max(), people.wait_cost.min(), int(shapes.allowed_each.max())
    if rooms.day.early_start or (limit == np.inf and not rate) or allowed >= shapes.scenarios:
        return None
    minutes = shapes.minutes[:, : shapes.scenarios]
    if (minutes == 0).any() and not rooms.day.costs.wait_for_no_shows:
        return None
    spreads = np.empty(len(minutes))
    for case, single in enumerate(minutes):
        if deadline.passed():
            return None
        spreads[case] = _rounded_down(single).std() + 1e-9
    culprit = np.argsort(shapes.order)[culprits(rooms.durations)]
    by_credit = np.geomspace(1e-3, 10, _PRICES) * (allowed + 1) / spreads.mean()
    by_cost = np.geomspace(2e-3, 4, _PRICES) * rate
    tables = np.zeros((4, len(minutes), _PRICES))
    for case, single in enumerate(minutes):
        own = _rounded_down(single)
        taken = np.sort(own + shapes.turnover.min() * (own > 0))
        least, blamed = np.sort(own)[-1 - allowed], np.sort(own[culprit == case])
        ends = np.append(least, blamed[blamed > least])
        credits = len(blamed) - np.searchsorted(blamed, ends, "right")
        lengths = np.maximum(ends + shapes.turnover.min() * (ends > 0) - limit, 0.0)
        tables[0, case] = (credits[:, None] + lengths[:, None] * by_credit).min(axis=0)
        tables[1, case] = (credits[:, None] + ends[:, None] * by_credit).min(axis=0) - tables[0, case]
        # The best slot is the quantile at which a further minute saves its price.
        best = np.where(
            by_cost < rate, taken[((1 - by_cost / (rate or 1)).clip(0) * len(taken)).astype(int) % len(taken)], 0
        )
        best = np.maximum(best, lengths[0])
        for prices in slices(_PRICES, len(taken)):
            if deadline.passed():
                return None
            waits = np.maximum(taken - best[prices, None], 0.0).mean(axis=1)
            tables[2, case, prices] = rate * waits + by_cost[prices] * best[prices]
        tables[3, case] = by_cost * least - tables[2, case]
    return Slots((by_credit, tables[0], tables[1]), (by_cost, tables[2], tables[3]))


def _rounded_down(minutes: NDArray[np.float32]) -> Floats:
    """No more than the minutes were before they became single precision."""
    return minutes.astype(float) * (1 - 2e-7)


@kernel
def _raise(
    shapes: RoomTypes, shape: Ints, masks: Ints, since: Floats, prices: Floats, slotted: Matrix, last: Matrix,
    floors: FloatsOut,
) -> None:  # fmt: skip
    total, extra = np.empty(len(prices)), np.empty(len(prices))
    for column in range(len(masks)):
        kind = shape[column]
        time = shapes.limit[kind] - shapes.turnover[kind] - since[kind]
        total.fill(0.0)
        extra.fill(np.inf)
        for case in range(len(shapes.group)):
            if masks[column] >> shapes.group[case] & 1 and shapes.ready[kind, case] >= since[kind]:
                for price in range(len(prices)):
                    total[price], extra[price] = (
                        total[price] + slotted[case, price],
                        min(extra[price], last[case, price]),
                    )
        for price in range(len(prices) if extra[0] < np.inf else 0):
            floors[column] = max(floors[column], total[price] + extra[price] - prices[price] * time)
