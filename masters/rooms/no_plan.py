"""The finding `no_plan`, and the sentences for its causes, whichever way they were found."""

from collections.abc import Sequence

import numpy as np

from slotwright.masters.search import StoppedBy
from slotwright.problem.arrays import Flags
from slotwright.problem.clock import time_of_day
from slotwright.problem.day import Day
from slotwright.problem.findings import Finding

OVER_OWN_LIMIT = "But a room is over its own limit."

_CAUSES_SHOWN = 12  # in the text. The finding's values hold all of them


def finding(
    day: Day, causes: list[str], lowest_risk: float | None, objection: str | None, stopped_by: StoppedBy
) -> Finding:
    """Why there is no plan, and what to do about it.

    Args:
        day: The problem.
        causes: A sentence for each.
        lowest_risk: That was reached with all rooms open.
        objection: Why that is not enough, if it is within the limit.
        stopped_by: Why the search ended.
    """
    proven = stopped_by == "infeasible"
    sentences = causes[:_CAUSES_SHOWN]
    if len(causes) > _CAUSES_SHOWN:
        sentences.append(f"There are {len(causes) - _CAUSES_SHOWN} more such causes.")
    if proven and not causes:
        rules = " with their waiting limits" if np.isfinite(day.appointments.max_wait).any() else ""
        sentences.append(f"Each case fits some room, but there is no safe way to fit them all{rules}.")
    if lowest_risk is not None:
        where = " in the riskiest room" if day.risk.scope == "each" else ""
        sentences.append(
            f"With all rooms open, the lowest risk that was reached is {lowest_risk:.1%}{where}, against a limit of "
            f"{100 * day.risk.limit:g}%."
        )
    if objection:
        sentences.append(objection)
    if stopped_by == "time_limit" and not causes:
        sentences.append("The search had too little time: raise --time-limit.")
    else:
        sentences.append("Add a room or longer hours, move a case to another day, or raise [risk] limit.")

    title = "Why there is no plan" if proven else "What stands in the way"
    return Finding("no_plan", title, " ".join(sentences), values={"causes": causes, "lowest_risk": lowest_risk})


def why_no_start(day: Day, case: int, has_start: Flags, *, may_always_overrun: bool = False) -> str | None:
    """Why the case cannot begin in any room, if so. `has_start` says by room whether its window holds a start."""
    appointments = day.appointments
    servers = day.servers
    name = appointments.ids[case]
    usable = appointments.allowed[case]
    if not usable.any():
        return f"{name} may use no room."
    closes = servers.closes[usable].max()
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
    if not has_start[usable].any():
        return f"The window of {name} holds no start on the grid."
    return None


def no_common_room(day: Day, cases: Sequence[int]) -> str:
    """Of a group whose cases may each use some room."""
    return f"{_names(day, cases)} are one group, but there is no room that they may all use."


def too_long(day: Day, cases: Sequence[int], best_room: int, risk: float, of_what: str) -> str:
    """Of a case or a group that is over the limit even alone. The risk is a share `of_what`."""
    subject = _names(day, cases) if len(cases) == 1 else f"The group {_names(day, cases)}"
    return (
        f"{subject} is too long for every room that it may use: alone in {day.servers.ids[best_room]}, it runs over "
        f"in {risk:.1%} of the {of_what}."
    )


def _names(day: Day, cases: Sequence[int]) -> str:
    return ", ".join(day.appointments.ids[case] for case in sorted(cases))
