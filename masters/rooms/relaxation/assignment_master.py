"""The master problem in rooms and assignments (Deng and Shen, Sections 3.1 and 4.3), solved in one tree."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from slotwright.masters.rooms.relaxation.decomposition import Decomposition
from slotwright.masters.tree.branch_and_cut import BranchAndCut, Cut
from slotwright.problem.arrays import Floats, IntMatrix, Ints
from slotwright.problem.tolerances import ROUNDING
from slotwright.subproblems.rooms.scenario.load_rows import LoadRows, assignment_program
from slotwright.subproblems.rooms.scenario.packing import is_safe
from slotwright.subproblems.watch import stop_if_late

_MOST_FAILURES = 500_000  # variables κ. HiGHS takes seconds to set up an LP with millions, and cannot be interrupted

# An overtime cut is made when the true overtime is above the LP's by this factor and these minutes. Finer cuts would
# tail off, and the optimality cuts close what is left.
_OVERTIME_FACTOR = 1.01
_OVERTIME_MINUTES = 1e-5


class AssignmentMaster:
    """MP. A method adds what makes it MP*, and then calls `solve`.

    Attributes:
        program: The LP.
        placed: Its columns y, by (case, room).
        opened: Its columns x, by room.
        failures: Its columns κ that some room uses, once they are added.
        rows: The packing rows (10a), which are not in the LP unless the method puts them there.
    """

    def __init__(self, decomposition: Decomposition) -> None:
        self._packing = decomposition.packing
        self._search = decomposition.search
        self._separation = decomposition.separation
        self._gains = decomposition.gains
        self._as_published = decomposition.as_published
        stop_if_late(self._search.deadline)
        self.rows = LoadRows(self._packing, self._search.deadline)
        self.program, self.placed, self.opened = assignment_program(self._packing)
        self.failures = np.zeros(0, np.int64)
        self._recourse = self.program.add_columns(1, 1.0)  # δ: the cost of overtime, waiting and idling
        self._overtime = self.program.add_columns(len(self.opened))  # expected minutes, by room
        self.program.add_rows(np.append(self._overtime, self._recourse), [*self._packing.overtime_cost, -1], upper=0)

    def add_failures(self) -> IntMatrix:
        """Add the variables κ with (10b), and return them by (room, scenario).

        A room with a tighter limit than the joint one has its own. Where there would be too many, scenarios share a
        variable, which is 1 if any of them fails. That counts no more failures than there are, so the master remains a
        relaxation.
        """
        packing = self._packing
        program = self.program
        scenarios = packing.minutes.shape[1]
        tighter = np.flatnonzero(packing.allowed_each < packing.allowed)
        width = min(scenarios, max(1, _MOST_FAILURES // (1 + len(tighter))))
        if width < scenarios:
            self._search.recalled = {}  # a saved tree may number its variables otherwise
        joint = program.add_columns(width, upper=1)
        program.add_rows(joint, upper=packing.allowed)
        failed = np.empty((len(self.opened), scenarios), np.int64)
        for room in range(len(failed)):
            stop_if_late(self._search.deadline)
            own = joint
            if room in tighter:
                own = program.add_columns(width, upper=1)
                program.add_rows(own, upper=packing.allowed_each[room])
                if packing.allowed < scenarios:
                    program.add_rows(np.column_stack([own, joint]), [1, -1], upper=0)
            failed[room] = np.resize(own, scenarios)
        self.failures = np.unique(failed[:, :width])
        return failed

    def credit_lp(self, device: str) -> None:
        """Solve the LP as it stands, and credit the device with what that adds to the bound."""
        self._gains.expect(device)
        with self._search.timed("master"):
            self._gains.raise_bound(self.program.solve(self._search.deadline).bound, [device])

    def solve(self, method_cuts: Callable[[Floats], list[Cut]] = lambda values: []) -> None:
        """Run the tree, with the method's own cuts at the LP's values beside the master's.

        It never branches on κ, since a whole assignment is checked by counting its overruns. The published form does,
        and has no overtime cuts and no order of branching.
        """

        def separate(values: Floats, whole: bool) -> list[Cut]:
            cuts = [*method_cuts(values), *self._overtime_cuts(values)]
            if whole:
                cuts += self._check_assignment(values[self.placed].argmax(axis=1))
            return cuts

        def separate_as_published(values: Floats, whole: bool) -> list[Cut]:
            cuts = method_cuts(values)
            if whole and not cuts:
                return self._check_assignment(values[self.placed].argmax(axis=1))
            return cuts

        stop_if_late(self._search.deadline)
        self._gains.expect("no_good_cuts", "optimality_cuts", "branching")
        integers = np.append(self.placed, self.opened)
        upper = np.append(self._packing.capacity >= 0, np.ones(len(self.opened), bool))
        if self._as_published:
            integers = np.append(integers, self.failures)
            upper = np.append(upper, np.ones(len(self.failures), bool))
            tree = BranchAndCut(
                self.program, integers, self._search, separate_as_published, upper=upper, gains=self._gains
            )
        else:
            priority = self._priorities()
            tree = BranchAndCut(
                self.program, integers, self._search, separate, upper=upper, priority=priority, gains=self._gains
            )
        tree.run()

    def _priorities(self) -> Ints:
        """Of y and then x. Rooms are branched on first, and then long cases, since they decide most."""
        size, rooms = self.placed.shape
        rank_by_length = np.argsort(self._shortest_first())
        return np.append(np.repeat(rank_by_length, rooms), np.full(rooms, size))

    def _shortest_first(self) -> Ints:
        return np.argsort(self._packing.minutes.mean(axis=1), kind="stable")

    def _check_assignment(self, assignment: Ints) -> list[Cut]:
        """Solve SP, offer its plan, and return the cut that tells the master what it learnt."""
        if not self._as_published and not is_safe(self._packing, assignment):
            return [self._no_good_cut(self._unsafe_core(assignment))]
        timetable = self._separation.timetable(self._packing.server_of(assignment), self._search.cutoff)
        if timetable.plan is not None:
            self._search.offer(timetable.plan, timetable.objective)
        if timetable.bound == math.inf:
            return [self._no_good_cut(assignment)]
        return self._optimality_cuts(assignment, timetable.bound)

    def _no_good_cut(self, assignment: Ints) -> Cut:
        """(8), for an assignment that may be partial: one of its cases must go elsewhere."""
        self._search.count("no_good_cuts")
        cases = np.flatnonzero(assignment >= 0)
        return Cut(self.placed[cases, assignment[cases]], 1.0, len(cases) - 1, "no_good_cuts")

    def _unsafe_core(self, assignment: Ints) -> Ints:
        """Leave out cases, shortest first, while the rest is unsafe. Putting any back only adds overruns."""
        core = assignment.copy()
        for case in self._shortest_first():
            if self._search.deadline.passed():
                break
            core[case] = -1
            if is_safe(self._packing, core):
                core[case] = assignment[case]
        return core

    def _optimality_cuts(self, assignment: Ints, bound: float) -> list[Cut]:
        """δ ≥ Δ (Σ y - |I| + 1), which asks for this assignment's recourse cost Δ, and for nothing of any other."""
        size = len(assignment)
        cases = np.arange(size)
        room_costs = self._packing.cost[np.unique(assignment)].sum()
        prices = self._packing.prices[cases, assignment].sum()
        recourse = bound - room_costs - prices
        if recourse <= ROUNDING:
            return []
        self._search.count("optimality_cuts")
        columns = np.append(self.placed[cases, assignment], self._recourse)
        return [Cut(columns, [recourse] * size + [-1], recourse * (size - 1), "optimality_cuts")]

    def _overtime_cuts(self, values: Floats) -> Iterator[Cut]:
        """In each scenario a room's overtime is at least 0, and at least the excess of any of its rows."""
        rows = self.rows
        rates = self._packing.overtime_cost
        if not rates.any():
            return
        excess = rows.excess(values)
        columns = np.append(self.placed, self.opened)
        for room in np.intersect1d(np.flatnonzero(rates), rows.room):
            stop_if_late(self._search.deadline)
            own_rows = np.flatnonzero(rows.room == room)
            overtime = np.maximum(excess[own_rows].max(axis=0), 0.0)
            if overtime.mean() > values[self._overtime[room]] * _OVERTIME_FACTOR + _OVERTIME_MINUTES:
                late = np.flatnonzero(overtime)
                worst_rows = own_rows[excess[own_rows][:, late].argmax(axis=0)]
                slopes = rows.combined(worst_rows, late, np.full(len(late), 1 / len(overtime)))
                used = np.flatnonzero(slopes)
                yield Cut(
                    np.append(columns[used], self._overtime[room]), np.append(slopes[used], -1), 0.0, "overtime_cuts"
                )
