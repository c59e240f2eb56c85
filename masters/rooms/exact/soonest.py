"""The safest starts for given lists."""

import numpy as np

from slotwright.problem.day import Day
from slotwright.problem.plan import Plan


def soonest(day: Day, plan: Plan) -> Plan:
    """The same lists in the same order, with each case planned as early as it may be. No risk or cost rises by it."""
    release, _ = day.windows()
    return Plan.of(
        (served.server, served.order, np.maximum.accumulate(release[served.order, served.server]))
        for served in plan.lists
    )
