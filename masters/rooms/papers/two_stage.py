"""MP + SP (Deng and Shen, Section 3.1): the master learns of the limits only through cuts on its assignments."""

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.relaxation.assignment_master import AssignmentMaster
from slotwright.masters.rooms.relaxation.decomposition import decompose
from slotwright.masters.rooms.separation.separator import check
from slotwright.masters.search import Search
from slotwright.subproblems.rooms.instance import RoomsInstance

__all__ = ["check", "solve"]


def solve(rooms: RoomsInstance, shards: Shards, search: Search, separation: str, iis: bool) -> None:
    """Solve the master with nothing added to it."""
    with decompose(rooms, shards, search, separation, iis) as decomposition:
        AssignmentMaster(decomposition).solve()
