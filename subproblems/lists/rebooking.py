"""Booking a few sessions anew by the integer program, while all others stay as they are."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.deadline import Deadline
from slotwright.problem.waiting import WAITING
from slotwright.subproblems.lists.instance import ListsInstance
from slotwright.subproblems.lists.pricing import PADDING, Columns, Duals, Pricer, Question, Remaining
from slotwright.subproblems.lists.program import Pairs, full_lists, solve_program
from slotwright.subproblems.lists.search import Effort


@dataclass(frozen=True)
class RebookingParameters:
    """How large each program is. HiGHS takes about as long as the square of these.

    Attributes:
        lists: For each session: its best at the master's prices.
        pricing_nodes: Spent on finding them.
        patients_a_type: For each session: its best of each type.
        nodes: Of the program's search.
    """

    lists: int = 30
    pricing_nodes: int = 300
    patients_a_type: int = 6
    nodes: int = 20


PARAMETERS = RebookingParameters()

# Restarts, and programs within the program, cost more than they find in one that is this small and has a start.
_QUICK: dict[str, Any] = {
    "mip_allow_restart": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
}


def columns_of(instance: ListsInstance, booking: Ints) -> Columns:
    """A booking's lists."""
    patients = np.flatnonzero(instance.free & (booking != WAITING))
    patients = patients[np.argsort(booking[patients], kind="stable")]
    sessions, first, row = np.unique(booking[patients], return_index=True, return_inverse=True)
    position = np.arange(len(patients)) - first[row]
    members = np.full((len(sessions), position.max(initial=0) + 1), PADDING)
    members[row, position] = patients
    return Columns(sessions, members)


def pairs_of(instance: ListsInstance, remaining: Remaining) -> Pairs:
    """Every patient who waits, in every open session that they may go into."""
    waiting = np.flatnonzero(remaining.patients)
    sessions = np.flatnonzero(remaining.sessions)
    by_session = [waiting[instance.may_go(waiting, session)] for session in sessions.tolist()]
    patient = np.concatenate([np.zeros(0, np.int64), *by_session])
    session = np.repeat(sessions, [len(patients) for patients in by_session])
    return Pairs(patient, session, instance.worth(patient, session))


def rebook(
    sessions: Ints, pricer: Pricer, booking: Ints, duals: Duals, margin: float, deadline: Deadline
) -> Pairs | None:
    """New lists for these sessions, from their own patients and those who wait.

    Patients whose reduced worth is below minus the `margin` are not tried in new lists of types.
    """
    instance = pricer.instance
    is_open = np.zeros(instance.sessions, bool)
    is_open[sessions] = True
    released = instance.free & np.isin(booking, sessions)
    rest = np.where(released, WAITING, booking)
    remaining = Remaining(is_open, rest == WAITING, instance.beds_free(rest))
    # Nobody else wants a patient who waits, so their price is void, unless it is the reward for a required one.
    duals = Duals(np.where(released, duals.patients, np.minimum(duals.patients, 0.0)), duals.beds)
    effort = Effort(PARAMETERS.lists, PARAMETERS.pricing_nodes, 0.0, exhaustive=False)
    priced = pricer.price_all(
        Question(duals, remaining, np.full(instance.sessions, -margin), effort, -margin), deadline
    )
    if deadline.passed():
        return None

    present = columns_of(instance, np.where(released, booking, WAITING))
    lists = full_lists(instance, Columns.joined([priced.columns, present]))
    pairs = pairs_of(instance, remaining)
    rank = _rank_in_type(instance, pairs, duals.reduced_worth(instance, pairs.patient, pairs.session))
    kept = (rank < PARAMETERS.patients_a_type) | released[pairs.patient] | instance.needed[pairs.patient]
    missing = instance.needed & (booking == WAITING)
    worth = pairs.worth + missing[pairs.patient] * (1 + pairs.worth[kept].sum())
    pairs = Pairs(pairs.patient[kept], pairs.session[kept], worth[kept])
    must = instance.needed & released
    return solve_program(
        instance, lists, pairs, remaining.beds, must, deadline, start=booking, mip_max_nodes=PARAMETERS.nodes, **_QUICK
    ).chosen


def _rank_in_type(instance: ListsInstance, pairs: Pairs, worth: Floats) -> Ints:
    """How many pairs of the same session and type are worth more."""
    key = pairs.session * len(instance.chances) + instance.type_of[pairs.patient]
    order = np.lexsort((-worth, key))
    rank = np.empty(len(key), np.int64)
    rank[order] = np.arange(len(key)) - np.searchsorted(key[order], key[order])
    return rank
