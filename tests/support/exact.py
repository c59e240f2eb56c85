"""Small `rooms` days with a few durations a case, and their optimum by exhaustive search over every outcome.

Nothing here convolves: each order of each list is replayed on every combination of its cases' durations.
"""

import itertools
import math
from dataclasses import replace

import numpy as np
from support import rooms

from slotwright.problem.distributions import Recorded
from slotwright.problem.scenarios import Drawn


def random_day(seed, *, cases=None, **switches):
    """A day of `support.rooms` with independent durations. Some cases are alike."""
    random = np.random.default_rng([seed, 1])
    size = cases or int(random.choice([1, 3, 4, 5, 5, 6]))
    day = rooms.random_day(seed, cases=size, **rooms.NO_WAITING | switches)
    laws = [np.sort(random.integers(1, 6, random.integers(1, 4))).astype(float) for _ in range(size)]
    distributions = tuple(
        Recorded(laws[random.integers(size) if random.random() < 0.3 else case]) for case in range(size)
    )
    no_show = random.choice([0, 0, 0.2, 0.5], size) * switches.get("no_shows", random.random() < 0.4)
    appointments = replace(day.appointments, no_show=no_show)
    return replace(day, appointments=appointments, scenarios=Drawn(distributions, no_show, 100, seed))


def risk_and_overtime(day, server, order, starts):
    """Of one list, by enumeration."""
    people, servers = day.appointments, day.servers
    free, chance = np.array([-np.inf]), np.ones(1)
    for case, start in zip(order, starts, strict=True):
        values = day.scenarios.distributions[case].values
        minutes = np.append(values, 0.0)
        chances = np.append(np.full(len(values), (1 - people.no_show[case]) / len(values)), people.no_show[case])
        ready = max(servers.opens[server], people.earliest[case]) if day.early_start else start
        finish = (np.maximum(free, ready)[:, None] + minutes).ravel()
        free = finish + np.tile(servers.turnover[server] * (minutes > 0), len(chance))
        chance = np.outer(chance, chances).ravel()
    over = finish - servers.closes[server]
    return float(chance[over > 1e-6].sum()), float(chance @ np.maximum(over, 0))


def figures_of(day, plan):
    """A plan's cost, and whether it keeps every limit."""
    cost, safe, within = 0.0, 1.0, True
    for served in plan.lists:
        risk, overtime = risk_and_overtime(day, served.server, served.order, served.starts)
        cost += _cost(day, served.server, served.order, overtime)
        safe *= 1 - risk
        within &= risk <= day.servers.risk_limit[served.server] + 1e-9
    return cost, within and 1 - safe <= _joint_limit(day) + 1e-9


def optimum(day):
    """The least cost, or inf."""
    size, group = len(day.appointments), day.appointments.group
    subsets = [
        frozenset(cases)
        for count in range(1, size + 1)
        for cases in itertools.combinations(range(size), count)
        if np.isin(group, group[list(cases)]).sum() == count
    ]
    fronts = {frozenset(): [(0.0, 1.0)]}  # by the cases that are placed: each cost with its chance of no overrun
    for server in range(len(day.servers)):
        choices = {cases: _choices(day, server, cases) for cases in subsets}
        for placed, front in [(placed, list(front)) for placed, front in fronts.items()]:
            for cases in (cases for cases in subsets if not cases & placed):
                joined = [(a + b, p * q) for a, p in front for b, q in choices[cases]]
                kept = [point for point in joined if 1 - point[1] <= _joint_limit(day) + 1e-9]
                fronts[placed | cases] = _undominated(fronts.get(placed | cases, []) + kept)
    return min((cost for cost, _ in fronts.get(frozenset(range(size)), [])), default=math.inf)


def _choices(day, server, cases):
    first, last = (table[:, server] for table in day.windows())
    if not day.appointments.allowed[list(cases), server].all():
        return []
    points = []
    for order in map(list, itertools.permutations(cases)):
        starts = np.maximum.accumulate(first[order])  # a later start helps nobody
        if (starts <= last[order] + 1e-6).all():
            risk, overtime = risk_and_overtime(day, server, order, starts)
            if risk <= day.servers.risk_limit[server] + 1e-9:
                points.append((_cost(day, server, order, overtime), 1 - risk))
    return _undominated(points)


def _cost(day, server, order, overtime):
    prices = 0 if day.costs.assignment is None else day.costs.assignment[order, server].sum()
    return day.servers.cost[server] + prices + day.servers.overtime_cost[server] * overtime


def _joint_limit(day):
    return day.risk.limit if day.risk.scope == "joint" else 1


def _undominated(points):
    front = []
    for cost, safe in sorted(points, key=lambda point: (point[0], -point[1])):
        if not front or safe > front[-1][1] + 1e-12:
            front.append((cost, safe))
    return front
