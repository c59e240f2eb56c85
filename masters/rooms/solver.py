"""The `rooms` model: what surrounds each of its methods.

A method solves one sampled problem. This module decides which samples it is given, keeps time back to polish the starts
and to confirm the plan, and says why there is none. It stands for `masters.model.Solver`.
"""

import math

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.keeping import Keeping, begin_keeping
from slotwright.masters.method import MethodCall
from slotwright.masters.rooms.diagnosis import diagnosis
from slotwright.masters.rooms.drawn_once import drawn_everywhere, drop_sample
from slotwright.masters.rooms.keeping.gauges import SampleGauge
from slotwright.masters.rooms.keeping.steps import first_plan, near_plan
from slotwright.masters.rooms.moments import refusals
from slotwright.masters.rooms.risk import ambiguity, promise
from slotwright.masters.rooms.risk.passes import Passes
from slotwright.masters.rooms.risk.polish import polished
from slotwright.masters.rooms.risk.repair import safest_of_all_rooms
from slotwright.masters.rooms.risk.validation import RiskValidator
from slotwright.masters.scoring import Score, score
from slotwright.masters.search import Search
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import InputError
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import Drawn
from slotwright.problem.tolerances import IMPROVEMENT
from slotwright.subproblems.rooms.instance import RoomsInstance, cost_if_safe
from slotwright.subproblems.rooms.server.costing import plan_cost

_POLISHING_SHARE = 0.12  # the most of the time limit that is kept back for polishing
_HOLDOUT_SHARE = 0.2  # likewise, for the holdout
_POLISHING_SECONDS = 2.0  # the most for a small day
_CASES_POLISHED_A_SECOND = 100  # a larger day gets that much more
_POLISHING_AFTER_INTERRUPT = 1.0  # seconds
_LAST_RESORT_SECONDS = 3.0  # the most for a plan with all rooms open, when the method found none


def check(day: Day) -> None:
    """Refuse limits that cannot be derived or confirmed, and costs under which no bound would hold."""
    refusals.check_sampled(day)
    ambiguity.check(day)
    promise.check(day)
    _check_convexity(day)


def prepare(day: Day, shards: Shards, run: Deadline) -> RoomsInstance:
    """The day's own sample, drawn before the clock starts."""
    allowance = promise.required_allowance(day)
    rooms = RoomsInstance(day, int(allowance[0]), np.minimum(allowance[1:], allowance[0]))
    return drawn_everywhere(rooms, shards)


def solve(instance: RoomsInstance, method: MethodCall, shards: Shards, search: Search) -> Score | None:
    """Keep the limit for the distribution, or for the sample. Returns the plan's score on a holdout, if it took one."""
    _borrow(instance, search)
    fresh = None
    if promise.promised(instance.day):
        fresh = _solve_for_distribution(instance, method, shards, search)
    else:
        _solve_for_sample(instance, method, shards, search)
    drop_sample(instance, shards)
    return fresh


def replay(instance: RoomsInstance, plan: Plan, shards: Shards) -> float:
    """The plan's objective by the one recursion, or inf if it fails too many of the day's own scenarios."""
    return cost_if_safe(instance, plan)


def explain(instance: RoomsInstance, shards: Shards, search: Search) -> list[Finding]:
    """The finding `ambiguity`, if there is one. The others are made while solving."""
    finding = ambiguity.finding(instance.day)
    return [finding] if finding else []


def _borrow(rooms: RoomsInstance, search: Search) -> None:
    """Take the plan of an exact run at the sample's cost. Its bound holds too, unless overtime is averaged anew."""
    if search.lent is None:
        return
    if search.lent.plan is not None:
        search.offer(search.lent.plan, cost_if_safe(rooms, search.lent.plan))
    if not rooms.day.servers.overtime_cost.any():
        search.raise_bound(search.lent.bound / search.cost_unit)


def _solve_for_sample(rooms: RoomsInstance, method: MethodCall, shards: Shards, search: Search) -> None:
    """Solve once and polish. If the method finds no plan, try all rooms open."""
    keeping = begin_keeping(search)
    polishing = _keep_back(search, _polishing_seconds(rooms, search))
    if keeping and (mended := first_plan(SampleGauge([rooms]), keeping.kept, keeping.mending)):
        search.offer(mended, plan_cost(rooms, mended))
    method(rooms, shards, search)
    if search.plan is None and not search.deadline.interrupted():
        nearest = safest_of_all_rooms(rooms, polishing.within(_LAST_RESORT_SECONDS))
        if nearest is None or not search.offer(nearest, plan_cost(rooms, nearest)):
            lowest = None if nearest is None else score(rooms.day, nearest, rooms.day.scenarios, shards)
            search.findings.append(diagnosis(rooms, lowest, search.stopped_by))
    if search.plan is not None:
        with search.timed("polishing"):
            search.plan = polished(search.plan, [rooms], shards, polishing)
    if keeping and (near := near_plan(SampleGauge([rooms]), search, keeping)):
        search.exchange(near, plan_cost(rooms, near))


