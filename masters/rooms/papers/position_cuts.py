"""Branch-and-cut on positions (Deng, Shen and Denton, supplement, Algorithm 3).

z puts a case in a position of a room, and κ lets a scenario fail. Packing cuts are the lifted inequalities on a room's
load. A scheduling cut says that a prefix of a list may not recur unless one of some scenarios fails, which no starts
can satisfy together: Σ z over the prefix - Σ κ over the scenarios ≤ its length - 1. It is valid because later cases
change nothing that happens before them, and only end the day later.
"""

import math

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.relaxation.assignment_master import AssignmentMaster
from slotwright.masters.rooms.relaxation.decomposition import Decomposition, decompose
from slotwright.masters.rooms.relaxation.form import Form, check_published
from slotwright.masters.rooms.relaxation.lifted_cuts import LiftedCuts
from slotwright.masters.search import Search
from slotwright.masters.tree.branch_and_cut import BranchAndCut, Cut
from slotwright.problem.arrays import FlagMatrix, Floats, Ints
from slotwright.problem.day import Day, Servers
from slotwright.problem.errors import InputError
from slotwright.problem.plan import Plan
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.server.costing import plan_cost
from slotwright.subproblems.rooms.server.prefixes import Prefixes, schedule

_MOST_POSITIONS = 30_000  # variables z: rooms × appointments²
_STRONG_CANDIDATES = 4  # that a node tries out on the LP. More make the tree smaller and each node slower
_WHOLE = 1e-6  # looser than the tree's own test, so every point that it takes for whole is scheduled


def check(day: Day, as_published: bool, **devices: bool) -> None:
    """Refuse a day that the model cannot express, or that makes it too large."""
    check_published(day, as_published, **devices)
    charged = {
        "waiting": day.appointments.wait_cost,
        "idle time": day.appointments.idle_cost,
        "overtime": day.servers.overtime_cost,
    }
    faults = [
        f"The method position-cuts cannot charge {name}: its objective is rooms and assignments alone. Leave that cost "
        "out, or use another method."
        for name, rates in charged.items()
        if rates.any()
    ]
    size = len(day.servers) * len(day.appointments) ** 2
    if size > _MOST_POSITIONS:
        faults.append(
            f"The method position-cuts takes up to {_MOST_POSITIONS:,} servers × appointments × positions, and the "
            f"problem has {size:,}. Use the method columns."
        )
    if faults:
        raise InputError(*faults)


def solve(rooms: RoomsInstance, shards: Shards, search: Search, as_published: bool, **devices: bool) -> None:
    """Algorithm 3 of the supplement."""
    with decompose(rooms, shards, search, Form(as_published)) as decomposition:
        PositionMaster(rooms, decomposition, **devices).solve()


