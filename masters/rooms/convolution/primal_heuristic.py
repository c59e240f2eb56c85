"""Plans, by annealing in chosen sets of rooms."""

import math
from collections.abc import Sequence

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.convolution.instance import ExactInstance
from slotwright.masters.rooms.convolution.pool import ColumnPool
from slotwright.masters.rooms.convolution.room_sets import RoomCut, RoomSets
from slotwright.masters.search import Search
from slotwright.problem.arrays import Floats, Ints
from slotwright.subproblems.convolution.columns import Column, KindAndItems, within_limit
from slotwright.subproblems.convolution.packing import Attempt, overshoot_of
from slotwright.subproblems.convolution.solver import pack

_STEPS_A_UNIT = 60  # of annealing at the least effort
_SPREADS_IN_HAND = 2.0  # standard deviations that a room is guessed to keep free, before there are duals
_MOST_BISECTIONS = 12
_FINEST_BISECTION = 0.004  # of the need
_BEAM = 64


class PrimalHeuristic:
    """Every safe list that it meets goes into the pool."""

    def __init__(self, instance: ExactInstance, pool: ColumnPool, shards: Shards, search: Search) -> None:
        self._instance = instance
        self._tables = instance.tables
        self._pool = pool
        self._shards = shards
        self._search = search
        self._attempts = 0
        self._nearest: dict[bytes, tuple[float, tuple[Column, ...]]] = {}  # by set: its least overshoot, and the lists
        self.best: Sequence[Column] = ()

    def guess(self) -> RoomCut:
        """What the rooms are worth and the items need, from means and variances alone. It is no valid cut."""
        instance = self._instance
        copies = self._tables.items.copies
        need = float(instance.mean @ copies)
        hours = self._tables.kinds.closes + self._tables.kinds.turnover
        variance_a_step = float(instance.variance @ copies) / max(need, 1e-9)
        worth = np.maximum(hours - _SPREADS_IN_HAND * np.sqrt(variance_a_step * hours), hours / 4)
        return RoomCut(0.8 * need, worth, on_cost=False)

    def descend(
        self, guide: RoomCut, effort: int, start: Sequence[KindAndItems] = (), bisections: int = _MOST_BISECTIONS
    ) -> None:
        """Bisect on the worth of the rooms, between the guide's need and that of the best plan."""
        search = self._search
        if not self.best:
            self.fill(self._instance.available, effort)
        if not self.best:
            return
        too_little = guide.need
        enough = float(self._instance.counts_of(self.best) @ guide.worth)
        tried = set()
        for _ in range(bisections):
            if search.finished() or enough - too_little <= _FINEST_BISECTION * abs(guide.need):
                return
            level = (too_little + enough) / 2
            counts = self._cheapest_worth(guide.worth, level)
            if counts is None or (counts.tobytes() not in tried and self.fill(counts, effort, start)):
                enough = level
            else:
                tried.add(counts.tobytes())
                too_little = max(level, float(counts @ guide.worth) * (1 + 1e-9))

    def fill(self, counts: Ints, effort: int, start: Sequence[KindAndItems] = ()) -> bool:
        """Anneal in one set of rooms, from two starts. Returns whether a safe plan was found."""
        steps = _STEPS_A_UNIT * effort * (int(self._tables.items.copies.sum()) + 10)
        _, nearest = self._nearest.get(counts.tobytes(), (math.inf, self.best))
        known = [column[:2] for column in sorted(nearest, key=lambda column: -self._load_of(column))]
        attempts = [
            Attempt(counts, steps, self._attempts, start, warm=bool(start)),
            Attempt(counts, steps, self._attempts + 1, known, warm=bool(known) and not start),
        ]
        self._attempts += len(attempts)
        with self._search.timed("annealing"):
            answers = self._shards.map(pack, attempts, self._instance.solver, self._search.deadline)
        for answer in answers:
            self._pool.add(column for column in answer.columns if within_limit(self._tables, column))
            if answer.overshoot < self.overshoot_in(counts):
                self._nearest[counts.tobytes()] = answer.overshoot, answer.columns
            if answer.overshoot == 0:
                self.offer(answer.columns)
        return any(answer.overshoot == 0 for answer in answers)

    def overshoot_in(self, counts: Ints) -> float:
        """The least that any attempt in this set has ended with."""
        return self._nearest.get(counts.tobytes(), (math.inf,))[0]

    def offer(self, columns: Sequence[Column]) -> None:
        """Give the search a plan, if it is safe."""
        if overshoot_of(self._tables, columns) > 0:
            return
        cost = self._instance.cost_of(columns)
        if not self.best or cost < self._instance.cost_of(self.best):
            self.best = columns
            self._search.offer(self._instance.plan_of(columns), cost)

    def _cheapest_worth(self, worth: Floats, level: float) -> Ints | None:
        """The cheapest set that is worth so much, if it costs less than the best plan."""
        sets = RoomSets(self._tables, [RoomCut(level, worth, on_cost=False)], _BEAM)
        found = sets.cheapest(self._instance.cost_of(self.best) * (1 - self._search.gap))
        return None if found is None else found[0]

    def _load_of(self, column: Column) -> float:
        return float(sum(self._instance.mean[item] for item in column.items))