def _solve_for_distribution(rooms: RoomsInstance, method: MethodCall, shards: Shards, search: Search) -> Score | None:
    """Solve, polish, and have a holdout confirm that very plan."""
    if "promise_allowance" in search.recalled:  # format 1: its bound is about a sample
        search.forget_proof()
    time_limit = search.deadline.left()
    polishing_seconds = _polishing_seconds(rooms, search)
    validator = RiskValidator(rooms, shards, search)
    _keep_back(search, min(validator.holdout_seconds, _HOLDOUT_SHARE * time_limit))
    keeping = begin_keeping(search)
    polishing = _keep_back(search, polishing_seconds)
    holdout_seconds = search.final_deadline.at - polishing.at if time_limit < math.inf else math.inf
    validator.fit_holdout_in(holdout_seconds)
    passes = Passes(rooms, method, method.method.takes_larger_samples, validator, shards, search)
    if search.plan is not None:
        validator.screen(search.plan)
        validator.withdraw_failing()
    if keeping and (mended := first_plan(SampleGauge(validator.samples()), keeping.kept, keeping.mending)):
        validator.screen(mended)

    passes.solve()
    fresh = _confirm_best(validator, passes, polishing, search)
    if fresh is None and not search.deadline.interrupted():
        fresh = _last_resort(rooms, validator, polishing, search)
    if keeping:
        fresh = _stay_near_kept(rooms, validator, search, keeping) or fresh
    if search.plan is not None or search.stopped_by in ("infeasible", "stalled"):
        search.findings.append(passes.finding())
    return fresh


def _confirm_best(validator: RiskValidator, passes: Passes, polishing: Deadline, search: Search) -> Score | None:
    """Leave the search with a plan that a holdout confirms, and return that score; or with none."""
    while True:
        if search.deadline.passed():
            validator.fit_holdout_in(search.final_deadline.left() - polishing.left())
        before = search.objective
        validator.withdraw_failing()
        if search.objective > before and not validator.exhausted:
            passes.find_plans(search.deadline)
        if search.plan is None:
            return None
        with search.timed("polishing"):
            plan = validator.polish(search.plan, polishing)
        fresh, confirmed = validator.confirm(plan)
        if confirmed:
            search.plan = plan
            return fresh


def _stay_near_kept(rooms: RoomsInstance, validator: RiskValidator, search: Search, keeping: Keeping) -> Score | None:
    """Take a plan near to the kept one, if a holdout confirms it too. Returns that score."""
    near = near_plan(SampleGauge(validator.samples()), search, keeping)
    if near is None:
        return None
    fresh, confirmed = validator.confirm(near)
    return fresh if confirmed and search.exchange(near, plan_cost(rooms, near)) else None


def _last_resort(rooms: RoomsInstance, validator: RiskValidator, polishing: Deadline, search: Search) -> Score | None:
    """Open all rooms. That plan is offered if a holdout confirms it, and else shows how near a plan comes."""
    day = rooms.day
    stated = promise.with_allowance(rooms, promise.stated_allowance(day))
    nearest = safest_of_all_rooms(stated, polishing.within(_LAST_RESORT_SECONDS))
    lowest = None
    if nearest is not None:
        lowest, confirmed = validator.confirm(nearest)
        if confirmed and search.offer(nearest, plan_cost(rooms, nearest)):
            later = validator.polish(nearest, polishing)
            fresh, confirmed = validator.confirm(later)
            if confirmed:
                search.plan = later
                return fresh
            search.plan = nearest
            return lowest
    search.findings.append(diagnosis(stated, lowest, search.stopped_by))
    return None


def _polishing_seconds(rooms: RoomsInstance, search: Search) -> float:
    enough = _POLISHING_SECONDS + len(rooms.day.appointments) / _CASES_POLISHED_A_SECOND
    return min(_POLISHING_SHARE * search.deadline.left(), enough)


def _keep_back(search: Search, seconds: float) -> Deadline:
    """End the search that much sooner. Returns its deadline as it was, with a moment's grace after an interrupt."""
    before = search.deadline
    search.keep_back(seconds)
    return before.extended(0.0, _POLISHING_AFTER_INTERRUPT)


def _check_convexity(day: Day) -> None:
    """Refuse idle costs under which a delay could pay.

    A case's actual start is charged its waiting and the idle time before it, and saves the idle time after it. The cost
    is convex in the planned starts only if the charges are at least the saving, whichever case comes before.
    """
    appointments = day.appointments
    idle_cost = appointments.idle_cost
    if day.early_start or np.ptp(idle_cost) == 0:
        return
    if isinstance(day.scenarios, Drawn):
        may_be_absent = appointments.no_show > 0
    else:
        may_be_absent = (day.scenarios.whole() == 0).any(axis=1)
    wait_always_counts = day.costs.wait_for_no_shows | ~may_be_absent
    most = idle_cost.min() + appointments.wait_cost * wait_always_counts
    faults = [
        f'The appointment {appointments.ids[case]}, column "idle_cost": {idle_cost[case]:g} is more than the lowest '
        "idle cost plus the cost of its own waiting, so a delay could pay and no bound would hold. Lower it to "
        f"{most[case]:g}."
        for case in np.flatnonzero(idle_cost > most + IMPROVEMENT)
    ]
    if faults:
        raise InputError(*faults)
