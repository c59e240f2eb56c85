"""The columns that the coordinator knows. A room type with few has all of them here; the others' are priced in."""

from dataclasses import dataclass

import numpy as np

from slotwright.distributed.shards import Shards, Shared
from slotwright.masters.rooms.separation.closed_form import ClosedForm
from slotwright.masters.search import Search
from slotwright.problem.arrays import Flags, Floats, IntMatrix, Ints
from slotwright.subproblems.rooms.columns.local_search import improve_columns
from slotwright.subproblems.rooms.columns.pricing import Branch, price_branch
from slotwright.subproblems.rooms.columns.room_types import RoomTypes
from slotwright.subproblems.rooms.columns.slots import SlotBounds
from slotwright.subproblems.rooms.columns.values import Duals, count_credits, evaluate_columns, subtract_duals
from slotwright.subproblems.watch import slices, watching


@dataclass(frozen=True)
class PoolParameters:
    """How many columns are kept. More take memory and slow every LP's pricing, and save calls of exact pricing.

    Attributes:
        words: Of overrun bitsets in the whole pool.
        least_capacity: Columns for each room type and group, however many scenarios there are.
        most_enumerated: A room type with no more columns than this has all of them listed at the start.
        waiting_factor: On that number where slots bound the waiting, since exact pricing does not see those bounds.
        steps_a_column: Listing a room type is given up after this many steps for each column that it may have.
        crowded_share: Of the space for priced columns. Once more is taken, the older half is forgotten.
    """

    words: int = 8_000_000
    least_capacity: int = 4
    most_enumerated: int = 40_000
    waiting_factor: int = 4
    steps_a_column: int = 3
    crowded_share: float = 0.7


PARAMETERS = PoolParameters()


@dataclass(frozen=True)
class Columns:
    """A table with a row for each column.

    Attributes:
        room_type: Of the room.
        masks: The groups, as bits.
        overruns: The scenarios in which the room overruns, as a bitset.
        costs: A lower bound on the cost beside the room's own; raised in place when more becomes known.
        least_credits: The credit that limits on waiting force, whatever the overruns.
        timed: Whether `Pool.add_timing_costs` has raised the cost.
    """

    room_type: Ints
    masks: Ints
    overruns: IntMatrix
    costs: Floats
    least_credits: Floats
    timed: Flags

    def __len__(self) -> int:
        return len(self.masks)

    def take(self, rows: Ints | Flags | slice) -> "Columns":
        """Some of the rows: a view for a slice, and else a copy."""
        return Columns(
            self.room_type[rows],
            self.masks[rows],
            self.overruns[rows],
            self.costs[rows],
            self.least_credits[rows],
            self.timed[rows],
        )

    def credits(self, blame: IntMatrix) -> Floats:
        """By column: how many of the scenarios that it fails are blamed on one of its groups, at least."""
        credits = np.empty(len(self))
        count_credits(self.masks, self.overruns, blame, credits)
        return np.maximum(credits, self.least_credits)

    def values(self, duals: Duals, credits: Floats) -> Floats:
        """By column: its weighted cost and credit, less the duals of its groups; inf if its cost is."""
        values = duals.credit_weight * credits
        if duals.cost_weight:
            values += self.costs
        else:
            values += np.where(self.costs < np.inf, 0.0, np.inf)
        subtract_duals(self.masks, duals.by_group, values)
        return values

    def least_by_type(self, values: Floats, type_count: int) -> Floats:
        """By room type: the least of these values, or the 0 of an unused room if that is less."""
        least = np.zeros(type_count)
        np.minimum.at(least, self.room_type, values)
        return least


