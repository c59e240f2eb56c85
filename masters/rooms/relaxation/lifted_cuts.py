"""The lifted cuts (14) of Deng and Shen, Section 3.3.1."""

import numpy as np

from slotwright.masters.rooms.relaxation.assignment_master import AssignmentMaster
from slotwright.masters.rooms.relaxation.decomposition import Decomposition
from slotwright.masters.rooms.relaxation.room_choices import hardest_first
from slotwright.masters.tree.branch_and_cut import Cut
from slotwright.problem.arrays import Floats, Ints
from slotwright.subproblems.rooms.scenario.largest_loads import RowScenarios, lifted_loads
from slotwright.subproblems.rooms.scenario.load_rows import LoadRows
from slotwright.subproblems.watch import stop_if_late

_CUTS_A_ROW = 8  # in one round. More need fewer rounds, but each costs a knapsack for every scenario
_LEAST_VIOLATION = 1e-4  # minutes: a smaller one is not worth those knapsacks


class LiftedCuts:
    """Separates load ≤ fitting × x + (safe - fitting) × κ, for a load row and a scenario.

    `fitting` is the most load if that scenario does not fail, and `safe` the most of any safe plan, so the cut holds
    both at κ = 0 and at κ = 1. The shards find the two loads when the scenario is first violated.
    The cuts' gains are counted under the name `family`.

    Attributes:
        failed: The columns κ that this adds to the master, by (room, scenario).
    """

    def __init__(self, decomposition: Decomposition, master: AssignmentMaster, family: str = "lifted_cuts") -> None:
        decomposition.gains.expect(family)
        self._family = family
        self._shards = decomposition.shards
        self._search = decomposition.search
        self._master = master
        self.failed = master.add_failures()
        self._held_rows = self._shards.build(LoadRows, decomposition.held_packing)
        stop_if_late(self._search.deadline)
        self._hardest = hardest_first(decomposition.packing)
        # By (row, scenario). The tree keeps each cut, so none is made twice.
        self._made = np.zeros((len(master.rows.room), len(self._hardest)), bool)

    def separate(self, values: Floats) -> list[Cut]:
        """New cuts for the scenarios that overrun at the LP's values, and that κ does not excuse."""
        search = self._search
        tasks = self._violated(values)
        if not tasks:
            return []
        with search.timed("subproblem"):
            loads = self._shards.map(lifted_loads, tasks, self._held_rows, self._hardest, search.deadline)
        cuts = []
        for (row, scenarios), (fitting, safe) in zip(tasks, loads, strict=True):
            self._made[row, scenarios] = True
            cuts += self._cuts(row, scenarios, fitting, safe)
        search.count("subproblems", len(cuts))
        return cuts

    def close(self) -> None:
        """Free what the shards hold."""
        self._shards.drop(self._held_rows)

    def _violated(self, values: Floats) -> list[RowScenarios]:
        rows = self._master.rows
        tasks = []
        for row, excess in enumerate(rows.excess(values)):
            stop_if_late(self._search.deadline)
            must_fit = 1 - values[self.failed[rows.room[row]]]
            scenarios = _most_violated(np.where(self._made[row], 0.0, excess * must_fit))
            if len(scenarios):
                tasks.append((row, scenarios))
        return tasks

    def _cuts(self, row: int, scenarios: Ints, fitting: Floats, safe: Floats) -> list[Cut]:
        master = self._master
        room = master.rows.room[row]
        fitting = np.minimum(fitting, safe)
        room_columns = np.append(master.placed[:, room], master.opened[room])
        coefficients = np.column_stack([master.rows.weights(row, scenarios), -fitting, fitting - safe])
        return [
            Cut(np.append(room_columns, self.failed[room, scenario]), coefficients[at], 0.0, self._family)
            for at, scenario in enumerate(scenarios)
        ]


def _most_violated(violation: Floats) -> Ints:
    """The worst few scenarios, the worst first."""
    scenarios = np.flatnonzero(violation > _LEAST_VIOLATION)
    if len(scenarios) > _CUTS_A_ROW:  # spare sorting them all
        least = np.partition(violation[scenarios], -_CUTS_A_ROW)[-_CUTS_A_ROW]
        scenarios = scenarios[violation[scenarios] >= least]
    return scenarios[np.argsort(-violation[scenarios], kind="stable")[:_CUTS_A_ROW]]