class PositionMaster:
    """The assignment master with positions added. Cases are in the packing's order.

    Without `packing_cuts`, scheduling cuts find the overruns too. Without `scheduling_cuts`, a no-good cut forbids a
    list that fails: in that room alone, whole, and with all of its kept scenarios.
    """

    def __init__(
        self, rooms: RoomsInstance, decomposition: Decomposition, packing_cuts: bool, scheduling_cuts: bool
    ) -> None:
        self._has_packing_cuts = packing_cuts
        self._has_scheduling_cuts = scheduling_cuts
        self._as_published = decomposition.as_published
        self._gains = decomposition.gains
        self._gains.expect("scheduling_cuts", "branching")
        self._rooms = rooms
        self._packing = decomposition.packing
        self._shards = decomposition.shards
        self._search = decomposition.search
        self._master = AssignmentMaster(decomposition)
        self._packing_cuts = LiftedCuts(decomposition, self._master, "packing_cuts")
        self._failed = self._packing_cuts.failed  # κ, by (room, scenario)
        self._prefixes = self._shards.build(Prefixes, rooms, self._search.deadline)
        self._positions = self._add_positions()  # z, by (case, room, position)
        self._dominates = _dominance(rooms.day.servers)

    def solve(self) -> None:
        """Run the tree, which branches on x, y, z and κ in that order. The published form has no such order."""
        master = self._master
        families = [master.opened, master.placed.ravel(), self._positions.ravel(), master.failures]
        integers = np.concatenate(families)
        priority = np.repeat([3, 2, 1, 0], [len(family) for family in families])
        upper = np.ones(len(integers), np.int64)
        first_placed = len(master.opened)
        upper[first_placed : first_placed + master.placed.size] = (self._packing.capacity >= 0).ravel()
        tree = BranchAndCut(
            master.program,
            integers,
            self._search,
            self._separate,
            upper=upper,
            priority=0 if self._as_published else priority,
            strong=_STRONG_CANDIDATES,
            gains=self._gains,
        )
        tree.run()
        self._packing_cuts.close()
        self._shards.drop(self._prefixes)

    def _add_positions(self) -> Ints:
        master = self._master
        program = master.program
        size, rooms = master.placed.shape
        positions = program.add_columns((size, rooms, size))
        by_room = positions.transpose(1, 2, 0)  # by (room, position, case)
        # A case has a position in its room.
        program.add_rows(np.dstack([positions, master.placed]), [1] * size + [-1], lower=0, upper=0)
        # An open room has one first case.
        program.add_rows(np.column_stack([by_room[:, 0], master.opened]), [1] * size + [-1], lower=0, upper=0)
        # A position is taken only if the one before it is.
        program.add_rows(np.dstack([by_room[:, 1:], by_room[:, :-1]]), [1] * size + [-1] * size, upper=0)
        return positions

    def _separate(self, values: Floats, whole: bool) -> list[Cut]:
        """Lines 6-16: packing cuts first, and scheduling cuts once the positions are whole."""
        cuts = self._packing_cuts.separate(values) if self._has_packing_cuts else []
        if cuts:
            self._search.count("packing_cuts", len(cuts))
            return cuts
        positions = values[self._positions]
        if np.abs(positions - positions.round()).max() > _WHOLE:
            return []
        cuts = self._schedule(_lists(positions), kept=values[self._failed] < 0.5)
        self._search.count("scheduling_cuts" if self._has_scheduling_cuts else "no_good_cuts", len(cuts))
        return cuts

    def _schedule(self, lists: dict[int, Ints], kept: FlagMatrix) -> list[Cut]:
        """Lines 11-15: seek starts that satisfy each room's `kept` scenarios. Offer the plan, or return the cuts."""
        search = self._search
        tasks = [(room, tuple(self._packing.order[cases].tolist()), kept[room]) for room, cases in lists.items()]
        with search.timed("separation"):
            answers = self._shards.map(schedule, tasks, self._prefixes)
        search.count("server_subproblems", len(tasks))

        scheduled = tuple(answer.served for answer in answers if answer.served)
        if len(scheduled) == len(answers):
            plan = Plan(scheduled)
            cost = plan_cost(self._rooms, plan)
            if cost < math.inf:
                search.offer(plan, cost)
        cuts = []
        for (room, cases), answer in zip(lists.items(), answers, strict=True):
            if self._has_scheduling_cuts:
                for cover in answer.covers:
                    cuts += self._scheduling_cuts(room, cases[: answer.length], cover)
            elif answer.covers:
                cuts.append(self._forbid(room, cases, np.flatnonzero(kept[room]), "no_good_cuts"))
        return cuts

    def _scheduling_cuts(self, room: int, prefix: Ints, cover: Ints) -> list[Cut]:
        """The cut of a prefix and a cover of scenarios, for the room and for each that it dominates."""
        return [
            self._forbid(other, prefix, cover, "scheduling_cuts")
            for other in np.flatnonzero(self._dominates[room]).tolist()
        ]

    def _forbid(self, room: int, prefix: Ints, cover: Ints, family: str) -> Cut:
        """The room's list may begin so only if one of these scenarios fails."""
        placed = self._positions[prefix, room, np.arange(len(prefix))]
        failed = np.unique(self._failed[room, cover])
        coefficients = [1.0] * len(placed) + [-1.0] * len(failed)
        return Cut(np.append(placed, failed), coefficients, len(prefix) - 1, family)


def _lists(positions: Floats) -> dict[int, Ints]:
    """Each open room's cases in order, from whole values of z."""
    lists = {}
    for room in range(positions.shape[1]):
        by_position = positions[:, room].T
        taken = by_position.sum(axis=1) > 0.5
        if taken.any():
            lists[room] = by_position[taken].argmax(axis=1)
    return lists


def _dominance(servers: Servers) -> FlagMatrix:
    """By (room, other): whether what fails in the room also fails in the other.

    With the same opening time, the grid and the windows are the same. Closing sooner or a slower turnover cannot help.
    """
    same_opening = servers.opens[:, None] == servers.opens
    closes_no_sooner = servers.closes[:, None] >= servers.closes
    turns_over_no_slower = servers.turnover[:, None] <= servers.turnover
    return same_opening & closes_no_sooner & turns_over_no_slower
