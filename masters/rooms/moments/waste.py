"""Column generation for equal rooms that has rows for the largest items only.

A list *wastes* what its items' shares leave of the room, and a plan's rooms are all shares plus all waste. Small items
pack with next to no waste, so their dual prices are held at their shares, and any number of them may be used. The LP
then covers the largest items with the least waste. It stays small on a day of any size.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.convolution.pool import ColumnPool
from slotwright.masters.rooms.convolution.pricer import Pricer
from slotwright.masters.rooms.convolution.room_sets import RoomCut
from slotwright.masters.rooms.moments.instance import MomentInstance
from slotwright.masters.search import Search
from slotwright.problem.arrays import Floats
from slotwright.problem.tolerances import VIOLATION
from slotwright.subproblems.convolution.columns import Duals, KindAndItems
from slotwright.subproblems.convolution.solver import improve
from slotwright.subproblems.highs import Program
from slotwright.subproblems.moments.tables import room_shares


@dataclass(frozen=True)
class WasteParameters:
    """Worth is measured in rooms.

    Attributes:
        large_share: Items above it have a row beside those that are asked for. Their lists are few, so that is cheap.
        most_rows: For such items.
        lowest_price: The part of its share that an item's dual price stays above, which steadies the duals.
        iterations: Of column generation, at most, for the bound.
        diving_iterations: After each fixing of lists.
        entering: The gain for which a list enters.
        pricing_tolerance: The gain that exact pricing looks for while it cannot yet prove a room.
        pricing_work: Of one exact pricing, in units looked at.
        starts_a_task: Of heuristic pricing.
        dives: A dive takes about so many steps.
    """

    large_share: float = 0.3
    most_rows: int = 500
    lowest_price: float = 0.98
    iterations: int = 40
    diving_iterations: int = 4
    entering: float = 1e-5
    pricing_tolerance: float = 3e-4
    pricing_work: float = 1e7
    starts_a_task: int = 50
    dives: int = 16


PARAMETERS = WasteParameters()


class WasteMaster:
    """The LP for the largest items that `fixed` lists leave. `cut` bounds the rooms, and then `dive` fixes more."""

    def __init__(
        self, instance: MomentInstance, fixed: Sequence[KindAndItems], rows: int, shards: Shards, search: Search
    ) -> None:
        self._instance = instance
        self._shards = shards
        self._search = search
        self._pool = ColumnPool(instance.tables)
        self._pricer = Pricer(instance, self._pool, shards, search)
        self._shares = room_shares(instance.sizes)[0]
        self._left = instance.tables.items.copies.copy()
        np.subtract.at(self._left, np.array([item for _, items in fixed for item in items], np.int64), 1)
        by_share = np.argsort(-self._shares, kind="stable")
        by_share = by_share[self._left[by_share] > 0]
        large = int((self._shares[by_share] > PARAMETERS.large_share).sum())
        self._largest = by_share[: max(rows, min(large, PARAMETERS.most_rows))]
        self._held = np.zeros(0, np.int64)  # the pool's column in each of the LP's, after the first ones
        self._amounts: Floats = np.zeros(0)
        self._duals = Duals(self._shares * (self._left > 0), 0.0, with_costs=False)

        shares = self._shares[self._largest]
        self._program = Program(presolve="off")
        alone = self._program.add_columns(len(shares), 1 - shares)
        surplus = self._program.add_columns(len(shares), (1 - PARAMETERS.lowest_price) * shares)
        copies = self._left[self._largest]
        self._rows = self._program.add_rows(np.column_stack([alone, surplus]), [1.0, -1.0], copies, copies)
        self._price_heuristically()

    def cut(self, proven_rooms: int) -> RoomCut | None:
        """A valid cut that asks for more rooms than are proven, if the LP leads to one."""
        for _ in range(PARAMETERS.iterations):
            if not self._solve():
                return None
            if self._price_heuristically() > len(self._largest) // 10:
                continue
            need = float(self._duals.items @ self._left)
            too_few = math.ceil(need - VIOLATION) - 1
            if too_few < proven_rooms:
                return None
            # So many rooms cannot hold the need unless some list is worth more than this.
            threshold = need / too_few * (1 - VIOLATION / need / 2)
            sought = min(threshold, 1 + PARAMETERS.pricing_tolerance)
            for level in dict.fromkeys([sought, threshold]):
                worth = self._pricer.exactly(self._duals, np.array([level]), PARAMETERS.pricing_work)
                if worth is not None and worth[0] <= threshold:
                    return RoomCut(need, worth, on_cost=False)
                if len(self._entering()):
                    break
            else:
                return None
        return None

    def generate(self, iterations: int) -> None:
        """Column generation with heuristic pricing alone."""
        for _ in range(iterations):
            if not (self._solve() and self._price_heuristically()):
                return

    def shares_left(self) -> float:
        """The rooms that the items outside all fixed lists need at least."""
        return float(self._shares @ self._left)

    def dive(self) -> list[KindAndItems]:
        """Lists that hold the largest items, by fixing the most used ones and solving again."""
        fixed: list[KindAndItems] = []
        at_once = math.ceil(self._shares[self._largest] @ self._left[self._largest] / PARAMETERS.dives)
        while self._solve():
            before = len(fixed)
            for place in np.argsort(-self._amounts, kind="stable"):
                amount = self._amounts[place]
                if amount < VIOLATION or (len(fixed) >= before + at_once and amount < 1 - VIOLATION):
                    break
                if len(fixed) > before and amount < 0.5:
                    break
                items = self._pool.columns[self._held[place]].items
                for _ in range(max(1, int(amount + VIOLATION))):
                    if all(items.count(item) <= self._left[item] for item in items):
                        np.subtract.at(self._left, list(items), 1)
                        fixed.append((0, items))
            if len(fixed) == before:
                break
            self._restrict()
            self.generate(PARAMETERS.diving_iterations)
        return fixed

    def _restrict(self) -> None:
        """Ask only for the items that are left, and only with lists of those."""
        left = self._left[self._largest]
        self._program.set_row_bounds(self._rows, left, left)
        spent = np.flatnonzero(~self._possible(self._held))
        if len(spent):
            self._program.delete_columns(2 * len(self._rows) + spent)
            self._held = np.delete(self._held, spent)

    def _possible(self, numbers: np.ndarray) -> np.ndarray:
        """By each of these columns: whether its items are left."""
        entries = np.column_stack(self._pool.entries(numbers)) @ [len(self._left), 1]
        entries, repeats = np.unique(entries, return_counts=True)
        place, item = np.divmod(entries, len(self._left))
        return np.bincount(place[repeats > self._left[item]], minlength=len(numbers)) == 0

    def _entering(self) -> np.ndarray:
        """The pool's columns that the LP lacks and would take. At first that is all of them."""
        gains = self._pool.worth(self._duals) > (1 + PARAMETERS.entering if len(self._held) else 0.0)
        gains[self._held] = False
        numbers = np.flatnonzero(gains)
        return numbers[self._possible(numbers)]

    def _solve(self) -> bool:
        """Returns False if the search is over."""
        numbers = self._entering()
        if len(numbers):
            matrix = np.zeros((len(numbers), len(self._left)))
            np.add.at(matrix, self._pool.entries(numbers), 1.0)
            waste = np.maximum(1 - matrix @ self._shares, 0.0)
            self._program.add_priced_columns(waste, matrix[:, self._largest])
            self._held = np.append(self._held, numbers)
        with self._search.timed("master"):
            solved = self._program.solve(self._search.deadline)
        if solved.status != "optimal" or self._search.finished():
            return False
        self._search.count("iterations")
        prices = self._shares.copy()
        prices[self._largest] += solved.duals
        self._duals = Duals(np.where(self._left > 0, np.maximum(prices, 0.0), 0.0), 0.0, with_costs=False)
        self._amounts = solved.x[2 * len(self._rows) :]
        return True

    def _price_heuristically(self) -> int:
        """Seek a list around each of the largest items. Returns how many the LP would take."""
        lists = [(item,) for item in self._largest.tolist() if self._left[item]]
        size = PARAMETERS.starts_a_task
        tasks = [(0, lists[first : first + size]) for first in range(0, len(lists), size)]
        with self._search.timed("heuristic_pricing"):
            found = self._shards.map(improve, tasks, self._instance.solver, self._duals, self._search.deadline)
        self._search.count("columns", self._pool.add(column for columns in found for column in columns))
        return len(self._entering())
