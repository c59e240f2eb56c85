"""Local search in a given set of rooms: the best exchange of a few units between two rooms, again and again.

A *unit* is one copy of an item. The energy is an augmented Lagrangian: each room pays the square of what it needs
beyond its capacity less a *reserve*, and the reserve grows while the room is overfull. So rooms that are hard to fill
exactly come to push their excess to those that are easy.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from slotwright.problem.arrays import FloatsOut, IntMatrixOut, IntsOut
from slotwright.subproblems.compilation.kernel import inner, kernel
from slotwright.subproblems.moments.tables import Sizes
from slotwright.subproblems.watch import late

_OFFERED_UNITS = 10  # of a room, drawn anew for each exchange
_BUNDLES = 64  # subsets of those that are tried, the smallest first
_MASKS = np.array(sorted(range(2**_OFFERED_UNITS), key=int.bit_count))
_MASKS_BY_COUNT = np.array([np.resize(_MASKS[2**count > _MASKS], _BUNDLES) for count in range(_OFFERED_UNITS + 1)])
_LOAD_HERE, _LOAD_THERE, _VARIANCE, _COST = range(4)
_ANY_ROOM = 0.1  # the share of partners that are drawn from all rooms, which reaches the empty ones


class Packing(NamedTuple):
    """Units in rooms. Units are numbered by falling ratio of variance to load."""

    item: IntsOut  # by unit
    room_of: IntsOut  # by unit
    kind: IntsOut  # by room, like all that follow
    units: IntMatrixOut
    held: IntsOut  # how many units
    load: FloatsOut
    variance: FloatsOut
    reserve: FloatsOut


class Stage(NamedTuple):
    """A run at one temperature."""

    steps: int
    seed: int
    temperature: float  # in square minutes
    least_reserve: float  # minutes
    reserve_rate: float  # the share of a room's excess that each of its exchanges adds to its reserve
    cost_weight: float  # square minutes for a unit of price. With 0, the first safe packing ends the stage


@inner
def _excess(sizes: Sizes, packing: Packing, room: int) -> float:
    kind = packing.kind[room]
    return packing.load[room] + sizes.factor[kind] * math.sqrt(packing.variance[room]) - sizes.capacity[kind]


@inner
def _add_up(sizes: Sizes, packing: Packing, room: int) -> float:
    """Set the room's sums afresh, so that no rounding builds up. Returns its prices."""
    load = 0.0
    variance = 0.0
    cost = 0.0
    for place in range(packing.held[room]):
        item = packing.item[packing.units[room, place]]
        load += sizes.load[packing.kind[room], item]
        variance += sizes.variance[item]
        cost += sizes.price[packing.kind[room], item]
    packing.load[room] = load
    packing.variance[room] = variance
    return cost


@inner
def _draw_rooms(sizes: Sizes, packing: Packing) -> tuple[int, int]:
    """A room, more often an overfull one, and the room of a unit whose ratio is near that of one of its own."""
    rooms = len(packing.kind)
    units = len(packing.item)
    here = np.random.randint(rooms)
    for _ in range(2):
        if _excess(sizes, packing, here) <= 0:
            here = np.random.randint(rooms)
    if packing.held[here] == 0 or np.random.random() < _ANY_ROOM:
        return here, np.random.randint(rooms)
    unit = packing.units[here, np.random.randint(packing.held[here])]
    distance = int(units ** np.random.random())
    neighbour = unit + distance * (2 * np.random.randint(2) - 1)
    if not 0 <= neighbour < units:
        return here, np.random.randint(rooms)
    return here, packing.room_of[neighbour]


@inner
def _offer(sizes: Sizes, packing: Packing, room: int, other: int, cost_weight: float, bundles: Any) -> int:
    """Draw units to the front of the room, and sum the bundles of them that might go. Returns how many there are."""
    units = packing.units[room]
    offered = min(packing.held[room], _OFFERED_UNITS)
    for place in range(offered):
        drawn = np.random.randint(place, packing.held[room])
        units[place], units[drawn] = units[drawn], units[place]
    count = min(1 << offered, _BUNDLES)
    bundles[:, :count] = 0.0
    here = packing.kind[room]
    there = packing.kind[other]
    for place in range(offered):
        item = packing.item[units[place]]
        cost = math.inf
        if sizes.price[there, item] < math.inf:
            cost = cost_weight * (sizes.price[there, item] - sizes.price[here, item])
        for bundle in range(count):
            if _MASKS_BY_COUNT[offered, bundle] >> place & 1:
                bundles[_LOAD_HERE, bundle] += sizes.load[here, item]
                bundles[_LOAD_THERE, bundle] += sizes.load[there, item]
                bundles[_VARIANCE, bundle] += sizes.variance[item]
                bundles[_COST, bundle] += cost
    return count


