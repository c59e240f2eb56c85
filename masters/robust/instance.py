"""What the `robust` methods take: the problem, and the means to score any starts."""

from functools import cached_property
from typing import Any

import numpy as np

from slotwright.masters.robust.master.generation import WARM_START_OPTIONS, ArcGeneration
from slotwright.masters.robust.master.program import Master
from slotwright.masters.robust.worst_case import WorstCase, worst_cases
from slotwright.masters.single_server.windows import windows_of
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.robust.ambiguity_set import ambiguity_set_of, criteria_of


class RobustInstance:
    """A `robust` day, with the worst cases that have been found for it.

    Attributes:
        day: The problem as it was read.
        ambiguity: The distributions that are guarded against.
        criteria: The objective, and then the bounds.
        windows: The starts that may be planned.
        unscored: The objective of a final plan whose worst cases were not found in time.
    """

    def __init__(self, day: Day) -> None:
        self.day = day
        self.ambiguity = ambiguity_set_of(day)
        self.criteria = criteria_of(day)
        self.windows = windows_of(day, np.arange(len(self.ambiguity)))
        self.unscored: float | None = None
        self._scored: dict[bytes, tuple[WorstCase, ...]] = {}

    def new_master(self, **options: Any) -> Master:
        """A master without rows for (13b). The options are HiGHS's."""
        return Master(self.ambiguity, self.criteria, self.windows, self.day.servers.closes[0], **options)

    @cached_property
    def generation(self) -> ArcGeneration:
        """Scoring and the default method share it, so each starts from the arcs that the other has found."""
        return ArcGeneration(self.new_master(**WARM_START_OPTIONS))

    def worst_cases(self, starts: Floats, deadline: Deadline) -> tuple[WorstCase, ...] | None:
        """The worst case of these starts for each criterion. None if the deadline comes first."""
        key = starts.tobytes()
        if key in self._scored or deadline.passed():
            return self._scored.get(key)
        if found := worst_cases(self.generation, starts, deadline):
            self._scored[key] = found
        return self._scored.get(key)
