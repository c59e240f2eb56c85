"""Exact pricing on the shards: the least value of any column of each room type, which makes a cut valid."""

from dataclasses import dataclass

import numpy as np

from slotwright.distributed.shards import Shards, Shared
from slotwright.masters.rooms.columns.pool import Pool
from slotwright.masters.search import Search
from slotwright.problem.arrays import Floats, Ints
from slotwright.subproblems.rooms.columns.pricing import Branch, expected_columns, price_branch
from slotwright.subproblems.rooms.columns.room_types import RoomTypes, moments_of
from slotwright.subproblems.rooms.columns.values import Duals


@dataclass(frozen=True)
class PricerParameters:
    """How the search is parted. It does not depend on the number of shards, so neither does the result.

    Attributes:
        branch_work: After this much work a branch is given up and split. Less wastes less, and takes more tasks.
        batch: Branches that are searched at once. More occupy more shards, but thresholds tighten only between batches.
    """

    branch_work: int = 128_000_000
    batch: int = 16


PARAMETERS = PricerParameters()


@dataclass(frozen=True)
class Priced:
    """What exact pricing proved, by room type. Both are inf for a type whose columns the pool already had in full.

    Attributes:
        least_values: No column has a lower value.
        complete_below: The pool has all columns of lower value.
    """

    least_values: Floats
    complete_below: Floats


class ExactPricer:
    """Searches the room types that are not complete in the pool, and adds what it finds.

    Attributes:
        expected_work: Of one call, in steps × words: at first a guess, and then what the last call took.
    """

    def __init__(self, pool: Pool, shared_types: Shared[RoomTypes], shards: Shards, search: Search) -> None:
        types = pool.types
        self._pool = pool
        self._shared_types = shared_types
        self._shards = shards
        self._search = search
        # By room type: a partition of its columns. A branch that proves too large stays split for later calls.
        self._branches = [Branch(room_type).split(types.groups) for room_type in range(types.type_count)]
        moments = moments_of(types, search.deadline)
        priced_types = np.flatnonzero(~pool.complete).tolist()
        self.expected_work = types.words * sum(expected_columns(types, number, moments) for number in priced_types)

    def price(self, duals: Duals, below: Floats, most: int, work: float) -> Priced | None:
        """Add up to `most` columns of each room type: those of least value, under that type's entry of `below`.

        None if the `work`, in steps × words, or the time was not enough.
        """
        pool = self._pool
        priced_types = max(1, int((~pool.complete).sum()))
        most = max(1, min(most, pool.space_left // priced_types))
        thresholds = below.copy()
        found = self._search_branches(duals, thresholds, most, work)
        if found is None:
            return None
        self._search.count("walks")

        least_values = thresholds.copy()
        for room_type, (masks, values) in found.items():
            least_values[room_type] = values.min(initial=thresholds[room_type])
            if len(masks) > pool.space_left:
                thresholds[room_type] = -np.inf
            pool.add(np.full(len(masks), room_type), masks)
        if self._search.deadline.passed():  # some may not have been added
            return None
        return Priced(np.where(pool.complete, np.inf, least_values), np.where(pool.complete, np.inf, thresholds))

    def _search_branches(
        self, duals: Duals, thresholds: Floats, most: int, work: float
    ) -> dict[int, tuple[Ints, Floats]] | None:
        """By room type, the masks and values of the best columns. Lowers a type's threshold once it has `most`."""
        deadline = self._search.deadline
        words = self._pool.types.words
        budget = PARAMETERS.branch_work // words
        room_types = np.flatnonzero(~self._pool.complete & (thresholds > -np.inf)).tolist()
        found = {room_type: (np.zeros(0, np.int64), np.zeros(0)) for room_type in room_types}
        queue: list[Branch] = []
        for room_type in room_types:
            queue += self._branches[room_type]

        spent = 0
        while queue:
            if spent > work or deadline.passed():
                self.expected_work = max(self.expected_work, 2 * spent)
                return None
            batch = queue[: PARAMETERS.batch]
            queue = queue[PARAMETERS.batch :]
            with self._search.timed("pricing"):
                answers = self._shards.map(
                    price_branch, batch, self._shared_types, duals, thresholds, most, budget, deadline
                )
            for branch, answer in zip(batch, answers, strict=True):
                spent += answer.steps * words
                if answer.steps > budget:
                    queue = self._split(branch) + queue
                    continue
                masks, values = found[branch.room_type]
                masks = np.append(masks, answer.masks)
                values = np.append(values, answer.values)
                best = np.lexsort((masks, values))[:most]
                found[branch.room_type] = (masks[best], values[best])
                if len(best) == most:
                    thresholds[branch.room_type] = values[best[-1]]
        self.expected_work = spent
        return found

    def _split(self, branch: Branch) -> list[Branch]:
        parts = branch.split(self._pool.types.groups)
        siblings = self._branches[branch.room_type]
        place = siblings.index(branch)
        siblings[place : place + 1] = parts
        return parts
