"""The big-M MILP (1)-(4) of Deng and Shen, solved whole by HiGHS. `extensive_form` has its rows."""

import math
from functools import partial

from slotwright.distributed.local import LocalShards
from slotwright.distributed.shards import Shards
from slotwright.masters.child_process import solve_apart
from slotwright.masters.rooms.papers.extensive_form import ExtensiveForm
from slotwright.masters.rooms.relaxation.decomposition import Decomposition, decompose
from slotwright.masters.rooms.relaxation.form import Form, check_published
from slotwright.masters.search import Search
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.server.costing import plan_cost

_ROWS_APART = 10_000  # from which HiGHS may go for seconds without hearing an interrupt, so it gets its own process
_MOST_ROWS = 400_000
_GAP_SHARE = 0.99  # HiGHS aims a little inside the gap, so that the plan is still within it when it is replayed


def check(day: Day, as_published: bool) -> None:
    """Refuse a day that the MILP cannot express, or that makes it too large."""
    check_published(day, as_published)
    faults = []
    if day.appointments.idle_cost.any():
        faults.append(
            "The method direct cannot charge idle time ([costs] idle, or the column idle_cost): its rows only bound "
            "the actual starts from below. Leave that cost out, or use another method."
        )
    rows = _row_count(day)
    if rows > _MOST_ROWS:
        faults.append(
            f"The method direct takes up to {_MOST_ROWS:,} rows, and the problem needs {rows:,}. Use fewer scenarios, "
            "or another method."
        )
    if faults:
        raise InputError(*faults)


def solve(rooms: RoomsInstance, shards: Shards, search: Search, as_published: bool) -> None:
    """Solve the MILP: here if it is small, and else in a process that can be ended."""
    form = Form(as_published)
    with decompose(rooms, shards, search, form) as decomposition:
        if not decomposition.packing.every_case_has_a_room():
            search.raise_bound(math.inf)
        if search.finished():
            return
        if _row_count(rooms.day) > _ROWS_APART:
            solve_apart(partial(_solve_in_child, rooms, form), search)
        else:
            _solve_milp(rooms, decomposition)


def _row_count(day: Day) -> int:
    """Of (4b) and (4c), which are nearly all."""
    size = len(day.appointments)
    return day.scenarios.count * size * (size + len(day.servers))


def _solve_in_child(rooms: RoomsInstance, form: Form, search: Search) -> None:
    with decompose(rooms, LocalShards(), search, form) as decomposition:
        _solve_milp(rooms, decomposition)


def _solve_milp(rooms: RoomsInstance, decomposition: Decomposition) -> None:
    search = decomposition.search
    model = ExtensiveForm(rooms, decomposition)

    def offer(values: Floats) -> None:
        plan = model.plan(values)
        cost = plan_cost(rooms, plan)
        if cost < math.inf:
            search.offer(plan, cost)

    def report(bound: float) -> None:
        search.raise_bound(bound)
        search.on_pause()

    with search.timed("master"):
        solution = model.program.solve(search.deadline, gap=_GAP_SHARE * search.gap, on_solution=offer, on_bound=report)
    search.count("nodes", solution.nodes)
    if solution.values is not None:
        offer(solution.values)
    search.raise_bound(solution.bound)
