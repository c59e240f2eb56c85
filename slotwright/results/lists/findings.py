"""What a booking clerk is told beside the lists."""

from collections.abc import Iterator, Mapping

import numpy as np

from slotwright.masters.lists.diary import Beds, by_urgency
from slotwright.masters.lists.use import Use, by_hand, fill_at_risk, use_of
from slotwright.problem.arrays import Ints
from slotwright.problem.figures import amount, share
from slotwright.problem.findings import Cell, Finding
from slotwright.problem.waiting import WAITING, iso_date
from slotwright.subproblems.lists.instance import ListsInstance

_MOST_OWNERS = 200  # that get a row; more are hardly surgeons


def hours_used(instance: ListsInstance, use: Use) -> float:
    """The expected share of all sessions' hours together."""
    servers = instance.day.servers
    return float(np.average(use.utilisation, weights=servers.closes - servers.opens))


def by_priority(instance: ListsInstance, booking: Ints) -> Finding:
    """The finding `priorities`: who is booked and who is overdue."""
    priority = np.array(instance.waiting.priority, str)
    booked = booking != WAITING
    late = instance.days_late(booking) > 0
    names = sorted(set(priority), key=lambda name: (-instance.waiting.weight[priority == name].mean(), name))
    rows: list[dict[str, Cell]] = []
    for name in names:
        own = priority == name
        rows.append(
            {
                "priority": str(name) or "none",
                "on the list": int(own.sum()),
                "booked": int((own & booked).sum()),
                "booked past due": int((own & booked & late).sum()),
                "left waiting": int((own & ~booked).sum()),
                "left overdue": int((own & ~booked & late).sum()),
            }
        )
    text = f"Left overdue are those who still wait and are due by {iso_date(instance.afterwards - 1)}, the last date."
    return Finding("priorities", "Booked and overdue, by priority", text, tuple(rows))


def one_more_session(instance: ListsInstance, booking: Ints) -> Iterator[Finding]:
    """For each surgeon, or whatever `match` names: what a second session like their longest would book."""
    owner = np.array(instance.waiting.owner, str)
    order = by_urgency(instance)
    order = order[booking[order] == WAITING]
    names = list(dict.fromkeys(instance.waiting.owner))
    if not len(order) or len(names) > _MOST_OWNERS:
        return
    late = instance.days_late(booking) > 0
    rows: list[dict[str, Cell]] = []
    for name in names:
        own = np.flatnonzero(owner == name)
        session = int(own[np.lexsort((instance.night[own], instance.closes[own]))[-1]])
        patients = _second_list(instance, booking, session, order[instance.may_go(order, session)])
        rows.append(
            {
                "for": name or "anyone",
                "like": instance.day.servers.ids[session],
                "on": iso_date(instance.waiting.date[session]),
                "books": len(patients),
                "of them overdue": int(late[patients].sum()),
                "saves": round(float(instance.worth(patients, session).sum())),
            }
        )
    rows.sort(key=lambda row: -int(row["saves"] or 0))
    text = (
        "Each row adds one session like the one named, and fills it from those who wait, within the risk limit and the "
        "free beds. Nobody else is moved, so planning again may save more."
    )
    yield Finding("one_more_session", "What one more session would be worth", text, tuple(rows))


def comparison(instance: ListsInstance, bookings: Mapping[str, Ints]) -> Finding:
    """These bookings, and then the hand rule with means filling all the hours, and at the first one's mean risk."""
    uses = {name: use_of(instance, booking) for name, booking in bookings.items()}
    percent = fill_at_risk(instance, float(next(iter(uses.values())).risk.mean()))
    everything = dict(bookings)
    for fill in (100, percent):
        name = f"By hand, to {fill}%"
        everything[name] = by_hand(instance, fill)
        uses[name] = use_of(instance, everything[name])
    values = {name: figures_of(instance, booking, uses[name]) for name, booking in everything.items()}
    rows: tuple[dict[str, Cell], ...] = tuple(
        {
            "booking": name,
            "booked": figures["booked"],
            "left overdue": figures["overdue"],
            "hours used": share(figures["utilisation"]),
            "mean risk": share(figures["mean_risk"]),
            "sessions over the limit": figures["over_limit"],
            "cost": amount(figures["objective"]),
        }
        for name, figures in values.items()
    )
    text = (
        "The hand rule takes patients by priority and then by wait, each into the first session and bed that fit, "
        f"until their means fill a share of its hours. {percent}% is the fullest at which its mean risk is no higher."
    )
    return Finding("comparison", "Beside booking by hand", text, rows, {"fill": percent / 100, "bookings": values})


def figures_of(instance: ListsInstance, booking: Ints, use: Use) -> dict[str, float]:
    """A booking in a few numbers."""
    return {
        "booked": int((booking != WAITING).sum()),
        "overdue": int(((booking == WAITING) & (instance.days_late(booking) > 0)).sum()),
        "utilisation": hours_used(instance, use),
        "mean_risk": float(use.risk.mean()),
        "over_limit": int((use.risk > instance.most_risk).sum()),
        "objective": instance.cost(booking),
    }


def _second_list(instance: ListsInstance, booking: Ints, session: int, candidates: Ints) -> Ints:
    beds = Beds(instance, booking)
    fill = instance.fill(session)
    taken = []
    for patient in candidates.tolist():
        has_bed = beds.lacking(patient, session) is None
        if has_bed and instance.risk_with(fill, session, patient) <= instance.most_risk[session]:
            fill = instance.with_patient(fill, session, patient)
            beds.hold(patient, session)
            taken.append(patient)
    return np.array(taken, np.int64)