class Pool:
    """A store of columns of fixed capacity.

    Attributes:
        types: The day.
        capacity: The most columns that it holds.
        complete: By room type: whether all its columns are here, so that it needs no pricing.
    """

    def __init__(
        self,
        types: RoomTypes,
        slot_bounds: SlotBounds | None,
        shared_types: Shared[RoomTypes],
        shards: Shards,
        search: Search,
    ) -> None:
        self.types = types
        self.capacity = max(
            PARAMETERS.words // types.words, PARAMETERS.least_capacity * types.type_count * types.groups
        )
        self.complete = np.zeros(types.type_count, bool)
        self._slot_bounds = slot_bounds
        self._search = search
        self._storage = Columns(
            room_type=np.zeros(self.capacity, np.int64),
            masks=np.zeros(self.capacity, np.int64),
            overruns=np.zeros((self.capacity, types.words), np.int64),
            costs=np.zeros(self.capacity),
            least_credits=np.zeros(self.capacity),
            timed=np.zeros(self.capacity, bool),
        )
        self._size = 0
        self._known: set[tuple[int, int]] = set()  # (room type, mask)

        self._enumerate_small_types(shared_types, shards)
        for room_type in np.flatnonzero(~self.complete):
            self.add(np.full(types.groups, room_type), 1 << np.arange(types.groups))
        self._permanent = self._size  # the columns so far are never forgotten

    @property
    def columns(self) -> Columns:
        """A view of all that it holds. A column keeps its number until `forget_if_crowded` forgets some."""
        return self._storage.take(slice(self._size))

    @property
    def space_left(self) -> int:
        """How many more columns fit."""
        return self.capacity - self._size

    def add(self, room_type: Ints, masks: Ints) -> int:
        """Add as many of the new ones as there is space and time for. Returns their number."""
        keys = dict.fromkeys(zip(room_type.tolist(), masks.tolist(), strict=True))
        new = [key for key in keys if not self.complete[key[0]] and key not in self._known]
        new = new[: self.space_left]
        added = 0
        for rows in slices(len(new), self.types.words):
            if self._search.deadline.passed():
                break
            self._known.update(new[rows])
            new_types, new_masks = np.array(new[rows], np.int64).T.copy()
            added += self._append(new_types, new_masks)
        return added

    def add_by_local_search(self, duals: Duals, starts: Columns) -> int:
        """Heuristic pricing: add the local minima of the value that these columns lead to. Returns how many are new."""
        priced = ~self.complete[starts.room_type]
        room_type = starts.room_type[priced]
        masks = starts.masks[priced]
        improve_columns(self.types, duals, room_type, masks, watching(self._search.deadline))
        return self.add(room_type[masks != 0], masks[masks != 0])

    def best(self, duals: Duals, count: int) -> Columns:
        """Of each room type, the `count` columns of least value."""
        columns = self.columns
        values = columns.values(duals, columns.credits(duals.blame))
        order = np.lexsort((values, columns.room_type))
        sorted_types = columns.room_type[order]
        rank_in_type = np.arange(len(order)) - np.searchsorted(sorted_types, sorted_types)
        return columns.take(order[rank_in_type < count])

    def add_timing_costs(self, numbers: Ints, closed_form: ClosedForm) -> None:
        """Raise these columns' costs to what waiting and idling must cost in any order and with any starts.

        A list that may fail more of its blamed scenarios can start later and wait less. So a column is replaced by
        copies, one for each level of credit at which its cost falls.
        """
        types = self.types
        columns = self._storage
        members = types.members(columns.masks[numbers])
        room_types = columns.room_type[numbers]
        lists = []
        for room_type, groups in zip(room_types, members, strict=True):
            room = int(np.argmax(types.type_of == room_type))
            lists.append((room, tuple(np.flatnonzero(groups[types.group_of]).tolist())))
        prices = (members * types.prices[room_types]).sum(axis=1)
        costs = np.maximum(columns.costs[numbers, None], prices[:, None] + closed_form.floors(lists))  # by level
        costs_a_level_down = np.column_stack([np.full(len(costs), np.inf), costs[:, :-1]])
        row, level = np.nonzero(costs < costs_a_level_down)
        columns.timed[numbers] = True

        # A pool that is priced may forget a copy, so there a column only gets the cost of its highest level.
        if len(row) > self.space_left or not self.complete.all():
            columns.costs[numbers] = costs[:, -1]
            return
        copies = columns.take(numbers[row])
        copies.costs[:] = costs[row, level]
        copies.least_credits[:] = np.maximum(copies.least_credits, level * closed_form.width)
        columns.costs[numbers] = np.inf
        self._store(copies)

    def forget_if_crowded(self) -> bool:
        """Once the pool is nearly full, forget the older half of the priced columns. Returns whether it did."""
        priced = self._size - self._permanent
        if self.complete.all() or priced <= PARAMETERS.crowded_share * (self.capacity - self._permanent):
            return False
        kept = self._storage.take(np.arange(self._size - priced // 2, self._size))
        self._size = self._permanent
        self._known = set(zip(kept.room_type.tolist(), kept.masks.tolist(), strict=True))
        self._append(kept.room_type, kept.masks)
        return True

    def _enumerate_small_types(self, shared_types: Shared[RoomTypes], shards: Shards) -> None:
        """Take all columns of the room types that have the fewest, into up to half of the pool."""
        types = self.types
        deadline = self._search.deadline
        most = PARAMETERS.most_enumerated
        if self._slot_bounds:
            most *= PARAMETERS.waiting_factor
        most = min(most, self.capacity // 2)
        budget = PARAMETERS.steps_a_column * most

        # At these duals every column has a negative value, so pricing lists them all.
        duals = Duals(0.0, 0.0, np.ones(types.groups), np.zeros((types.groups, types.words), np.int64))
        roots = [Branch(room_type) for room_type in range(types.type_count)]
        below = np.zeros(types.type_count)
        answers = shards.map(price_branch, roots, shared_types, duals, below, most + 1, budget, deadline)
        for room_type in np.argsort([len(answer.masks) for answer in answers], kind="stable"):
            if deadline.passed():
                break
            masks, _, steps = answers[room_type]
            if steps <= budget and len(masks) <= most and self._size + len(masks) <= self.capacity // 2:
                self._append(np.full(len(masks), room_type), np.sort(masks))
                self.complete[room_type] = True

    def _append(self, room_type: Ints, masks: Ints) -> int:
        """Evaluate these columns, and store those that keep their room's own limit. Returns their number."""
        overruns = np.zeros((len(masks), self.types.words), np.int64)
        costs = np.zeros(len(masks))
        evaluate_columns(self.types, room_type, masks, overruns, costs)
        least_credits = np.zeros(len(masks))
        if self._slot_bounds:
            least_credits, waiting_costs = self._slot_bounds.floors(self.types, room_type, masks)
            costs += waiting_costs
        usable = np.isfinite(costs) & (least_credits <= self.types.allowed_each[room_type])
        new = Columns(room_type, masks, overruns, costs, least_credits, timed=np.zeros(len(masks), bool)).take(usable)
        self._store(new)
        self._search.count("columns", len(new))
        return len(new)

    def _store(self, new: Columns) -> None:
        rows = slice(self._size, self._size + len(new))
        for field, values in vars(new).items():
            getattr(self._storage, field)[rows] = values
        self._size += len(new)
