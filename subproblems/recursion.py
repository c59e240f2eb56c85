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
    """Matrices are minutes by (position, scenario). Vectors are by scenario, and expected over add-on requests."""

    start: Matrix
    finish: Matrix
    wait: Matrix  # 0 for a no-show, unless they are charged
    overtime: Floats
    idle: Floats
    cost: Floats  # of waiting, idling and overtime
    overrun: Floats  # probability, over requests, of finishing after closing
    broke: Flags  # the whole list finishes after closing, or a wait is over its limit


@kernel
def _forward(
    durations: Durations, order: Ints, ready: Floats, turnover: float, start: MatrixOut, free: MatrixOut
) -> None:
    for position in range(len(order)):
        minutes, begins, ends = durations[order[position]], start[position], free[position]
        before = free[position - 1] if position else np.full(len(minutes), -np.inf)
        for scenario in range(len(minutes)):
            begins[scenario] = max(ready[position], before[scenario])
            ends[scenario] = begins[scenario] + minutes[scenario] + (turnover if minutes[scenario] > 0 else 0.0)


def unfold(day: Day, served: ServerList, durations: Durations) -> Unfolded:
    order, server, servers = served.order, served.server, day.servers
    ready = np.maximum(day.appointments.earliest[order], servers.opens[server]) if day.early_start else served.starts
    start, free = np.empty((2, len(order), durations.shape[1]))
    _forward(durations, order, ready, servers.turnover[server], start, free)

    minutes = durations[order]
    finish = start + minutes
    wait = np.maximum(start - served.starts[:, None], 0.0)
    if not day.costs.wait_for_no_shows:
        wait *= minutes > 0
    gaps = start[1:] - free[:-1]

    rate = rates(day, order)
    ends = np.flatnonzero(rate.last)
    past_closing = finish[ends] - servers.closes[server]
    overtime = _weighted(rate.last[ends], np.maximum(past_closing, 0.0))
    idle = _weighted(rate.reach[1:], gaps)
    cost = _weighted(rate.reach * rate.wait, wait) + _weighted(rate.reach[1:] * rate.idle[:-1], gaps)
    cost += servers.overtime_cost[server] * overtime
    if day.costs.idle_until_close:
        unused = np.maximum(-past_closing, 0.0)
        idle += _weighted(rate.last[ends], unused)
        cost += _weighted((rate.last * rate.idle)[ends], unused)

    overrun = _weighted(rate.last[ends], (past_closing > SLACK).astype(np.float64))
    broke = finish[-1] > servers.closes[server] + SLACK
    broke |= (wait > day.appointments.max_wait[order, None] + SLACK).any(axis=0)
    return Unfolded(start, finish, wait, overtime, idle, cost, overrun, broke)


def _weighted(weights: Floats, rows: Matrix) -> Floats:
    """Without BLAS, whose sums depend on its thread count."""
    return np.einsum("p,ps->s", weights, rows)
