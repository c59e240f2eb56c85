"""The excluded set S, as the coordinator and the shards hold it."""

from functools import reduce

from slotwright.distributed.shards import Shards, Shared
from slotwright.subproblems.rooms.scenario.branch_and_bound import Excluded
from slotwright.subproblems.rooms.scenario.solver import union

_SMALL = 20_000  # rows. A smaller S costs less to send whole than the round that would add to it
_MOST_ADDITIONS = 64  # since S was last sent whole. A new shard repeats them all


class ExcludedSet:
    """Once S is large, the shards are sent only what a round adds to it.

    Attributes:
        rows: Sorted, and distinct.
        held: Names the shards' copy.
    """

    def __init__(self, rows: Excluded, shards: Shards) -> None:
        self._shards = shards
        self._additions = 0
        self.rows = rows
        self.held: Shared[Excluded] = shards.share(rows)

    def add(self, found: list[Excluded]) -> int:
        """Add the rows of each of these, which are sorted. Returns how many distinct ones they had."""
        new = reduce(union, found, self.rows[:0])
        before = self.held
        self.rows = union(self.rows, new)
        if len(self.rows) < _SMALL or self._additions == _MOST_ADDITIONS:
            self.held = self._shards.share(self.rows)
            self._additions = 0
        else:
            self.held = self._shards.build(union, before, new)
            self._additions += 1
        self._shards.drop(before)
        return len(new)

    def close(self) -> None:
        """Free what the shards hold."""
        self._shards.drop(self.held)
