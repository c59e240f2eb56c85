"""The columns that the coordinator knows. A shape with few has all of them here, and the others are priced in."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slotwright.distributed.shards import Shards, Shared
from slotwright.masters.rooms.separation.closed_form import ClosedForm
from slotwright.masters.search import Search
from slotwright.problem.arrays import Flags, Floats, IntMatrix, Ints
from slotwright.subproblems.rooms.columns.listing import Branch, branches, expected_columns, listed
from slotwright.subproblems.rooms.columns.pricing import Prices, credit_all, descend, describe, subtract_duals
from slotwright.subproblems.rooms.columns.room_types import RoomTypes, moments_of
from slotwright.subproblems.rooms.columns.slots import Slots
from slotwright.subproblems.watch import slices, watching

_WORDS = 8_000_000  # of bits in the pool, about
_LISTED = 40_000  # columns of one shape
_STEP_WORDS = 128_000_000  # of one branch of a walk, after which it is split
_BATCH = 16


@dataclass(frozen=True)
class Columns:
    shape: Ints
    masks: Ints
    bits: IntMatrix
    costs: Floats  # of prices and overtime; raised in place where more becomes known
    least_credits: Floats  # that waiting limits force, for the blame of the `Slots`
    timed: Flags  # whether the cost has been raised for waiting and idling

    def __len__(self) -> int:
        return len(self.masks)

    def take(self, rows: Ints | Flags | slice) -> "Columns":
        return Columns(
            self.shape[rows],
            self.masks[rows],
            self.bits[rows],
            self.costs[rows],
            self.least_credits[rows],
            self.timed[rows],
        )

    def credits(self, blame: IntMatrix) -> Floats:
        credits = np.empty(len(self))
        credit_all(self.masks, self.bits, blame, credits)
        return np.maximum(credits, self.least_credits)

    def values(self, prices: Prices, credits: Floats) -> Floats:
        values = prices.per_credit * credits
        values += self.costs if prices.per_cost else np.where(self.costs < np.inf, 0.0, np.inf)
        subtract_duals(self.masks, prices.duals, values)
        return values


class Pool:
    def __init__(
        self, shapes: RoomTypes, slots: Slots | None, held: Shared[RoomTypes], shards: Shards, search: Search
    ) -> None:
        self.slots = slots
        self.shapes, self._held, self._shards, self._search = shapes, held, shards, search
        self._words, kinds = shapes.minutes.shape[1] // 64, len(shapes.limit)
        self.space = max(_WORDS // self._words, 4 * kinds * shapes.groups)
        self._all = Columns(
            np.zeros(self.space, np.int64), np.zeros(self.space, np.int64),
            np.zeros((self.space, self._words), np.int64), np.zeros(self.space), np.zeros(self.space),
            np.zeros(self.space, bool),
        )  # fmt: skip
        self._size = 0
        self._known: set[tuple[int, int]] = set()
        self._branches = [branches(Branch(shape), shapes.groups) for shape in range(kinds)]
        self.whole = np.zeros(kinds, bool)  # by shape: whether all its columns are here
        self._list_small_shapes()
        for shape in np.flatnonzero(~self.whole):
            self.add(np.full(shapes.groups, shape), 1 << np.arange(shapes.groups))
        self._lasting = self._size
        moments = moments_of(shapes, search.deadline)
        # Steps × words that a walk is expected to take, and then what the last one took.
        self.walk_work = self._words * sum(
            expected_columns(shapes, each, moments) for each in np.flatnonzero(~self.whole).tolist()
        )

    @property
    def columns(self) -> Columns:
        return self._all.take(slice(self._size))

    def add(self, shape: Ints, masks: Ints) -> int:
        """As many of the new ones as there is space and time for. Returns their number."""
        pairs = zip(shape.tolist(), masks.tolist(), strict=True)
        new = [each for each in dict.fromkeys(pairs) if not self.whole[each[0]] and each not in self._known]
        new = new[: self.space - self._size]
        added = 0
        for rows in slices(len(new), self._words):
            if self._search.deadline.passed():
                break
            self._known.update(new[rows])
            added += self._append(*np.array(new[rows], np.int64).T.copy())
        return added

    def improve(self, prices: Prices, starts: Columns) -> int:
        """Add what local search finds from these columns."""
        shape, masks = starts.shape, starts.masks
        shape, masks = shape[~self.whole[shape]], masks[~self.whole[shape]]
        descend(self.shapes, prices, shape, masks, np.zeros(len(masks)), watching(self._search.deadline))
        return self.add(shape[masks != 0], masks[masks != 0])

    def best(self, prices: Prices, count: int) -> Columns:
        """Of each shape, the columns of least value."""
        columns = self.columns
        values = columns.values(prices, columns.credits(prices.blame))
        order = np.lexsort((values, columns.shape))
        return columns.take(
            order[np.arange(len(order)) - np.searchsorted(columns.shape[order], columns.shape[order]) < count]
        )

    def time(self, numbers: Ints, closed_form: ClosedForm) -> None:
        """Raise these columns to what waiting must cost. Each gains copies that take more credit, and cost less."""
        shapes, columns = self.shapes, self._all
        members, shape = shapes.members(columns.masks[numbers]), columns.shape[numbers]
        rooms = [int(np.argmax(shapes.shape_of == each)) for each in shape]
        lists = [
            (room, tuple(np.flatnonzero(held[shapes.group_of]).tolist()))
            for room, held in zip(rooms, members, strict=True)
        ]
        prices = (members * shapes.prices[shape]).sum(axis=1)
        costs = np.maximum(columns.costs[numbers, None], prices[:, None] + closed_form.floors(lists))
        row, level = np.nonzero(costs < np.column_stack([np.full(len(costs), np.inf), costs[:, :-1]]))
        columns.timed[numbers] = True
        if len(row) > self.space - self._size or not self.whole.all():  # the pool may forget copies, so it gets none
            columns.costs[numbers] = costs[:, -1]
            return
        copies = columns.take(numbers[row])
        copies.costs[:], copies.least_credits[:] = (
            costs[row, level],
            np.maximum(copies.least_credits, level * closed_form.width),
        )
        columns.costs[numbers] = np.inf
        self._store(copies)

    def thin(self) -> bool:
        """Once the pool is nearly full, forget the older half of the priced columns. Returns whether it did."""
        priced = self._size - self._lasting
        if self.whole.all() or priced <= 0.7 * (self.space - self._lasting):
            return False
        kept = self._all.take(np.arange(self._size - priced // 2, self._size))
        self._size, self._known = self._lasting, set(zip(kept.shape.tolist(), kept.masks.tolist(), strict=True))
        self._append(kept.shape, kept.masks)
        return True

    def price(self, prices: Prices, below: Floats, most: int, work: float) -> tuple[Floats, Floats] | None:
        """Walk the shapes that are not whole, for up to `most` columns each with a value under `below`, and add them.

        Returns, by shape, a lower bound on all values, and the value under which all columns are now here. None if the
        `work`, in steps × words, or the time was not enough.
        """
        below, search, spent = below.copy(), self._search, 0
        most = max(1, min(most, (self.space - self._size) // max(1, int((~self.whole).sum()))))
        shapes = [int(each) for each in np.flatnonzero(~self.whole) if below[each] > -np.inf]
        best = {shape: (np.zeros(0, np.int64), np.zeros(0)) for shape in shapes}
        waiting = [each for shape in shapes for each in self._branches[shape]]
        while waiting:
            if spent > work or search.deadline.passed():
                self.walk_work = max(self.walk_work, 2 * spent)
                return None
            batch, waiting = waiting[:_BATCH], waiting[_BATCH:]
            with search.timed("pricing"):
                answers = self._shards.map(
                    listed, batch, self._held, prices, below, most, _STEP_WORDS // self._words, search.deadline
                )
            for branch, (masks, values, steps) in zip(batch, answers, strict=True):
                spent += steps * self._words
                if steps > _STEP_WORDS // self._words:
                    waiting = self._split(branch) + waiting
                    continue
                masks, values = np.append(best[branch.shape][0], masks), np.append(best[branch.shape][1], values)
                order = np.lexsort((masks, values))[:most]
                best[branch.shape] = masks[order], values[order]
                if len(order) == most:
                    below[branch.shape] = values[order[-1]]
        self.walk_work, least = spent, below.copy()
        search.count("walks")
        for shape, (masks, values) in best.items():
            least[shape] = values.min(initial=below[shape])
            if len(masks) > self.space - self._size:
                below[shape] = -np.inf
            self.add(np.full(len(masks), shape), masks)
        if search.deadline.passed():  # some may not have been added
            return None
        return np.where(self.whole, np.inf, least), np.where(self.whole, np.inf, below)

    def _split(self, branch: Branch) -> list[Branch]:
        parts, siblings = branches(branch, self.shapes.groups), self._branches[branch.shape]
        siblings[siblings.index(branch) : siblings.index(branch) + 1] = parts
        return parts

    def _list_small_shapes(self) -> None:
        shapes, kinds = self.shapes, len(self.whole)
        nothing = Prices(0.0, 0.0, np.zeros(shapes.groups), np.zeros((shapes.groups, self._words), np.int64))
        most = min(_LISTED * (4 if self.slots else 1), self.space // 2)
        answers: Sequence[tuple[Ints, Floats, int]] = self._shards.map(
            listed, [Branch(shape) for shape in range(kinds)], self._held, nothing._replace(duals=nothing.duals + 1),
            np.zeros(kinds), most + 1, 3 * most, self._search.deadline,
        )  # fmt: skip
        for shape in np.argsort([len(each[0]) for each in answers], kind="stable"):
            if self._search.deadline.passed():
                break
            masks, _, steps = answers[shape]
            if steps <= 3 * most and len(masks) <= most and self._size + len(masks) <= self.space // 2:
                self._append(np.full(len(masks), shape), np.sort(masks))
                self.whole[shape] = True

    def _append(self, shape: Ints, masks: Ints) -> int:
        bits, costs = np.zeros((len(masks), self._words), np.int64), np.zeros(len(masks))
        describe(self.shapes, shape, masks, bits, costs)
        credits, waiting = self.slots.floors(self.shapes, shape, masks) if self.slots else (np.zeros(len(masks)), 0.0)
        fits = np.isfinite(costs) & (credits <= self.shapes.allowed_each[shape])
        new = Columns(shape, masks, bits, costs + waiting, credits, ~fits).take(fits)
        self._store(new)
        self._search.count("columns", len(new))
        return len(new)

    def _store(self, new: Columns) -> None:
        for name, values in vars(new).items():
            getattr(self._all, name)[self._size : self._size + len(new)] = values
        self._size += len(new)
