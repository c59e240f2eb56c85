"""Filling a given set of rooms: a greedy start, then annealing. It proves nothing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Ints
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.convolution.annealing import EXCESS, HAZARD, ROUGH_ENERGY, Packing, Stage, anneal, step_for
from slotwright.subproblems.convolution.columns import Column, KindAndItems, measured, within_limit
from slotwright.subproblems.convolution.estimate import states_for
from slotwright.subproblems.convolution.list_risk import Scratch
from slotwright.subproblems.convolution.loads import DayLoads
from slotwright.subproblems.convolution.tables import DayTables, hazard_of
from slotwright.subproblems.watch import watching


@dataclass(frozen=True)
class AnnealingParameters:
    """Temperatures are shares of the hazard that an average room may have.

    Attributes:
        stages: Temperatures that a run goes through.
        hot: The first, from a greedy start.
        warm: The first, from a start that is worth keeping.
        cold: The last.
        rough_margin: The share of each limit at which the rough lattice is trusted to have found a safe packing.
        near: How far over the limits a packing may be, as a share, for exact stages to be worth their time.
        hopeless: How far over, halfway through a run, for it to be given up.
        exact_share: Of the steps, for those stages.
        spread_weight: Standard deviations that the greedy start adds to each load.
    """

    stages: int = 16
    hot: float = 0.25
    warm: float = 0.06
    cold: float = 0.003
    rough_margin: float = 0.97
    near: float = 0.15
    hopeless: float = 1.0
    exact_share: float = 0.15
    spread_weight: float = 0.7


PARAMETERS = AnnealingParameters()


@dataclass(frozen=True)
class Attempt:
    """One run.

    Attributes:
        counts: By kind: the rooms that are open.
        steps: How long it is.
        seed: Of its draws.
        start: Lists to begin with, as far as there are rooms and items for them.
        warm: Whether that start is worth keeping.
    """

    counts: Ints
    steps: int
    seed: int
    start: Sequence[KindAndItems] = ()
    warm: bool = False


@dataclass(frozen=True)
class Packed:
    """What a run ends with.

    Attributes:
        columns: A list for each room that is used. None at all if some item may use none of the rooms.
        overshoot: How far it is over the limits, as a share of them. 0 if it is safe.
    """

    columns: tuple[Column, ...]
    overshoot: float


def overshoot_of(tables: DayTables, columns: Sequence[Column]) -> float:
    """0 if the lists keep every limit, in double precision. Otherwise a measure of how far they are from it."""
    over = 0.0
    for column in columns:
        if not within_limit(tables, column):
            over += max(column.risk / tables.kinds.most_risk[column.kind] - 1, 1e-9) / len(columns)
    if tables.most_hazard < math.inf:
        over += max(0.0, math.fsum(column.hazard for column in columns) / tables.most_hazard - 1)
    return over


class Annealer:
    """One attempt in progress."""

    def __init__(self, tables: DayTables, loads: DayLoads, scratch: Scratch, attempt: Attempt, deadline: Deadline):
        self._tables = tables
        self._loads = loads
        self._scratch = scratch
        self._attempt = attempt
        self._watch = watching(deadline)
        self._states = states_for(loads.rough)
        self._kind_of = np.repeat(np.arange(len(attempt.counts)), attempt.counts)
        item_of = np.repeat(np.arange(len(tables.items.copies)), tables.items.copies)
        self._item_of = item_of[np.argsort(loads.mean[item_of], kind="stable")]
        self._stages_run = 0
        self._best_room_of = np.zeros(len(item_of), np.int64)
        self._best_cost = np.array([math.inf])
        own_limits = [hazard_of(min(risk, 0.5)) for risk in tables.kinds.most_risk[self._kind_of].tolist()]
        self._room_hazard = min(tables.most_hazard, sum(own_limits)) / max(1, len(own_limits))

    def run(self) -> Packed:
        """First for safety. Then, where plans in the same rooms differ in cost, for the cheapest safe packing."""
        room_of = self._greedy_start()
        if room_of is None:
            return Packed((), math.inf)
        packing = self._packing(room_of)
        steps = self._attempt.steps
        heat = PARAMETERS.warm if self._attempt.warm else PARAMETERS.hot
        self._cool(packing, heat, steps, exact=False)
        safe = False
        if self._rough_overshoot(packing) <= PARAMETERS.near:
            safe = self._cool(packing, PARAMETERS.warm / 3, int(PARAMETERS.exact_share * steps), exact=True)
        if safe and self._tables.costs_vary:
            self._cheapen(packing, steps // 2)
            packing = self._packing(self._best_room_of)
        return self._measured(packing)

    def _cool(self, packing: Packing, heat: float, steps: int, *, exact: bool) -> bool:
        """Returns whether the packing became safe."""
        self._best_cost[0] = math.inf
        for number, temperature in enumerate(np.geomspace(heat, PARAMETERS.cold, PARAMETERS.stages)):
            self._stage(packing, steps, temperature, 0.0, exact)
            if self._best_cost[0] < math.inf:
                return True
            halfway = number >= PARAMETERS.stages // 2
            if self._watch.expired or (halfway and self._rough_overshoot(packing) > PARAMETERS.hopeless):
                break
        return False

    def _cheapen(self, packing: Packing, steps: int) -> None:
        """The weight of cost rises while the packing is mostly safe, and falls while it is not."""
        cost = max(float(self._best_cost[0]), 1e-9) / len(self._kind_of)
        weight = self._room_hazard / cost
        for temperature in np.geomspace(PARAMETERS.hot, PARAMETERS.cold, 2 * PARAMETERS.stages):
            safe_share = self._stage(
                packing, steps // 2, temperature * max(1.0, weight * cost / self._room_hazard), weight, True
            )
            weight *= 1.6 if safe_share > 0.5 else 0.5
            if self._watch.expired:
                break

    def _stage(self, packing: Packing, steps: int, temperature: float, cost_weight: float, exact: bool) -> float:
        tables = self._tables
        self._stages_run += 1
        stage = Stage(
            steps=steps // PARAMETERS.stages + 1,
            seed=(self._attempt.seed * 1_009 + self._stages_run) % 2**31,
            temperature=float(temperature * self._room_hazard),
            most_hazard=tables.most_hazard,
            cost_weight=float(cost_weight),
            exact=exact,
            margin=1.0 if exact else PARAMETERS.rough_margin,
        )
        return anneal(
            tables.laws,
            tables.items,
            tables.kinds,
            self._loads.rough,
            packing,
            stage,
            step_for(len(self._item_of)),
            self._states,
            self._scratch,
            self._watch,
            self._best_room_of,
            self._best_cost,
        )

    def _rough_overshoot(self, packing: Packing) -> float:
        own = packing.figures[:, EXCESS].mean() / self._room_hazard
        return float(own + max(0.0, packing.figures[:, HAZARD].sum() / self._tables.most_hazard - 1))

    def _greedy_start(self) -> Ints | None:
        """The given lists first. Then each other unit, longest first, goes where it leaves the largest share free."""
        loads = self._loads
        possible = np.isfinite(self._tables.kinds.price)
        if not possible[np.unique(self._kind_of)].any(axis=0).all():
            return None
        room_of = self._given_start()
        length = (loads.mean + PARAMETERS.spread_weight * np.sqrt(loads.variance))[self._item_of]
        capacity = loads.fine.capacity[self._kind_of] + 1
        placed = room_of >= 0
        filled = np.bincount(room_of[placed], length[placed], len(capacity)).astype(float)
        waiting = np.flatnonzero(~placed)
        for unit in waiting[np.argsort(-length[waiting], kind="stable")]:
            shares = (filled + length[unit]) / capacity
            room_of[unit] = np.where(possible[self._kind_of, self._item_of[unit]], shares, np.inf).argmin()
            filled[room_of[unit]] += length[unit]
        return room_of

    def _given_start(self) -> Ints:
        """By unit: its room, or -1."""
        room_of = np.full(len(self._item_of), -1)
        free_units: dict[int, list[int]] = {}
        for unit, item in enumerate(self._item_of.tolist()):
            free_units.setdefault(item, []).append(unit)
        free_rooms: dict[int, list[int]] = {}
        for room, kind in enumerate(self._kind_of.tolist()):
            free_rooms.setdefault(kind, []).append(room)
        for kind, items in self._attempt.start:
            if free_rooms.get(kind) and all(len(free_units[item]) >= items.count(item) for item in items):
                room = free_rooms[kind].pop()
                for item in items:
                    room_of[free_units[item].pop()] = room
        return room_of

    def _packing(self, room_of: Ints) -> Packing:
        rooms = len(self._kind_of)
        count = np.bincount(room_of, minlength=rooms)
        by_room = np.argsort(room_of, kind="stable")
        places = np.arange(len(room_of)) - (np.cumsum(count) - count)[room_of[by_room]]
        units = np.zeros((rooms, len(room_of)), np.int64)
        units[room_of[by_room], places] = by_room
        figures = np.zeros((rooms, ROUGH_ENERGY + 1))
        return Packing(
            self._item_of, self._loads.mean[self._item_of], room_of.copy(), self._kind_of, units, count, figures
        )

    def _measured(self, packing: Packing) -> Packed:
        lists = [
            (kind, tuple(sorted(self._item_of[packing.units[room, :count]].tolist())))
            for room, (kind, count) in enumerate(zip(self._kind_of.tolist(), packing.size.tolist(), strict=True))
            if count
        ]
        # Who goes last may trade risk for overtime. The cheapest orders count if they are safe.
        for hazard_price in (0.0, 1e30)[not self._tables.kinds.overtime_cost.any() :]:
            columns = measured(self._tables, lists, hazard_price, self._scratch)
            overshoot = overshoot_of(self._tables, columns)
            if overshoot == 0:
                break
        return Packed(tuple(columns), overshoot)
