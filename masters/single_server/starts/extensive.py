"""The extensive form: NS-ASP and D-ASP of Erdogan and Denton, and (26) of Jiang, Shen and Zhang, as one program."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.child_process import solve_apart
from slotwright.masters.search import Search
from slotwright.masters.single_server.starts.instance import TimingInstance, local_instance
from slotwright.problem.arrays import Durations, Floats, IntMatrix, Ints, Matrix
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.problem.tolerances import IMPROVEMENT
from slotwright.subproblems.highs import Program
from slotwright.subproblems.single_server.moments import occupied

MOST_CELLS = 1_000_000  # appointments × scenarios; HiGHS needs about a gigabyte for as many
# Appointments × scenarios above which HiGHS can go a second or more without reading the deadline.
_LARGE_LP = 100_000
_LARGE_MILP = 5_000


@dataclass(frozen=True)
class _Cost:
    """Each scenario's cost, as a constant and terms by (term, scenario)."""

    constant: Floats
    columns: IntMatrix
    rates: Matrix


def check(day: Day, as_published: bool) -> None:
    """Refuse a sample that is too large for one program."""
    size = len(day.appointments)
    count = day.scenarios.count
    if size * count > MOST_CELLS:
        raise InputError(
            f"The method extensive takes at most {MOST_CELLS:,} durations, and {size} appointments in {count:,} "
            f"scenarios are more. Use at most {MOST_CELLS // size:,} scenarios, or --method cutting-plane."
        )


def solve(timing: TimingInstance, shards: Shards, search: Search, as_published: bool) -> None:
    """Solve the program here, or in a process that can be ended if HiGHS might overrun the deadline."""
    if not as_published:
        _offer(timing, search, timing.mean_slots())
    large = _LARGE_LP if _linear(timing) else _LARGE_MILP
    if len(timing) * timing.count <= large:
        _solve_program(timing, timing.day.scenarios.whole(), search)
    else:
        solve_apart(partial(_solve_day, timing.day), search)


def minimise(timing: TimingInstance, durations: Durations, search: Search, **highs_options: Any) -> None:
    """Offer mean slots, then solve the program in this process. The rows of `durations` are by position."""
    _offer(timing, search, timing.mean_slots())
    _solve_program(timing, durations, search, **highs_options)


def _solve_program(timing: TimingInstance, durations: Durations, search: Search, **highs_options: Any) -> None:
    offer = partial(_offer, timing, search)
    if search.finished():
        return
    if not highs_options and _linear(timing):
        highs_options = {"solver": "ipm"}  # faster here than the simplex
    program = Program(**highs_options)
    starts = _build(program, timing, durations)
    for name, amount in zip(("columns", "rows", "nonzeros"), program.size, strict=True):
        search.count(name, amount)
    solution = program.solve(
        search.deadline,
        gap=search.gap / 2,
        on_solution=lambda values: offer(values[starts]),
        on_bound=search.raise_bound,
    )
    if solution.values is not None:
        offer(solution.values[starts])
    if solution.status != "infeasible":  # which only rounding could cause
        search.raise_bound(solution.bound)


def _solve_day(day: Day, search: Search) -> None:
    durations = day.scenarios.whole()
    _solve_program(local_instance(day, np.arange(len(durations)), durations), durations, search)


def _linear(timing: TimingInstance) -> bool:
    return not timing.windows.grid and timing.convex


def _offer(timing: TimingInstance, search: Search, starts: Floats) -> None:
    starts = timing.windows.allowed(starts)
    search.offer(timing.plan(starts), timing.cost(starts))


