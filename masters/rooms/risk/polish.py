"""Starts for people: of the plans that cost the same, one that spends what is left of the risk limit on short waits."""

import math
from collections.abc import Sequence

import numpy as np

from slotwright.distributed.shards import Shards, Shared
from slotwright.masters.rooms.risk.promise import allowance_of, failures, with_allowance
from slotwright.masters.rooms.risk.repair import safest
from slotwright.masters.rooms.separation.retiming import retimed
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import Plan
from slotwright.problem.tolerances import ROUNDING
from slotwright.subproblems.rooms.instance import RoomsInstance, minds_waiting
from slotwright.subproblems.rooms.server.costing import plan_cost


def polished(
    plan: Plan, samples: Sequence[RoomsInstance], shards: Shards, deadline: Deadline, *, may_exceed: bool = False
) -> Plan:
    """Within the limits of every sample, and at the same cost on the first. The plan itself if nothing is better.

    With `may_exceed`, the plan may be over the last sample's limits already. It then gets no riskier there.
    """
    day = samples[0].day
    if day.appointments.wait_cost.any() or day.appointments.idle_cost.any():
        return plan  # the user has said what waiting is worth
    if deadline.passed():
        return plan
    cost = plan_cost(samples[0], plan)

    def same_cost(other: Plan) -> bool:
        return math.isclose(plan_cost(samples[0], other), cost, rel_tol=ROUNDING, abs_tol=ROUNDING)

    *others, last = samples
    failed = failures(last, plan)
    if not minds_waiting(day):
        safer = safest(plan, last, shards, deadline.within(deadline.left() / 2))
        safer_failed = failures(last, safer)
        allowance = allowance_of(last) + 1
        if (safer_failed / allowance).max() <= max(1.0, (failed / allowance).max()) and same_cost(safer):
            plan = safer
            failed = safer_failed
    if may_exceed:
        last = with_allowance(last, np.maximum(allowance_of(last), failed))
    samples = [*others, last]
    held: Shared[Sequence[RoomsInstance]] = shards.share(samples)
    later = retimed(plan, samples, held, shards, deadline, for_people=True)
    shards.drop(held)
    if later is not None and same_cost(later) and plan_cost(last, later) < math.inf:
        return later
    return plan
