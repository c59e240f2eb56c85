"""Model (M), of Mancilla and Storer: a wait and an idle time for each position, patient and scenario."""

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.search import Search
from slotwright.masters.sequence.instance import SequenceInstance
from slotwright.masters.sequence.milps import formulation as shared
from slotwright.masters.sequence.milps.formulation import Formulation, add_sums
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Day
from slotwright.subproblems.sequence.patients import Patients


def check(day: Day, as_published: bool) -> None:
    """Refuse a day that is too large for model (M), or whose costs it cannot express."""
    shared.refuse(day, "milp-m", _nonzeros_a_scenario(day), shared.costs_by_pair)


def solve(instance: SequenceInstance, shards: Shards, search: Search, as_published: bool) -> None:
    """Solve the model on HiGHS, without the shards. It is the same program whether as published or not."""
    nonzeros = _nonzeros_a_scenario(instance.day) * instance.day.scenarios.count
    shared.solve(formulate, nonzeros, instance, search)


def _nonzeros_a_scenario(day: Day) -> int:
    """An estimate, made before anything is built."""
    return 8 * len(day.appointments) ** 2


def formulate(patients: Patients) -> Formulation:
    """Build model (M). The equations are numbered as by Shehadeh, Cohn and Epelman."""
    size, count = patients.minutes.shape
    program = shared.new_program()
    assigned = shared.add_assignment(program, patients, size)
    planned, steps = shared.add_starts(program, patients, assigned)
    waits = program.add_columns((count, size, size), patients.wait * patients.charged.T[:, None] / count)
    gaps = program.add_columns((count, size - 1, size), patients.idle[:-1] / count)
    overtime = program.add_columns((count, 1), patients.overtime / count)
    early = shared.add_early_finish(program, patients, assigned[-1])

    # (2d): from one position to the next, wait less idle time grows by the duration less the allowance.
    allowance = (planned[:-1, None], 1.0), (planned[1:, None], -1.0)
    flow = (waits[:, :-1], 1.0), (waits[:, 1:], -1.0), (gaps, 1.0), (assigned[:-1], patients.busy.T[:, None])
    add_sums(program, (count, size - 1), *allowance, *flow, lower=0.0, upper=0.0)
    # (2e): the last finish is closing, plus overtime, less the minutes left unused.
    finish = (planned[-1:], 1.0), (waits[:, -1], 1.0), (assigned[-1], patients.minutes.T)
    add_sums(program, count, *finish, (overtime, -1.0), (early, 1.0), lower=patients.closes, upper=patients.closes)
    # (2f) and (2g): only the patient who is at a position has a wait or idle time there.
    shared.add_switches(program, waits, assigned, _longest_waits(patients)[:, None])
    shared.add_switches(program, gaps, assigned[:-1], shared.longest_idle(patients, 0.0))
    return Formulation(program, assigned, np.append(assigned, steps), lambda values, _: values[planned])


def _longest_waits(patients: Patients) -> Floats:
    """M1, by position. No allowance need be below the shortest duration, unless a window or the grid forces it."""
    spans = np.ptp(patients.busy, axis=1) + patients.grid
    if patients.has_windows:
        spans = patients.busy.max(axis=1)
    longest_first = np.sort(spans)[::-1]
    return np.append(0.0, np.cumsum(longest_first[:-1]))
