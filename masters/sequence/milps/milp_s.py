"""Model (S) of Shehadeh, Cohn and Epelman: an actual start and an idle time for each position and scenario."""

from collections.abc import Iterator

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.search import Search
from slotwright.masters.sequence.instance import Clinic
from slotwright.masters.sequence.milps import formulation as shared
from slotwright.masters.sequence.milps.formulation import Formulation, add_sums
from slotwright.problem.day import Day
from slotwright.subproblems.sequence.patients import Patients


def check(day: Day) -> None:
    shared.refuse(day, "milp-s", _nonzeros_a_scenario(day), _beyond_it)


def solve(clinic: Clinic, shards: Shards, search: Search) -> None:
    shared.solve(formulate, _nonzeros_a_scenario(clinic.day) * clinic.day.scenarios.count, clinic, search)


def _nonzeros_a_scenario(day: Day) -> int:
    size = len(day.appointments)
    return size * (size + 5)


def formulate(patients: Patients) -> Formulation:
    (size, count), program = patients.minutes.shape, shared.new_program()
    wait, idle = patients.wait[:, 0], patients.idle[:-1, 0]
    assigned = shared.add_assignment(program, patients, size)
    planned, steps = shared.add_starts(program, patients, assigned)
    program.set_costs(planned, -wait)
    actual = program.add_columns((count, size), wait / count)
    gaps = program.add_columns((count, size - 1), idle / count)
    overtime = program.add_columns((count, 1), patients.overtime / count)
    early = shared.add_early_finish(program, patients, assigned[-1])

    # (1d). The first start is on time: were it free to be late, it would trade idle time for a wait.
    most = np.append(0.0, np.full(size - 1, np.inf))
    add_sums(program, actual.shape, (actual[..., None], 1.0), (planned[:, None], -1.0), lower=0.0, upper=most)
    # (1f), which implies (1e).
    flow = (actual[:, 1:, None], 1.0), (actual[:, :-1, None], -1.0), (gaps[..., None], -1.0)
    add_sums(program, gaps.shape, *flow, (assigned[:-1], -patients.busy.T[:, None]), lower=0.0, upper=0.0)
    # (1g)
    finish = (actual[:, -1:], 1.0), (assigned[-1], patients.minutes.T)
    add_sums(program, count, *finish, (overtime, -1.0), (early, 1.0), lower=patients.closes, upper=patients.closes)
    return Formulation(program, assigned, np.append(assigned, steps), lambda values, _: values[planned])


def _beyond_it(patients: Patients) -> Iterator[str]:
    yield from shared.costs_by_pair(patients)
    if np.ptp(patients.wait, axis=1).any() or np.ptp(patients.idle, axis=1).any():
        yield 'costs by patient. Remove the columns "wait_cost" and "idle_cost", choose --method milp-m'
    if not patients.always_charged and patients.wait.any():
        yield "that no-shows do not wait. Set costs.wait_for_no_shows = true, choose --method milp-m"
