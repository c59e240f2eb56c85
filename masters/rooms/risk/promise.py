"""The risk limit as a promise about the distribution, where scenarios are drawn from one.

A plan keeps the promise if a holdout confirms it. A bound holds for the distribution if it comes from a sample in which
more scenarios may fail than the limit's share: so many more, that a safe plan is hardly ever shut out by bad luck
(Luedtke and Ahmed, "A sample approximation approach for optimization with probabilistic constraints").
"""

import math
from dataclasses import replace

import numpy as np

from slotwright.masters.rooms.risk import ambiguity
from slotwright.masters.scoring import HOLDOUT, Score, risk_at_most
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import Drawn, allowed_failures
from slotwright.problem.tolerances import ROUNDING
from slotwright.subproblems.recursion import unfold
from slotwright.subproblems.rooms.instance import RoomsInstance

BOUND_CONFIDENCE = 0.999
"""The least chance, over the draw of the samples, that no safe plan costs less than the bound."""

MOST_SAMPLES = 3
"""How many samples of one run may give a bound. They share the chance of an error."""


def promised(day: Day) -> bool:
    """Whether the limit is about the distribution. If not, it is about the sample."""
    return isinstance(day.scenarios, Drawn) and day.risk.confidence > 0


def limits(day: Day) -> Floats:
    """The joint limit, then each room's own. 1 is none."""
    joint = day.risk.limit if day.risk.scope == "joint" else 1.0
    return np.append(joint, day.servers.risk_limit)


def check(day: Day) -> None:
    """Refuse a limit that no holdout can confirm."""
    least = risk_at_most(0.0, HOLDOUT, day.risk.confidence) if promised(day) else 0.0
    limit = limits(day).min()
    if limit < least:
        raise InputError(
            f"A risk limit of {limit:g} cannot be confirmed: even {HOLDOUT:,} fresh days without a failure only show "
            f"that the risk is under {least:.1g}. Raise the limit, or set [risk] confidence = 0 to judge by the sample."
        )


def kept(day: Day, fresh: Score) -> bool:
    """Whether a holdout confirms every limit."""
    return all(
        limit >= 1 or risk_at_most(risk, fresh.scenarios, day.risk.confidence) <= limit
        for risk, limit in zip(_risks(fresh), limits(day), strict=True)
    )


def over_limit(day: Day, sampled: Score, fresh: Score | None) -> bool:
    """Whether a plan is seen to break a limit. `plan` returns no such plan, and `evaluate` says so of any."""
    failed = np.round(_risks(sampled) * sampled.scenarios)
    if (failed > required_allowance(day)).any():
        return True
    return promised(day) and fresh is not None and seen_over(day, fresh)


def seen_over(day: Day, fresh: Score) -> bool:
    """Whether more of a holdout fails than a limit's share."""
    return bool((_risks(fresh) > limits(day) + ROUNDING).any())


def stated_allowance(day: Day) -> Ints:
    """Each limit's share of the scenarios, less what [ambiguity] takes off: in any room, then in each."""
    count = day.scenarios.count
    return np.array([allowed_failures(ambiguity.tightened(day, limit), count) for limit in limits(day)])


def required_allowance(day: Day) -> Ints:
    """How many of the day's own scenarios a plan may fail. A promise alone asks nothing of that one sample."""
    if promised(day) and day.ambiguity is None:
        return np.full(len(limits(day)), day.scenarios.count)
    return stated_allowance(day)


def relaxed_allowance(day: Day, count: int) -> Ints:
    """How many of `count` scenarios a safe plan fails at most, but for a chance of 1 - `BOUND_CONFIDENCE`.

    Its failures under each limit are binomial. The bound needs this of one plan only: the best that is safe.
    """
    from scipy.special import bdtrc

    each_limit = limits(day)
    chance = (1 - BOUND_CONFIDENCE) / (MOST_SAMPLES * max(1, int(np.count_nonzero(each_limit < 1))))
    allowance = np.full(len(each_limit), count)
    for limit in {float(limit) for limit in each_limit if limit < 1}:
        low = math.floor(limit * count)
        high = count
        while low < high:
            middle = (low + high) // 2
            if bdtrc(middle, count, limit) <= chance:
                high = middle
            else:
                low = middle + 1
        allowance[each_limit == limit] = low
    return allowance


def with_allowance(rooms: RoomsInstance, allowance: Ints) -> RoomsInstance:
    """The same scenarios, of which so many may fail: in any room, then in each."""
    other = replace(rooms, allowed=int(allowance[0]), allowed_each=np.minimum(allowance[1:], allowance[0]))
    if "durations" in vars(rooms):
        vars(other)["durations"] = rooms.durations
    return other


def allowance_of(rooms: RoomsInstance) -> Ints:
    """How many scenarios may fail: in any room, then in each."""
    return np.append(rooms.allowed, rooms.allowed_each)


def failures(rooms: RoomsInstance, plan: Plan) -> Ints:
    """How many scenarios the plan fails: in any room, then in each."""
    counts = np.zeros(1 + len(rooms.allowed_each), np.int64)
    anywhere = np.zeros(rooms.durations.shape[1], bool)
    for served in plan.lists:
        broke = unfold(rooms.day, served, rooms.durations).broke
        counts[1 + served.server] = broke.sum()
        anywhere |= broke
    counts[0] = anywhere.sum()
    return counts


def _risks(scored: Score) -> Floats:
    return np.append(scored.any_risk, scored.risk_by_server)
