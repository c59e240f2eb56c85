"""The sets of rooms that are still in question, each with a lower bound on the plans that open just those rooms."""

import math
from collections.abc import Iterable

import numpy as np

from slotwright.masters.rooms.columns.master import Test
from slotwright.masters.rooms.relaxation.room_choices import heavy_load, room_choices, room_hours
from slotwright.problem.arrays import FlagMatrix, Floats, Ints
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.rooms.columns.room_types import RoomTypes
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.scenario.packing import packing_without_minutes, total_loads
from slotwright.subproblems.watch import slices

_CELLS = 400_000  # sets × rooms in the table
_LEVELS = 12
_SPREADS = 2.2  # standard deviations that a room keeps in hand, as a guess at what it holds


class RoomSets:
    """Of one shape, a set has the cheapest rooms. So identical rooms add sets, and do not multiply them."""

    def __init__(self, rooms: RoomsInstance, shapes: RoomTypes) -> None:
        cost, twin = rooms.day.servers.cost, np.full(len(shapes.shape_of), -1)
        self._by_cost = np.argsort(cost, kind="stable")
        by_shape = np.lexsort((cost, shapes.shape_of))
        alike = np.flatnonzero(np.diff(shapes.shape_of[by_shape]) == 0)
        twin[by_shape[alike + 1]] = by_shape[alike]
        packing = packing_without_minutes(rooms)._replace(twin=twin)
        self._packing, self._shapes, self._tests = packing, shapes, list[Test]()
        durations = rooms.durations
        loads = total_loads((durations[case] for case in packing.order), packing.turnover.min())
        self._need = heavy_load(loads, packing.allowed)
        self._most = _CELLS // len(cost)
        hours = room_hours(packing)
        variances = np.concatenate([durations[cases].var(axis=1) for cases in slices(*durations.shape)])
        variance = variances.sum() / max(durations.mean(axis=1).sum(), 1e-9)
        self._useful = np.maximum(hours - _SPREADS * np.sqrt(variance * hours), hours / 4)
        self.rooms, self.bounds, self.excess = np.zeros((0, len(cost)), bool), np.zeros(0), np.zeros(0)
        choices = room_choices(packing, self._need, math.inf, self._most)
        self.beyond = choices.beyond  # a bound on the sets that are not in the table
        self._add(choices.rooms, choices.bounds)
        self._add(np.atleast_2d((packing.capacity >= 0).any(axis=0)), choices.beyond)
        self._widened = choices.beyond == math.inf

    def widen(self, deadline: Deadline) -> None:
        """Once: add cheap sets of every size, since a plan may need a set that is too dear for the table."""
        if self._widened:
            return
        self._widened = True
        useful = self._useful.sum()
        more = [self.rooms[:0]]
        for level in np.linspace(min(0.7 * self._need, useful), useful * (1 - 1e-9), 4 * _LEVELS):
            if deadline.passed():
                return
            more.append(room_choices(self._packing, level, math.inf, self._most // _LEVELS, self._useful).rooms)
        self._add(np.vstack(more), self.beyond)

    def extend(self, cutoff: float) -> bool:
        """Once the table is used up, add the cheapest sets that pass a recent test. Returns whether the bound rose."""
        before = self.beyond
        for test in [each for each in self._tests if not each.prices.per_cost][-2:]:
            if self.beyond < min(cutoff, self.bounds.min()) and len(self.rooms) < 8 * self._most:
                worth, need = 1e-9 - test.least[self._shapes.shape_of], float(test.side(0 * self.counts[0]))
                choices = room_choices(self._packing, need, cutoff, self._most, worth)
                self._add(choices.rooms, np.maximum(choices.bounds, self.beyond))
                self.beyond = max(self.beyond, min(choices.beyond, cutoff))
        return self.beyond > before

    def _add(self, sets: FlagMatrix, bounds: Floats | float) -> None:
        """`bounds` need only hold for those that are new."""
        shapes, every = self._shapes, np.vstack([self.rooms, sets])
        kept = np.sort(np.unique(np.packbits(every, axis=1), axis=0, return_index=True)[1])
        self.rooms = every[kept]
        by_shape = [self.rooms[:, shapes.shape_of == shape].sum(axis=1) for shape in range(len(shapes.limit))]
        self.counts = np.column_stack(by_shape)
        self.fixed = np.einsum("sr,r->s", self.rooms, self._packing.cost) + shapes.lowest_prices
        self.roominess = np.einsum("sr,r->s", self.rooms, self._useful)
        self.excess = np.append(self.excess, np.full(len(sets), np.nan))[kept]  # the least that annealing has reached
        self.bounds = np.maximum(np.append(self.bounds, np.broadcast_to(bounds, len(sets)))[kept], self.fixed)
        self.bounds = self.after(self._tests)

    @property
    def bound(self) -> float:
        return min(self.beyond, self.bounds.min(initial=math.inf))

    def open_rooms(self, chosen: int) -> Ints:
        """The cheapest first."""
        return self._by_cost[self.rooms[chosen, self._by_cost]]

    def after(self, tests: Iterable[Test]) -> Floats:
        """The bounds, if these tests hold."""
        bounds = self.bounds
        for test in tests:
            side = test.side(self.counts)
            bounds = (
                np.maximum(bounds, self.fixed + side) if test.prices.per_cost else np.where(side > 0, np.inf, bounds)
            )
        return bounds

    def apply(self, test: Test) -> None:
        self.bounds = self.after([test])
        self._tests.append(test)
        if not test.prices.per_cost and test.side(self.counts.max(axis=0)) > 0:  # all rooms together are too few
            self.beyond = math.inf

    def settle(self, chosen: int, bound: float) -> None:
        """`bound` holds for the plans in these rooms or fewer, with all of them paid for."""
        fewer = (self.counts <= self.counts[chosen]).all(axis=1)
        self.bounds = np.where(fewer, np.maximum(self.bounds, self.fixed + bound - self.fixed[chosen]), self.bounds)
        if bound == math.inf and fewer.all():
            self.beyond = math.inf
