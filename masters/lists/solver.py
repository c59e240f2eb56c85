"""What surrounds the methods of `lists`."""

import math
from collections.abc import Iterator

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.keeping import begin_keeping
from slotwright.masters.lists.bookings import Incumbent, booking_of
from slotwright.masters.lists.diary import Diary, by_urgency
from slotwright.masters.lists.keeping import start_from_kept, stay_near_kept
from slotwright.masters.lists.reasons import Reasons
from slotwright.masters.lists.rules import broken_rules, kept_breaches
from slotwright.masters.method import MethodCall
from slotwright.masters.search import Search
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import SolverError
from slotwright.problem.findings import Cell, Finding
from slotwright.problem.plan import Plan
from slotwright.problem.waiting import WAITING
from slotwright.subproblems.lists.instance import ListsInstance, instance_of, step_of

_MOST_NAMED = 5  # in a sentence; the table has all


def check(day: Day) -> None:
    """Refuse durations that no lattice holds."""
    step_of(day)


def prepare(day: Day, shards: Shards, run: Deadline) -> ListsInstance:
    """Put the durations on their lattice."""
    return instance_of(day)


def solve(instance: ListsInstance, method: MethodCall, shards: Shards, search: Search) -> None:
    """Run the method, unless some required patient fits nowhere even alone."""
    search.worst = instance.cost_of_nobody
    if _fit_nowhere(instance):
        search.raise_bound(math.inf)
        return
    keeping = begin_keeping(search)
    mended = start_from_kept(instance, search, keeping) if keeping else instance.waiting.booked
    method(instance, shards, search)
    if search.plan is not None:
        Incumbent(instance, search).top_up()
        if keeping:
            stay_near_kept(instance, search, keeping, mended)


def replay(instance: ListsInstance, plan: Plan, shards: Shards) -> float:
    """The plan's cost. One that breaks a rule is withheld."""
    booking = booking_of(instance, plan)
    broken = broken_rules(instance, booking)
    if broken:
        raise SolverError(f"The solver's plan breaks a rule, so it is withheld: {' '.join(broken)}")
    return instance.cost(booking)


def explain(instance: ListsInstance, shards: Shards, search: Search) -> Iterator[Finding]:
    """What the promises already break, why there is no plan, and what beds are worth."""
    breaches = kept_breaches(instance)
    if breaches:
        text = " ".join(breaches[:_MOST_NAMED])
        if len(breaches) > _MOST_NAMED:
            text += f" There are {len(breaches) - _MOST_NAMED:,} more such."
        text += " The promises were kept, and nothing was added to a breach."
        yield Finding("promises", "Promises that break a rule", text, values={"breaches": breaches}, warning=True)
    if search.plan is None:
        yield from _required(instance, proven=search.status == "infeasible")
    elif len(instance.stays) and "bed_prices" in search.state():
        yield _beds(instance, search)


def _fit_nowhere(instance: ListsInstance) -> list[int]:
    if not instance.needed.any():
        return []
    diary = Diary(instance, instance.waiting.booked)
    return [patient for patient in np.flatnonzero(instance.needed).tolist() if not diary.can_take(patient)]


def _required(instance: ListsInstance, proven: bool) -> Iterator[Finding]:
    """Name those who fit nowhere. If there are none, those who are left when the required alone are booked in turn."""
    booking = instance.waiting.booked
    left = _fit_nowhere(instance)
    opening = "These required patients fit into no session, even if only the promises are kept"
    if not left:
        order = by_urgency(instance)
        diary = Diary(instance, booking)
        diary.add_in_turn(order[instance.needed[order]])
        booking = diary.booking
        left = np.flatnonzero(instance.needed & (booking == WAITING)).tolist()
        opening = "The required patients do not fit together" if proven else "No booking of all the required was found"
        opening += ". Booking them alone, the longest first, leaves out"
    if not left:
        return
    reasons = Reasons(instance, booking, rivals="promised or required patients")
    ids = instance.day.appointments.ids
    rows: list[dict[str, Cell]] = [{"id": ids[patient], "reason": reasons.of(patient).text} for patient in left]
    named = ", ".join(ids[patient] for patient in left[:_MOST_NAMED])
    more = f" and {len(left) - _MOST_NAMED:,} more" if len(left) > _MOST_NAMED else ""
    text = f"{opening}: {named}{more}. Add a session or a bed, or clear `required` for someone."
    yield Finding("required", "Required patients who cannot be booked", text, tuple(rows))


def _beds(instance: ListsInstance, search: Search) -> Finding:
    assert search.plan is not None
    full = (instance.beds_free(booking_of(instance, search.plan)) == 0).sum(axis=1)
    prices = search.state()["bed_prices"].sum(axis=1)
    rows: list[dict[str, Cell]] = [
        {"capacity": capacity.name, "days full": int(days), "saves about": round(float(price))}
        for capacity, days, price in zip(instance.waiting.capacities, full, prices, strict=True)
    ]
    text = "An estimate of the cost that one more on every day would save, from the prices that the search put on them."
    return Finding("one_more_bed", "What one more bed would be worth", text, tuple(rows))
