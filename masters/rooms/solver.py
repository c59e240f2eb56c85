"""The `rooms` model: what surrounds each of its methods."""

import math

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.method import MethodCall
from slotwright.masters.rooms.diagnosis import diagnosis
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
from slotwright.subproblems.rooms.instance import RoomsInstance, cost_if_safe
from slotwright.subproblems.rooms.server.costing import plan_cost

_POLISHING_SHARE = 0.12  # the most of the time limit that is kept back for polishing
_HOLDOUT_SHARE = 0.2  # likewise, for the holdout
_POLISHING_SECONDS = 2.0  # at most, plus a second for each 100 cases
_POLISHING_AFTER_INTERRUPT = 1.0  # seconds
_LAST_RESORT_SECONDS = 3.0


def check(day: Day) -> None:
    ambiguity.check(day)
    promise.check(day)
    _check_convexity(day)


def prepare(day: Day, shards: Shards, run: Deadline) -> RoomsInstance:
    allowance = promise.required_allowance(day)
    rooms = RoomsInstance(day, int(allowance[0]), np.minimum(allowance[1:], allowance[0]))
    _ = rooms.durations
    return rooms


def solve(instance: RoomsInstance, method: MethodCall, shards: Shards, search: Search) -> Score | None:
    if promise.promised(instance.day):
        return _solve_for_distribution(instance, method, shards, search)
    _solve_for_sample(instance, method, shards, search)
    return None


def replay(instance: RoomsInstance, plan: Plan, shards: Shards) -> float:
    return cost_if_safe(instance, plan)


def explain(instance: RoomsInstance, shards: Shards, search: Search) -> list[Finding]:
    finding = ambiguity.finding(instance.day)
    return [finding] if finding else []


def _solve_for_sample(rooms: RoomsInstance, method: MethodCall, shards: Shards, search: Search) -> None:
    polishing = _keep_back(search, _polishing_seconds(rooms, search))
    method(rooms, shards, search)
    if search.plan is None and not search.deadline.interrupted():
        nearest = safest_of_all_rooms(rooms, polishing.within(_LAST_RESORT_SECONDS))
        if nearest is None or not search.offer(nearest, plan_cost(rooms, nearest)):
            lowest = None if nearest is None else score(rooms.day, nearest, rooms.day.scenarios, shards)
            search.findings.append(diagnosis(rooms, lowest, search.stopped_by))
    if search.plan is not None:
        with search.timed("polishing"):
            search.plan = polished(search.plan, [rooms], shards, polishing)


def _solve_for_distribution(rooms: RoomsInstance, method: MethodCall, shards: Shards, search: Search) -> Score | None:
    """Solve, polish, and have a holdout confirm that very plan."""
    if "promise_allowance" in search.recalled:  # format 1: its bound is about a sample
        search.forget_proof()
    time_limit = search.deadline.left()
    polishing_seconds = _polishing_seconds(rooms, search)
    validator = RiskValidator(rooms, shards, search)
    _keep_back(search, min(validator.holdout_seconds, _HOLDOUT_SHARE * time_limit))
    polishing = _keep_back(search, polishing_seconds)
    validator.fit_holdout_in(search.final_deadline.at - polishing.at if time_limit < math.inf else math.inf)
    passes = Passes(rooms, method, method.method.takes_larger_samples, validator, shards, search)
    if search.plan is not None:
        validator.screen(search.plan)
        validator.withdraw_failing()

    passes.solve()
    fresh = _confirm_best(validator, passes, polishing, search)
    if fresh is None and not search.deadline.interrupted():
        fresh = _last_resort(rooms, validator, polishing, search)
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
            search.plan = later if confirmed else nearest
            return fresh if confirmed else lowest
    search.findings.append(diagnosis(stated, lowest, search.stopped_by))
    return None


def _polishing_seconds(rooms: RoomsInstance, search: Search) -> float:
    return min(_POLISHING_SHARE * search.deadline.left(), _POLISHING_SECONDS + len(rooms.day.appointments) / 100)


def _keep_back(search: Search, seconds: float) -> Deadline:
    """End the search that much sooner. Returns its deadline as it was, with a moment's grace after an interrupt."""
    before = search.deadline
    search.deadline = before.within(before.left() - seconds)
    return before.extended(0.0, _POLISHING_AFTER_INTERRUPT)


def _check_convexity(day: Day) -> None:
    """A case's actual start is charged its waiting and the idle time before it, and saves the idle time after it."""
    people, scenarios = day.appointments, day.scenarios
    if day.early_start or np.ptp(people.idle_cost) == 0:
        return
    absent = people.no_show > 0 if isinstance(scenarios, Drawn) else (scenarios.whole() == 0).any(axis=1)
    most = people.idle_cost.min() + people.wait_cost * (day.costs.wait_for_no_shows | ~absent)
    if faults := [
        f'The appointment {people.ids[i]}, column "idle_cost": {people.idle_cost[i]:g} is more than the lowest idle '
        f"cost plus the cost of its own waiting, so a delay could pay and no bound would hold. Lower it to {most[i]:g}."
        for i in np.flatnonzero(people.idle_cost > most + 1e-12)
    ]:
        raise InputError(*faults)
