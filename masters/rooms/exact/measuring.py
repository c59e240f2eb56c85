"""The days of `rooms` whose risk is exact, and the risk of any plan on one. It stands for `method.ExactRisk`."""

import math
from collections.abc import Callable

import numpy as np

from slotwright.masters.rooms.exact.lists_on_lattice import ListsOnLattice
from slotwright.masters.scoring import Exact, fixed_cost
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Day
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import Drawn
from slotwright.subproblems.convolution.tables import RISK_TOLERANCE, DayTables, step_of
from slotwright.subproblems.moments.cantelli import case_moments, worst_risks

_MARGIN = 2 * RISK_TOLERANCE  # on a limit: the search's own, and as much again for sums in another order


def obstacle(day: Day) -> str | None:
    """What keeps the day's risk from being a convolution, with its key. None if nothing does."""
    if day.moments:  # no other method takes it, so what it cannot honour is refused
        return None
    appointments = day.appointments
    if not isinstance(day.scenarios, Drawn):
        return "the durations come from a file (scenarios.file)"
    if day.scenarios.correlation:
        return "the durations are correlated (scenarios.correlation)"
    if day.risk.confidence == 0:
        return "the limit is to be judged on the sample (risk.confidence = 0)"
    if day.ambiguity is not None:
        return "the limit is to hold around a sample (ambiguity.divergence)"
    if np.isfinite(appointments.max_wait).any():
        return "waiting has a limit (max_wait)"
    if appointments.wait_cost.any():
        return "waiting has a price (costs.wait, or the column wait_cost)"
    if appointments.idle_cost.any():
        return "idle time has a price (costs.idle, or the column idle_cost)"
    if _may_start_after_closing(day):
        return "a room with no risk limit may get a case whose window opens after closing (risk.limit, earliest)"
    if step_of(day) is None:
        return "no lattice is fine enough for its durations and times (sd, turnover, earliest, schedule.grid)"
    return None


def proven_on(day: Day) -> str:
    """What a proof about such a day is about."""
    return "worst_case" if day.moments else "distribution"


def measure(day: Day, plan: Plan, tables: DayTables | None = None) -> Exact | None:
    """The plan's risk and cost, in double precision. None if no lattice holds its starts.

    The day's `tables`, if they are at hand, spare putting its durations on the lattice again.
    """
    return measurer(day, tables)(plan)


def measurer(day: Day, tables: DayTables | None = None) -> Callable[[Plan], Exact | None]:
    """`measure` for many plans of one day. It works out only the lists that it has not met lately."""
    if day.moments:
        moments = case_moments(day)
        return lambda plan: judged(day, worst_risks(day, plan, moments), fixed_cost(day, plan))
    lattice = ListsOnLattice(day, tables)

    def measured(plan: Plan) -> Exact | None:
        lists = lattice.measure(plan)
        if lists is None:
            return None
        risks = np.zeros(len(day.servers))
        risks[[served.server for served in plan.lists]] = [found.risk for found in lists]
        return judged(day, risks, fixed_cost(day, plan) + math.fsum(found.overtime_cost for found in lists))

    return measured


def exact_score(day: Day, plan: Plan) -> Exact | None:
    """`measure`, for a day of any kind."""
    return None if obstacle(day) else measure(day, plan)


def judged(day: Day, risk_by_server: Floats, objective: float) -> Exact:
    """The day's risk from those of its rooms, which are independent, and whether any limit is passed."""
    any_risk = 1 - math.prod((1 - risk_by_server).tolist())
    over_limit = bool((risk_by_server > day.servers.risk_limit + _MARGIN).any())
    if day.risk.scope == "each":
        return Exact(float(risk_by_server.max()), any_risk, risk_by_server, objective, over_limit)
    return Exact(any_risk, any_risk, risk_by_server, objective, over_limit or any_risk > day.risk.limit + _MARGIN)


def _may_start_after_closing(day: Day) -> bool:
    """The lattice ends at closing. That loses nothing unless a room may be certain to run over."""
    if day.risk.scope == "joint" and day.risk.limit < 1:
        return False
    unlimited = day.servers.risk_limit >= 1
    if not unlimited.any():
        return False
    release, _ = day.windows()
    return bool((day.appointments.allowed & (release > day.servers.closes))[:, unlimited].any())
