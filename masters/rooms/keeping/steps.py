"""What the solvers of `rooms` do before and after their method, when a plan is to be kept."""

import math

from slotwright.masters.keeping import Keeping
from slotwright.masters.rooms.keeping.assignment import mended, nearest
from slotwright.masters.rooms.keeping.gauges import Gauge
from slotwright.masters.rooms.keeping.replanning import Replanning
from slotwright.masters.rooms.keeping.timetables import Timetables
from slotwright.masters.search import Search
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import Plan


def first_plan(gauge: Gauge, kept: Plan, deadline: Deadline) -> Plan | None:
    """The kept plan, mended, with its safest starts."""
    replanning = Replanning(gauge, kept)
    layout = mended(replanning, deadline)
    return None if layout is None else Timetables(replanning, layout, math.inf).plan


def near_plan(gauge: Gauge, search: Search, keeping: Keeping) -> Plan | None:
    """That of `near_timetables`, with comfortable starts in the rooms that could not keep theirs."""
    timetables = near_timetables(gauge, search, keeping)
    if timetables is None:
        return None
    timetables.space_the_rest(search.final_deadline)
    return timetables.plan


def near_timetables(gauge: Gauge, search: Search, keeping: Keeping) -> Timetables | None:
    """A plan that is as good as the search's, moves few cases, and has the kept starts where it can."""
    if search.plan is None:
        return None
    ceiling = search.ceiling
    replanning = Replanning(gauge, keeping.kept, search.plan)
    layout = nearest(replanning, search.plan, ceiling, keeping.nearing)
    if layout is None:
        return None
    timetables = Timetables(replanning, layout, ceiling)
    timetables.keep_starts()
    return timetables
