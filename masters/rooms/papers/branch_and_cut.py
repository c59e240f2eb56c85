"""MP* without its packing rows, which enter as the lifted cuts (14) (Deng and Shen, Section 3.3.1)."""

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.relaxation.assignment_master import AssignmentMaster
from slotwright.masters.rooms.relaxation.decomposition import Decomposition, decomposition
from slotwright.masters.rooms.relaxation.room_choices import hardest_first
from slotwright.masters.rooms.separation.separator import check
from slotwright.masters.search import Search
from slotwright.masters.tree.branch_and_cut import Cut
from slotwright.problem.arrays import Floats, Ints
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.scenario.largest_loads import lifted_loads
from slotwright.subproblems.rooms.scenario.load_rows import LoadRows
from slotwright.subproblems.watch import stop_if_late

__all__ = ["check", "solve"]

_CUTS_A_ROW = 8
_VIOLATED = 1e-4


def solve(rooms: RoomsInstance, shards: Shards, search: Search, separation: str, iis: bool) -> None:
    with decomposition(rooms, shards, search, separation, iis) as bench:
        master = AssignmentMaster(bench)
        cuts = LiftedCuts(bench, master)
        master.solve(cuts.at)
        cuts.close()


class LiftedCuts:
    """load ≤ fitting × open + (safe - fitting) × failed, for a row and a scenario.

    `fitting` is the most load if that scenario does not fail, and `safe` the most of any safe plan. The shards find
    both when the scenario is first violated.
    """

    def __init__(self, bench: Decomposition, master: AssignmentMaster) -> None:
        self._bench, self._master, self.failed = bench, master, master.add_failures()
        self._held = bench.shards.build(LoadRows, bench.held)
        stop_if_late(bench.search.deadline)
        self._hardest = hardest_first(bench.packing)
        self._made = np.zeros((len(master.rows.room), len(self._hardest)), bool)  # the tree keeps each cut

    def at(self, values: Floats) -> list[Cut]:
        rows, search = self._master.rows, self._bench.search
        tasks = []
        for row, excess in enumerate(rows.excess(values)):
            stop_if_late(search.deadline)
            violation = np.where(self._made[row], 0.0, excess * (1 - values[self.failed[rows.room[row]]]))
            if len(scenarios := _most_violated(violation)):
                tasks.append((row, scenarios))
        if not tasks:
            return []
        with search.timed("subproblem"):
            loads = self._bench.shards.map(lifted_loads, tasks, self._held, self._hardest, search.deadline)
        cuts = [cut for task, each in zip(tasks, loads, strict=True) for cut in self._cuts(*task, *each)]
        search.count("subproblems", len(cuts))
        return cuts

    def _cuts(self, row: int, scenarios: Ints, fitting: Floats, safe: Floats) -> list[Cut]:
        master, room = self._master, self._master.rows.room[row]
        self._made[row, scenarios] = True
        columns, fitting = np.append(master.placed[:, room], master.opened[room]), np.minimum(fitting, safe)
        coefficients = np.column_stack([master.rows.weights(row, scenarios), -fitting, fitting - safe])
        failed = self.failed[room, scenarios]
        return [Cut(np.append(columns, kappa), each, 0.0) for kappa, each in zip(failed, coefficients, strict=True)]

    def close(self) -> None:
        self._bench.shards.drop(self._held)


def _most_violated(violation: Floats) -> Ints:
    """The worst few scenarios, the worst first."""
    scenarios = np.flatnonzero(violation > _VIOLATED)
    if len(scenarios) > _CUTS_A_ROW:
        least = np.partition(violation[scenarios], -_CUTS_A_ROW)[-_CUTS_A_ROW]
        scenarios = scenarios[violation[scenarios] >= least]
    return scenarios[np.argsort(-violation[scenarios], kind="stable")[:_CUTS_A_ROW]]
