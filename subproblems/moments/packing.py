"""Filling a given set of rooms: a sorted fill, then exchanges. It proves nothing."""

import math
from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Ints
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.convolution.packing import Attempt, Packed, overshoot_of
from slotwright.subproblems.convolution.tables import DayTables
from slotwright.subproblems.moments.exchange import Packing, Stage, exchange_units
from slotwright.subproblems.moments.tables import Sizes, by_falling_ratio, column_of
from slotwright.subproblems.watch import watching


@dataclass(frozen=True)
class ExchangeParameters:
    """Lengths are shares of an average room's capacity, and a temperature is the square of one.

    Attributes:
        stages: Temperatures that a run goes through.
        hot: The length of the first.
        cold: Of the last.
        least_reserve: Which keeps a room that is just safe looking for a tighter fit.
        reserve_rate: See `Stage`. A higher one makes rooms safe sooner, and mixes their ratios more.
        dear: The length whose square an average unit's price weighs at first, once prices count.
    """

    stages: int = 8
    hot: float = 1e-3
    cold: float = 3e-5
    least_reserve: float = 1e-4
    reserve_rate: float = 0.02
    dear: float = 0.1


PARAMETERS = ExchangeParameters()


def packed(tables: DayTables, sizes: Sizes, attempt: Attempt, deadline: Deadline) -> Packed:
    """First for safety. Then, where plans in the same rooms differ in cost, for the cheapest safe packing."""
    kind_of = np.repeat(np.arange(len(attempt.counts)), attempt.counts)
    if not np.isfinite(sizes.price[np.flatnonzero(attempt.counts)]).any(axis=0).all():
        return Packed((), math.inf)
    # Variance is cheapest where the factor is low, and pools best where the room is long.
    kind_of = kind_of[np.lexsort((-sizes.capacity[kind_of], sizes.factor[kind_of]))]
    order = by_falling_ratio(sizes.load[kind_of[0]], sizes.variance)
    item_of = np.repeat(order, tables.items.copies[order])
    room_of = _sorted_fill(sizes, item_of, kind_of, _given_start(attempt, item_of, kind_of))
    room_of = _exchanged(sizes, _packing(item_of, kind_of, room_of), attempt, deadline)
    columns = tuple(
        column_of(sizes, int(kind_of[room]), item_of[room_of == room].tolist()) for room in np.unique(room_of)
    )
    return Packed(columns, overshoot_of(tables, columns))


def _exchanged(sizes: Sizes, packing: Packing, attempt: Attempt, deadline: Deadline) -> Ints:
    """By unit: its room in the best packing that was met."""
    watch = watching(deadline)
    capacity = float(sizes.capacity[packing.kind].mean())
    best_room_of = packing.room_of.copy()
    best = np.full(2, math.inf)

    def run(number: int, heat: float, cost_weight: float) -> None:
        stage = Stage(
            steps=attempt.steps // PARAMETERS.stages + 1,
            seed=(attempt.seed * 1_009 + number) % 2**31,
            temperature=float(heat * capacity) ** 2,
            least_reserve=PARAMETERS.least_reserve * capacity,
            reserve_rate=PARAMETERS.reserve_rate,
            cost_weight=float(cost_weight),
        )
        exchange_units(sizes, packing, stage, watch, best_room_of, best)

    for number, heat in enumerate(np.geomspace(PARAMETERS.hot, PARAMETERS.cold, PARAMETERS.stages)):
        run(number, heat, 0.0)
    if best[0] == 0 and best[1] > 0:
        price = best[1] / len(packing.item)
        for number, length in enumerate(np.geomspace(PARAMETERS.dear, PARAMETERS.hot, PARAMETERS.stages)):
            run(PARAMETERS.stages + number, length / 2, (length * capacity) ** 2 / price)
    return best_room_of


def _given_start(attempt: Attempt, item_of: Ints, kind_of: Ints) -> Ints:
    """By unit: its room in the attempt's lists, or -1."""
    room_of = np.full(len(item_of), -1)
    if not attempt.warm:
        return room_of
    free_units: dict[int, list[int]] = {}
    for unit, item in enumerate(item_of.tolist()):
        free_units.setdefault(item, []).append(unit)
    free_rooms = {kind: np.flatnonzero(kind_of == kind).tolist() for kind in set(kind_of.tolist())}
    for kind, items in attempt.start:
        if free_rooms.get(kind) and all(len(free_units[item]) >= items.count(item) for item in items):
            room = free_rooms[kind].pop()
            for item in items:
                room_of[free_units[item].pop()] = room
    return room_of


def _sorted_fill(sizes: Sizes, item_of: Ints, kind_of: Ints, room_of: Ints) -> Ints:
    """Each unit without a room goes to the first that holds it safely, or else to the one that it overfills least."""
    placed = np.flatnonzero(room_of >= 0)
    rooms = room_of[placed]
    spare = sizes.capacity[kind_of] - np.bincount(rooms, sizes.load[kind_of[rooms], item_of[placed]], len(kind_of))
    variance = np.bincount(rooms, sizes.variance[item_of[placed]], len(kind_of)).astype(float)
    factor = sizes.factor[kind_of]
    loads = np.where(np.isfinite(sizes.price), sizes.load, np.inf).T
    for unit in np.flatnonzero(room_of < 0):
        item = item_of[unit]
        excess = loads[item, kind_of] + factor * np.sqrt(variance + sizes.variance[item]) - spare
        room = np.maximum(excess, 0.0).argmin()
        room_of[unit] = room
        spare[room] -= loads[item, kind_of[room]]
        variance[room] += sizes.variance[item]
    return room_of


def _packing(item_of: Ints, kind_of: Ints, room_of: Ints) -> Packing:
    rooms = len(kind_of)
    count = np.bincount(room_of, minlength=rooms)
    by_room = np.argsort(room_of, kind="stable")
    places = np.arange(len(room_of)) - (np.cumsum(count) - count)[room_of[by_room]]
    units = np.zeros((rooms, len(room_of)), np.int64)
    units[room_of[by_room], places] = by_room
    return Packing(item_of, room_of, kind_of, units, count, np.zeros(rooms), np.zeros(rooms), np.zeros(rooms))
