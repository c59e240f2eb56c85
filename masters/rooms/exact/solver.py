"""What surrounds the method `convolution`. It stands for `masters.model.Solver`.

Nothing here is decided by a sample. The method's plan is safe as it stands, so what is left is to give it start times
for people, or to say why there is none.
"""

import math

from slotwright.distributed.shards import Shards
from slotwright.masters.grace import scoring_deadline
from slotwright.masters.keeping import begin_keeping
from slotwright.masters.method import MethodCall
from slotwright.masters.rooms.convolution.instance import ExactInstance, exact_instance
from slotwright.masters.rooms.exact import by_moments
from slotwright.masters.rooms.exact.diagnosis import diagnosis, safest_of_all_rooms
from slotwright.masters.rooms.exact.keeping import start_from_kept, stay_near_kept
from slotwright.masters.rooms.exact.measuring import measure
from slotwright.masters.rooms.exact.soonest import soonest
from slotwright.masters.rooms.exact.starts import timed_for_people
from slotwright.masters.rooms.moments import refusals
from slotwright.masters.rooms.moments.instance import moment_instance
from slotwright.masters.scoring import Exact, Score
from slotwright.masters.search import Search
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan

_TIMING_SHARE = 0.12  # the most of the time limit that is kept back for start times
_CASES_TIMED_A_SECOND = 500  # on one slow core


def check(day: Day) -> None:
    """Refuse what `[ambiguity] moments` cannot honour. Of other days, `measuring.obstacle` says which it takes."""
    refusals.check(day)


def prepare(day: Day, shards: Shards, run: Deadline) -> ExactInstance:
    """The day on its lattice, here and on every shard."""
    if day.moments:
        return moment_instance(day, shards)
    return exact_instance(day, shards)


def solve(instance: ExactInstance, method: MethodCall, shards: Shards, search: Search) -> Score | None:
    """Run the method, and time its plan. With no plan, say why."""
    if instance.day.moments:
        return by_moments.solve(instance, method, shards, search)
    if search.lent is not None and search.lent.plan is not None:
        _offer_if_safe(instance, soonest(instance.day, search.lent.plan), search)
    finishing = scoring_deadline(search)
    timing_seconds = len(instance.day.appointments) / _CASES_TIMED_A_SECOND
    search.keep_back(min(timing_seconds, _TIMING_SHARE * search.deadline.left()))
    keeping = begin_keeping(search)
    if keeping:
        start_from_kept(instance, search, keeping)
    method(instance, shards, search)
    if search.plan is None and not search.deadline.interrupted():
        _last_resort(instance, shards, finishing, search)
    if search.plan is not None:
        with search.timed("polishing"):
            if not (keeping and stay_near_kept(instance, shards, search, keeping, finishing)):
                search.plan = timed_for_people(instance, search.plan, search.objective, shards, finishing)
        search.exact = _measured(instance, search.plan)
    shards.drop(instance.solver)
    return None


def replay(instance: ExactInstance, plan: Plan, shards: Shards) -> float:
    """The plan's cost from its printed starts, in double precision, or inf if it is over a limit."""
    exact = _measured(instance, plan)
    return math.inf if exact is None or exact.over_limit else exact.objective


def explain(instance: ExactInstance, shards: Shards, search: Search) -> list[Finding]:
    """The only finding, `no_plan`, is made while solving."""
    return []


def _measured(instance: ExactInstance, plan: Plan) -> Exact | None:
    return measure(instance.day, plan, None if instance.day.moments else instance.tables)


def _offer_if_safe(instance: ExactInstance, plan: Plan, search: Search) -> bool:
    exact = _measured(instance, plan)
    return exact is not None and not exact.over_limit and search.offer(plan, exact.objective)


def _last_resort(instance: ExactInstance, shards: Shards, deadline: Deadline, search: Search) -> None:
    """Open all rooms. That plan is offered if it is safe, and else shows how near a plan comes."""
    nearest = safest_of_all_rooms(instance, shards, deadline)
    if nearest is not None and _offer_if_safe(instance, nearest, search):
        return
    lowest = None if nearest is None else _measured(instance, nearest)
    search.findings.append(diagnosis(instance, lowest, search.stopped_by))
