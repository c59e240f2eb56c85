"""Keeping an earlier plan on a day whose risk is exact, or is the worst case over means and spreads."""

import math
from dataclasses import replace

from slotwright.distributed.shards import Shards
from slotwright.masters.keeping import Keeping
from slotwright.masters.rooms.convolution.instance import ExactInstance
from slotwright.masters.rooms.exact.measuring import measure
from slotwright.masters.rooms.exact.starts import timed_for_people
from slotwright.masters.rooms.keeping.gauges import ExactGauge, Gauge, MomentGauge
from slotwright.masters.rooms.keeping.steps import first_plan, near_timetables
from slotwright.masters.rooms.keeping.timetables import Timetables
from slotwright.masters.search import Search
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import Plan
from slotwright.subproblems.convolution.tables import hazard_of


def start_from_kept(instance: ExactInstance, search: Search, keeping: Keeping) -> None:
    """Offer the kept plan, if it can be mended."""
    plan = first_plan(_gauge(instance), keeping.kept, keeping.mending)
    if plan is not None:
        search.offer(plan, _cost(instance, plan))
        search.kept_cost = search.objective


def stay_near_kept(
    instance: ExactInstance, shards: Shards, search: Search, keeping: Keeping, finishing: Deadline
) -> bool:
    """Give the search a timed plan that is as good, and near to the kept one. Returns whether it did."""
    timetables = near_timetables(_gauge(instance), search, keeping)
    if timetables is None:
        return False
    if instance.day.moments:
        timetables.space_the_rest(finishing)
        plan = timetables.plan
    else:
        plan = _with_the_rest_timed(instance, timetables, shards, finishing)
    return search.exchange(plan, _cost(instance, plan))


def _with_the_rest_timed(instance: ExactInstance, timetables: Timetables, shards: Shards, deadline: Deadline) -> Plan:
    """The rooms that could not keep their starts share what the others leave of the joint limit."""
    day = instance.day
    settled = [served for served in timetables.plan.lists if served.server in timetables.settled]
    rest = Plan(tuple(served for served in timetables.plan.lists if served.server not in timetables.settled))
    if not rest.lists:
        return timetables.plan
    taken = measure(day, Plan(tuple(settled)), instance.tables) if settled else None
    if taken is not None and day.risk.scope == "joint" and day.risk.limit < 1:
        left = max(0.0, hazard_of(day.risk.limit) - hazard_of(taken.any_risk))
        instance = replace(instance, day=replace(day, risk=replace(day.risk, limit=-math.expm1(-left))))
    timed = timed_for_people(instance, rest, timetables.cost, shards, deadline)
    return Plan.of((served.server, served.order, served.starts) for served in (*settled, *timed.lists))


def _gauge(instance: ExactInstance) -> Gauge:
    return MomentGauge(instance.day) if instance.day.moments else ExactGauge(instance.day, instance.tables)


def _cost(instance: ExactInstance, plan: Plan) -> float:
    """Infinite if it is over a limit."""
    exact = measure(instance.day, plan, None if instance.day.moments else instance.tables)
    return math.inf if exact is None or exact.over_limit else exact.objective
