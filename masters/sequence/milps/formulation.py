"""What the three MILPs of Shehadeh, Cohn and Epelman share: the first stage, the refusals and the run on HiGHS."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from slotwright.masters.child_process import solve_apart
from slotwright.masters.search import Search
from slotwright.masters.sequence.convexity import reward_for_delay
from slotwright.masters.sequence.instance import SequenceInstance, offer_nearest
from slotwright.masters.single_server.devices import credited
from slotwright.problem.arrays import Floats, IntMatrix, Ints
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError, SolverError
from slotwright.subproblems.highs import Program
from slotwright.subproblems.sequence.patients import Patients, patients_of

MOST_NONZEROS = 5_000_000
_INTEGRALITY = 1e-8  # tighter than HiGHS's own, since a big-M row lets through its M times this
_GAP_SHARE = 0.9  # of the search's gap, asked of HiGHS. The rest allows for the rounding of its starts.
_LARGE = 100_000  # nonzeros, above which HiGHS can go for seconds without reading the deadline


@dataclass(frozen=True)
class Formulation:
    """One of the MILPs, built, and how to read a plan from its solution."""

    program: Program
    assigned: IntMatrix  # the binaries x, by (position, patient)
    integers: Ints  # every integer column, marked as such once the relaxation is solved
    starts: Callable[[Floats, Ints], Floats]  # from a solution and its order


def refuse(day: Day, method: str, nonzeros_a_scenario: int, faults: Callable[[Patients], Iterable[str]]) -> None:
    """Raise `InputError` if the MILP would be too large, or cannot express the day's costs.

    `faults` names each kind of cost that is beyond the method, with the way out.
    """
    default = "--method branch-and-bound"
    most = MOST_NONZEROS // nonzeros_a_scenario
    if day.scenarios.count > most:
        raise InputError(
            f"The method {method} takes at most {most:,} scenarios for {len(day.appointments)} appointments, "
            f"not {day.scenarios.count:,}. Use fewer, or {default}."
        )
    patients = patients_of(day)
    found = [f"The method {method} cannot express {fault}, or use {default}." for fault in faults(patients)]
    if found:
        raise InputError(*found)
    cause = reward_for_delay(day, patients)
    if cause:
        raise InputError(f"The method {method} cannot keep a provider from starting late. {cause} Or use {default}.")


def costs_by_pair(patients: Patients) -> Iterable[str]:
    """The fault of having costs by pair, for a model without variables for pairs."""
    if not (np.isnan(patients.pair_wait).all() and np.isnan(patients.pair_idle).all()):
        yield "costs by pair. Remove costs.pairs, choose --method milp-b"


def new_program() -> Program:
    """An empty MILP with a tolerance that suits big-M rows."""
    return Program(mip_feasibility_tolerance=_INTEGRALITY)


def add_assignment(program: Program, patients: Patients, size: int) -> IntMatrix:
    """Constraints (1b), (1c) and (4): of two interchangeable patients, the one listed first comes first."""
    assigned = program.add_columns((size, size), upper=1.0)
    program.add_rows(np.concatenate([assigned, assigned.T]), 1.0, 1.0, 1.0)
    later = np.triu(np.ones((size, size)), 1)  # by (position, position)
    for kind in np.unique(patients.kind):
        members = np.flatnonzero(patients.kind == kind)
        for first, second in pairwise(members):
            add_sums(program, size, (assigned[:, [first]], 1.0), (assigned[:, second], -later), upper=0.0)
    return assigned


def add_starts(program: Program, patients: Patients, assigned: IntMatrix) -> tuple[Ints, Ints]:
    """The planned starts t, within the windows, and the integers that keep them on the grid."""
    size = len(patients.minutes)
    starts = program.add_columns(size)
    assigned = assigned[:size, :size]  # without the dummy patient of model (B)
    # The first patient starts as soon as his or her window opens.
    add_sums(program, 1, (starts[:1], 1.0), (assigned[0], -patients.earliest), lower=0.0, upper=0.0)
    if patients.has_windows:
        add_sums(program, size, (starts[:, None], 1.0), (assigned, -patients.earliest), lower=0.0)
        add_sums(program, size, (starts[:, None], 1.0), (assigned, -patients.latest), upper=0.0)
        program.add_rows(np.column_stack([starts[1:], starts[:-1]]), [1.0, -1.0], lower=0.0)
    return starts, add_grid(program, patients, starts)


def add_grid(program: Program, patients: Patients, minutes: Ints) -> Ints:
    """Make these columns whole multiples of the grid, if there is one. Returns the integers that count its steps."""
    if not patients.grid:
        return np.zeros(0, np.int64)
    steps = program.add_columns(len(minutes), upper=np.round(patients.latest.max() / patients.grid))
    program.add_rows(np.column_stack([minutes, steps]), [1.0, -patients.grid], 0.0, 0.0)
    return steps


def add_early_finish(program: Program, patients: Patients, last: Ints) -> IntMatrix:
    """The minutes e before closing, by scenario. If their rate depends on who is `last`, each patient has a column."""
    count = patients.minutes.shape[1]
    rates = patients.idle[-1] * patients.idle_until_close
    if not np.ptp(rates):
        return program.add_columns((count, 1), rates[0] / count)
    early = program.add_columns((count, len(rates)), rates / count)
    add_switches(program, early, last, max(0.0, patients.closes))
    return early


def add_switches(program: Program, amounts: Ints, binaries: Ints, big_m: ArrayLike) -> None:
    """Rows amount ≤ M × binary, so that an amount is 0 unless its binary is 1."""
    terms = (amounts[..., None], 1.0), (binaries[..., None], -np.asarray(big_m)[..., None])
    add_sums(program, amounts.shape, *terms, upper=0.0)


def add_sums(
    program: Program,
    shape: int | tuple[int, ...],
    *terms: tuple[Ints, ArrayLike],
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
) -> None:
    """Rows of this shape. Each term is columns and coefficients that are summed over their last axis."""
    rows = (shape,) if isinstance(shape, int) else shape
    columns = []
    values = []
    for term_columns, coefficients in terms:
        term_shape = (*rows, term_columns.shape[-1])
        columns.append(np.broadcast_to(term_columns, term_shape))
        values.append(np.broadcast_to(coefficients, term_shape))
    program.add_rows(np.concatenate(columns, axis=-1), np.concatenate(values, axis=-1), lower, upper)


def longest_idle(patients: Patients, usual: float) -> float:
    """A paper's M for idle time where it is valid, else the latest start.

    With one idle rate and no windows, no allowance need be longer than the longest duration and a step of the grid.
    """
    if patients.has_windows or np.ptp(patients.idle) or not np.isnan(patients.pair_idle).all():
        return float(patients.latest.max())
    return max(usual, float(np.ptp(patients.busy, axis=1).max()) + patients.grid)


def solve(
    formulate: Callable[[Patients], Formulation], nonzeros: int, instance: SequenceInstance, search: Search
) -> None:
    """Build the model and solve it. One of many `nonzeros` gets a process of its own, which the deadline can end."""
    if nonzeros > _LARGE:
        solve_apart(partial(_solve_day, formulate, instance.day), search)
    else:
        _run(formulate(instance.patients), instance.day, instance.patients, search)


def _solve_day(formulate: Callable[[Patients], Formulation], day: Day, search: Search) -> None:
    patients = patients_of(day)
    _run(formulate(patients), day, patients, search)


def _run(formulation: Formulation, day: Day, patients: Patients, search: Search) -> None:
    """Solve the relaxation, whose bound the paper compares, and then the MILP."""
    program = formulation.program
    variables, constraints, nonzeros = program.size
    search.counts.update(
        variables=variables, constraints=constraints, nonzeros=nonzeros, integer_variables=len(formulation.integers)
    )
    with search.timed("relaxation"):
        relaxed = program.solve(search.deadline)
    if relaxed.status != "optimal":
        return
    search.counts["relaxation_bound"] = max(0.0, relaxed.bound)
    search.raise_bound(relaxed.bound)

    def offer(values: Floats) -> None:
        order = values[formulation.assigned].argmax(axis=1)
        offer_nearest(day, patients, search, order, formulation.starts(values, order))
        search.on_pause()

    if search.finished():
        return
    program.set_integer(formulation.integers)
    program.forget_basis()  # or HiGHS would first try to repair the relaxation's solution
    with search.timed("master"), credited(search, "branching"):
        solution = program.solve(
            search.deadline, gap=_GAP_SHARE * search.gap, on_solution=offer, on_bound=search.raise_bound
        )
        if solution.status == "infeasible":
            raise SolverError("HiGHS found no plan where there is one. Use --method branch-and-bound.")
        if solution.values is not None:
            offer(solution.values)
        search.raise_bound(solution.bound)
    search.count("nodes", solution.nodes)
    search.count("simplex_iterations", solution.iterations)
