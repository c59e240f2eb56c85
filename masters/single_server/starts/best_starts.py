"""The best starts for a given order and sample, in this process. For the other models."""

import math
from dataclasses import dataclass

import numpy as np

from slotwright.masters.search import DEFAULT_GAP, Search
from slotwright.masters.single_server.starts import cutting_plane, extensive
from slotwright.masters.single_server.starts.instance import local_instance
from slotwright.masters.single_server.starts.tidy import tidy
from slotwright.masters.single_server.windows import windows_of
from slotwright.problem.arrays import Durations, Floats, Ints
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline


@dataclass(frozen=True)
class Timed:
    """The best starts found for one order, with their cost and a lower bound."""

    starts: Floats  # by position
    objective: float
    bound: float  # on any starts for this order


class _SearchBelow(Search):
    """A search that also ends once nothing can cost less than a cutoff."""

    def __init__(self, deadline: Deadline | None, gap: float, cutoff: float) -> None:
        super().__init__(deadline, gap)
        self._cutoff = cutoff

    def closed(self) -> bool:
        """Whether the gap is closed, or the bound has reached the cutoff."""
        return self.bound >= self._cutoff or super().closed()


def best_starts(
    day: Day,
    order: Ints,
    durations: Durations,
    *,
    gap: float = DEFAULT_GAP,
    deadline: Deadline | None = None,
    cutoff: float = math.inf,
    exact: bool = False,
) -> Timed | None:
    """Optimise the starts of an order, by the day's measure, windows and grid. None if the windows forbid the order.

    The rows of `durations` are by appointment.

    Once the bound reaches `cutoff`, the starts so far are returned. Where unequal idle costs make the cost non-convex,
    the starts are a local best with a bound of 0, unless `exact` asks for the extensive form.
    """
    if not windows_of(day, order).possible:
        return None
    by_position = np.ascontiguousarray(durations[order])
    timing = local_instance(day, order, by_position)
    search = _SearchBelow(deadline, gap, cutoff if timing.convex else math.inf)
    cutting_plane.minimise(timing, search)
    if not timing.convex:
        search.bound = 0.0  # the cuts were not valid
        if exact:
            extensive.minimise(timing, by_position, search)
    if search.bound < cutoff:
        tidy(timing, search)
    assert search.plan is not None  # the first round is never cut short
    return Timed(search.plan.lists[0].starts, search.objective, search.bound)