@inner
def _best_exchange(
    sizes: Sizes, packing: Packing, here: int, there: int, ours: Any, theirs: Any, counts: tuple[int, int], row: Any
) -> tuple[float, int, int]:
    """The least change of energy by an exchange that is not empty, and its two bundles."""
    our_factor = sizes.factor[packing.kind[here]]
    their_factor = sizes.factor[packing.kind[there]]
    our_base = packing.load[here] - sizes.capacity[packing.kind[here]] + packing.reserve[here]
    their_base = packing.load[there] - sizes.capacity[packing.kind[there]] + packing.reserve[there]
    present = 0.0
    best = math.inf
    best_given = 0
    best_taken = 0
    for given in range(counts[0]):
        our_load = our_base - ours[_LOAD_HERE, given]
        their_load = their_base + ours[_LOAD_THERE, given]
        our_variance = packing.variance[here] - ours[_VARIANCE, given]
        their_variance = packing.variance[there] + ours[_VARIANCE, given]
        to_beat = best - ours[_COST, given]
        better = 0
        for taken in range(counts[1]):
            variance = theirs[_VARIANCE, taken]
            our_need = our_load + theirs[_LOAD_THERE, taken] + our_factor * math.sqrt(abs(our_variance + variance))
            their_need = their_load - theirs[_LOAD_HERE, taken]
            their_need += their_factor * math.sqrt(abs(their_variance - variance))
            row[taken] = max(our_need, 0.0) ** 2 + max(their_need, 0.0) ** 2 + theirs[_COST, taken]
            better += row[taken] < to_beat
        if given == 0:
            present = row[0]
            row[0] = math.inf
        if better:
            for taken in range(counts[1]):
                if row[taken] + ours[_COST, given] < best:
                    best = row[taken] + ours[_COST, given]
                    best_given = given
                    best_taken = taken
    return best - present, best_given, best_taken


@inner
def _hand_over(packing: Packing, room: int, other: int, mask: int) -> None:
    """Move the masked units to the end of the other room. Those before its end keep their places."""
    for place in range(_OFFERED_UNITS - 1, -1, -1):
        if mask >> place & 1:
            unit = packing.units[room, place]
            packing.held[room] -= 1
            packing.units[room, place] = packing.units[room, packing.held[room]]
            packing.units[other, packing.held[other]] = unit
            packing.held[other] += 1
            packing.room_of[unit] = other


@kernel
def exchange_units(
    sizes: Sizes, packing: Packing, stage: Stage, watch: IntsOut, best_room_of: IntsOut, best: FloatsOut
) -> None:
    """Run a stage. `best` holds the least total excess so far and the prices at it, and `best_room_of` that packing."""
    np.random.seed(stage.seed)
    ours = np.zeros((_COST + 1, _BUNDLES))
    theirs = np.zeros((_COST + 1, _BUNDLES))
    row = np.zeros(_BUNDLES)
    rooms = len(packing.kind)
    costs = np.zeros(rooms)
    over = np.zeros(rooms)
    for room in range(rooms):
        costs[room] = _add_up(sizes, packing, room)
        over[room] = max(0.0, _excess(sizes, packing, room))
    changed = True
    for _ in range(stage.steps):
        if changed and (over.sum(), costs.sum()) < (best[0], best[1]):
            best[0] = over.sum()
            best[1] = costs.sum()
            for unit in range(len(best_room_of)):
                best_room_of[unit] = packing.room_of[unit]
        changed = False
        if (best[0] == 0 and stage.cost_weight == 0) or late(watch, _BUNDLES**2):
            return
        here, there = _draw_rooms(sizes, packing)
        if here == there:
            continue
        counts = (
            _offer(sizes, packing, here, there, stage.cost_weight, ours),
            _offer(sizes, packing, there, here, stage.cost_weight, theirs),
        )
        change, given, taken = _best_exchange(sizes, packing, here, there, ours, theirs, counts, row)
        if change < -stage.temperature * math.log(1 - np.random.random()):
            our_mask = _MASKS_BY_COUNT[min(packing.held[here], _OFFERED_UNITS), given]
            their_mask = _MASKS_BY_COUNT[min(packing.held[there], _OFFERED_UNITS), taken]
            _hand_over(packing, here, there, our_mask)
            _hand_over(packing, there, here, their_mask)
            changed = True
        for room in (here, there):
            costs[room] = _add_up(sizes, packing, room)
            excess = _excess(sizes, packing, room)
            over[room] = max(0.0, excess)
            packing.reserve[room] = max(stage.least_reserve, packing.reserve[room] + stage.reserve_rate * excess)
