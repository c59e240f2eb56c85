"""The integer program over lists of types.

Each session takes one list of types, and patients fill its places: x[patient, session] and y[list] are binary, and
a session has no more patients of a type than its list has places. Any part of a list that keeps the risk limit does
too, so only full lists are needed.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Flags, Floats, IntMatrix, Ints
from slotwright.problem.deadline import Deadline
from slotwright.problem.waiting import WAITING
from slotwright.subproblems.highs import Program
from slotwright.subproblems.lists.instance import ListsInstance
from slotwright.subproblems.lists.pricing import Columns

TypeList = tuple[int, tuple[int, ...]]
"""A session, and the sorted types of a list's patients."""

_TYPICAL_WORTH = 100.0  # costs are scaled to this, which suits HiGHS's tolerances


@dataclass(frozen=True)
class Pairs:
    """Patients in sessions, with what each is worth there."""

    patient: Ints
    session: Ints
    worth: Floats


@dataclass(frozen=True)
class Solved:
    """The pairs that were chosen, if any choice was found, and a worth that no choice exceeds."""

    chosen: Pairs | None
    ceiling: float


def full_lists(instance: ListsInstance, columns: Columns) -> list[TypeList]:
    """The columns' lists of types, each once, and without those that are one short of another."""
    types = np.sort(np.append(instance.type_of, -1)[columns.members], axis=1).tolist()
    lists = {
        (session, tuple(row[row.count(-1) :])) for session, row in zip(columns.session.tolist(), types, strict=True)
    }
    shorter = {(session, row[:at] + row[at + 1 :]) for session, row in lists for at in range(len(row))}
    return sorted(lists - shorter)


def solve_program(
    instance: ListsInstance,
    lists: list[TypeList],
    pairs: Pairs,
    beds: IntMatrix,
    must: Flags,
    deadline: Deadline,
    *,
    start: Ints | None = None,
    gap: float = 0.0,
    on_choice: Callable[[Pairs], None] | None = None,
    on_ceiling: Callable[[float], None] | None = None,
    **options: float,
) -> Solved:
    """Choose the pairs that are worth most together.

    Args:
        instance: The problem.
        lists: What each session may take.
        pairs: Who may go where.
        beds: Those that are free, by (capacity, night).
        must: By patient: whether they must be in a chosen pair.
        deadline: When to stop.
        start: A booking to begin from.
        gap: The share of the worth within which to stop.
        on_choice: Hears of each better choice.
        on_ceiling: Hears of each better ceiling.
        **options: For HiGHS.
    """
    places = [(number, *place) for number, (_, row) in enumerate(lists) for place in Counter(row).items()]
    number, of_type, count = np.array(places, np.int64).reshape(-1, 3).T
    session_of = np.array([session for session, _ in lists], np.int64)
    types = len(instance.chances)
    keys, place_row = np.unique(session_of[number] * types + of_type, return_inverse=True)
    pair_keys = pairs.session * types + instance.type_of[pairs.patient]
    placed = np.isin(pair_keys, keys)
    pairs = _only(pairs, placed)
    if np.setdiff1d(np.flatnonzero(must), pairs.patient).size:
        return Solved(None, -math.inf)
    if not len(pairs.patient):
        return Solved(pairs, 0.0)

    unit = float(pairs.worth.mean()) / _TYPICAL_WORTH or 1.0
    program = Program(**options)
    x = program.add_columns(len(pairs.patient), -pairs.worth / unit, upper=1.0, integer=True)
    y = program.add_columns(len(lists), upper=1.0, integer=True)
    patients, row = np.unique(pairs.patient, return_inverse=True)
    program.add_sparse_rows(len(patients), row, x, np.ones(len(x)), np.where(must[patients], 1.0, -np.inf), 1.0)
    sessions, row = np.unique(session_of, return_inverse=True)
    program.add_sparse_rows(len(sessions), row, y, np.ones(len(y)), upper=1.0)
    row = np.append(np.searchsorted(keys, pair_keys[placed]), place_row)
    program.add_sparse_rows(len(keys), row, np.append(x, y[number]), np.append(np.ones(len(x)), -count), upper=0.0)
    for stay, free in zip(instance.stays[:, pairs.patient], beds, strict=True):
        column = np.repeat(x, stay)
        later = np.arange(len(column)) - np.repeat(np.cumsum(stay) - stay, stay)
        nights, row = np.unique(instance.night[pairs.session[column]] + later, return_inverse=True)
        program.add_sparse_rows(len(nights), row, column, np.ones(len(column)), upper=free[nights])

    def chosen(values: Floats) -> Pairs:
        return _only(pairs, values[x] > 0.5)

    solution = program.solve(
        deadline,
        gap=gap,
        start=None if start is None else _values_of(instance, lists, pairs, start),
        on_solution=None if on_choice is None else lambda values: on_choice(chosen(values)),
        on_bound=None if on_ceiling is None else lambda bound: on_ceiling(-unit * bound),
    )
    return Solved(None if solution.values is None else chosen(solution.values), -unit * solution.bound)


def with_choice(booking: Ints, released: Flags, chosen: Pairs) -> Ints:
    """The booking with the `released` patients taken out, and the chosen pairs put in."""
    changed = np.where(released, WAITING, booking)
    changed[chosen.patient] = chosen.session
    return changed


def _only(pairs: Pairs, which: Flags) -> Pairs:
    return Pairs(pairs.patient[which], pairs.session[which], pairs.worth[which])


def _values_of(instance: ListsInstance, lists: list[TypeList], pairs: Pairs, booking: Ints) -> Floats:
    """A booking in the program's variables. Each session takes the first list that holds its patients."""
    x = booking[pairs.patient] == pairs.session
    held: dict[int, Counter[int]] = {}
    for session, of_type in zip(pairs.session[x].tolist(), instance.type_of[pairs.patient[x]].tolist(), strict=True):
        held.setdefault(session, Counter())[of_type] += 1
    y = np.zeros(len(lists))
    for number, (session, row) in enumerate(lists):
        if session in held and held[session] <= Counter(row):
            y[number] = 1.0
            del held[session]
    return np.append(x, y)
