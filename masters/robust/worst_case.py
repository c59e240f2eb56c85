"""The distribution under which given starts cost most."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from slotwright.masters.robust.master.generation import ArcGeneration
from slotwright.masters.robust.master.rounds import rounds
from slotwright.problem.arrays import Durations, FlagMatrix, Floats, Matrix
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import Plan
from slotwright.subproblems.recursion import Unfolded, unfold


@dataclass(frozen=True)
class WorstCase:
    """A distribution on finitely many days that attains one criterion's worst case.

    Attributes:
        upper_bound: No distribution of the ambiguity set gives more, and this one gives as much.
        level: The level of the criterion's CVaR.
        probabilities: By day.
        minutes: By (appointment, day): how long it takes, or would have taken.
        absent: By (appointment, day): whether it is a no-show.
    """

    upper_bound: float
    level: float
    probabilities: Floats
    minutes: Matrix
    absent: FlagMatrix

    @property
    def durations(self) -> Durations:
        """The days as scenarios, in which a no-show takes no time."""
        return np.ascontiguousarray(np.where(self.absent, 0.0, self.minutes))

    def unfolded(self, day: Day, plan: Plan) -> Unfolded:
        """How the plan unfolds on each of the days."""
        return unfold(day, plan.lists[0], self.durations)

    def replayed(self, day: Day, plan: Plan) -> float:
        """The mean cost of the dearest 1 - level share, by the one recursion."""
        costs = self.unfolded(day, plan).cost
        dearest = np.argsort(-costs, kind="stable")
        counted_so_far = np.minimum(np.cumsum(self.probabilities[dearest]), 1 - self.level)
        counted = np.diff(counted_so_far, prepend=0.0)
        return float((counted * costs[dearest]).sum() / (1 - self.level))


def worst_cases(generation: ArcGeneration, starts: Floats, deadline: Deadline) -> tuple[WorstCase, ...] | None:
    """Solve the master with the starts fixed, for each criterion's worst case. None if the deadline comes first."""
    master = generation.master
    if not generation.span(deadline):
        return None
    with master.fixed(starts):
        solved = next((step for step in rounds(generation, deadline) if step.upper_bounds is not None), None)
    if solved is None or solved.upper_bounds is None:
        return None
    found = []
    for criterion, upper_bound in enumerate(solved.upper_bounds):
        if criterion and deadline.passed():
            return None
        found.append(_from_flows(generation, criterion, upper_bound, solved.solution.duals))
    return tuple(found)


def _from_flows(generation: ArcGeneration, criterion: int, upper_bound: float, duals: Floats) -> WorstCase:
    """The dual of the master is the worst distribution, so the flows in the criterion's networks give its days."""
    master = generation.master
    level = master.criteria[criterion].level
    days: dict[bytes, float] = defaultdict(float)
    for term, network in zip(master.terms, generation.networks, strict=True):
        if term.criterion == criterion:
            for flow, long, absent in network.days(duals):
                days[long.tobytes() + absent.tobytes()] += flow * (1 - level)
    events = np.frombuffer(b"".join(days), bool).reshape(len(days), 2, -1)
    long, absent = events.transpose(1, 0, 2)
    probabilities = np.array(list(days.values()))
    return WorstCase(max(0.0, upper_bound), level, probabilities, master.ambiguity.minutes(long).T, absent.T)
