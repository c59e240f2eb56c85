"""Simulated annealing on the lists of a given set of rooms.

A *unit* is one copy of an item. A step moves a unit, exchanges one or two for one or two of another room, or exchanges
two whole lists. Steps are judged on the rough lattice. In the last stages, those that pass are measured as well.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from slotwright.problem.arrays import FloatsOut, IntMatrixOut, IntsOut, MatrixOut, SinglesOut
from slotwright.subproblems.compilation.kernel import inner, lean_kernel
from slotwright.subproblems.convolution.estimate import load_room, sort_items
from slotwright.subproblems.convolution.list_risk import Scratch, best_order, hazard
from slotwright.subproblems.convolution.loads import Loads
from slotwright.subproblems.convolution.tables import Items, Kinds, Laws
from slotwright.subproblems.watch import late

HAZARD, EXCESS, COST, ENERGY, ROUGH_ENERGY = range(5)
"""What is kept of each room. The excess is the hazard above the room's own limit."""

# The shares of the kinds of step, summed up.
_SWAPS = 0.50
_MOVES = 0.56
_TWO_FOR_ONE = 0.76
_TWO_FOR_TWO = 0.96  # the rest exchange whole lists

_EXCESS_WEIGHT = 4.0  # of a room's hazard above its own limit, against its part of the joint one
_SLACK_WEIGHT = 0.02  # of a room's hazard where there is no joint limit, so that steps gather spare time
_OVERLOAD_WEIGHT = 20.0  # of the mean load above the capacity, as a share of it: a slope where every day runs over
_ROUGH_ERROR = 0.1  # a step that is worse by less than this share of its rooms' energy is measured all the same
_TRIES_FOR_TROUBLE = 12  # draws in search of a room that is over its own limit
_NOBODY = -1


class Packing(NamedTuple):
    """Who is where. Units are in order of their mean load."""

    item: IntsOut  # by unit
    load: FloatsOut  # by unit
    room_of: IntsOut  # by unit
    kind: IntsOut  # by room
    units: IntMatrixOut  # by (room, place)
    size: IntsOut  # by room
    figures: MatrixOut  # by room: HAZARD, EXCESS, ...


class Stage(NamedTuple):
    """A run at one temperature."""

    steps: int
    seed: int
    temperature: float
    most_hazard: float  # of all lists together
    cost_weight: float  # 0 to stop at the first safe packing
    exact: bool
    margin: float  # the share of each limit that a packing may use, to count as safe


class Step(NamedTuple):
    """A step that is being tried. Its first five arrays are by side: the room that a unit leaves, and the other."""

    figures: MatrixOut
    units: IntMatrixOut
    listed: IntMatrixOut  # their items
    counts: IntsOut
    rooms: IntsOut
    moved: IntsOut  # two units that leave each room


def step_for(units: int) -> Step:
    """Room for any step among so many units."""
    held, listed = np.zeros((2, 2, units), np.int64)
    counts, rooms = np.zeros((2, 2), np.int64)
    return Step(np.zeros((2, ROUGH_ENERGY + 1)), held, listed, counts, rooms, np.zeros(4, np.int64))


@inner
def _energy(stage: Stage, own_limit: float, of_room: float, cost: float) -> float:
    joint = 1.0 if stage.most_hazard < math.inf else _SLACK_WEIGHT * (own_limit < math.inf)
    return joint * of_room + _EXCESS_WEIGHT * max(0.0, of_room - own_limit) + stage.cost_weight * cost


@inner
def _own_limit(kinds: Kinds, kind: int, stage: Stage) -> float:
    return stage.margin * hazard(kinds.most_risk[kind]) if kinds.most_risk[kind] < 1 else math.inf


