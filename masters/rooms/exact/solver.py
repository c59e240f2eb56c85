"""What surrounds the method `convolution`. It stands for `masters.model.Solver`.

Nothing here is decided by a sample. The method's plan is safe as it stands, so what is left is to give it start times
for people, or to say why there is none.
"""

import math

from slotwright.distributed.shards import Shards
from slotwright.masters.method import MethodCall
from slotwright.masters.rooms.convolution.instance import ExactInstance, exact_instance
from slotwright.masters.rooms.exact.diagnosis import diagnosis, safest_of_all_rooms
from slotwright.masters.rooms.exact.measuring import measure
from slotwright.masters.rooms.exact.soonest import soonest
from slotwright.masters.scoring import Score
from slotwright.masters.search import Search
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan

_AFTER_INTERRUPT = 1.0  # seconds


def check(day: Day) -> None:
    """Nothing is refused here: `measuring.obstacle` says which days the method takes."""


def prepare(day: Day, shards: Shards, run: Deadline) -> ExactInstance:
    """The day on its lattice, here and on every shard."""
    return exact_instance(day, shards)


def solve(instance: ExactInstance, method: MethodCall, shards: Shards, search: Search) -> Score | None:
    """Run the method, and time its plan. With no plan, say why."""
    if search.lent is not None and search.lent.plan is not None:
        _offer_if_safe(instance.day, soonest(instance.day, search.lent.plan), search)
    finishing = search.deadline.extended(0.0, _AFTER_INTERRUPT)
    method(instance, shards, search)
    if search.plan is None and not search.deadline.interrupted():
        _last_resort(instance, shards, finishing, search)
    shards.drop(instance.solver)
    return None


def replay(instance: ExactInstance, plan: Plan, shards: Shards) -> float:
    """The plan's cost from its printed starts, in double precision, or inf if it is over a limit."""
    exact = measure(instance.day, plan)
    return math.inf if exact is None or exact.over_limit else exact.objective


def explain(instance: ExactInstance, shards: Shards, search: Search) -> list[Finding]:
    """The only finding, `no_plan`, is made while solving."""
    return []


def _offer_if_safe(day: Day, plan: Plan, search: Search) -> bool:
    exact = measure(day, plan)
    return exact is not None and not exact.over_limit and search.offer(plan, exact.objective)


def _last_resort(instance: ExactInstance, shards: Shards, deadline: Deadline, search: Search) -> None:
    """Open all rooms. That plan is offered if it is safe, and else shows how near a plan comes."""
    nearest = safest_of_all_rooms(instance, shards, deadline)
    if nearest is not None and _offer_if_safe(instance.day, nearest, search):
        return
    lowest = None if nearest is None else measure(instance.day, nearest)
    search.findings.append(diagnosis(instance, lowest, search.stopped_by))
