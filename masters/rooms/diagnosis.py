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

_SHOWN = 12


def diagnosis(rooms: RoomsInstance, lowest: Score | None, stopped_by: StoppedBy) -> Finding:
    """`lowest` is the score of the safest plan that was found with all rooms open."""
    proven = stopped_by == "infeasible"
    day, causes = rooms.day, [*_of_groups(rooms), *_of_room_time(rooms)]
    sentences = causes[:_SHOWN] + [f"There are {len(causes) - _SHOWN} more such causes."] * (len(causes) > _SHOWN)
    if not causes and proven:
        rules = " with their waiting limits" if np.isfinite(day.appointments.max_wait).any() else ""
        sentences.append(f"Each case fits some room, but there is no safe way to fit them all{rules}.")
    if lowest is not None:
        whose = " in the riskiest room" if day.risk.scope == "each" else ""
        sentences.append(
            f"With all rooms open, the lowest risk that was reached is {lowest.risk:.1%}{whose}, against a limit of "
            f"{100 * day.risk.limit:g}%."
        )
        if lowest.risk <= day.risk.limit:
            sentences.append(_why_not_enough(day, lowest))
    if stopped_by != "time_limit" or causes:
        sentences.append("Add a room or longer hours, move a case to another day, or raise [risk] limit.")
    else:
        sentences.append("The search had too little time: raise --time-limit.")
    values = {"causes": causes, "lowest_risk": lowest and lowest.risk}
    return Finding(
        "no_plan", "Why there is no plan" if proven else "What stands in the way", " ".join(sentences), values=values
    )


def _why_not_enough(day: Day, lowest: Score) -> str:
    if (lowest.risk_by_server > day.servers.risk_limit).any():
        return "But a room is over its own limit."
    if day.ambiguity:
        return "But [ambiguity] tightens that limit."
    return f"That is too near the limit for {lowest.scenarios:,} simulated days to confirm it."


def _of_groups(rooms: RoomsInstance) -> Iterator[str]:
    people, servers = rooms.day.appointments, rooms.day.servers
    for group in np.unique(people.group):
        cases = np.flatnonzero(people.group == group)
        names = ", ".join(people.ids[i] for i in cases)
        faults = [fault for i in cases if (fault := _of_window(rooms, int(i)))]
        usable = np.flatnonzero(np.isfinite(rooms.release[cases]).all(axis=0))
        if faults:
            yield from faults
        elif not len(usable):
            yield f"{names} are one group, but there is no room that they may all use."
        else:
            counts = np.array([_overruns(rooms, int(room), cases) for room in usable])
            if (counts > rooms.allowed_each[usable]).all():
                who = f"{names} is" if len(cases) == 1 else f"The group {names} is"
                yield (
                    f"{who} too long for every room that it may use: alone in {servers.ids[usable[counts.argmin()]]}, "
                    f"it runs over in {counts.min() / rooms.durations.shape[1]:.1%} of the scenarios."
                )


def _of_window(rooms: RoomsInstance, case: int) -> str:
    people, servers = rooms.day.appointments, rooms.day.servers
    name, may = people.ids[case], people.allowed[case]
    if not may.any():
        return f"{name} may use no room."
    if people.earliest[case] >= (closes := servers.closes[may].max()) and rooms.allowed_each[may].max() < len(
        rooms.durations[0]
    ):
        return (
            f"The window of {name} opens at {time_of_day(people.earliest[case])}, and every room that it may use has "
            f"closed by {time_of_day(closes)}."
        )
    if people.latest[case] < (opens := servers.opens[may].min()):
        return (
            f"The window of {name} closes at {time_of_day(people.latest[case])}, and no room that it may use opens "
            f"before {time_of_day(opens)}."
        )
    return "" if np.isfinite(rooms.release[case]).any() else f"The window of {name} holds no start on the grid."


def _overruns(rooms: RoomsInstance, room: int, cases: Ints) -> int:
    order = cases[np.argsort(rooms.ready[cases, room], kind="stable")]
    served = Plan.of([(room, order, rooms.release[order, room])]).lists[0]
    return int((unfold(rooms.day, served, rooms.durations).finish[-1] > rooms.day.servers.closes[room] + SLACK).sum())


def _of_room_time(rooms: RoomsInstance) -> Iterator[str]:
    packing = packing_of(rooms)
    if (need := needed_hours(packing)) > (held := room_hours(packing).sum()):
        yield (
            f"There is too little room time: within the risk limit the cases need {math.ceil(need):,} minutes, and all "
            f"rooms together have {held:,.0f}."
        )
