"""Orders and starts for a whole plan, by bisecting on the price at which each room trades risk for cost."""

import math
from collections.abc import Sequence

import numpy as np

from slotwright.distributed.shards import Shards, Shared
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import Plan
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.server.retiming import Request, Retimed, retime, retime_in_time

_HALVINGS = 9
_PRICES = 3.0, 3e5  # of certain failure, in minutes' worth of cost


def retimed(
    plan: Plan, samples: Sequence[RoomsInstance], held: Shared[Sequence[RoomsInstance]], shards: Shards, deadline: Deadline,
    *, for_people: bool = False,
) -> Plan | None:  # fmt: skip
    """The same assignment, within the limits of every sample. None if no such starts were found."""
    people, servers = samples[0].day.appointments, samples[0].day.servers
    rate = (
        1.0 if for_people else float((people.wait_cost + people.idle_cost).mean() + servers.overtime_cost.mean() / 20)
    )
    low, high = (np.full(len(plan.lists), math.log(each * (rate or 1))) for each in _PRICES)
    for price in (math.exp(high[0]), math.inf)[: 1 + for_people]:
        safe = shards.map(retime, [Request(each, price, True, for_people) for each in plan.lists], held, deadline)
        if not _over(samples, safe).any():
            break
        if deadline.passed():
            return None
    else:
        return None
    best, answers = safe, []
    for halving in range(_HALVINGS if rate else 0):
        if deadline.passed():
            break
        prices = (low + high) / 2
        requests = [
            Request(each.served, math.exp(price), halving == 3, for_people)
            for each, price in zip(safe, prices, strict=True)
        ]
        in_time = shards.map(retime_in_time, requests, held, deadline)
        answers = [new or old for new, old in zip(in_time, safe, strict=True)]
        over = _over(samples, answers)
        low, high = np.where(over, prices, low), np.where(over, high, prices)
        safe = [old if broke else new for old, new, broke in zip(safe, answers, over, strict=True)]
        if sum(each.cost for each in safe) < sum(each.cost for each in best) and not _over(samples, safe).any():
            best = safe
    # Counts move in steps, so some rooms may still take a lower price where all together cannot.
    for place, answer in enumerate(answers):
        if deadline.passed():
            break
        trial = [*best[:place], answer, *best[place + 1 :]]
        best = trial if answer.cost < best[place].cost and not _over(samples, trial).any() else best
    return Plan(tuple(each.served for each in best))


def _over(samples: Sequence[RoomsInstance], lists: Sequence[Retimed]) -> np.ndarray:
    """By list: whether its own limit, or the joint one, is broken in some sample."""
    over, rooms = np.zeros(len(lists), bool), [each.served.server for each in lists]
    for number, sample in enumerate(samples):
        failures = np.array([each.failures[number] for each in lists])
        over |= np.bitwise_count(failures).sum(axis=1) > sample.allowed_each[rooms]
        over |= np.bitwise_count(np.bitwise_or.reduce(failures)).sum() > sample.allowed
    return over
