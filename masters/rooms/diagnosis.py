"""Why there is no plan, in the planner's terms, and how near all rooms together come."""

import math
from collections.abc import Iterator

import numpy as np

from slotwright.masters.rooms import no_plan
from slotwright.masters.rooms.relaxation.room_choices import needed_hours, room_hours
from slotwright.masters.scoring import Score
from slotwright.masters.search import StoppedBy
from slotwright.problem.arrays import Ints
from slotwright.problem.day import Day
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan
from slotwright.problem.tolerances import SLACK
from slotwright.subproblems.recursion import unfold
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.scenario.packing import packing_of


def diagnosis(rooms: RoomsInstance, lowest: Score | None, stopped_by: StoppedBy) -> Finding:
    """The finding `no_plan`. `lowest` is the score of the safest plan that was found with all rooms open."""
    causes = [*_causes_in_groups(rooms), *_causes_in_room_time(rooms)]
    if lowest is None:
        return no_plan.finding(rooms.day, causes, None, None, stopped_by)
    return no_plan.finding(rooms.day, causes, lowest.risk, _objection(rooms.day, lowest), stopped_by)


def _objection(day: Day, lowest: Score) -> str | None:
    """If the lowest risk is within the limit, why that is not enough."""
    if lowest.risk > day.risk.limit:
        return None
    if (lowest.risk_by_server > day.servers.risk_limit).any():
        return no_plan.OVER_OWN_LIMIT
    if day.ambiguity:
        return "But [ambiguity] tightens that limit."
    return f"That is too near the limit for {lowest.scenarios:,} simulated days to confirm it."


def _causes_in_groups(rooms: RoomsInstance) -> Iterator[str]:
    """The cases, and groups of cases, that fit no room even alone."""
    groups = rooms.day.appointments.group
    for group in np.unique(groups):
        cases = np.flatnonzero(groups == group)
        causes = [_why_no_start(rooms, int(case)) for case in cases]
        if not any(causes):
            causes = [_why_no_room(rooms, cases)]
        yield from filter(None, causes)


def _why_no_start(rooms: RoomsInstance, case: int) -> str | None:
    most_failures = rooms.allowed_each[rooms.day.appointments.allowed[case]].max(initial=0)
    may_always_overrun = bool(most_failures >= rooms.durations.shape[1])
    has_start = np.isfinite(rooms.release[case])
    return no_plan.why_no_start(rooms.day, case, has_start, may_always_overrun=may_always_overrun)


def _why_no_room(rooms: RoomsInstance, cases: Ints) -> str | None:
    usable = np.flatnonzero(np.isfinite(rooms.release[cases]).all(axis=0))
    if len(usable) == 0:
        return no_plan.no_common_room(rooms.day, cases.tolist())
    overruns = np.array([_overruns(rooms, int(room), cases) for room in usable])
    if (overruns <= rooms.allowed_each[usable]).any():
        return None
    risk = overruns.min() / rooms.durations.shape[1]
    return no_plan.too_long(rooms.day, cases.tolist(), usable[overruns.argmin()], risk, "scenarios")


def _overruns(rooms: RoomsInstance, room: int, cases: Ints) -> int:
    """In how many scenarios these cases, alone in the room and each as early as it may be, end after closing."""
    order = cases[np.argsort(rooms.ready[cases, room], kind="stable")]
    (served,) = Plan.of([(room, order, rooms.release[order, room])]).lists
    end = unfold(rooms.day, served, rooms.durations).finish[-1]
    return int(np.count_nonzero(end > rooms.day.servers.closes[room] + SLACK))


def _causes_in_room_time(rooms: RoomsInstance) -> Iterator[str]:
    packing = packing_of(rooms)
    needed = needed_hours(packing)
    available = room_hours(packing).sum()
    if needed > available:
        yield (
            f"There is too little room time: within the risk limit the cases need {math.ceil(needed):,} minutes, and "
            f"all rooms together have {available:,.0f}."
        )
