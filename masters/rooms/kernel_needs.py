"""The kernels that `columns` does not call on a given day, so that a first run need not compile them.

Any kernel that is not named here is compiled. One that is named wrongly compiles at its first call, on the clock.
"""

from slotwright.problem.day import Day
from slotwright.problem.scenarios import Drawn
from slotwright.subproblems.rooms.instance import minds_waiting

_OF_OTHER_METHODS = (
    "rooms.scenario.packing.improve",
    "rooms.scenario.packing.safe_lengths",
    "convolution.list_risk.measure_lists",
)
_FOR_ORDERING_CASES = (
    "rooms.columns.slots",
    "rooms.server.orders",
    "rooms.server.instance.costs_of",
    "rooms.server.instance.floors_of",
    "rooms.server.screen",
    "rooms.server.pareto_schedules",
)


def unused(day: Day) -> tuple[str, ...]:
    """Kernels, and whole modules of them, by their names within `subproblems`."""
    if _order_may_matter(day):
        return _OF_OTHER_METHODS
    return _OF_OTHER_METHODS + _FOR_ORDERING_CASES


def _order_may_matter(day: Day) -> bool:
    """Whether `RoomsInstance.soonest_is_best` is false for some sample of the day."""
    if minds_waiting(day):
        return True
    if not day.servers.turnover.any():
        return False
    if isinstance(day.scenarios, Drawn):
        return bool(day.scenarios.no_show.any())
    return bool((day.scenarios.whole() == 0).any())
