"""What a minute costs at each position of one server's list."""

from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Floats, Ints, Matrix
from slotwright.problem.day import Day


@dataclass(frozen=True)
class Rates:
    """By position. The rates are not weighted by the probabilities."""

    wait: Floats
    idle: Floats  # of the idle time after it: until the next start, or until closing if the day ends with it
    reach: Floats  # probability that it is booked
    last: Floats  # probability that the day ends with it


def rates(day: Day, order: Ints) -> Rates:
    """The rates of a list in this order: the pair's, else the appointment's, else the position's."""
    costs, appointments = day.costs, day.appointments
    wait = _else_by_position(appointments.wait_cost[order], costs.wait_by_position)
    idle = _else_by_position(appointments.idle_cost[order], costs.idle_by_position)
    wait[1:] = _by_pair(costs.pair_wait, order, wait[1:])
    idle[:-1] = _by_pair(costs.pair_idle, order, idle[:-1])
    reach = np.cumprod(appointments.request[order], dtype=np.float64)
    return Rates(wait, idle, reach, reach - np.append(reach[1:], 0.0))


def _else_by_position(own: Floats, by_position: Floats | None) -> Floats:
    return own if by_position is None else np.where(np.isnan(own), by_position[: len(own)], own)


def _by_pair(pairs: Matrix | None, order: Ints, otherwise: Floats) -> Floats:
    if pairs is None:
        return otherwise
    given = pairs[order[:-1], order[1:]]
    return np.where(np.isnan(given), otherwise, given)
