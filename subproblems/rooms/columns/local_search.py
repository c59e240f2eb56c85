"""Heuristic pricing: columns of low value, by local search from known ones. It proves nothing."""

import numpy as np

from slotwright.problem.arrays import Ints, IntsOut
from slotwright.problem.tolerances import ROUNDING
from slotwright.subproblems.compilation.kernel import kernel
from slotwright.subproblems.rooms.columns.room_types import RoomTypes
from slotwright.subproblems.rooms.columns.values import Duals, cost_of, credit_of, sum_over
from slotwright.subproblems.watch import late

_NO_GROUP = -1


@kernel
def improve_columns(types: RoomTypes, duals: Duals, room_type: Ints, masks: IntsOut, watch: IntsOut) -> None:
    """Replace each mask by its best neighbour until none is better. A neighbour adds, drops or exchanges a group."""
    groups = len(duals.by_group)
    free = np.zeros((2, types.minutes.shape[1]), np.float32)
    overruns = np.zeros((1, duals.blame.shape[1]), np.int64)
    for column in range(len(masks)):
        least = np.inf
        current = -1
        while current != masks[column]:
            current = masks[column]
            for dropped in range(_NO_GROUP, groups):
                kept = current
                if dropped != _NO_GROUP:
                    if not current >> dropped & 1:
                        continue
                    kept &= ~(1 << dropped)
                for added in range(_NO_GROUP, groups):
                    mask = kept
                    if added != _NO_GROUP:
                        if current >> added & 1:
                            continue
                        mask |= 1 << added
                    value = -sum_over(mask, duals.by_group)
                    if mask == 0 or value >= least:  # cost and credit can only add to it
                        continue
                    if late(watch, free.shape[1] + len(types.group)):
                        return
                    cost = cost_of(types, room_type[column], mask, free, overruns[0])
                    if cost == np.inf:
                        continue
                    credit = credit_of(mask, overruns, 0, duals.blame)
                    value += duals.cost_weight * cost + duals.credit_weight * credit
                    if value < least - ROUNDING:
                        masks[column] = mask
                        least = value