@inner
def _estimate(
    kinds: Kinds, loads: Loads, kind: int, listed: Any, count: int, stage: Stage, states: Any, figures: Any
) -> None:
    sort_items(listed, count)
    cost = 0.0
    mean = 0.0
    for place in range(count):
        cost += kinds.price[kind, listed[place]]
        mean += loads.mean[loads.first_row[kind] + listed[place]]
    if cost == math.inf:
        figures[ROUGH_ENERGY] = math.inf
        return
    rate = kinds.overtime_cost[kind] * loads.stride * (stage.cost_weight > 0)
    risk, overtime, _, _, _ = load_room(loads, kind, listed, count, False, rate > 0, states)
    own_limit = _own_limit(kinds, kind, stage)
    figures[HAZARD] = hazard(min(risk, 0.999))
    if own_limit < math.inf:
        figures[HAZARD] += _OVERLOAD_WEIGHT * max(0.0, mean / (loads.capacity[kind] + 1) - 1) * (risk > 0.9)
    figures[EXCESS] = max(0.0, figures[HAZARD] - own_limit)
    figures[COST] = cost + rate * overtime
    figures[ENERGY] = _energy(stage, own_limit, figures[HAZARD], figures[COST])
    figures[ROUGH_ENERGY] = figures[ENERGY]


@inner
def _measure(
    laws: Laws,
    items: Items,
    kinds: Kinds,
    kind: int,
    listed: Any,
    count: int,
    stage: Stage,
    scratch: Scratch,
    figures: Any,
) -> None:
    hazard_price = 1 / stage.cost_weight if stage.cost_weight else 1e30
    risk, cost, _ = best_order(laws, items, kinds, kind, listed, count, hazard_price, scratch)
    own_limit = _own_limit(kinds, kind, stage)
    figures[HAZARD] = hazard(risk)
    figures[EXCESS] = max(0.0, figures[HAZARD] - own_limit)
    figures[COST] = cost
    figures[ENERGY] = _energy(stage, own_limit, figures[HAZARD], cost)


@inner
def _nearby(packing: Packing, load: float) -> int:
    """A unit whose load is near this one, more often nearer."""
    units = len(packing.load)
    low = 0
    high = units
    while low < high:
        middle = (low + high) // 2
        if packing.load[middle] < load:
            low = middle + 1
        else:
            high = middle
    draw = 2 * np.random.random() - 1
    unit = low + int(draw * abs(draw) * (6 + units / 4))
    return unit if 0 <= unit < units else np.random.randint(units)


@inner
def _companion(packing: Packing, unit: int) -> int:
    """Another unit of the same room, or nobody."""
    room = packing.room_of[unit]
    other = packing.units[room, np.random.randint(packing.size[room])]
    return _NOBODY if other == unit else other


@inner
def _propose(packing: Packing, in_trouble: bool, moved: Any) -> tuple[int, int, bool]:
    """Fill `moved` with two units that leave one room and two that come from another, any of them nobody.

    Returns the rooms, and whether they exchange their whole lists instead.
    """
    unit = np.random.randint(len(packing.item))
    if in_trouble and np.random.random() < 0.5:
        for _ in range(_TRIES_FOR_TROUBLE):
            if packing.figures[packing.room_of[unit], EXCESS] > 0:
                break
            unit = np.random.randint(len(packing.item))
    here = packing.room_of[unit]
    for place in range(4):
        moved[place] = _NOBODY
    moved[0] = unit
    draw = np.random.random()
    if _SWAPS <= draw < _MOVES or draw >= _TWO_FOR_TWO:
        return here, np.random.randint(len(packing.kind)), draw >= _TWO_FOR_TWO
    load = packing.load[unit]
    if draw >= _MOVES:
        moved[1] = _companion(packing, unit)
        load += packing.load[moved[1]] if moved[1] != _NOBODY else 0.0
    if draw >= _TWO_FOR_ONE:
        load *= 0.5 + 0.4 * np.random.random()
    moved[2] = _nearby(packing, load)
    if draw >= _TWO_FOR_ONE:
        moved[3] = _companion(packing, moved[2])
    return here, packing.room_of[moved[2]], False


@inner
def _after_step(packing: Packing, room: int, other: int, whole: bool, moved: Any, side: int, units: Any) -> int:
    """Write the units that a room would hold, and return their number. It is on `side` 0 or 1 of the step."""
    count = 0
    source = other if whole else room
    for place in range(packing.size[source]):
        unit = packing.units[source, place]
        if whole or (unit != moved[2 * side] and unit != moved[2 * side + 1]):
            units[count] = unit
            count += 1
    for place in range(2 - 2 * side, 4 - 2 * side):
        if not whole and moved[place] != _NOBODY:
            units[count] = moved[place]
            count += 1
    return count


