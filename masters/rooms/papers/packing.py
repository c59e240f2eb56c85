"""MP* + SP (Deng and Shen, Section 3.2): the master holds the packing rows (10a) of every scenario."""

from typing import Any

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.relaxation.assignment_master import AssignmentMaster
from slotwright.masters.rooms.relaxation.big_m import big_m_values
from slotwright.masters.rooms.relaxation.decomposition import Decomposition, decompose
from slotwright.masters.rooms.relaxation.form import Form
from slotwright.masters.search import Search
from slotwright.problem.arrays import Floats, IntMatrix, Ints, Matrix
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.watch import stop_if_late

_MOST_COEFFICIENTS = 2_000_000  # scenarios × appointments × servers, all of which the LP holds


def check(day: Day, big_m: str, **shared: Any) -> None:
    """Refuse a day or options that the method cannot take."""
    Form(**shared).check(day)
    size = day.scenarios.count * len(day.appointments) * len(day.servers)
    if size > _MOST_COEFFICIENTS:
        raise InputError(
            f"The method packing takes up to {_MOST_COEFFICIENTS:,} scenarios × appointments × servers, and the "
            f"problem has {size:,}. Use fewer scenarios, or the method columns."
        )


def solve(rooms: RoomsInstance, shards: Shards, search: Search, big_m: str, **shared: Any) -> None:
    """Strengthen the big-M values as `big_m` says, add (10a) and (10b) to the master, and solve it."""
    with decompose(rooms, shards, search, Form(**shared)) as decomposition:
        master = AssignmentMaster(decomposition)
        master.credit_lp("relaxation")
        add_packing_constraint(decomposition, master, master.rows.default_big_m())
        master.credit_lp("packing_rows")
        if big_m != "default" and not search.finished():
            master = AssignmentMaster(decomposition)
            add_packing_constraint(decomposition, master, big_m_values(decomposition, master.rows, big_m))
            master.credit_lp("big_m")
        master.solve()


def add_packing_constraint(decomposition: Decomposition, master: AssignmentMaster, big_m: Matrix) -> None:
    """Add (10a) and (10b), with these values by (row, scenario)."""
    failed = master.add_failures()
    for row, can_overrun in enumerate(master.rows.default_big_m() > 0):
        stop_if_late(decomposition.search.deadline)
        scenarios = np.flatnonzero(can_overrun)
        _add_packing_rows(master, failed, row, scenarios, big_m[row, scenarios])


def _add_packing_rows(master: AssignmentMaster, failed: IntMatrix, row: int, scenarios: Ints, big_m: Floats) -> None:
    """(10a) for one of the load rows, in these scenarios: load - capacity × x - M × κ ≤ 0."""
    rows = master.rows
    room = rows.room[row]
    room_columns = np.append(master.placed[:, room], master.opened[room])
    columns = np.column_stack([np.tile(room_columns, (len(scenarios), 1)), failed[room, scenarios]])
    capacities = np.full(len(scenarios), rows.capacity[row])
    coefficients = np.column_stack([rows.weights(row, scenarios), -capacities, -big_m])
    master.program.add_rows(columns, coefficients, upper=0)
