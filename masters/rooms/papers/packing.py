"""MP* + SP (Deng and Shen, Section 3.2): the master holds the packing rows (10a) of every scenario."""

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.relaxation.assignment_master import AssignmentMaster
from slotwright.masters.rooms.relaxation.big_m import big_m_values
from slotwright.masters.rooms.relaxation.decomposition import decompose
from slotwright.masters.rooms.separation import separator
from slotwright.masters.search import Search
from slotwright.problem.arrays import Floats, IntMatrix, Ints
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.subproblems.rooms.instance import RoomsInstance

_MOST_COEFFICIENTS = 2_000_000  # scenarios × appointments × servers, all of which the LP holds


def check(day: Day, big_m: str, separation: str, iis: bool) -> None:
    """Refuse a day or options that the method cannot take."""
    separator.check(day, separation, iis)
    size = day.scenarios.count * len(day.appointments) * len(day.servers)
    if size > _MOST_COEFFICIENTS:
        raise InputError(
            f"The method packing takes up to {_MOST_COEFFICIENTS:,} scenarios × appointments × servers, and the "
            f"problem has {size:,}. Use fewer scenarios, or the method columns."
        )


def solve(rooms: RoomsInstance, shards: Shards, search: Search, big_m: str, separation: str, iis: bool) -> None:
    """Strengthen the big-M values as `big_m` says, add (10a) and (10b) to the master, and solve it."""
    with decompose(rooms, shards, search, separation, iis) as decomposition:
        master = AssignmentMaster(decomposition)
        failed = master.add_failures()
        values = big_m_values(decomposition, master.rows, big_m)
        can_overrun = master.rows.default_big_m() > 0
        for row in range(len(can_overrun)):
            if search.finished():
                return
            scenarios = np.flatnonzero(can_overrun[row])
            _add_packing_rows(master, failed, row, scenarios, values[row, scenarios])
        master.solve()


def _add_packing_rows(master: AssignmentMaster, failed: IntMatrix, row: int, scenarios: Ints, big_m: Floats) -> None:
    """(10a) for one of the load rows, in these scenarios: load - capacity × x - M × κ ≤ 0."""
    rows = master.rows
    room = rows.room[row]
    room_columns = np.append(master.placed[:, room], master.opened[room])
    columns = np.column_stack([np.tile(room_columns, (len(scenarios), 1)), failed[room, scenarios]])
    capacities = np.full(len(scenarios), rows.capacity[row])
    coefficients = np.column_stack([rows.weights(row, scenarios), -capacities, -big_m])
    master.program.add_rows(columns, coefficients, upper=0)
