"""Model (S) of Shehadeh, Cohn and Epelman: an actual start and an idle time for each position and scenario."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.search import Search
from slotwright.masters.sequence.instance import SequenceInstance
from slotwright.masters.sequence.milps import formulation as shared
from slotwright.masters.sequence.milps.formulation import Formulation, add_sums
from slotwright.problem.day import Day
from slotwright.subproblems.sequence.patients import Patients


def check(day: Day, as_published: bool) -> None:
    """Refuse a day that is too large for model (S), or whose costs it cannot express."""
    shared.refuse(day, "milp-s", _nonzeros_a_scenario(day, as_published), _unsupported_costs)


def solve(instance: SequenceInstance, shards: Shards, search: Search, as_published: bool) -> None:
    """Solve the model on HiGHS. The shards take no part."""
    nonzeros = _nonzeros_a_scenario(instance.day, as_published) * instance.day.scenarios.count
    shared.solve(partial(formulate, as_published=as_published), nonzeros, instance, search)


def _nonzeros_a_scenario(day: Day, as_published: bool) -> int:
    """An estimate, made before anything is built."""
    size = len(day.appointments)
    if as_published:
        return size * (2 * size + 7)
    return size * (size + 5)


def formulate(patients: Patients, as_published: bool) -> Formulation:
    """Build model (S), with its redundant (1e) if as published. The equations are numbered as in the paper."""
    size, count = patients.minutes.shape
    program = shared.new_program()
    wait = patients.wait[:, 0]  # by position, since all patients have the same rates
    idle = patients.idle[:-1, 0]
    assigned = shared.add_assignment(program, patients, size)
    planned, steps = shared.add_starts(program, patients, assigned)
    program.set_costs(planned, -wait)  # a wait is the actual start less the planned one
    actual = program.add_columns((count, size), wait / count)
    gaps = program.add_columns((count, size - 1), idle / count)
    overtime = program.add_columns((count, 1), patients.overtime / count)
    early = shared.add_early_finish(program, patients, assigned[-1])

    # (1d): nobody starts early. The first start is on time, or it could trade idle time for a wait.
    most = np.append(0.0, np.full(size - 1, np.inf))
    add_sums(program, actual.shape, (actual[..., None], 1.0), (planned[:, None], -1.0), lower=0.0, upper=most)
    # (1f), which implies (1e): a start follows the one before by that patient's duration and the idle time.
    between = (actual[:, 1:, None], 1.0), (actual[:, :-1, None], -1.0)
    duration = assigned[:-1], -patients.busy.T[:, None]
    if as_published:
        add_sums(program, gaps.shape, *between, duration, lower=0.0)
    add_sums(program, gaps.shape, *between, (gaps[..., None], -1.0), duration, lower=0.0, upper=0.0)
    # (1g): the last finish is closing, plus overtime, less the minutes left unused.
    finish = (actual[:, -1:], 1.0), (assigned[-1], patients.minutes.T)
    add_sums(program, count, *finish, (overtime, -1.0), (early, 1.0), lower=patients.closes, upper=patients.closes)
    return Formulation(program, assigned, np.append(assigned, steps), lambda values, _: values[planned])


def _unsupported_costs(patients: Patients) -> Iterator[str]:
    yield from shared.costs_by_pair(patients)
    if np.ptp(patients.wait, axis=1).any() or np.ptp(patients.idle, axis=1).any():
        yield 'costs by patient. Remove the columns "wait_cost" and "idle_cost", choose --method milp-m'
    if not patients.always_charged and patients.wait.any():
        yield "that no-shows do not wait. Set costs.wait_for_no_shows = true, choose --method milp-m"
