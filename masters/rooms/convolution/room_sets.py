"""Which sets of rooms can still hold a cheaper plan.

A set is a count for each kind, and opens the cheapest rooms of that kind. Cuts bound what its plans cost.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from slotwright.problem.arrays import Floats, IntMatrix, Ints
from slotwright.problem.tolerances import ROUNDING
from slotwright.subproblems.convolution.tables import DayTables

_BEAM_CELLS = 60_000  # sets × kinds in the table at first
_NARROWEST_BEAM = 128
_MOST_BEAM_CELLS = 4_000_000
_RANKING_CUTS = 8  # the beam ranks partial sets by so many cuts
_COST_GRAINS = (1000.0, 100.0, 10.0, 5.0, 1.0, 0.5, 0.1, 0.05, 0.01)


@dataclass(frozen=True)
class RoomCut:
    """The lists of a plan are worth at least `need` together, and none is worth more than `worth` of its kind.

    So the set's rooms must be worth the need. If the cut is `on_cost`, lists were valued less their costs, and a plan's
    variable cost is at least what its rooms fall short by.
    """

    need: float
    worth: Floats
    on_cost: bool

    def shortfall(self, counts: IntMatrix | Ints) -> Floats:
        """By set, less what rounding may have added."""
        return self.need - ROUNDING * max(1.0, abs(self.need)) - counts @ self.worth

    def least_cost(self, counts: IntMatrix | Ints) -> Floats:
        """By set: a bound on the variable cost of its plans, which is inf if it has none."""
        shortfall = self.shortfall(counts)
        return np.maximum(shortfall, 0.0) if self.on_cost else np.where(shortfall > 0, np.inf, 0.0)

    def loosened(self, tolerance: float) -> "RoomCut":
        """With each room worth that share more."""
        return replace(self, worth=self.worth * (1 + tolerance))


@dataclass(frozen=True)
class Settled:
    """No plan in these rooms, or in fewer, has a variable cost below `least_cost`."""

    counts: Ints
    least_cost: float


class RoomSets:
    """A table of the sets with the lowest bounds, and one bound for all others."""

    counts: IntMatrix  # by (set, kind)
    fixed: Floats  # by set
    bounds: Floats

    def __init__(self, tables: DayTables, cuts: Sequence[RoomCut] = (), width: int | None = None) -> None:
        self._tables = tables
        self._kinds = len(tables.rooms)
        self._width = width or max(_NARROWEST_BEAM, _BEAM_CELLS // self._kinds)
        self._grain = _cost_grain(tables)
        self.cuts = list(cuts)
        self.settled: list[Settled] = []
        self._beyond = 0.0
        self._build()

    @property
    def bound(self) -> float:
        """On every plan."""
        self._refresh()
        return min(self._beyond, float(self.bounds.min(initial=math.inf)))

    def add(self, cut: RoomCut) -> None:
        """Apply a cut to every set."""
        self.cuts.append(cut)
        self.bounds = np.maximum(self.bounds, self.fixed + cut.least_cost(self.counts))
        self._stale = True

    def replace_cuts(self, cuts: Sequence[RoomCut]) -> None:
        """Start again from these cuts, which may be weaker."""
        self.cuts = list(cuts)
        self._beyond = 0.0 if self._beyond < math.inf or not self._whole else math.inf
        self.bounds = self.bounds_of(self.counts, self.fixed)
        self._stale = True

    def settle(self, settled: Settled) -> None:
        """Apply what a search of one set has proven."""
        self.settled.append(settled)
        within = (self.counts <= settled.counts).all(axis=1)
        self.bounds = np.where(within, np.maximum(self.bounds, self.fixed + settled.least_cost), self.bounds)
        if settled.least_cost == math.inf and (settled.counts == list(map(len, self._tables.rooms))).all():
            self._beyond = math.inf

    def bounds_of(self, counts: IntMatrix, fixed: Floats) -> Floats:
        """Of any sets, given their fixed costs."""
        least = np.zeros(len(counts))
        for cut in self.cuts:
            least = np.maximum(least, cut.least_cost(counts))
        for settled in self.settled:
            least = np.where((counts <= settled.counts).all(axis=1), np.maximum(least, settled.least_cost), least)
        return fixed + least

    def cheapest(self, cutoff: float, skipped: Sequence[Ints] = ()) -> tuple[Ints, float] | None:
        """The set with the lowest bound under the cutoff, and that bound. Of equal ones, it is the roomiest."""
        self._refresh()
        bounds = self.bounds.copy()
        for counts in skipped:
            bounds[(self.counts == counts).all(axis=1)] = math.inf
        lowest = bounds.min(initial=math.inf)
        if lowest >= cutoff:
            return None
        tied = np.flatnonzero(bounds <= lowest * (1 + ROUNDING))
        fits = [cut for cut in self.cuts if not cut.on_cost]
        chosen = tied[fits[-1].shortfall(self.counts[tied]).argmin()] if fits else tied[0]
        return self.counts[chosen], float(bounds[chosen])

    def widen(self) -> bool:
        """Keep more sets, if those beyond the table hold the bound down. Returns whether it did."""
        if self._beyond > self.bounds.min(initial=math.inf) or self._whole:
            return False
        if 4 * self._width * self._kinds > _MOST_BEAM_CELLS:
            return False
        self._width *= 4
        self._build()
        return True

    def _refresh(self) -> None:
        if self._stale and self._beyond < self.bounds.min(initial=math.inf):
            self._build()

    def _build(self) -> None:
        """A beam search over the kinds. What it drops is bounded by its cost so far and a fractional knapsack."""
        costs = self._tables.opening_costs
        cuts = self.cuts[-_RANKING_CUTS:]
        worth = np.array([cut.worth for cut in cuts]).reshape(len(cuts), self._kinds)
        self._whole = math.prod(len(of_kind) + 1 for of_kind in costs) <= self._width
        fixed = np.array([self._tables.lowest_prices])
        needs = np.array([[float(cut.shortfall(np.zeros(self._kinds, np.int64))) for cut in cuts]])
        choices = []
        beyond = math.inf
        for kind, of_kind in enumerate(costs):
            parent, count = np.divmod(np.arange(len(fixed) * (len(of_kind) + 1)), len(of_kind) + 1)
            fixed = fixed[parent] + np.append(0.0, np.cumsum(of_kind))[count]
            needs = needs[parent] - count[:, None] * worth[:, kind]
            if len(fixed) > self._width:
                rest = [_cost_to_cover(costs[kind + 1 :], cut, needs[:, place]) for place, cut in enumerate(cuts)]
                bounds = fixed + np.max(rest, axis=0) if cuts else fixed
                ranked = np.argsort(bounds, kind="stable")
                beyond = min(beyond, float(bounds[ranked[self._width]]))
                kept = ranked[: self._width]
                parent, count, fixed, needs = parent[kept], count[kept], fixed[kept], needs[kept]
            choices.append((parent, count))
        self.counts = np.zeros((len(fixed), self._kinds), np.int64)
        state = np.arange(len(fixed))
        for kind, (parent, count) in reversed(list(enumerate(choices))):
            self.counts[:, kind] = count[state]
            state = parent[state]
        self.fixed = fixed
        self.bounds = self.bounds_of(self.counts, fixed)
        self._beyond = self._rounded_up(beyond)
        self._stale = False

    def _rounded_up(self, bound: float) -> float:
        """To the next cost that a plan can have."""
        if not self._grain or bound == math.inf:
            return bound
        prices = self._tables.lowest_prices
        return prices + self._grain * math.ceil((bound - prices) / self._grain - 1e-6)


def _cost_to_cover(costs: Sequence[Floats], cut: RoomCut, needs: Floats) -> Floats:
    """The least that each need costs, with fractions of the rooms of the last kinds, whose costs these are."""
    cost = np.concatenate([np.zeros(0), *costs])
    worth = np.repeat(cut.worth[len(cut.worth) - len(costs) :], [len(of_kind) for of_kind in costs])
    useful = np.flatnonzero(worth > (cost if cut.on_cost else 0.0))
    useful = useful[np.argsort(cost[useful] / worth[useful], kind="stable")]
    covered = np.append(0.0, np.cumsum(worth[useful]))
    spent = np.interp(needs, covered, np.append(0.0, np.cumsum(cost[useful])))
    left = np.maximum(needs - covered[-1], 0.0)
    return spent + (left if cut.on_cost else np.where(left > 0, np.inf, 0.0))


def _cost_grain(tables: DayTables) -> float:
    """A cost of which every plan's is a multiple, beside the lowest prices; or 0."""
    if tables.costs_vary:
        return 0.0
    costs = np.concatenate(tables.opening_costs)
    for grain in (float(costs.max()), *_COST_GRAINS):
        if grain > 0 and np.allclose(costs / grain, np.round(costs / grain), rtol=0, atol=ROUNDING):
            return grain
    return 0.0
