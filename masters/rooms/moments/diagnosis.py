"""Why a day of means and variances has no plan."""

import math
from collections.abc import Iterator

import numpy as np

from slotwright.masters.rooms import no_plan
from slotwright.masters.rooms.moments.bounds import fractional_cuts
from slotwright.masters.rooms.moments.instance import MomentInstance
from slotwright.masters.scoring import Exact
from slotwright.masters.search import StoppedBy
from slotwright.problem.findings import Finding
from slotwright.subproblems.convolution.columns import within_limit
from slotwright.subproblems.moments.tables import column_of, usable_rooms


def diagnosis(instance: MomentInstance, lowest: Exact | None, stopped_by: StoppedBy) -> Finding:
    """The finding `no_plan`. `lowest` is of the safest plan that was found with all rooms open."""
    day = instance.day
    causes = list(_causes_in_groups(instance)) or list(_causes_in_room_time(instance))
    if lowest is None:
        return no_plan.finding(day, causes, None, None, stopped_by)
    objection = "That is the worst case over all durations with these means and spreads ([ambiguity] moments)."
    if lowest.risk <= day.risk.limit:
        objection = no_plan.OVER_OWN_LIMIT
    return no_plan.finding(day, causes, lowest.risk, objection, stopped_by)


def _causes_in_groups(instance: MomentInstance) -> Iterator[str]:
    """The cases, and groups of cases, that fit no room even alone."""
    day = instance.day
    tables = instance.tables
    usable = usable_rooms(day)
    for item, copies in enumerate(tables.groups):
        kinds = np.flatnonzero(np.isfinite(tables.kinds.price[:, item])).tolist()
        if any(within_limit(tables, column_of(instance.sizes, kind, [item])) for kind in kinds):
            continue
        for cases in copies:
            causes = [no_plan.why_no_start(day, case, usable[case]) for case in cases]
            if any(causes):
                yield from filter(None, causes)
            elif not kinds:
                yield no_plan.no_common_room(day, cases)
            else:
                alone = [column_of(instance.sizes, kind, [item]) for kind in kinds]
                safest = min(alone, key=lambda column: column.risk)
                yield no_plan.too_long(day, cases, tables.rooms[safest.kind][0], safest.risk, "days, at worst")


def _causes_in_room_time(instance: MomentInstance) -> Iterator[str]:
    available = instance.available
    cuts = [cut for cut in fractional_cuts(instance) if cut.shortfall(available) > 0]
    if cuts and len(available) == 1:
        yield (
            "There is too little room time: with the margin that their spreads call for, the cases need at least "
            f"{math.ceil(cuts[0].need):,} rooms, and the day has {available[0]:,}."
        )
    elif cuts:
        yield "There is too little room time for the cases and the margin that their spreads call for."
