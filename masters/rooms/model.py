"""The `rooms` model: what surrounds each of its methods."""

from collections.abc import Callable

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.search import Search
from slotwright.problem.day import Day
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import allowed_failures
from slotwright.subproblems.rooms.instance import Rooms, cost_if_safe


def check(day: Day) -> None:
    pass


def prepare(day: Day, shards: Shards) -> Rooms:
    count = day.scenarios.count
    allowed = allowed_failures(day.risk.limit, count) if day.risk.scope == "joint" else count
    return Rooms(
        day, allowed, np.array([min(allowed, allowed_failures(each, count)) for each in day.servers.risk_limit])
    )


def solve(rooms: Rooms, method: Callable[[Rooms, Shards, Search], None], shards: Shards, search: Search) -> None:
    method(rooms, shards, search)


def replay(rooms: Rooms, plan: Plan, shards: Shards) -> float:
    return cost_if_safe(rooms, plan)


def explain(rooms: Rooms, shards: Shards, search: Search) -> list[Finding]:
    return []