def _build(program: Program, timing: TimingInstance, durations: Durations) -> Ints:
    """State the whole program, and return the columns of the starts."""
    rates = timing.cost_rates
    starts, allowances = _add_plan(program, timing)

    # wait[i + 1] ≥ wait[i] + taken[i] - allowance[i], in each scenario. The first never waits.
    taken = occupied(durations, rates.turnover)[:-1]
    longest_wait = np.append(0.0, np.full(len(timing) - 1, np.inf))
    waits = program.add_columns(durations.shape, upper=longest_wait[:, None])
    carried = _by_row(waits[1:], waits[:-1], allowances[:, None])
    program.add_rows(carried, [1.0, -1.0, 1.0], lower=taken)

    # overtime[i] ≥ start[i] + wait[i] + duration[i] - closing, for each position with which the day may end.
    ends = np.flatnonzero(rates.overtime + rates.unused)
    overtime = program.add_columns((len(ends), timing.count))
    past_closing = _by_row(overtime, waits[ends], starts[ends, None])
    program.add_rows(past_closing, [1.0, -1.0, -1.0], lower=durations[ends] - rates.closes)

    # Idle time needs no columns: it is linear in the actual starts, the durations and the overtime.
    charged = rates.wait_for_no_shows | (durations > 0)
    start_rates = np.broadcast_to(rates.push[:, None], waits.shape)
    wait_rates = rates.wait[:, None] * charged + start_rates
    overtime_rates = np.broadcast_to((rates.overtime + rates.unused)[ends, None], overtime.shape)
    until_closing = (rates.unused[:, None] * (rates.closes - durations)).sum(axis=0)
    not_idle = (rates.idle[1:, None] * taken).sum(axis=0)
    cost = _Cost(
        constant=until_closing - not_idle,
        columns=np.vstack([np.broadcast_to(starts[:, None], waits.shape), waits, overtime]),
        rates=np.vstack([start_rates, wait_rates, overtime_rates]),
    )
    if timing.level:
        _minimise_cvar(program, timing, cost)
    else:
        _minimise_mean(program, timing, cost)
    _forbid_delay(program, timing, carried, taken, wait_rates[1:])
    return starts


def _add_plan(program: Program, timing: TimingInstance) -> tuple[Ints, Ints]:
    """Add the first stage. Returns the columns of the starts, and of the allowances between them."""
    windows = timing.windows
    starts = program.add_columns(len(timing), 0.0, windows.first, windows.last)
    allowances = program.add_columns(len(timing) - 1)
    program.add_rows(_by_row(starts[1:], starts[:-1], allowances), [1.0, -1.0, -1.0], 0.0, 0.0)
    if windows.grid:
        steps = program.add_columns(len(timing), integer=True)
        program.add_rows(_by_row(starts, steps), [1.0, -windows.grid], windows.first[0], windows.first[0])
    return starts, allowances


def _minimise_mean(program: Program, timing: TimingInstance, cost: _Cost) -> None:
    rates = np.bincount(cost.columns.ravel(), cost.rates.ravel()) / timing.count
    program.set_costs(np.arange(len(rates)), rates)
    program.set_offset(cost.constant.mean())


def _minimise_cvar(program: Program, timing: TimingInstance, cost: _Cost) -> None:
    """Rockafellar and Uryasev: a threshold, plus the mean excess over it divided by the tail's share."""
    threshold = program.add_columns(1, 1.0)
    excess = program.add_columns(timing.count, 1 / ((1 - timing.level) * timing.count))
    columns = np.vstack([cost.columns, _by_row(threshold, excess).T])
    program.add_rows(columns.T, np.vstack([-cost.rates, np.ones((2, timing.count))]).T, lower=cost.constant)


def _forbid_delay(program: Program, timing: TimingInstance, carried: Ints, taken: Matrix, rates: Matrix) -> None:
    """Where a longer wait than the recursion's would pay, a binary makes it either 0 or exactly what is carried over.

    A delay shrinks as it passes down the list, so it can pay only if the rates of some run from there sum below 0.
    """
    least = rates.copy()
    for position in range(len(least) - 2, -1, -1):
        least[position] += np.minimum(least[position + 1], 0.0)
    pays = least < -IMPROVEMENT * np.abs(rates).max(initial=0.0)
    if not pays.any():
        return
    behind = program.add_columns(int(pays.sum()), upper=1.0, integer=True)
    columns = carried[pays]
    longest_wait = taken.cumsum(axis=0)[pays]
    longest_allowance = timing.windows.last[1:] - timing.windows.first[:-1]
    longest_gap = np.maximum(longest_allowance[:, None] - taken, 0.0)[pays]
    program.add_rows(_by_row(columns[:, 0], behind), _by_row(1.0, -longest_wait), upper=0.0)
    program.add_rows(
        np.column_stack([columns, behind]), _by_row(1.0, -1.0, 1.0, longest_gap), upper=taken[pays] + longest_gap
    )


def _by_row(*terms: Any) -> Any:
    """The terms of a block of rows, broadcast, along a new last axis."""
    return np.stack(np.broadcast_arrays(*terms), axis=-1)
