"""Among plans that are as good, the one that a person would write down."""

import numpy as np

from slotwright.masters.search import Search
from slotwright.masters.single_server.starts.instance import TimingInstance
from slotwright.problem.arrays import Floats
from slotwright.subproblems.single_server.kernel import free_range

_DECIMALS = (0, 1, 2)


def tidy(timing: TimingInstance, search: Search) -> None:
    """Close gaps that no scenario uses, call nobody before the server can be free, and round. The proof must hold."""
    if search.plan is None or not search.closed():
        return
    starts = search.plan.lists[0].starts
    soonest, latest = _free_range(timing, starts)
    later = timing.windows.inside(np.maximum(starts, starts + _in_steps(timing, soonest - starts)))
    # Calling someone later who would have waited anyway moves no actual start, so `latest` still holds.
    for plan in (_closed_up(timing, later, latest), later):
        rounded = [] if timing.windows.grid else [plan.round(decimals) for decimals in _DECIMALS]
        if _adopt_first(timing, search, [*rounded, plan]):
            return


def _free_range(timing: TimingInstance, starts: Floats) -> tuple[Floats, Floats]:
    parts = np.array(timing.each(free_range, starts, timing.tariff.turnover))
    return parts[:, 0].min(axis=0), parts[:, 1].max(axis=0)


def _closed_up(timing: TimingInstance, starts: Floats, latest: Floats) -> Floats:
    """Where the server is idle in every scenario, the rest of the day moves up, as far as the windows let it."""
    spare, closed, shift = _in_steps(timing, np.maximum(starts - latest, 0.0)), starts.copy(), 0.0
    for position in range(1, len(starts)):
        shift = min(shift + spare[position], starts[position] - timing.windows.first[position])
        closed[position] -= shift
    return closed


def _in_steps(timing: TimingInstance, minutes: Floats) -> Floats:
    """Rounded down to the grid."""
    grid = timing.windows.grid
    return grid * np.floor(minutes / grid + 1e-9) if grid else minutes


def _adopt_first(timing: TimingInstance, search: Search, plans: list[Floats]) -> bool:
    allowed = timing.windows.allowed(np.array(plans))
    # Tidiness may cost a tenth of the gap allowed, if the proof has that much to spare.
    affordable = min(search.objective * (1 + search.gap / 10), search.bound * (1 + 0.99 * search.gap))
    most = max(affordable, search.objective * (1 + 1e-12)) + 1e-12
    for first in range(0, len(allowed), timing.batch):
        sent = allowed[first : first + timing.batch]
        for starts, cost in zip(sent, timing.evaluate(sent)[0], strict=True):
            if cost <= most:
                search.plan, search.objective = timing.plan(starts), max(0.0, float(cost))
                search.bound = min(search.bound, search.objective)
                return True
    return False
