"""Why a day whose risk is exact has no plan, and how near all rooms together come."""

from collections.abc import Iterator

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms import no_plan
from slotwright.masters.rooms.convolution.instance import ExactInstance
from slotwright.masters.scoring import Exact
from slotwright.masters.search import StoppedBy
from slotwright.problem.deadline import Deadline
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan
from slotwright.subproblems.convolution.columns import measured, within_limit
from slotwright.subproblems.convolution.list_risk import scratch_of
from slotwright.subproblems.convolution.packing import Attempt
from slotwright.subproblems.convolution.solver import pack

_STEPS_A_CASE = 200  # of annealing: the figure only shows how far off the limit is
_SAFEST_ORDER = 1e30  # a price on hazard beside which no cost counts


def safest_of_all_rooms(instance: ExactInstance, shards: Shards, deadline: Deadline) -> Plan | None:
    """A plan of low risk that may open every room. None if some case may use no room."""
    if np.isinf(instance.tables.kinds.price).all(axis=0).any():
        return None
    attempt = Attempt(instance.available, _STEPS_A_CASE * len(instance.day.appointments), seed=0)
    (packed,) = shards.map(pack, [attempt], instance.solver, deadline)
    return instance.plan_of(packed.columns) if packed.columns else None


def diagnosis(instance: ExactInstance, lowest: Exact | None, stopped_by: StoppedBy) -> Finding:
    """The finding `no_plan`. `lowest` is of the safest plan that was found with all rooms open."""
    day = instance.day
    causes = [*_causes_in_groups(instance), *_causes_in_room_time(instance)]
    if lowest is None:
        return no_plan.finding(day, causes, None, None, stopped_by)
    objection = no_plan.OVER_OWN_LIMIT if lowest.risk <= day.risk.limit else None
    return no_plan.finding(day, causes, lowest.risk, objection, stopped_by)


def _causes_in_groups(instance: ExactInstance) -> Iterator[str]:
    """The cases, and groups of cases, that fit no room even alone."""
    day = instance.day
    tables = instance.tables
    scratch = scratch_of(tables)
    release, latest = day.windows()
    for item, copies in enumerate(tables.groups):
        kinds = np.flatnonzero(np.isfinite(tables.kinds.price[:, item])).tolist()
        alone = []
        for kind in kinds:
            alone += measured(tables, [(kind, (item,))], _SAFEST_ORDER, scratch)
            if within_limit(tables, alone[-1]):
                break
        else:
            for cases in copies:
                causes = [no_plan.why_no_start(day, case, release[case] <= latest[case]) for case in cases]
                if any(causes):
                    yield from filter(None, causes)
                elif not alone:
                    yield no_plan.no_common_room(day, cases)
                else:
                    safest = min(alone, key=lambda column: column.risk)
                    yield no_plan.too_long(day, cases, tables.rooms[safest.kind][0], safest.risk, "days")


def _causes_in_room_time(instance: ExactInstance) -> Iterator[str]:
    servers = instance.day.servers
    tables = instance.tables
    copies = np.repeat(tables.items.copies, np.diff(tables.items.first_member))
    attending = copies * (1 - tables.items.no_show)
    turnovers = max(0.0, attending.sum() - len(servers)) * servers.turnover.min()
    needed = tables.step * attending @ tables.laws.mean[tables.items.law] + turnovers
    available = (servers.closes - servers.opens).sum()
    if needed > available:
        yield (
            f"There is too little room time: on average the cases need {needed:,.0f} minutes, and all rooms together "
            f"have {available:,.0f}."
        )
