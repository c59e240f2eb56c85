"""Model (B), of Berg, Denton, Erdogan, Rohleder and Huschka: a wait and an idle time for each pair and scenario.

A dummy patient, numbered last, ends the day.
"""

from collections.abc import Iterator

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.search import Search
from slotwright.masters.sequence.convexity import by_pair
from slotwright.masters.sequence.instance import SequenceInstance
from slotwright.masters.sequence.milps import formulation as shared
from slotwright.masters.sequence.milps.formulation import Formulation, add_sums
from slotwright.problem.arrays import Floats, IntMatrix, Ints
from slotwright.problem.day import Day
from slotwright.subproblems.highs import Program
from slotwright.subproblems.sequence.patients import Patients


def check(day: Day, as_published: bool) -> None:
    """Refuse a day that is too large for model (B), or whose costs it cannot express."""
    shared.refuse(day, "milp-b", _nonzeros_a_scenario(day), _unsupported_costs)


def solve(instance: SequenceInstance, shards: Shards, search: Search, as_published: bool) -> None:
    """Solve the model on HiGHS, without the shards. It is the same program whether as published or not."""
    nonzeros = _nonzeros_a_scenario(instance.day) * instance.day.scenarios.count
    shared.solve(formulate, nonzeros, instance, search)


def _nonzeros_a_scenario(day: Day) -> int:
    """An estimate, made before anything is built."""
    size = len(day.appointments) + 1
    return 8 * size**2 + 3 * size**3 // day.scenarios.count


def formulate(patients: Patients) -> Formulation:
    """Build model (B). The equations are numbered as by Shehadeh, Cohn and Epelman."""
    size = len(patients.minutes)
    program = shared.new_program()
    assigned = shared.add_assignment(program, patients, size + 1)
    follows = _add_precedence(program, assigned)
    allowances = program.add_columns(size)
    steps = shared.add_grid(program, patients, allowances)
    if patients.has_windows:
        steps = np.append(steps, _add_windows(program, patients, assigned, allowances))
    _add_scenarios(program, patients, assigned, follows, allowances)

    def starts(values: Floats, order: Ints) -> Floats:
        lengths = values[allowances[order]]
        return patients.earliest[order[0]] + np.cumsum(lengths) - lengths

    return Formulation(program, assigned[:size, :size], np.append([assigned, follows], steps), starts)


def _add_precedence(program: Program, assigned: IntMatrix) -> IntMatrix:
    """The binaries r, by (before, after), with (3b) to (3d) and (3g) to (3i)."""
    size = len(assigned) - 1
    follows = program.add_columns(assigned.shape, upper=1.0)
    # At most one patient follows each, and there are as many pairs of neighbours as real patients.
    program.add_rows(follows, upper=1.0)
    program.add_rows(follows.reshape(1, -1), 1.0, size, size)
    # Those at adjacent positions are neighbours.
    pair = (assigned[:-1, :, None, None], 1.0), (assigned[1:, None, :, None], 1.0)
    add_sums(program, (size, *follows.shape), *pair, (follows[..., None], -1.0), upper=1.0)
    # The dummy follows somebody, is followed by nobody, and has the last position.
    program.add_rows(follows[None, :, -1], 1.0, 1.0, 1.0)
    program.set_bounds(follows[-1], 0.0, 0.0)
    program.set_bounds(assigned[-1, -1:], 1.0, 1.0)
    return follows


def _add_windows(program: Program, patients: Patients, assigned: IntMatrix, allowances: Ints) -> Ints:
    """The model has no starts, so they are added: two neighbours' differ by the allowance of the first."""
    planned, steps = shared.add_starts(program, patients, assigned)
    size = len(planned)
    big_m = patients.latest.max()
    program.set_bounds(allowances, 0.0, big_m)
    excess = (planned[1:, None, None], 1.0), (planned[:-1, None, None], -1.0), (allowances[:, None], -1.0)
    there = assigned[: size - 1, :size, None]
    add_sums(program, (size - 1, size), *excess, (there, big_m), upper=big_m)
    add_sums(program, (size - 1, size), *excess, (there, -big_m), lower=-big_m)
    return steps


def _add_scenarios(
    program: Program, patients: Patients, assigned: IntMatrix, follows: IntMatrix, allowances: Ints
) -> None:
    size, count = patients.minutes.shape
    wait = np.zeros((count, size + 1, size + 1))  # rates by (scenario, before, after)
    wait[:, :size, :size] = by_pair(patients.pair_wait, patients.wait[-1], size) * patients.charged.T[:, None]
    idle = np.zeros((size + 1, size + 1))
    idle[:size] = patients.idle[0][:, None]
    idle[:size, :size] = by_pair(patients.pair_idle, idle[:size, :size], size)
    waits = program.add_columns(wait.shape, wait / count)
    gaps = program.add_columns(wait.shape, idle / count)
    overtime = program.add_columns((count, 1), patients.overtime / count)
    early = shared.add_early_finish(program, patients, assigned[size - 1, :size])
    busy = patients.busy.T
    total = patients.busy.sum(axis=0)

    # (3j) and (3k): only neighbours have a wait or idle time between them.
    shared.add_switches(program, waits, follows, total[:, None, None])
    shared.add_switches(program, gaps, follows, shared.longest_idle(patients, patients.closes))
    # (3l): each patient's balance of time. A patient's wait after himself or herself would cancel.
    others = 1.0 - np.eye(size, size + 1)
    flow = (waits[:, :size], others), (waits.transpose(0, 2, 1)[:, :size], -others), (gaps[:, :size], -1.0)
    add_sums(program, (count, size), *flow, (allowances[:, None], 1.0), lower=busy, upper=busy)
    # (3m), for a day that begins when the first window opens and has no turnover after the last patient.
    ends = [(assigned[0, :size], patients.earliest), (assigned[size - 1, :size], patients.minutes.T - busy)]
    if size == 1:  # the first is the last, and no column may occur twice in a row
        ends = [(assigned[0, :1], patients.earliest + patients.minutes.T - busy)]
    spare = patients.closes - total
    idled = gaps[:, :, :size].reshape(count, -1)
    add_sums(program, count, (idled, 1.0), *ends, (overtime, -1.0), (early, 1.0), lower=spare, upper=spare)


def _unsupported_costs(patients: Patients) -> Iterator[str]:
    if (patients.wait[1:] != patients.wait[-1]).any() or np.ptp(patients.idle, axis=0).any():
        yield "costs by position. Give costs.wait and costs.idle as single numbers, choose --method milp-m"
