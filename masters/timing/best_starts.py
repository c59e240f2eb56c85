"""The best starts for a given order and sample, in this process. For the other models."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from slotwright.masters.search import DEFAULT_GAP, Search
from slotwright.masters.timing.cutting_plane import minimise
from slotwright.masters.timing.instance import timing_of
from slotwright.masters.timing.tidy import tidy
from slotwright.masters.timing.windows import windows_of
from slotwright.problem.arrays import Durations, Floats, Ints
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline


@dataclass(frozen=True)
class Timed:
    starts: Floats  # by position
    objective: float
    bound: float  # on any starts for this order; 0 where unequal idle costs make the cost non-convex


def best_starts(
    day: Day, order: Ints, durations: Durations, *, gap: float = DEFAULT_GAP, deadline: Deadline | None = None
) -> Timed | None:
    """By the day's measure, windows and grid. Durations are by appointment. None if the windows forbid the order."""
    if not windows_of(day, order).possible:
        return None
    by_position = np.ascontiguousarray(durations[order])

    def each(function: Callable[..., Any], *arguments: Any) -> list[Any]:
        return [function(by_position, *arguments)]

    timing, search = timing_of(day, order, each, durations.shape[1]), Search(deadline, gap)
    minimise(timing, search)
    tidy(timing, search)
    assert search.plan is not None  # the first round is never cut short
    convex = not len(timing.tariff.rewards_delay(timing.absent > 0))
    return Timed(search.plan.lists[0].starts, search.objective, search.bound if convex else 0.0)
