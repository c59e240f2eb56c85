"""The distribution under which given starts cost most."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from slotwright.masters.robust.master.generation import Generation
from slotwright.masters.robust.master.rounds import rounds
from slotwright.problem.arrays import Durations, FlagMatrix, Floats, Matrix
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import Plan
from slotwright.subproblems.recursion import Unfolded, unfold


@dataclass(frozen=True)
class WorstCase:
    """Matrices are by (appointment, day)."""

    ceiling: float  # no distribution gives more, and this one gives as much
    level: float
    probabilities: Floats
    minutes: Matrix  # that each takes, or would have taken
    absent: FlagMatrix

    @property
    def durations(self) -> Durations:
        return np.ascontiguousarray(np.where(self.absent, 0.0, self.minutes))

    def unfolded(self, day: Day, plan: Plan) -> Unfolded:
        return unfold(day, plan.lists[0], self.durations)

    def replayed(self, day: Day, plan: Plan) -> float:
        """The mean cost of the dearest 1 - level share, by the one recursion."""
        costs = self.unfolded(day, plan).cost
        dearest = np.argsort(-costs, kind="stable")
        counted = np.diff(np.minimum(np.cumsum(self.probabilities[dearest]), 1 - self.level), prepend=0.0)
        return float((counted * costs[dearest]).sum() / (1 - self.level))


def worst_cases(generation: Generation, starts: Floats, deadline: Deadline) -> tuple[WorstCase, ...] | None:
    """By criterion. None if the deadline comes first."""
    master = generation.master
    if not generation.span(deadline):
        return None
    with master.fixed(starts):
        solved = next((step for step in rounds(generation, deadline) if step.ceilings is not None), None)
    if solved is None or solved.ceilings is None:
        return None
    found = []
    for criterion, ceiling in enumerate(solved.ceilings):
        if criterion and deadline.passed():
            return None
        found.append(_from_flows(generation, criterion, ceiling, solved.solution.duals))
    return tuple(found)


def _from_flows(generation: Generation, criterion: int, ceiling: float, duals: Floats) -> WorstCase:
    master = generation.master
    level = master.criteria[criterion].level
    days: dict[bytes, float] = defaultdict(float)
    for term, network in zip(master.terms, generation.networks, strict=True):
        if term.criterion == criterion:
            for flow, long, absent in network.days(duals):
                days[long.tobytes() + absent.tobytes()] += flow * (1 - level)
    long, absent = np.frombuffer(b"".join(days), bool).reshape(len(days), 2, -1).transpose(1, 0, 2)
    return WorstCase(max(0.0, ceiling), level, np.array([*days.values()]), master.clinic.minutes(long).T, absent.T)
