"""Solving in a unit of cost that suits the solvers, so that the user's unit never changes the answer.

HiGHS and our own searches have absolute tolerances of about 1e-7. Costs near that size would all count as equal, and
costs in the billions would ask for more digits than a double has.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from slotwright.problem import limits
from slotwright.problem.day import Day

_SMALL = 2.0**-5  # costs whose middle is below this are scaled up
_LARGE = 2.0**10  # costs that are all above this are scaled down


def cost_unit(day: Day) -> float:
    """A power of two, so that converting loses nothing. It is 1 for costs of an ordinary size.

    One large cost among small ones is a penalty, and scaling down for it would push the others under the tolerances.
    """
    costs = np.concatenate([np.ravel(table) for table in _cost_tables(day)])
    costs = costs[costs > 0]
    if not len(costs):
        return 1.0
    least = float(costs.min())
    most = float(costs.max())
    if least > _LARGE:
        return _power_of_two(least)
    middle = math.sqrt(least) * math.sqrt(most)
    if middle < _SMALL:
        return _power_of_two(max(middle, most / limits.COST))
    return 1.0


def in_unit(day: Day, unit: float) -> Day:
    """The same day, with every cost divided by `unit`."""
    if unit == 1:
        return day

    def divided(table: NDArray[np.float64] | None) -> NDArray[np.float64] | None:
        return None if table is None else table / unit

    people = day.appointments
    servers = day.servers
    costs = day.costs
    return replace(
        day,
        appointments=replace(people, wait_cost=people.wait_cost / unit, idle_cost=people.idle_cost / unit),
        servers=replace(servers, cost=servers.cost / unit, overtime_cost=servers.overtime_cost / unit),
        costs=replace(
            costs,
            assignment=divided(costs.assignment),
            wait_by_position=divided(costs.wait_by_position),
            idle_by_position=divided(costs.idle_by_position),
            pair_wait=divided(costs.pair_wait),
            pair_idle=divided(costs.pair_idle),
        ),
    )


def _cost_tables(day: Day) -> list[NDArray[np.float64]]:
    costs = day.costs
    tables = [
        day.appointments.wait_cost,
        day.appointments.idle_cost,
        day.servers.cost,
        day.servers.overtime_cost,
        costs.assignment,
        costs.wait_by_position,
        costs.idle_by_position,
        costs.pair_wait,
        costs.pair_idle,
    ]
    return [table for table in tables if table is not None]


def _power_of_two(near: float) -> float:
    return 2.0 ** round(math.log2(near))
