"""MP* + SP (Deng and Shen, Section 3.2): the master holds the packing rows (10a) of every scenario."""

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.relaxation.assignment_master import AssignmentMaster
from slotwright.masters.rooms.relaxation.big_m import big_m_values
from slotwright.masters.rooms.relaxation.decomposition import decomposition
from slotwright.masters.rooms.separation import separator as separating
from slotwright.masters.search import Search
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.subproblems.rooms.instance import RoomsInstance

_LARGEST = 2_000_000


def check(day: Day, big_m: str, separation: str, iis: bool) -> None:
    separating.check(day, separation, iis)
    if (size := day.scenarios.count * len(day.appointments) * len(day.servers)) > _LARGEST:
        raise InputError(
            f"The method packing takes up to {_LARGEST:,} scenarios × appointments × servers, and the problem has "
            f"{size:,}. Use fewer scenarios, or the method columns."
        )


def solve(rooms: RoomsInstance, shards: Shards, search: Search, big_m: str, separation: str, iis: bool) -> None:
    with decomposition(rooms, shards, search, separation, iis) as bench:
        master = AssignmentMaster(bench)
        rows, failed = master.rows, master.add_failures()
        values, needed = big_m_values(bench, rows, big_m), rows.default_big_m() > 0
        for row, room in enumerate(rows.room):
            if search.finished():
                return
            scenarios = np.flatnonzero(needed[row])
            each = np.ones((len(scenarios), 1), np.int64)
            master.program.add_rows(
                np.column_stack([each * master.placed[:, room], each * master.opened[room], failed[room, scenarios]]),
                np.column_stack([rows.weights(row, scenarios), -each * rows.capacity[row], -values[row, scenarios]]),
                upper=0,
            )
        master.solve()
