"""The `rooms` model: what surrounds each of its methods."""

from collections.abc import Callable

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms import ambiguity, promise
from slotwright.masters.rooms.diagnosis import diagnosis
from slotwright.masters.rooms.polish import polished
from slotwright.masters.rooms.promise import Promise
from slotwright.masters.scoring import Score, holdout
from slotwright.masters.search import Search
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import InputError
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import Drawn, allowed_failures
from slotwright.subproblems.rooms.instance import Rooms, cost_if_safe

Method = Callable[[Rooms, Shards, Search], None]
_FINISHING_SHARE = 0.15  # the most of the time that is kept back for polishing and confirming


def check(day: Day) -> None:
    ambiguity.check(day)
    promise.check(day)
    _check_convexity(day)


def prepare(day: Day, shards: Shards) -> Rooms:
    allowance = [allowed_failures(ambiguity.tightened(day, each), day.scenarios.count) for each in promise.limits(day)]
    rooms = Rooms(day, allowance[0], np.minimum(allowance[1:], allowance[0]))
    _ = rooms.durations
    return rooms


def solve(rooms: Rooms, method: Method, shards: Shards, search: Search) -> Score | None:
    finishing = min(_FINISHING_SHARE * search.deadline.left(), 2.5 + len(rooms.durations) / 100)
    search.deadline = search.deadline.within(search.deadline.left() - finishing)
    if promise.promised(rooms.day):
        return _keep_promise(rooms, method, shards, search, finishing)
    method(rooms, shards, search)
    if search.plan is not None:
        with search.timed("polishing"):
            search.plan = polished(search.plan, [rooms], shards, _at_least(finishing, search))
    return None


def _keep_promise(rooms: Rooms, method: Method, shards: Shards, search: Search, finishing: float) -> Score | None:
    """Solve, tightening as often as needed. Then polish, and have a holdout confirm that very plan."""
    keeper, solved = Promise(rooms, shards, search), False
    while True:
        while not (solved or search.finished()):
            deadline = search.deadline
            # Once tightening can do no more, no proof can come. A short search may still find a plan that holds.
            search.deadline = deadline.within(finishing) if keeper.exhausted else deadline
            method(keeper.rooms, shards, search)
            search.deadline = deadline
            solved = not search.outdated
            if search.outdated:
                search.restart(search.plan, search.objective)
        if search.plan is None:
            return None
        with search.timed("polishing"):
            plan = polished(search.plan, [rooms, keeper.tuning], shards, _at_least(finishing, search))
        scored = holdout(rooms.day, plan, shards, keeper.draw)
        if scored is not None and promise.kept(rooms.day, scored):
            search.plan = plan
            return scored
        solved &= keeper.refused()


def _at_least(seconds: float, search: Search) -> Deadline:
    """Polishing has the time that is left, and a moment even after an interrupt."""
    return Deadline.after(0.7 * seconds + search.deadline.left())


def replay(rooms: Rooms, plan: Plan, shards: Shards) -> float:
    return cost_if_safe(rooms, plan)


def explain(rooms: Rooms, shards: Shards, search: Search) -> list[Finding]:
    findings = [each] if (each := ambiguity.finding(rooms.day)) else []
    if promise.promised(rooms.day) and (tightened := promise.finding(rooms, search)):
        findings.append(tightened)
    if search.plan is None and not search.deadline.interrupted():
        findings.append(diagnosis(rooms, shards, search.stopped_by))
    return findings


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
