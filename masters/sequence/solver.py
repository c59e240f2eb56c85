"""The `sequence` model: what surrounds each of its methods."""

from collections.abc import Iterator

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.grace import findings_deadline
from slotwright.masters.keeping import begin_keeping
from slotwright.masters.method import MethodCall
from slotwright.masters.search import Search
from slotwright.masters.sequence import advice
from slotwright.masters.sequence.instance import SequenceInstance, offer_nearest
from slotwright.masters.single_server.devices import is_as_published
from slotwright.masters.single_server.keeping import start_from_kept, stay_near_kept
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import InputError
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan
from slotwright.subproblems.sequence.patients import patients_of

MOST_PATIENTS = 200
MOST_CELLS = 10_000_000  # patients × scenarios: every shard holds a dozen arrays of that size


def check(day: Day) -> None:
    """Refuse a day that is not one provider's list at its mean cost, or that is too large."""
    size = len(day.appointments)
    count = day.scenarios.count
    faults = []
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


def prepare(day: Day, shards: Shards, run: Deadline) -> SequenceInstance:
    """Have the coordinator and every shard draw all the scenarios."""
    shared = shards.share(day)
    return SequenceInstance(day, patients_of(day), shared, shards.build(patients_of, shared))


def solve(instance: SequenceInstance, method: MethodCall, shards: Shards, search: Search) -> None:
    """Prove that the windows leave no plan, or else offer a simple one and run the method."""
    patients = instance.patients
    # Windows only force one patient before another. They never force a cycle, unless one of them is empty.
    if (patients.earliest > patients.latest).any():
        search.raise_bound(np.inf)
        return
    if not is_as_published(method):
        _offer_simple_plan(instance, search)
    keeping = begin_keeping(search)
    if keeping:
        start_from_kept(instance.day, search, keeping, lambda plan, _: instance.cost(plan))
    method(instance, shards, search)
    if search.plan is None:  # as published, a method may be stopped before its first plan
        _offer_simple_plan(instance, search)
    if keeping:
        stay_near_kept(instance.day, search, keeping, lambda plan, _: instance.cost(plan))


def _offer_simple_plan(instance: SequenceInstance, search: Search) -> None:
    """Smallest variance first, in slots of mean length: even the shortest run has a plan."""
    patients = instance.patients
    order = patients.smallest_variance_first
    slots = patients.busy.mean(axis=1)[order]
    offer_nearest(instance.day, patients, search, order, patients.earliest[order[0]] + np.cumsum(slots) - slots)


def replay(instance: SequenceInstance, plan: Plan, shards: Shards) -> float:
    """The plan's cost on the scenarios that were solved."""
    return instance.cost(plan)


def explain(instance: SequenceInstance, shards: Shards, search: Search) -> Iterator[Finding]:
    """What the order gained and what the bound covers, or why there is no plan."""
    if search.plan is None:
        yield from advice.empty_windows(instance)
        return
    yield advice.order_gain(instance, search.plan, shards, findings_deadline(search))
    yield from advice.kept_in_order(instance)
    yield from advice.formulation(search.counts)
    if not search.closed():
        yield from advice.why_unproven(instance)
