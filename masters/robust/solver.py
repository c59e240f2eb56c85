"""The `robust` model: what surrounds each of its methods."""

import math
from collections.abc import Iterator
from functools import partial

from slotwright.distributed.shards import Shards
from slotwright.masters.grace import findings_deadline, scoring_deadline
from slotwright.masters.keeping import begin_keeping
from slotwright.masters.method import MethodCall
from slotwright.masters.robust.advice import advice
from slotwright.masters.robust.faults import faults
from slotwright.masters.robust.instance import RobustInstance
from slotwright.masters.robust.variants import Minimum, least_bounds
from slotwright.masters.scoring import fixed_cost
from slotwright.masters.search import Search
from slotwright.masters.single_server.keeping import start_from_kept, stay_near_kept
from slotwright.masters.single_server.windows import require_one_server
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import InputError, SolverError
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan
from slotwright.problem.tolerances import SLACK
from slotwright.subproblems.robust.ambiguity_set import charged_as

_REPLAY_ERROR = 2e-6  # relative. The worst days' probabilities are duals, so each is only as exact as HiGHS.


def check(day: Day) -> None:
    """Refuse a day that has no plan, no distribution or no convex cost."""
    require_one_server(day)
    if found := list(faults(day)):
        raise InputError(*found)


def prepare(day: Day, shards: Shards, run: Deadline) -> RobustInstance:
    """There are no scenarios to put on the shards."""
    return RobustInstance(day)


def solve(instance: RobustInstance, method: MethodCall, shards: Shards, search: Search) -> None:
    """Run the method, and then find the worst cases of its plan if there is time."""
    deadline = scoring_deadline(search)
    keeping = begin_keeping(search)
    if keeping:
        start_from_kept(instance.day, search, keeping, partial(_cost_within_bounds, instance))
    method(instance, shards, search)
    if keeping:
        stay_near_kept(instance.day, search, keeping, partial(_cost_within_bounds, instance))
    if search.plan is None:
        return
    if instance.worst_cases(search.plan.lists[0].starts, deadline) is None and deadline.passed():
        # The objective and the bounds still hold: exact longest paths proved them when the plan was offered.
        instance.unscored = search.objective


def _cost_within_bounds(instance: RobustInstance, plan: Plan, deadline: Deadline) -> float:
    """The worst case. Infinite if a bound is passed, or the deadline comes first."""
    found = instance.worst_cases(plan.lists[0].starts, deadline)
    if found is None:
        return math.inf
    objective, *others = found
    for bound, worst in zip(instance.day.bounds, others, strict=True):
        if worst.upper_bound > bound.at_most * (1 + _REPLAY_ERROR / 2) + SLACK:
            return math.inf
    return fixed_cost(instance.day, plan) + objective.upper_bound


def replay(instance: RobustInstance, plan: Plan, shards: Shards) -> float:
    """The objective over the plan's worst days, by the one recursion. Those of each bound are replayed too."""
    day = instance.day
    if instance.unscored is not None:
        return instance.unscored
    found = instance.worst_cases(plan.lists[0].starts, Deadline.after())
    if found is None:
        raise SolverError("HiGHS found no worst case for the plan, so it is withheld.")
    objective, *others = found
    for number, (bound, worst) in enumerate(zip(day.bounds, others, strict=True), 1):
        value = worst.replayed(charged_as(day, bound), plan)
        if value > bound.at_most * (1 + _REPLAY_ERROR) + SLACK:
            raise SolverError(f"The solver's plan replays to {value:.9g} on bound {number}, so it is withheld.")
    return fixed_cost(day, plan) + objective.replayed(day, plan)


def explain(instance: RobustInstance, shards: Shards, search: Search) -> Iterator[Finding]:
    """The findings of the plan, or else how far the bounds are from being met."""
    deadline = findings_deadline(search)
    if search.plan is not None:
        cost = Minimum(search.cost_unit * search.objective, search.closed())
        yield from advice(instance, search.plan, cost, shards, deadline)
    elif search.status == "infeasible":
        yield least_bounds(instance.day, shards, deadline)
