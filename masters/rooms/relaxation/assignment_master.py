"""The master problem in rooms and assignments (Deng and Shen, Sections 3.1 and 4.3), solved in one tree."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from slotwright.masters.rooms.relaxation.decomposition import Decomposition
from slotwright.masters.tree.branch_and_cut import BranchAndCut, Cut
from slotwright.problem.arrays import Floats, IntMatrix, Ints
from slotwright.subproblems.rooms.scenario.load_rows import LoadRows, assignment_program
from slotwright.subproblems.rooms.scenario.packing import is_safe
from slotwright.subproblems.watch import stop_if_late

_MOST_FAILURES = 500_000  # variables κ. HiGHS takes seconds to set up an LP with millions, and cannot be interrupted


class AssignmentMaster:
    """MP. A method adds what makes it MP*, and then calls `solve`."""

    def __init__(self, bench: Decomposition) -> None:
        stop_if_late(bench.search.deadline)
        self._bench = bench
        self.rows = LoadRows(bench.packing, bench.search.deadline)
        self.program, self.placed, self.opened = assignment_program(bench.packing)
        self.failures = np.zeros(0, np.int64)  # the variables κ that some room uses, once they are added
        self._recourse = self.program.add_columns(1, 1.0)  # δ: of overtime, waiting and idling
        self._overtime = self.program.add_columns(len(self.opened))  # expected minutes, by room
        self.program.add_rows(np.append(self._overtime, self._recourse), [*bench.packing.overtime_cost, -1], upper=0)

    def add_failures(self) -> IntMatrix:
        """The variables κ with (10b), by (room, scenario). A room with a tighter limit than the joint has its own.

        Where there would be too many, scenarios share a variable, which is 1 if any of them fails. That counts no
        more failures than there are, so the master remains a relaxation.
        """
        packing, program, search = self._bench.packing, self.program, self._bench.search
        count = packing.minutes.shape[1]
        tighter = np.flatnonzero(packing.allowed_each < packing.allowed)
        width = min(count, max(1, _MOST_FAILURES // (1 + len(tighter))))
        if width < count:
            search.recalled = {}  # a saved tree may number its variables otherwise
        joint = program.add_columns(width, upper=1)
        program.add_rows(joint, upper=packing.allowed)
        failed = np.empty((len(self.opened), count), np.int64)
        for room in range(len(failed)):
            stop_if_late(search.deadline)
            own = joint
            if room in tighter:
                own = program.add_columns(width, upper=1)
                program.add_rows(own, upper=packing.allowed_each[room])
                if packing.allowed < count:
                    program.add_rows(np.column_stack([own, joint]), [1, -1], upper=0)
            failed[room] = np.resize(own, count)
        self.failures = np.unique(failed[:, :width])
        return failed

    def solve(self, more_cuts: Callable[[Floats], list[Cut]] = lambda values: []) -> None:
        """Rooms are branched on first. κ never is, since a whole assignment is checked by counting its overruns."""

        def separate(values: Floats, whole: bool) -> list[Cut]:
            cuts = [*more_cuts(values), *self._overtime_cuts(values)]
            return cuts + self._of_assignment(values[self.placed].argmax(axis=1)) if whole else cuts

        stop_if_late(self._bench.search.deadline)
        integers = np.append(self.placed, self.opened)
        upper = np.append(self._bench.packing.capacity >= 0, np.ones(len(self.opened), bool))
        # Long cases decide most, so they come next.
        lengths = np.argsort(np.argsort(self._bench.packing.minutes.mean(axis=1), kind="stable"))
        priority = np.append(np.repeat(lengths, len(self.opened)), np.full(len(self.opened), len(lengths)))
        BranchAndCut(self.program, integers, self._bench.search, separate, upper=upper, priority=priority).run()

    def _of_assignment(self, assignment: Ints) -> list[Cut]:
        packing, search = self._bench.packing, self._bench.search
        cases = np.arange(len(assignment))
        columns = self.placed[cases, assignment]
        if not is_safe(packing, assignment):
            search.count("no_good_cuts")
            culprits = columns[self._unsafe_core(assignment) >= 0]
            return [Cut(culprits, 1.0, len(culprits) - 1)]
        timetable = self._bench.separation.timetable(packing.server_of(assignment), search.cutoff)
        if timetable.plan is not None:
            search.offer(timetable.plan, timetable.objective)
        if timetable.bound == math.inf:
            search.count("no_good_cuts")
            return [Cut(columns, 1.0, len(columns) - 1)]
        # δ ≥ Δ (Σ y - |I| + 1) asks for Δ of this assignment, and for nothing of any other.
        recourse = timetable.bound - packing.cost[np.unique(assignment)].sum() - packing.prices[cases, assignment].sum()
        if recourse <= 1e-9:
            return []
        search.count("optimality_cuts")
        return [Cut(np.append(columns, self._recourse), [recourse] * len(cases) + [-1], recourse * (len(cases) - 1))]

    def _unsafe_core(self, assignment: Ints) -> Ints:
        """Leave out cases, shortest first, while the rest is unsafe. Putting any back only adds overruns."""
        packing, core = self._bench.packing, assignment.copy()
        for case in np.argsort(packing.minutes.mean(axis=1), kind="stable"):
            if self._bench.search.deadline.passed():
                break
            core[case] = -1
            if is_safe(packing, core):
                core[case] = assignment[case]
        return core

    def _overtime_cuts(self, values: Floats) -> Iterator[Cut]:
        """In each scenario a room's overtime is at least 0, and at least the excess of any of its rows."""
        rows, rates = self.rows, self._bench.packing.overtime_cost
        if not rates.any():
            return
        excess, columns = rows.excess(values), np.append(self.placed, self.opened)
        for room in np.intersect1d(np.flatnonzero(rates), rows.room):
            stop_if_late(self._bench.search.deadline)
            own = np.flatnonzero(rows.room == room)
            worst = np.maximum(excess[own].max(axis=0), 0.0)
            if worst.mean() > values[self._overtime[room]] * 1.01 + 1e-5:
                late = np.flatnonzero(worst)
                slopes = rows.combined(
                    own[excess[own][:, late].argmax(axis=0)], late, np.full(len(late), 1 / len(worst))
                )
                used = np.flatnonzero(slopes)
                yield Cut(np.append(columns[used], self._overtime[room]), np.append(slopes[used], -1), 0.0)