@lean_kernel
def anneal(
    laws: Laws,
    items: Items,
    kinds: Kinds,
    loads: Loads,
    packing: Packing,
    stage: Stage,
    step: Step,
    states: SinglesOut,
    scratch: Scratch,
    watch: IntsOut,
    best_room_of: IntsOut,
    best_cost: FloatsOut,
) -> float:
    """Run one stage. Returns the share of its steps at which the packing was safe.

    A safe packing that is cheaper than `best_cost[0]` is written to `best_room_of`.
    """
    np.random.seed(stage.seed)
    figures = packing.figures
    trial, units, listed, counts, rooms, moved = step

    total_hazard = 0.0
    total_cost = 0.0
    over_own_limit = 0
    for room in range(len(packing.kind)):
        count = packing.size[room]
        for place in range(count):
            listed[0, place] = packing.item[packing.units[room, place]]
        _estimate(kinds, loads, packing.kind[room], listed[0], count, stage, states, figures[room])
        if stage.exact:
            _measure(laws, items, kinds, packing.kind[room], listed[0], count, stage, scratch, figures[room])
        total_hazard += figures[room, HAZARD]
        total_cost += figures[room, COST]
        over_own_limit += figures[room, EXCESS] > 0

    safe_steps = 0
    for _ in range(stage.steps):
        if over_own_limit == 0 and total_hazard <= stage.margin * stage.most_hazard:
            safe_steps += 1
            if total_cost < best_cost[0] - 1e-12:
                best_cost[0] = total_cost
                for unit in range(len(best_room_of)):
                    best_room_of[unit] = packing.room_of[unit]
            if stage.cost_weight == 0:
                return 1.0
        rooms[0], rooms[1], whole = _propose(packing, over_own_limit > 0, moved)
        if rooms[0] == rooms[1] or (whole and packing.kind[rooms[0]] == packing.kind[rooms[1]]):
            continue
        if moved[1] == moved[3] == _NOBODY and moved[2] != _NOBODY and packing.item[moved[0]] == packing.item[moved[2]]:
            continue
        gained = 0.0
        for place in range(4):
            if moved[place] != _NOBODY:
                gained += packing.load[moved[place]] * (1 if place >= 2 else -1)

        tolerated = -stage.temperature * math.log(1 - np.random.random())
        before = figures[rooms[0], ROUGH_ENERGY] + figures[rooms[1], ROUGH_ENERGY]
        budget = before * (1 + _ROUGH_ERROR * stage.exact) + tolerated
        # The room that gains load comes first, since it alone refuses most steps.
        for turn in range(2):
            side = turn if gained > 0 else 1 - turn
            counts[side] = _after_step(packing, rooms[side], rooms[1 - side], whole, moved, side, units[side])
            for place in range(counts[side]):
                listed[side, place] = packing.item[units[side, place]]
            _estimate(kinds, loads, packing.kind[rooms[side]], listed[side], counts[side], stage, states, trial[side])
            budget -= trial[side, ROUGH_ENERGY]
            if budget < 0:
                break
        if late(watch, (500 + 5_000 * (stage.exact and budget >= 0)) * (1 + counts[0] + counts[1])):
            break
        if budget < 0:
            continue
        if stage.exact:
            for side in range(2):
                kind = packing.kind[rooms[side]]
                _measure(laws, items, kinds, kind, listed[side], counts[side], stage, scratch, trial[side])
            if trial[0, ENERGY] + trial[1, ENERGY] > figures[rooms[0], ENERGY] + figures[rooms[1], ENERGY] + tolerated:
                continue

        for side in range(2):
            room = rooms[side]
            total_hazard += trial[side, HAZARD] - figures[room, HAZARD]
            total_cost += trial[side, COST] - figures[room, COST]
            over_own_limit += int(trial[side, EXCESS] > 0) - int(figures[room, EXCESS] > 0)
            for figure in range(figures.shape[1]):
                figures[room, figure] = trial[side, figure]
            packing.size[room] = counts[side]
            for place in range(counts[side]):
                packing.units[room, place] = units[side, place]
                packing.room_of[units[side, place]] = room
    return safe_steps / stage.steps
