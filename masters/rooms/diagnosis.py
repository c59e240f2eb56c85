"""Why there is no plan, in the planner's terms, and how near all rooms together come."""

import math
from collections.abc import Iterator

import numpy as np

from slotwright.masters.rooms.relaxation.room_choices import needed_hours, room_hours
from slotwright.masters.scoring import Score
from slotwright.masters.search import StoppedBy
from slotwright.problem.arrays import Ints
from slotwright.problem.clock import time_of_day
from slotwright.problem.day import Day
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan
from slotwright.problem.tolerances import SLACK
from slotwright.subproblems.recursion import unfold
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.scenario.packing import packing_of

_CAUSES_SHOWN = 12  # in the text. The finding's values hold all of them


def diagnosis(rooms: RoomsInstance, lowest: Score | None, stopped_by: StoppedBy) -> Finding:
    """The finding `no_plan`. `lowest` is the score of the safest plan that was found with all rooms open."""
    day = rooms.day
    proven = stopped_by == "infeasible"
    causes = [*_causes_in_groups(rooms), *_causes_in_room_time(rooms)]
    sentences = causes[:_CAUSES_SHOWN]
    if len(causes) > _CAUSES_SHOWN:
        sentences.append(f"There are {len(causes) - _CAUSES_SHOWN} more such causes.")
    if proven and not causes:
        rules = " with their waiting limits" if np.isfinite(day.appointments.max_wait).any() else ""
        sentences.append(f"Each case fits some room, but there is no safe way to fit them all{rules}.")
    if lowest is not None:
        sentences += _how_near(day, lowest)
    if stopped_by == "time_limit" and not causes:
        sentences.append("The search had too little time: raise --time-limit.")
    else:
        sentences.append("Add a room or longer hours, move a case to another day, or raise [risk] limit.")

    title = "Why there is no plan" if proven else "What stands in the way"
    values = {"causes": causes, "lowest_risk": None if lowest is None else lowest.risk}
    return Finding("no_plan", title, " ".join(sentences), values=values)


def _how_near(day: Day, lowest: Score) -> Iterator[str]:
    """The lowest risk, and if that is within the limit, why it is not enough."""
    where = " in the riskiest room" if day.risk.scope == "each" else ""
    yield (
        f"With all rooms open, the lowest risk that was reached is {lowest.risk:.1%}{where}, against a limit of "
        f"{100 * day.risk.limit:g}%."
    )
    if lowest.risk > day.risk.limit:
        return
    if (lowest.risk_by_server > day.servers.risk_limit).any():
        yield "But a room is over its own limit."
    elif day.ambiguity:
        yield "But [ambiguity] tightens that limit."
    else:
        yield f"That is too near the limit for {lowest.scenarios:,} simulated days to confirm it."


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
    appointments = rooms.day.appointments
    servers = rooms.day.servers
    name = appointments.ids[case]
    usable = appointments.allowed[case]
    if not usable.any():
        return f"{name} may use no room."
    closes = servers.closes[usable].max()
    may_always_overrun = rooms.allowed_each[usable].max() >= rooms.durations.shape[1]
    if appointments.earliest[case] >= closes and not may_always_overrun:
        return (
            f"The window of {name} opens at {time_of_day(appointments.earliest[case])}, and every room that it may "
            f"use has closed by {time_of_day(closes)}."
        )
    opens = servers.opens[usable].min()
    if appointments.latest[case] < opens:
        return (
            f"The window of {name} closes at {time_of_day(appointments.latest[case])}, and no room that it may use "
            f"opens before {time_of_day(opens)}."
        )
    if not np.isfinite(rooms.release[case]).any():
        return f"The window of {name} holds no start on the grid."
    return None


def _why_no_room(rooms: RoomsInstance, cases: Ints) -> str | None:
    names = ", ".join(rooms.day.appointments.ids[case] for case in cases)
    usable = np.flatnonzero(np.isfinite(rooms.release[cases]).all(axis=0))
    if len(usable) == 0:
        return f"{names} are one group, but there is no room that they may all use."
    overruns = np.array([_overruns(rooms, int(room), cases) for room in usable])
    if (overruns <= rooms.allowed_each[usable]).any():
        return None
    subject = names if len(cases) == 1 else f"The group {names}"
    best_room = rooms.day.servers.ids[usable[overruns.argmin()]]
    return (
        f"{subject} is too long for every room that it may use: alone in {best_room}, it runs over in "
        f"{overruns.min() / rooms.durations.shape[1]:.1%} of the scenarios."
    )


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
