"""Orders and starts for a whole plan, by bisecting on the price at which each room trades risk for cost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slotwright.distributed.shards import Shards, Shared
from slotwright.problem.arrays import Flags
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import Plan
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.server.retiming import Request, Retimed, retime, retime_in_time


@dataclass(frozen=True)
class BisectionParameters:
    """The search for each room's price of certain failure. Prices are in minutes' worth of cost.

    Attributes:
        lowest_price: At this, risk hardly counts.
        highest_price: At this, cost hardly counts.
        halvings: Of the range of the price's logarithm. More come nearer to the limit, at a round each.
        reordering_halving: The one that tries other orders too. By then the price is about right.
        overtime_divisor: Overtime is paid on few days, so its rate counts this much less in a minute's worth.
    """

    lowest_price: float = 3.0
    highest_price: float = 3e5
    halvings: int = 9
    reordering_halving: int = 3
    overtime_divisor: float = 20.0


_PARAMETERS = BisectionParameters()


def retimed(
    plan: Plan,
    samples: Sequence[RoomsInstance],
    held: Shared[Sequence[RoomsInstance]],
    shards: Shards,
    deadline: Deadline,
    *,
    for_people: bool = False,
) -> Plan | None:
    """The same assignment, within the limits of every sample. None if no such starts were found.

    `held` is the shards' copy of the samples. `for_people` seeks short waits at no rise in cost, not a low cost.
    """
    rate = 1.0 if for_people else _cost_of_a_minute(samples[0].day)
    # By room, the logarithms of a price that is too low to be safe, and of one that is high enough.
    low = np.full(len(plan.lists), math.log(_PARAMETERS.lowest_price * (rate or 1)))
    high = np.full(len(plan.lists), math.log(_PARAMETERS.highest_price * (rate or 1)))
    safe = _first_safe(plan, math.exp(high[0]), for_people, samples, held, shards, deadline)
    if safe is None:
        return None

    best = safe
    latest: list[Retimed] = []
    for halving in range(_PARAMETERS.halvings):
        if rate == 0 or deadline.passed():
            break
        middle = (low + high) / 2
        reorder = halving == _PARAMETERS.reordering_halving
        requests = [
            Request(retimed_list.served, math.exp(log_price), reorder, for_people)
            for retimed_list, log_price in zip(safe, middle, strict=True)
        ]
        in_time = shards.map(retime_in_time, requests, held, deadline)
        latest = [new or old for new, old in zip(in_time, safe, strict=True)]
        over = _over_limit(samples, latest)
        low = np.where(over, middle, low)
        high = np.where(over, high, middle)
        safe = [old if is_over else new for old, new, is_over in zip(safe, latest, over, strict=True)]
        if _total_cost(safe) < _total_cost(best) and not _over_limit(samples, safe).any():
            best = safe

    # Counts move in steps, so some rooms may still take a lower price where all together cannot.
    for place, candidate in enumerate(latest):
        if deadline.passed():
            break
        trial = [*best[:place], candidate, *best[place + 1 :]]
        if candidate.cost < best[place].cost and not _over_limit(samples, trial).any():
            best = trial
    return Plan(tuple(retimed_list.served for retimed_list in best))


def _first_safe(
    plan: Plan,
    highest_price: float,
    for_people: bool,
    samples: Sequence[RoomsInstance],
    held: Shared[Sequence[RoomsInstance]],
    shards: Shards,
    deadline: Deadline,
) -> list[Retimed] | None:
    """The lists at the highest price. For people, the plan is safe already, so starts that add no overrun come next."""
    prices = [highest_price, math.inf] if for_people else [highest_price]
    for price in prices:
        requests = [Request(served, price, reorder=True, for_people=for_people) for served in plan.lists]
        lists = shards.map(retime, requests, held, deadline)
        if not _over_limit(samples, lists).any():
            return lists
        if deadline.passed():
            break
    return None


def _cost_of_a_minute(day: Day) -> float:
    waiting_and_idling = (day.appointments.wait_cost + day.appointments.idle_cost).mean()
    return float(waiting_and_idling + day.servers.overtime_cost.mean() / _PARAMETERS.overtime_divisor)


def _total_cost(lists: Sequence[Retimed]) -> float:
    return sum(retimed_list.cost for retimed_list in lists)


def _over_limit(samples: Sequence[RoomsInstance], lists: Sequence[Retimed]) -> Flags:
    """By list: whether its own limit, or the joint one, is broken in some sample."""
    rooms = [retimed_list.served.server for retimed_list in lists]
    over = np.zeros(len(lists), bool)
    for number, sample in enumerate(samples):
        failures = np.array([retimed_list.failures[number] for retimed_list in lists])
        over |= np.bitwise_count(failures).sum(axis=1) > sample.allowed_each[rooms]
        over |= np.bitwise_count(np.bitwise_or.reduce(failures)).sum() > sample.allowed
    return over
