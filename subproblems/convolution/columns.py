"""Lists as columns of the master problem."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from slotwright.problem.arrays import Floats, Ints
from slotwright.subproblems.convolution.list_risk import Scratch, measure_lists
from slotwright.subproblems.convolution.tables import DayTables, hazard_of

KindAndItems = tuple[int, tuple[int, ...]]
"""A list before it is measured. The items are sorted, and an item's copies repeat it."""


class Column(NamedTuple):
    """A list in a room of one kind.

    Attributes:
        kind: Of the room.
        items: Sorted, with repeats.
        last: The position in the order of earliest starts that is moved to the end, or `IN_ORDER`.
        risk: Of ending after closing.
        cost: Of its assignments above their lowest prices, and of its overtime.
    """

    kind: int
    items: tuple[int, ...]
    last: int
    risk: float
    cost: float

    @property
    def hazard(self) -> float:
        """Its part of the joint limit."""
        return hazard_of(self.risk)


@dataclass(frozen=True)
class Duals:
    """Prices at which a list is worth its items, less its hazard and, if `with_costs`, less its cost."""

    items: Floats
    hazard: float
    with_costs: bool

    def worth(self, column: Column) -> float:
        """Of one column."""
        worth = sum(self.items[item] for item in column.items) - self.with_costs * column.cost
        return float(worth - self.hazard * column.hazard if self.hazard else worth)


def flattened(lists: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    """Where each list starts, and one more, and all their items in a row."""
    starts = np.cumsum([0, *map(len, lists)])
    return starts, np.array([item for items in lists for item in items], np.int64)


def unflattened(starts: Ints, listed: Ints) -> list[tuple[int, ...]]:
    """The reverse of `flattened`."""
    items = listed[: starts[-1]].tolist()
    return [tuple(items[first:last]) for first, last in pairwise(starts.tolist())]


def measured(tables: DayTables, lists: Sequence[KindAndItems], hazard_price: float, scratch: Scratch) -> list[Column]:
    """Each list in its best order at that price of hazard. It may be over its room's limit."""
    kind_of = np.array([kind for kind, _ in lists], np.int64)
    starts, listed = flattened([items for _, items in lists])
    risks = np.zeros(len(lists))
    costs = np.zeros(len(lists))
    lasts = np.zeros(len(lists), np.int64)
    measure_lists(
        tables.laws, tables.items, tables.kinds, kind_of, starts, listed, hazard_price, scratch, risks, costs, lasts
    )
    found = zip(lists, lasts.tolist(), risks.tolist(), costs.tolist(), strict=True)
    return [Column(kind, items, last, risk, cost) for (kind, items), last, risk, cost in found]


def within_limit(tables: DayTables, column: Column) -> bool:
    """Whether a plan may hold this column."""
    return bool(column.risk <= tables.kinds.most_risk[column.kind] and column.cost < np.inf)
