"""Bounds that let a case be split among rooms. They need no search."""

import math

import numpy as np

from slotwright.masters.rooms.convolution.room_sets import RoomCut
from slotwright.masters.rooms.moments.instance import MomentInstance
from slotwright.problem.arrays import Floats
from slotwright.problem.tolerances import ROUNDING
from slotwright.subproblems.moments.tables import by_falling_ratio, room_shares

_MOST_SHARE_CUTS = 8


def fractional_cuts(instance: MomentInstance) -> list[RoomCut]:
    """Valid cuts on the sets of rooms: one on their number, and one by the shares of each of the commonest kinds."""
    sizes = instance.sizes
    copies = instance.tables.items.copies
    rooms = sorted_fill_rooms(
        sizes.load.min(axis=0) * copies, sizes.variance * copies, float(sizes.capacity.max()), float(sizes.factor.min())
    )
    cuts = [RoomCut(rooms, np.ones(len(sizes.capacity)), on_cost=False)]
    shares = np.maximum(room_shares(sizes), ROUNDING**2)
    for kind in np.argsort(-instance.available, kind="stable")[:_MOST_SHARE_CUTS]:
        # A list's own shares add up to at most 1, so it is worth no more than its items' best rate.
        rates = np.where(np.isfinite(sizes.price), shares[kind] / shares, 0.0)
        cuts.append(RoomCut(float(shares[kind] @ copies), rates.max(axis=1), on_cost=False))
    return cuts


def sorted_fill_rooms(loads: Floats, variances: Floats, capacity: float, factor: float) -> float:
    """The equal rooms that are filled to the brim by falling ratio of variance to load, the last one in part.

    No plan takes fewer (Shabtai, Raz and Shavitt). Of two rooms, variance costs less in the one that has more. So
    trading higher ratios into it, for as much of lower ones as keeps it full, never makes the other need more.
    """
    order = by_falling_ratio(loads, variances)
    full_rooms = 0
    held_load = 0.0
    held_variance = 0.0
    for load, variance in zip(loads[order].tolist(), variances[order].tolist(), strict=True):
        left = 1.0
        while held_load + left * load + factor * math.sqrt(held_variance + left * variance) > capacity:
            left -= _part_that_fits(load, variance, capacity - held_load, held_variance, factor)
            left = max(left, 0.0)
            full_rooms += 1
            held_load = 0.0
            held_variance = 0.0
        held_load += left * load
        held_variance += left * variance
    return full_rooms + (held_load + factor * math.sqrt(held_variance)) / capacity


def _part_that_fits(load: float, variance: float, spare: float, held_variance: float, factor: float) -> float:
    """The lower root of (spare - part * load)² = factor² (held_variance + part * variance), without cancellation."""
    pooled = factor**2 * variance
    held = factor**2 * held_variance
    discriminant = pooled**2 + 4 * spare * load * pooled + 4 * load**2 * held
    return 2 * max(spare**2 - held, 0.0) / (2 * spare * load + pooled + math.sqrt(discriminant) or 1.0)
