"""Good plans, early: the usual orders, descents from them, and descents from near the best plan."""

from dataclasses import dataclass

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.search import Search
from slotwright.masters.sequence.fixed_order import time_order
from slotwright.masters.sequence.instance import SequenceInstance
from slotwright.problem.arrays import Ints
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.tolerances import ROUNDING
from slotwright.subproblems.sequence.branching import Pruning
from slotwright.subproblems.sequence.descent import descend, perturb
from slotwright.subproblems.sequence.patients import Patients, sorted_within
from slotwright.subproblems.sequence.screen import Timetable


@dataclass(frozen=True)
class LocalSearchParameters:
    """How much the local search does. More finds a good incumbent sooner, and takes time from the proof.

    Attributes:
        cells_a_descent: Patients × scenarios × orders tried.
        fewest_orders: That a descent may try, however large the sample.
        most_orders: That it may try, however small.
        descents_a_restart: One from the incumbent's order, and the others from perturbations of it.
        most_cells_when_late: Patients × scenarios on which an order is still put on the grid after the deadline.
    """

    cells_a_descent: int = 150_000_000
    fewest_orders: int = 200
    most_orders: int = 10_000
    descents_a_restart: int = 4
    most_cells_when_late: int = 2_000_000


_PARAMETERS = LocalSearchParameters()


def descend_from_usual_orders(instance: SequenceInstance, shards: Shards, search: Search, pruning: Pruning) -> None:
    """Descend from smallest variance first, and from the same with each variance over the patient's waiting cost."""
    patients = instance.patients
    weighted_variance = patients.minutes.var(axis=1) / (patients.wait.mean(axis=0) + ROUNDING)
    orders = [patients.smallest_variance_first, sorted_within(patients.precedes, weighted_variance)]
    _descend_from(orders, instance, shards, search, pruning)


def restart_near_incumbent(
    instance: SequenceInstance, shards: Shards, search: Search, pruning: Pruning, seed: int
) -> bool:
    """Descend from the incumbent's order and from perturbations of it. Returns whether that gave a better plan."""
    assert search.plan is not None
    before = search.objective
    order = search.plan.lists[0].order
    count = _PARAMETERS.descents_a_restart
    perturbed = [perturb(order, instance.patients, seed * count + number) for number in range(count - 1)]
    _descend_from([order, *perturbed], instance, shards, search, pruning)
    return search.objective < before


def _descend_from(
    orders: list[Ints], instance: SequenceInstance, shards: Shards, search: Search, pruning: Pruning
) -> None:
    distinct = list({order.tobytes(): order for order in orders}.values())
    with search.timed("local_search"):
        found = shards.map(_descent, distinct, instance.shared_day, instance.shared_patients, pruning, search.deadline)
    for timetable in found:
        if timetable is not None:
            search.offer(instance.plan(timetable), timetable.cost)


def _descent(initial: Ints, day: Day, patients: Patients, pruning: Pruning, deadline: Deadline) -> Timetable | None:
    """On a shard: one descent, and starts for its order that make a plan."""
    if deadline.passed():
        return None
    cells = patients.minutes.size
    most_orders = int(np.clip(_PARAMETERS.cells_a_descent // cells, _PARAMETERS.fewest_orders, _PARAMETERS.most_orders))
    found = descend(initial.copy(), patients, most_orders, deadline)
    if day.grid:  # which the descent ignores
        if deadline.passed() and cells > _PARAMETERS.most_cells_when_late:
            return None
        return time_order(found.order, day, patients, pruning.precision, deadline)
    if found.cost >= pruning.cutoff or deadline.passed():
        return found
    # Where many starts are as good, the `timing` model's are those that a person would choose.
    retimed = time_order(found.order, day, patients, pruning.precision, deadline)
    if retimed.cost <= found.cost * (1 + pruning.precision):
        return retimed
    return found
