"""What a booking makes of its sessions' hours, and how hospitals book by hand."""

from dataclasses import dataclass

import numpy as np

from slotwright.masters.lists.diary import Beds
from slotwright.masters.lists.rules import risks_of
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.tolerances import SLACK
from slotwright.problem.waiting import WAITING
from slotwright.subproblems.lists.instance import ListsInstance

FULLEST = 150
"""The highest fill that is tried for the hand rule, in percent of a session's hours."""


@dataclass(frozen=True)
class Use:
    """By session.

    Attributes:
        risk: Of running over.
        utilisation: The expected share of its hours that cases and the turnovers between them take.
        overtime: Expected minutes.
    """

    risk: Floats
    utilisation: Floats
    overtime: Floats


def use_of(instance: ListsInstance, booking: Ints) -> Use:
    """Exactly, by convolution."""
    servers = instance.day.servers
    risk = np.zeros(instance.sessions)
    busy = np.zeros(instance.sessions)
    overtime = np.zeros(instance.sessions)
    for session, patients in enumerate(instance.lists_of(booking)):
        fill = instance.fill(session, patients)
        closes = instance.closes[session]
        spare = fill.left @ np.maximum(np.arange(len(fill.left)) + closes - (len(fill.left) - 1), 0.0)
        within = (closes - spare) * instance.step
        no_show = instance.no_show[instance.type_of[patients]]
        whole = (1 - no_show) @ (instance.minutes[patients] + servers.turnover[session])
        risk[session] = instance.risk(fill, session)
        busy[session] = within - servers.turnover[session] * (1 - no_show.prod())  # none follows the last case
        overtime[session] = whole - within
    return Use(risk, np.clip(busy / (servers.closes - servers.opens), 0.0, 1.0), np.maximum(overtime, 0.0))


def by_hand(instance: ListsInstance, percent: int) -> Ints:
    """By priority and then by wait, each into the first session and bed that fit, with means filling this percent."""
    waiting = instance.waiting
    servers = instance.day.servers
    booking = waiting.booked.copy()
    beds = Beds(instance, booking)
    space = percent / 100 * (servers.closes - servers.opens) + SLACK  # for the next case
    promised = np.flatnonzero(~instance.free)
    np.subtract.at(space, booking[promised], instance.minutes[promised] + servers.turnover[booking[promised]])
    by_date = np.argsort(instance.night, kind="stable")
    matching = [by_date[pattern[by_date]] for pattern in waiting.patterns]
    order = np.lexsort((waiting.listed, -waiting.weight, ~waiting.required))
    for patient in order[booking[order] == WAITING].tolist():
        sessions = matching[waiting.pattern[patient]]
        fitting = (space[sessions] >= instance.minutes[patient]) & (waiting.date[sessions] >= waiting.ready[patient])
        for session in sessions[fitting].tolist():
            if beds.lacking(patient, session) is None:
                booking[patient] = session
                beds.hold(patient, session)
                space[session] -= instance.minutes[patient] + servers.turnover[session]
                break
    return booking


def fill_at_risk(instance: ListsInstance, mean_risk: float) -> int:
    """The percent at which the hand rule's mean risk reaches this one, by bisection."""
    low = 0
    high = FULLEST
    while low < high:
        middle = (low + high + 1) // 2
        if risks_of(instance, by_hand(instance, middle)).mean() <= mean_risk + SLACK:
            low = middle
        else:
            high = middle - 1
    return low
