"""The columns that the coordinator knows."""

from collections.abc import Iterable, Sequence

import numpy as np

from slotwright.problem.arrays import Floats, Ints
from slotwright.subproblems.convolution.columns import Column, Duals, flattened
from slotwright.subproblems.convolution.tables import DayTables


class ColumnPool:
    """Each column once, in the order in which they came, with arrays for valuing them all at once."""

    def __init__(self, tables: DayTables) -> None:
        self._kinds = len(tables.rooms)
        self._joint = tables.most_hazard < np.inf
        self._known: set[tuple[int, tuple[int, ...], int]] = set()
        self.columns: list[Column] = []
        self.kind: Ints = np.zeros(0, np.int64)
        self.hazard: Floats = np.zeros(0)  # 0 where there is no joint limit
        self.cost: Floats = np.zeros(0)
        self._starts: Ints = np.zeros(1, np.int64)
        self._items: Ints = np.zeros(0, np.int64)

    def __len__(self) -> int:
        return len(self.columns)

    def add(self, columns: Iterable[Column]) -> int:
        """Returns how many were new."""
        new = []
        for column in columns:
            if column[:3] not in self._known:
                self._known.add(column[:3])
                new.append(column)
        if new:
            starts, items = flattened([column.items for column in new])
            self._starts = np.append(self._starts, self._starts[-1] + starts[1:])
            self._items = np.append(self._items, items)
            self.kind = np.append(self.kind, [column.kind for column in new])
            self.hazard = np.append(self.hazard, [column.hazard if self._joint else 0.0 for column in new])
            self.cost = np.append(self.cost, [column.cost for column in new])
            self.columns += new
        return len(new)

    def worth(self, duals: Duals) -> Floats:
        """By column."""
        if not self.columns:
            return np.zeros(0)
        items = np.add.reduceat(duals.items[self._items], self._starts[:-1])
        return items - duals.hazard * self.hazard - duals.with_costs * self.cost

    def best_worth(self, duals: Duals) -> Floats:
        """By kind: of its best column, or of the empty list."""
        best = np.zeros(self._kinds)
        np.maximum.at(best, self.kind, self.worth(duals))
        return best

    def entries(self, numbers: Ints) -> tuple[Ints, Ints]:
        """For each item of these columns, the column's place among them, and the item."""
        lengths = self._starts[numbers + 1] - self._starts[numbers]
        place = np.repeat(np.arange(len(numbers)), lengths)
        within = np.arange(len(place)) - (np.cumsum(lengths) - lengths)[place]
        return place, self._items[self._starts[numbers][place] + within]

    def take(self, numbers: Sequence[int] | Ints) -> list[Column]:
        """These columns."""
        return [self.columns[number] for number in numbers]
