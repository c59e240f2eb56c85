"""MP + SP (Deng and Shen, Section 3.1): the master learns of the limits only through cuts on its assignments."""

from typing import Any

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.relaxation.assignment_master import AssignmentMaster
from slotwright.masters.rooms.relaxation.decomposition import decompose
from slotwright.masters.rooms.relaxation.form import Form
from slotwright.masters.search import Search
from slotwright.problem.day import Day
from slotwright.subproblems.rooms.instance import RoomsInstance


def check(day: Day, **shared: Any) -> None:
    """Refuse a day or options that the method cannot take."""
    Form(**shared).check(day)


def solve(rooms: RoomsInstance, shards: Shards, search: Search, **shared: Any) -> None:
    """Solve the master with nothing added to it."""
    with decompose(rooms, shards, search, Form(**shared)) as decomposition:
        AssignmentMaster(decomposition).solve()
