"""The default method: the dual of the longest path, joined to the master (13), with arcs added as needed."""

from slotwright.distributed.shards import Shards
from slotwright.masters.robust.instance import RobustInstance
from slotwright.masters.robust.methods.optimise import optimise
from slotwright.masters.search import Search


def solve(robust: RobustInstance, shards: Shards, search: Search) -> None:
    """A longest path takes less time than a round trip to a shard, so the coordinator finds them itself."""
    robust.generation.recall(search.recalled, search.deadline)
    optimise(robust, robust.generation, search)
