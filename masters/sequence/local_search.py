"""Good plans, early: the usual orders, descents from them, and descents from near the best plan."""

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.search import Search
from slotwright.masters.sequence.fixed_order import timed
from slotwright.masters.sequence.instance import Clinic
from slotwright.problem.arrays import Ints
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.sequence.branching import Goal
from slotwright.subproblems.sequence.descent import descend, kicked
from slotwright.subproblems.sequence.patients import Patients, sorted_within
from slotwright.subproblems.sequence.screen import Timetable

_CELLS_A_DESCENT = 150_000_000  # patients × scenarios × orders tried
_ORDERS_A_DESCENT = 200, 10_000  # at least and at most
_SHAKES = 4
_MOST_CELLS_LATE = 2_000_000  # patients × scenarios on which an order is still put on the grid after the deadline


def descend_from_usual_orders(clinic: Clinic, shards: Shards, search: Search, goal: Goal) -> None:
    """From smallest variance first, and from the same with each variance over the cost of that patient's wait."""
    patients = clinic.patients
    keys = patients.minutes.var(axis=1) / (patients.wait.mean(axis=0) + 1e-9)
    _descend([patients.steadiest_first, sorted_within(patients.precedes, keys)], clinic, shards, search, goal)


def shake(clinic: Clinic, shards: Shards, search: Search, goal: Goal, seed: int) -> bool:
    """Returns whether that gave a better plan."""
    assert search.plan is not None
    before, order = search.objective, search.plan.lists[0].order
    starts = [kicked(order, clinic.patients, seed * _SHAKES + k) for k in range(_SHAKES - 1)]
    _descend([order, *starts], clinic, shards, search, goal)
    return search.objective < before


def _descend(starts: list[Ints], clinic: Clinic, shards: Shards, search: Search, goal: Goal) -> None:
    distinct = list({each.tobytes(): each for each in starts}.values())
    with search.timed("local_search"):
        found = shards.map(_descent, distinct, clinic.shared_day, clinic.shared_patients, goal, search.deadline)
    for timetable in filter(None, found):
        search.offer(clinic.plan(timetable), timetable.cost)


def _descent(start: Ints, day: Day, patients: Patients, goal: Goal, deadline: Deadline) -> Timetable | None:
    if deadline.passed():
        return None
    most = int(np.clip(_CELLS_A_DESCENT // patients.minutes.size, *_ORDERS_A_DESCENT))
    found = descend(start.copy(), patients, most, deadline)
    if day.grid:
        if deadline.passed() and patients.minutes.size > _MOST_CELLS_LATE:
            return None
        return timed(found.order, day, patients, goal.precision, deadline)
    if found.cost >= goal.cutoff or deadline.passed():
        return found
    # Where many starts are as good, the `timing` model's are those that a person would choose.
    tidy = timed(found.order, day, patients, goal.precision, deadline)
    return tidy if tidy.cost <= found.cost * (1 + goal.precision) else found
