"""Among plans that are as good, the one that a person would write down."""

import numpy as np

from slotwright.masters.search import Search
from slotwright.masters.single_server.starts.instance import TimingInstance
from slotwright.problem.arrays import Floats, Matrix
from slotwright.problem.tolerances import IMPROVEMENT, ROUNDING
from slotwright.subproblems.single_server.kernel import free_range

_DECIMALS = (0, 1, 2)  # of a minute, to which the starts are rounded; the first that is affordable wins
_SHARE_OF_GAP = 0.1  # of the gap allowed, that tidiness may cost
_STILL_PROVEN = 0.99  # of the gap allowed, within which the tidy plan must stay of the bound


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
    """By position: the soonest and the latest that the server comes free for it, over the whole sample."""
    soonest, latest = timing.over_parts(free_range, _widest, starts, timing.cost_rates.turnover)
    return soonest, latest


def _widest(first: Matrix, second: Matrix) -> Matrix:
    return np.array([np.minimum(first[0], second[0]), np.maximum(first[1], second[1])])


def _closed_up(timing: TimingInstance, starts: Floats, latest: Floats) -> Floats:
    """Where the server is idle in every scenario, the rest of the day moves up, as far as the windows let it."""
    spare = _in_steps(timing, np.maximum(starts - latest, 0.0))
    closed = starts.copy()
    shift = 0.0
    for position in range(1, len(starts)):
        shift = min(shift + spare[position], starts[position] - timing.windows.first[position])
        closed[position] -= shift
    return closed


def _in_steps(timing: TimingInstance, minutes: Floats) -> Floats:
    """Rounded down to the grid."""
    grid = timing.windows.grid
    return grid * np.floor(minutes / grid + ROUNDING) if grid else minutes


def _adopt_first(timing: TimingInstance, search: Search, plans: list[Floats]) -> bool:
    """Make the first of these plans that is cheap enough the search's own. Returns whether one was."""
    allowed = timing.windows.allowed(np.array(plans))
    nearly_as_good = search.objective * (1 + _SHARE_OF_GAP * search.gap)
    still_proven = search.bound * (1 + _STILL_PROVEN * search.gap)
    as_good = search.objective * (1 + IMPROVEMENT)
    most = max(min(nearly_as_good, still_proven), as_good) + IMPROVEMENT
    for first in range(0, len(allowed), timing.batch):
        sent = allowed[first : first + timing.batch]
        for starts, cost in zip(sent, timing.evaluate(sent)[0], strict=True):
            if cost <= most:
                search.plan = timing.plan(starts)
                search.objective = max(0.0, float(cost))
                search.bound = min(search.bound, search.objective)
                return True
    return False
