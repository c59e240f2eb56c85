"""The days of `rooms` whose risk is exact, and the risk of any plan on one. It stands for `method.ExactRisk`."""

import math

import numpy as np

from slotwright.masters.scoring import Exact, fixed_cost
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Day
from slotwright.problem.plan import Plan, ServerList
from slotwright.problem.scenarios import Drawn
from slotwright.problem.tolerances import SLACK
from slotwright.subproblems.convolution.list_risk import measure_schedule, scratch_for
from slotwright.subproblems.convolution.tables import (
    RISK_TOLERANCE,
    DayTables,
    distinct_laws,
    horizon_of,
    laws_on,
    step_of,
)
from slotwright.subproblems.moments.cantelli import worst_risks

_LONGEST_HORIZON = 2  # times the day's own, for a schedule that starts before opening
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
    if day.moments:
        return judged(day, worst_risks(day, plan), fixed_cost(day, plan))
    servers = day.servers
    ready = [ready_times(day, served) for served in plan.lists]
    origins = [min(servers.opens[served.server], times.min()) for served, times in zip(plan.lists, ready, strict=True)]
    offsets = [times - origin for times, origin in zip(ready, origins, strict=True)]
    used = [served.server for served in plan.lists]
    horizon = horizon_of(day) + float((servers.opens[used] - origins).max())
    step = _step_holding(day, np.concatenate(offsets), tables.step if tables else step_of(day))
    if step is None or horizon > _LONGEST_HORIZON * horizon_of(day):
        return None
    law_of, distributions = distinct_laws(day)
    if tables and step == tables.step and horizon == horizon_of(day):
        laws = tables.laws
    else:
        laws, _ = laws_on(distributions, step, horizon)
    scratch = scratch_for(laws.at_most.shape[1], max(map(len, offsets)))

    risks = np.zeros(len(servers))
    overtime_costs = []
    for served, origin, minutes in zip(plan.lists, origins, offsets, strict=True):
        room = served.server
        closes = (servers.closes[room] - origin) / step
        steps = np.round(minutes / step).astype(np.int64)
        turnover = round(servers.turnover[room] / step)
        no_show = day.appointments.no_show[served.order]
        risks[room], overtime = measure_schedule(laws, law_of[served.order], no_show, steps, turnover, closes, scratch)
        if servers.overtime_cost[room]:
            on_lattice = steps.max() <= closes + 0.5  # it ends at closing, so a later start's overtime is not known
            overtime_costs.append(servers.overtime_cost[room] * step * overtime if on_lattice else math.nan)
    return judged(day, risks, fixed_cost(day, plan) + math.fsum(overtime_costs))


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


def ready_times(day: Day, served: ServerList) -> Floats:
    """By position: the time before which the case does not begin."""
    if day.early_start:
        return np.maximum(day.appointments.earliest[served.order], day.servers.opens[served.server])
    return served.starts


def _step_holding(day: Day, minutes: Floats, step: float | None) -> float | None:
    """The day's own `step` if these times lie on it, so that the figures are those that the search saw."""
    if step is not None and (np.abs(minutes - step * np.round(minutes / step)) <= SLACK).all():
        return step
    return step_of(day, minutes)


def _may_start_after_closing(day: Day) -> bool:
    """The lattice ends at closing. That loses nothing unless a room may be certain to run over."""
    if day.risk.scope == "joint" and day.risk.limit < 1:
        return False
    unlimited = day.servers.risk_limit >= 1
    if not unlimited.any():
        return False
    release, _ = day.windows()
    return bool((day.appointments.allowed & (release > day.servers.closes))[:, unlimited].any())
