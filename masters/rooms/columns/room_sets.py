"""The sets of rooms that are in question, each with a lower bound on the plans that open just those rooms.

They are the nodes of the search, and the least of their bounds is the method's bound. A set is listed only if its hours
hold the load of the (θ+1)-th heaviest scenario, since every plan gets through one of the θ+1 heaviest.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from slotwright.masters.rooms.columns.master import DualCut
from slotwright.masters.rooms.relaxation.room_choices import heavy_load, room_choices, room_hours
from slotwright.problem.arrays import FlagMatrix, Floats, Ints
from slotwright.problem.deadline import Deadline
from slotwright.problem.tolerances import ROUNDING
from slotwright.subproblems.rooms.columns.room_types import RoomTypes
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.scenario.packing import packing_without_minutes, total_loads
from slotwright.subproblems.watch import slices


@dataclass(frozen=True)
class RoomSetParameters:
    """The size of the table. A larger one is used up later, and makes every cut slower to apply.

    Attributes:
        cells: Sets × rooms in the first table, and in each extension.
        most_tables: Extensions stop once the table is this many times its first size.
        extension_cuts: How many of the latest cuts on risk an extension tries.
        widening_levels: The numbers of useful hours at which `widen` adds the cheapest sets.
        widening_divisor: Each of those levels gets the first table's size divided by this.
        lowest_level: As a share of the load that a set must hold.
        reserve_spreads: Standard deviations of its load that a room keeps in hand, as a guess at its useful hours.
        least_useful_share: Of a room's hours, however uncertain the cases are.
    """

    cells: int = 400_000
    most_tables: int = 8
    extension_cuts: int = 2
    widening_levels: int = 48
    widening_divisor: int = 12
    lowest_level: float = 0.7
    reserve_spreads: float = 2.2
    least_useful_share: float = 0.25


PARAMETERS = RoomSetParameters()


class RoomSets:
    """A table of the cheapest sets. Of one type a set has the cheapest rooms, so identical rooms do not multiply it.

    Attributes:
        rooms: Flags by (set, room).
        counts: Rooms by (set, type).
        fixed_costs: By set, like the next three: what its rooms cost, plus every group's lowest price.
        bounds: No plan that opens just these rooms costs less.
        useful_hours: A guess at the load that it can hold safely. It only guides the search.
        excess: The fewest overruns beyond the limits that annealing has reached; nan if it has not tried.
        unlisted_bound: A bound on all the sets that are not in the table.
    """

    def __init__(self, rooms: RoomsInstance, types: RoomTypes) -> None:
        room_costs = rooms.day.servers.cost
        packing = packing_without_minutes(rooms)._replace(twin=_next_cheaper_twins(room_costs, types.type_of))
        loads = total_loads((rooms.durations[case] for case in packing.order), packing.turnover.min())
        self._types = types
        self._packing = packing
        self._by_cost = np.argsort(room_costs, kind="stable")
        self._cuts: list[DualCut] = []
        self._load = heavy_load(loads, packing.allowed)
        self._table_size = PARAMETERS.cells // len(room_costs)
        self._useful_by_room = _useful_hours(rooms, room_hours(packing))

        self.rooms = np.zeros((0, len(room_costs)), bool)
        self.bounds = np.zeros(0)
        self.excess = np.zeros(0)
        cheapest = room_choices(packing, self._load, math.inf, self._table_size)
        self.unlisted_bound = cheapest.beyond
        self._add(cheapest.rooms, cheapest.bounds)
        all_usable_rooms = (packing.capacity >= 0).any(axis=0)
        self._add(np.atleast_2d(all_usable_rooms), self.unlisted_bound)
        self._widened = self.unlisted_bound == math.inf

    @property
    def bound(self) -> float:
        """No plan costs less."""
        return min(self.unlisted_bound, self.bounds.min(initial=math.inf))

    def open_rooms(self, room_set: int) -> Ints:
        """The rooms of a set, the cheapest first."""
        return self._by_cost[self.rooms[room_set, self._by_cost]]

    def bounds_with(self, cuts: Iterable[DualCut]) -> Floats:
        """What the bounds would be if these cuts hold."""
        bounds = self.bounds
        for cut in cuts:
            right_side = cut.right_side(self.counts)
            if cut.bounds_cost:
                bounds = np.maximum(bounds, self.fixed_costs + right_side)
            else:
                bounds = np.where(right_side > 0, np.inf, bounds)
        return bounds

    def apply(self, cut: DualCut) -> None:
        """Raise the bounds by a verified cut, and keep it for the sets that are added later."""
        self.bounds = self.bounds_with([cut])
        self._cuts.append(cut)
        if not cut.bounds_cost and cut.right_side(self.counts.max(axis=0)) > 0:  # all rooms together are too few
            self.unlisted_bound = math.inf

    def raise_with_subsets(self, room_set: int, bound: float) -> None:
        """Record a `bound` on the plans in these rooms or fewer, with all of them paid for.

        A cover may leave rooms empty, so the bound holds for a subset too, less the cost of the rooms that it lacks.
        """
        subsets = (self.counts <= self.counts[room_set]).all(axis=1)
        implied = self.fixed_costs + bound - self.fixed_costs[room_set]
        self.bounds = np.where(subsets, np.maximum(self.bounds, implied), self.bounds)
        if bound == math.inf and subsets.all():
            self.unlisted_bound = math.inf

    def widen(self, deadline: Deadline) -> None:
        """Once: add cheap sets of every size, since a plan may need a set that is too dear for the first table."""
        if self._widened:
            return
        self._widened = True
        useful = self._useful_by_room
        lowest = min(PARAMETERS.lowest_level * self._load, useful.sum())
        highest = useful.sum() * (1 - ROUNDING)
        sets_a_level = self._table_size // PARAMETERS.widening_divisor
        more = [self.rooms[:0]]
        for level in np.linspace(lowest, highest, PARAMETERS.widening_levels):
            if deadline.passed():
                return
            more.append(room_choices(self._packing, level, math.inf, sets_a_level, useful).rooms)
        self._add(np.vstack(more), self.unlisted_bound)

    def extend(self, cutoff: float) -> bool:
        """Once the table is used up, add the cheapest sets that pass a recent cut. Returns whether the bound rose.

        A cut on risk is a covering knapsack: each room is worth minus its type's least value, and a set needs the cut's
        constant. So the sets that pass it can be listed in order of cost, like those that hold the load.
        """
        before = self.unlisted_bound
        risk_cuts = [cut for cut in self._cuts if not cut.bounds_cost]
        for cut in risk_cuts[-PARAMETERS.extension_cuts :]:
            used_up = self.unlisted_bound < min(cutoff, self.bounds.min())
            if used_up and len(self.rooms) < PARAMETERS.most_tables * self._table_size:
                worth = ROUNDING - cut.least_values[self._types.type_of]
                need = float(cut.right_side(np.zeros_like(self.counts[0])))
                cheapest = room_choices(self._packing, need, cutoff, self._table_size, worth)
                self._add(cheapest.rooms, np.maximum(cheapest.bounds, self.unlisted_bound))
                self.unlisted_bound = max(self.unlisted_bound, min(cheapest.beyond, cutoff))
        return self.unlisted_bound > before

    def _add(self, sets: FlagMatrix, bounds: Floats | float) -> None:
        """Append those that are new, so that the others keep their numbers. `bounds` need only hold for the new."""
        types = self._types
        with_repeats = np.vstack([self.rooms, sets])
        _, firsts = np.unique(np.packbits(with_repeats, axis=1), axis=0, return_index=True)
        kept = np.sort(firsts)
        self.rooms = with_repeats[kept]
        by_type = [self.rooms[:, types.type_of == room_type].sum(axis=1) for room_type in range(types.type_count)]
        self.counts = np.column_stack(by_type)
        self.fixed_costs = np.einsum("sr,r->s", self.rooms, self._packing.cost) + types.lowest_prices
        self.useful_hours = np.einsum("sr,r->s", self.rooms, self._useful_by_room)
        self.excess = np.append(self.excess, np.full(len(sets), np.nan))[kept]
        given_bounds = np.append(self.bounds, np.broadcast_to(bounds, len(sets)))[kept]
        self.bounds = np.maximum(given_bounds, self.fixed_costs)
        self.bounds = self.bounds_with(self._cuts)


def _next_cheaper_twins(room_costs: Floats, type_of: Ints) -> Ints:
    """By room: the room of its type that must be open before it, or -1."""
    twin = np.full(len(type_of), -1)
    by_type = np.lexsort((room_costs, type_of))
    alike = np.flatnonzero(np.diff(type_of[by_type]) == 0)
    twin[by_type[alike + 1]] = by_type[alike]
    return twin


def _useful_hours(rooms: RoomsInstance, hours: Floats) -> Floats:
    """By room: its time, less a reserve for the spread of a load that fills it."""
    durations = rooms.durations
    variances = np.concatenate([durations[cases].var(axis=1) for cases in slices(*durations.shape)])
    variance_a_minute = variances.sum() / max(durations.mean(axis=1).sum(), ROUNDING)
    reserve = PARAMETERS.reserve_spreads * np.sqrt(variance_a_minute * hours)
    return np.maximum(hours - reserve, PARAMETERS.least_useful_share * hours)
