"""The rules that any plan must keep, whatever the durations."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from slotwright.problem.clock import time_of_day
from slotwright.problem.day import Day
from slotwright.problem.plan import Plan, ServerList
from slotwright.problem.tolerances import SLACK


class Breach(NamedTuple):
    """A broken rule: the appointment that breaks it, unless a whole list does, and a sentence."""

    appointment: int | None
    text: str


def broken_rules(day: Day, plan: Plan) -> list[str]:
    """A sentence for each rule that the plan breaks."""
    return [breach.text for breach in breaches(day, plan)]


def breaches(day: Day, plan: Plan) -> Iterator[Breach]:
    """Each rule that the plan breaks."""
    ids = day.appointments.ids
    times_planned = np.zeros(len(ids), np.int64)
    for served in plan.lists:
        np.add.at(times_planned, served.order, 1)
    for i in np.flatnonzero(times_planned != 1).tolist():
        yield Breach(i, f"{ids[i]} is planned {times_planned[i]} times, not once.")
    for served in plan.lists:
        yield from breaches_of_list(day, served)
    yield from _of_groups(day, plan)


def breaches_of_list(day: Day, served: ServerList) -> Iterator[Breach]:
    """The rules that one list breaks by itself."""
    for position, i in enumerate(served.order.tolist()):
        for text in _of_slot(day, served, position):
            yield Breach(i, text)
    if day.rules.keeps_order and (np.diff(served.order) < 0).any():
        yield Breach(None, "The listed order was changed.")
    if not day.rules.chooses_servers:
        first = int(served.order[0])
        due = day.windows()[0][first, served.server]
        if served.starts[0] > due + SLACK:
            name = day.appointments.ids[first]
            yield Breach(first, f"{name} is first, so it starts at {time_of_day(due)}, not later.")


def _of_slot(day: Day, served: ServerList, position: int) -> Iterator[str]:
    appointments = day.appointments
    server = day.servers.ids[served.server]
    opens = day.servers.opens[served.server]
    closes = day.servers.closes[served.server]
    i = served.order[position]
    start = served.starts[position]
    starts = f"{appointments.ids[i]} starts at {time_of_day(start)}"
    if not appointments.allowed[i, served.server]:
        yield f"{appointments.ids[i]} may not use {server}."
    if start < opens - SLACK:
        yield f"{starts}, before {server} opens at {time_of_day(opens)}."
    if start < appointments.earliest[i] - SLACK:
        yield f"{starts}, before its window opens at {time_of_day(appointments.earliest[i])}."
    if start > appointments.latest[i] + SLACK:
        yield f"{starts}, after its window closes at {time_of_day(appointments.latest[i])}."
    if day.rules.starts_by_closing and start > closes + SLACK:
        yield f"{starts}, after {server} closes at {time_of_day(closes)}."
    if day.grid and abs(math.remainder(start - opens, day.grid)) > SLACK:
        yield f"{starts}, which is off the {day.grid:g}-minute grid."
    if position and start < served.starts[position - 1] - SLACK:
        yield f"{starts}, before the appointment ahead of it."


def _of_groups(day: Day, plan: Plan) -> Iterator[Breach]:
    first_seen: dict[int, tuple[int, int]] = {}
    ids = day.appointments.ids
    for served in plan.lists:
        for i in served.order.tolist():
            other, server = first_seen.setdefault(day.appointments.group[i], (i, served.server))
            if server != served.server:
                yield Breach(i, f"{ids[i]} and {ids[other]} are in one group, but on different servers.")
