"""MP* without its packing rows, which enter as the lifted cuts (14) (Deng and Shen, Section 3.3.1)."""

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.relaxation.assignment_master import AssignmentMaster
from slotwright.masters.rooms.relaxation.decomposition import decompose
from slotwright.masters.rooms.relaxation.lifted_cuts import LiftedCuts
from slotwright.masters.rooms.separation.separator import check
from slotwright.masters.search import Search
from slotwright.subproblems.rooms.instance import RoomsInstance

__all__ = ["check", "solve"]


def solve(rooms: RoomsInstance, shards: Shards, search: Search, separation: str, iis: bool) -> None:
    """Solve the master, and separate lifted cuts in its tree."""
    with decompose(rooms, shards, search, separation, iis) as decomposition:
        master = AssignmentMaster(decomposition)
        lifted_cuts = LiftedCuts(decomposition, master)
        master.solve(lifted_cuts.separate)
        lifted_cuts.close()
