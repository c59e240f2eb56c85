"""What a shard does under `[ambiguity] moments`. It answers the same calls as `convolution.solver.ListSolver`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.tolerances import ROUNDING
from slotwright.subproblems.convolution.columns import Column, Duals, unflattened, within_limit
from slotwright.subproblems.convolution.packing import Attempt, Packed
from slotwright.subproblems.convolution.solver import Priced, PricingTask
from slotwright.subproblems.moments.knapsack import COMPLETE, FOUND, WORK, Found, Knapsack, search_band
from slotwright.subproblems.moments.packing import packed
from slotwright.subproblems.moments.tables import column_of, moment_tables, room_shares
from slotwright.subproblems.watch import watching


@dataclass(frozen=True)
class KnapsackParameters:
    """How pricing searches.

    Attributes:
        bands: Of the standard deviation. More make each knapsack tighter, and there are more to solve.
        heuristic_work: Of the search from one list, in units looked at.
        improvements: That such a search may make.
        kept: The best of those, which it returns.
    """

    bands: int = 32
    heuristic_work: int = 30_000
    improvements: int = 100
    kept: int = 2


PARAMETERS = KnapsackParameters()


class MomentSolver:
    """A day's tables and sizes."""

    def __init__(self, day: Day) -> None:
        self.tables, self.sizes = moment_tables(day)
        self._shares = np.maximum(room_shares(self.sizes), np.finfo(float).tiny ** 0.5)
        self._units = int(self.tables.items.copies.sum())
        self._edges = [self._band_edges(kind) for kind in range(len(self.tables.rooms))]

    def item_sizes(self) -> tuple[Floats, Floats]:
        """Each item's mean load and its variance, in minutes."""
        return self.sizes.load.mean(axis=0), self.sizes.variance

    def pack(self, attempt: Attempt, deadline: Deadline) -> Packed:
        """Try to fill a set of rooms safely."""
        return packed(self.tables, self.sizes, attempt, deadline)

    def improve(self, kind: int, lists: Sequence[tuple[int, ...]], duals: Duals, deadline: Deadline) -> list[Column]:
        """For each list, good safe columns that keep its most valuable item and about its standard deviation."""
        worth = self._worth(kind, duals)
        watch = watching(deadline)
        knapsacks: dict[int, Knapsack] = {}
        better = []
        for items in filter(None, lists):
            kept = max(items, key=lambda item: worth[item])
            if worth[kept] <= 0:
                continue
            band = self._band_of(kind, items)
            if band not in knapsacks:
                knapsacks[band] = self._knapsack(kind, band, worth, np.flatnonzero(worth > 0))
            forced = int((knapsacks[band].item == kept).argmax())
            found = self._space_for(PARAMETERS.improvements)
            search_band(knapsacks[band], forced, 0.0, True, PARAMETERS.heuristic_work, watch, found)
            better += _lists_in(found)[-PARAMETERS.kept :]
        return self._columns(kind, better)

    def price(self, task: PricingTask, duals: Duals, best_worth: float, deadline: Deadline) -> Priced:
        """Search exactly, in the task's part of the bands."""
        worth = self._worth(task.kind, duals)
        # An item that is worth nothing only adds risk, so the best list does without it.
        useful = np.flatnonzero(worth > (-np.inf if task.listing else 0.0))
        watch = watching(deadline)
        threshold = float(task.threshold)
        work = 0
        lists: dict[tuple[int, ...], None] = {}
        complete = True
        for band in range(task.part, len(self._edges[task.kind]) - 1, task.parts):
            found = self._space_for(task.most_columns)
            knapsack = self._knapsack(task.kind, band, worth, useful)
            ended = search_band(knapsack, -1, threshold, not task.listing, int(task.most_work) - work, watch, found)
            work += int(found.tally[WORK])
            lists |= dict.fromkeys(_lists_in(found))
            if ended != COMPLETE:
                complete = False
                break
        return Priced(tuple(self._columns(task.kind, list(lists))), complete, work)

    def _worth(self, kind: int, duals: Duals) -> Floats:
        """By item. It is -inf for one that may not use the room, or is too long for it alone."""
        price = self.sizes.price[kind]
        possible = np.isfinite(price) & (self._shares[kind] <= 1 + ROUNDING)
        return np.where(possible, duals.items - (price if duals.with_costs else 0.0), -np.inf)

    def _band_edges(self, kind: int) -> Floats:
        """From 0 to the highest standard deviation of any safe list, which is that of a room of the highest ratio."""
        highest = float(np.sqrt((self.sizes.variance / self._shares[kind]).max()))
        if highest == 0:
            return np.array([0.0, ROUNDING])
        return np.linspace(0.0, highest * (1 + ROUNDING), PARAMETERS.bands + 1)

    def _band_of(self, kind: int, items: Sequence[int]) -> int:
        """That of a room that is full of this mix."""
        listed = list(items)
        deviation = np.sqrt(self.sizes.variance[listed].sum() / self._shares[kind, listed].sum())
        return int(np.searchsorted(self._edges[kind][1:-1], deviation))

    def _knapsack(self, kind: int, band: int, worth: Floats, useful: Ints) -> Knapsack:
        sizes = self.sizes
        low, high = self._edges[kind][band : band + 2].tolist()
        capacity = float(sizes.capacity[kind])
        factor = float(sizes.factor[kind])
        weight = np.maximum(sizes.load[kind] + factor * sizes.variance / (low + high), ROUNDING / self._units)
        order = useful[np.argsort(-worth[useful] / weight[useful], kind="stable")]
        item = np.repeat(order, self.tables.items.copies[order])
        rate = np.maximum(worth[item], 0.0) / self._shares[kind, item]
        return Knapsack(
            item=item,
            load=sizes.load[kind, item],
            variance=sizes.variance[item],
            worth=worth[item],
            weight=weight[item],
            rate_from=np.maximum.accumulate(rate[::-1])[::-1].copy(),
            most_weight=capacity - factor * low * high / (low + high) + ROUNDING,
            most_variance=high**2 * (1 + ROUNDING),
            capacity=capacity,
            factor=factor,
        )

    def _space_for(self, columns: int) -> Found:
        listed = np.empty(columns * min(self._units, 128) + self._units, np.int64)
        return Found(np.zeros(columns + 1, np.int64), listed, np.zeros(2, np.int64))

    def _columns(self, kind: int, lists: Sequence[tuple[int, ...]]) -> list[Column]:
        columns = [column_of(self.sizes, kind, items) for items in dict.fromkeys(lists)]
        return [column for column in columns if within_limit(self.tables, column)]


def _lists_in(found: Found) -> list[tuple[int, ...]]:
    return [tuple(sorted(items)) for items in unflattened(found.starts[: found.tally[FOUND] + 1], found.listed)]
