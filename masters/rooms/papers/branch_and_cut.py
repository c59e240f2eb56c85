"""MP* without its packing rows, which enter as the lifted cuts (14) (Deng and Shen, Section 3.3.1)."""

from typing import Any

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.relaxation.assignment_master import AssignmentMaster
from slotwright.masters.rooms.relaxation.decomposition import decompose
from slotwright.masters.rooms.relaxation.form import Form
from slotwright.masters.rooms.relaxation.lifted_cuts import LiftedCuts
from slotwright.masters.search import Search
from slotwright.problem.day import Day
from slotwright.subproblems.rooms.instance import RoomsInstance


def check(day: Day, lifted_cuts: bool, **shared: Any) -> None:
    """Refuse a day or options that the method cannot take."""
    Form(**shared).check(day, lifted_cuts=lifted_cuts)


def solve(rooms: RoomsInstance, shards: Shards, search: Search, lifted_cuts: bool, **shared: Any) -> None:
    """Solve the master, and separate lifted cuts in its tree. Without them, it is the master of `two-stage`."""
    with decompose(rooms, shards, search, Form(**shared)) as decomposition:
        master = AssignmentMaster(decomposition)
        if not lifted_cuts:
            master.solve()
            return
        cuts = LiftedCuts(decomposition, master)
        master.solve(cuts.separate)
        cuts.close()
