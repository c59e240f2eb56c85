"""The `sequence` model: what surrounds each of its methods."""

from collections.abc import Iterator

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.grace import findings_deadline
from slotwright.masters.method import MethodCall
from slotwright.masters.search import Search
from slotwright.masters.sequence import advice
from slotwright.masters.sequence.instance import Clinic, offer_nearest
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import InputError
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan
from slotwright.subproblems.sequence.patients import patients_of

MOST_PATIENTS = 200
MOST_CELLS = 10_000_000  # patients × scenarios: every shard holds a dozen arrays of that size


def check(day: Day) -> None:
    size, count, faults = len(day.appointments), day.scenarios.count, []
    if len(day.servers) != 1:
        faults.append(
            f'The model sequence takes exactly one server, not {len(day.servers)}. Keep one, or set model = "rooms".'
        )
    if day.risk.measure != "mean":
        faults.append('The model sequence minimises the mean. Remove risk.measure, or set model = "timing".')
    if (day.appointments.request < 1).any():
        faults.append('Add-on requests come in a fixed order. Remove the column "request", or set model = "timing".')
    if size > MOST_PATIENTS:
        faults.append(
            f"The model sequence orders at most {MOST_PATIENTS} appointments, not {size:,}. "
            'Split the list, or set model = "timing" to keep its order.'
        )
    elif size * count > MOST_CELLS:
        faults.append(
            f"The model sequence takes at most {MOST_CELLS // size:,} scenarios for {size} appointments, "
            f"not {count:,}. Use fewer: --replications shows whether they are enough."
        )
    if faults:
        raise InputError(*faults)


def prepare(day: Day, shards: Shards, run: Deadline) -> Clinic:
    shared = shards.share(day)
    return Clinic(day, patients_of(day), shared, shards.build(patients_of, shared))


def solve(instance: Clinic, method: MethodCall, shards: Shards, search: Search) -> None:
    patients = instance.patients
    # Windows only force one patient before another. They never force a cycle, unless one of them is empty.
    if (patients.first > patients.last).any():
        search.raise_bound(np.inf)
        return
    # Smallest variance first, in slots of mean length: even the shortest run has a plan.
    order = patients.steadiest_first
    slots = patients.busy.mean(axis=1)[order]
    offer_nearest(instance.day, patients, search, order, patients.first[order[0]] + np.cumsum(slots) - slots)
    method(instance, shards, search)


def replay(instance: Clinic, plan: Plan, shards: Shards) -> float:
    return instance.cost(plan)


def explain(instance: Clinic, shards: Shards, search: Search) -> Iterator[Finding]:
    if search.plan is None:
        yield from advice.empty_windows(instance)
        return
    yield advice.order_gain(instance, search.plan, shards, findings_deadline(search))
    yield from advice.kept_in_order(instance)
    yield from advice.formulation(search.counts)
    if not search.closed():
        yield from advice.why_unproven(instance)
