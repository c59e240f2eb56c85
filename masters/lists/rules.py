"""The rules of a booking, as sentences on those that it breaks."""

from collections.abc import Iterator

import numpy as np

from slotwright.problem.arrays import Flags, Floats, IntMatrix, Ints
from slotwright.problem.figures import percent, share
from slotwright.problem.waiting import WAITING, iso_date
from slotwright.subproblems.lists.instance import ListsInstance

_ROUNDING = 1e-12  # by which a risk may differ with the order in which its cases are convolved


def risks_of(instance: ListsInstance, booking: Ints) -> Floats:
    """By session."""
    lists = enumerate(instance.lists_of(booking))
    return np.array([instance.risk(instance.fill(session, patients), session) for session, patients in lists])


def broken_rules(instance: ListsInstance, booking: Ints) -> list[str]:
    """A breach that the promises make by themselves counts only if the booking adds to it."""
    promised = instance.waiting.booked
    ids = instance.day.appointments.ids
    sessions = instance.day.servers.ids
    broken = []
    for patient in np.flatnonzero(~instance.free & (booking != promised)):
        broken.append(f"{ids[patient]} was promised {sessions[promised[patient]]}, but is not in it.")
    for patient in np.flatnonzero(instance.needed & (booking == WAITING)):
        broken.append(f"{ids[patient]} is required, but is not booked.")
    added = (booking != WAITING) & (booking != promised)
    broken += _misplaced(instance, booking, added)
    broken += _over_limit(instance, booking, np.isin(np.arange(instance.sessions), booking[added]))
    broken += _over_capacity(instance, booking, np.maximum(instance.at_most, instance.beds_used(promised)))
    return broken


def kept_breaches(instance: ListsInstance) -> list[str]:
    """What the promised bookings break by themselves."""
    promised = instance.waiting.booked
    return [
        *_misplaced(instance, promised, ~instance.free),
        *_over_limit(instance, promised, np.ones(instance.sessions, bool)),
        *_over_capacity(instance, promised, instance.at_most),
    ]


def _misplaced(instance: ListsInstance, booking: Ints, patients: Flags) -> Iterator[str]:
    waiting = instance.waiting
    for patient in np.flatnonzero(patients & ~instance.may_go(np.arange(instance.patients), booking)):
        session = booking[patient]
        placed = f"{instance.day.appointments.ids[patient]} is in {instance.day.servers.ids[session]}"
        if not waiting.patterns[waiting.pattern[patient], session]:
            yield f"{placed}, but needs a session with {waiting.pattern_names[waiting.pattern[patient]]}."
        if waiting.ready[patient] > waiting.date[session]:
            ready = iso_date(waiting.ready[patient])
            yield f"{placed} on {iso_date(waiting.date[session])}, but is not ready until {ready}."


def _over_limit(instance: ListsInstance, booking: Ints, sessions: Flags) -> Iterator[str]:
    servers = instance.day.servers
    risks = risks_of(instance, booking)
    for session in np.flatnonzero(sessions & (risks > instance.most_risk + _ROUNDING)):
        limit = percent(servers.risk_limit[session])
        yield f"{servers.ids[session]} has a risk of {share(risks[session])}, above its limit of {limit}."


def _over_capacity(instance: ListsInstance, booking: Ints, allowed: IntMatrix) -> Iterator[str]:
    used = instance.beds_used(booking)
    for capacity, night in zip(*np.nonzero(used > allowed), strict=True):
        name = instance.waiting.capacities[capacity].name
        date = iso_date(instance.waiting.date.min() + night)
        yield f"{name} needs {used[capacity, night]} on {date}, but has {instance.at_most[capacity, night]}."
