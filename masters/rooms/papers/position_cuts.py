"""Branch-and-cut on positions (Deng, Shen and Denton, supplement, Algorithm 3).

z puts a case in a position of a room, and κ lets a scenario fail. Packing cuts are the lifted inequalities on a room's
load. A scheduling cut says that a prefix of a list may not recur unless one of some scenarios fails, which no starts
can satisfy together: Σ z over the prefix - Σ κ over the scenarios ≤ its length - 1. It is valid because later cases
change nothing that happens before them, and only end the day later.
"""

import math

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.papers.branch_and_cut import LiftedCuts
from slotwright.masters.rooms.relaxation.assignment_master import AssignmentMaster
from slotwright.masters.rooms.relaxation.decomposition import Decomposition, decomposition
from slotwright.masters.search import Search
from slotwright.masters.tree.branch_and_cut import BranchAndCut, Cut
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.problem.plan import Plan
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.server.costing import plan_cost
from slotwright.subproblems.rooms.server.prefixes import Prefixes, schedule

_LARGEST = 30_000  # rooms × appointments²
_STRONG = 4


def check(day: Day) -> None:
    charged = {
        "waiting": day.appointments.wait_cost, "idle time": day.appointments.idle_cost,
        "overtime": day.servers.overtime_cost,
    }  # fmt: skip
    faults = [
        f"The method position-cuts cannot charge {name}: its objective is rooms and assignments alone. Leave that cost "
        "out, or use another method."
        for name, rates in charged.items()
        if rates.any()
    ]
    if (size := len(day.servers) * len(day.appointments) ** 2) > _LARGEST:
        faults.append(
            f"The method position-cuts takes up to {_LARGEST:,} servers × appointments × positions, and the problem "
            f"has {size:,}. Use the method columns."
        )
    if faults:
        raise InputError(*faults)


def solve(rooms: RoomsInstance, shards: Shards, search: Search) -> None:
    with decomposition(rooms, shards, search, "closed-form", False) as bench:
        _Positions(rooms, bench).solve()


class _Positions:
    """Cases are in the packing's order."""

    def __init__(self, rooms: RoomsInstance, bench: Decomposition) -> None:
        self._rooms, self._bench, self._master = rooms, bench, AssignmentMaster(bench)
        self._packing_cuts = LiftedCuts(bench, self._master)
        self._prefixes = bench.shards.build(Prefixes, rooms, bench.search.deadline)
        program, (size, count) = self._master.program, self._master.placed.shape
        self._z = z = program.add_columns((size, count, size))  # by (case, room, position)
        program.add_rows(np.dstack([z, self._master.placed]), [1] * size + [-1], lower=0, upper=0)
        by_place = z.transpose(1, 2, 0)
        program.add_rows(np.column_stack([by_place[:, 0], self._master.opened]), [1] * size + [-1], lower=0, upper=0)
        program.add_rows(np.dstack([by_place[:, 1:], by_place[:, :-1]]), [1] * size + [-1] * size, upper=0)
        servers = rooms.day.servers
        # With the same opening time the grid and the windows are the same, so what fails in one fails in the other.
        self._no_roomier = (servers.opens[:, None] == servers.opens) & (servers.closes[:, None] >= servers.closes)
        self._no_roomier &= servers.turnover[:, None] <= servers.turnover

    def solve(self) -> None:
        master = self._master
        kinds = master.opened, master.placed.ravel(), self._z.ravel(), master.failures
        priority = np.repeat([3, 2, 1, 0], [len(each) for each in kinds])
        upper = np.ones(len(priority), np.int64)
        upper[priority == 2] = (self._bench.packing.capacity >= 0).ravel()
        search = self._bench.search
        BranchAndCut(
            master.program,
            np.concatenate(kinds),
            search,
            self._separate,
            upper=upper,
            priority=priority,
            strong=_STRONG,
        ).run()
        self._packing_cuts.close()
        self._bench.shards.drop(self._prefixes)

    def _separate(self, values: Floats, whole: bool) -> list[Cut]:
        search, order, failed = self._bench.search, self._bench.packing.order, self._packing_cuts.failed
        if cuts := self._packing_cuts.at(values):
            search.count("packing_cuts", len(cuts))
            return cuts
        z = values[self._z]
        if np.abs(z - z.round()).max() > 1e-6:
            return []
        lists = [(room, z[:, room].T[z[:, room].sum(axis=0) > 0.5].argmax(axis=1)) for room in range(z.shape[1])]
        lists = [(room, cases) for room, cases in lists if len(cases)]
        tasks = [(room, tuple(order[cases].tolist()), values[failed[room]] < 0.5) for room, cases in lists]
        with search.timed("separation"):
            answers = self._bench.shards.map(schedule, tasks, self._prefixes)
        search.count("server_subproblems", len(tasks))
        if all(each.served for each in answers):
            plan = Plan(tuple(each.served for each in answers if each.served))
            if (cost := plan_cost(self._rooms, plan)) < math.inf:
                search.offer(plan, cost)
        for (room, cases), answer in zip(lists, answers, strict=True):
            cuts += [
                cut for cover in answer.covers for cut in self._scheduling_cuts(room, cases[: answer.length], cover)
            ]
        search.count("scheduling_cuts", len(cuts))
        return cuts

    def _scheduling_cuts(self, room: int, prefix: Ints, cover: Ints) -> list[Cut]:
        cuts = []
        for other in np.flatnonzero(self._no_roomier[room]):
            placed = self._z[prefix, other, np.arange(len(prefix))]
            failed = np.unique(self._packing_cuts.failed[other, cover])
            cuts.append(Cut(np.append(placed, failed), [1.0] * len(placed) + [-1.0] * len(failed), len(prefix) - 1))
        return cuts
