"""Starts for people: of the plans that cost the same, one that spends what is left of the risk limit on short waits."""

from collections.abc import Sequence

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.promise import safest
from slotwright.masters.rooms.retiming import retimed
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import Plan
from slotwright.subproblems.rooms.instance import Rooms, cost_if_safe, minds_waiting


def polished(plan: Plan, samples: Sequence[Rooms], shards: Shards, deadline: Deadline) -> Plan:
    """Within the limits of every sample, and at the same cost on the first. The plan itself if nothing is better."""
    day, cost = samples[0].day, cost_if_safe(samples[0], plan)
    if day.appointments.wait_cost.any() or day.appointments.idle_cost.any():
        return plan  # the user has said what waiting is worth

    def as_good(other: Plan | None) -> bool:
        costs = [cost_if_safe(each, other) for each in samples] if other else [float("inf")]
        return abs(costs[0] - cost) <= 1e-9 * max(1.0, cost) and max(costs) < float("inf")

    if not minds_waiting(day) and as_good(safer := safest(plan, samples[-1], shards, deadline)):
        plan = safer
    held = shards.share(samples)
    later = retimed(plan, samples, held, shards, deadline, for_people=True)
    shards.drop(held)
    return later if later and as_good(later) else plan
