"""How a day unfolds on one server. Every plan is replayed through this before it is returned."""

from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Durations, Flags, Floats, Ints, Matrix, MatrixOut
from slotwright.problem.day import Day
from slotwright.problem.plan import ServerList
from slotwright.problem.rates import rates
from slotwright.problem.tolerances import SLACK
from slotwright.subproblems.compilation.kernel import kernel


@dataclass(frozen=True)
class Unfolded:
    """What happens to one list in each scenario.

    Matrices are minutes by (position, scenario). Vectors are by scenario, and expected over add-on requests.

    Attributes:
        start: When each appointment really begins.
        finish: When it ends, before the turnover.
        wait: From its planned start to its real one. It is 0 for a no-show, unless no-shows are charged.
        overtime: The minutes after closing.
        idle: The minutes between appointments, and until closing if those are charged.
        cost: Of waiting, idling and overtime.
        overrun: The probability, over requests, of finishing after closing.
        broke: Whether the whole list finishes after closing, or a wait is over its limit.
    """

    start: Matrix
    finish: Matrix
    wait: Matrix
    overtime: Floats
    idle: Floats
    cost: Floats
    overrun: Floats
    broke: Flags


@kernel
def _forward(
    durations: Durations, order: Ints, ready: Floats, turnover: float, start: MatrixOut, free: MatrixOut
) -> None:
    """Lindley's recursion: an appointment begins once both the patient and the server are ready."""
    for position in range(len(order)):
        minutes = durations[order[position]]
        begins = start[position]
        free_after = free[position]
        free_before = free[position - 1] if position else np.full(len(minutes), -np.inf)
        for scenario in range(len(minutes)):
            begins[scenario] = max(ready[position], free_before[scenario])
            free_after[scenario] = begins[scenario] + minutes[scenario] + (turnover if minutes[scenario] > 0 else 0.0)


def unfold(day: Day, served: ServerList, durations: Durations) -> Unfolded:
    """Play one server's list in every scenario of `durations`."""
    order = served.order
    server = served.server
    closes = day.servers.closes[server]
    ready = served.starts
    if day.early_start:
        ready = np.maximum(day.appointments.earliest[order], day.servers.opens[server])
    start, free = np.empty((2, len(order), durations.shape[1]))
    _forward(durations, order, ready, day.servers.turnover[server], start, free)

    minutes = durations[order]
    finish = start + minutes
    wait = np.maximum(start - served.starts[:, None], 0.0)
    if not day.costs.wait_for_no_shows:
        wait *= minutes > 0
    gaps = start[1:] - free[:-1]

    rate = rates(day, order)
    ends = np.flatnonzero(rate.last)  # the positions with which the day may end
    past_closing = finish[ends] - closes
    overtime = _weighted(rate.last[ends], np.maximum(past_closing, 0.0))
    idle = _weighted(rate.reach[1:], gaps)
    cost = _weighted(rate.reach * rate.wait, wait) + _weighted(rate.reach[1:] * rate.idle[:-1], gaps)
    cost += day.servers.overtime_cost[server] * overtime
    if day.costs.idle_until_close:
        unused = np.maximum(-past_closing, 0.0)
        idle += _weighted(rate.last[ends], unused)
        cost += _weighted((rate.last * rate.idle)[ends], unused)

    overrun = _weighted(rate.last[ends], (past_closing > SLACK).astype(np.float64))
    broke = finish[-1] > closes + SLACK
    broke |= (wait > day.appointments.max_wait[order, None] + SLACK).any(axis=0)
    return Unfolded(start, finish, wait, overtime, idle, cost, overrun, broke)


def _weighted(weights: Floats, rows: Matrix) -> Floats:
    """The weighted sum of the rows, without BLAS, whose sums depend on its thread count."""
    return np.einsum("p,ps->s", weights, rows)
