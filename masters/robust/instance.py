"""What the `robust` methods take: the problem, and the means to score any starts."""

from functools import cached_property
from typing import Any

import numpy as np

from slotwright.masters.robust.master.generation import WARM, Generation
from slotwright.masters.robust.master.program import Master
from slotwright.masters.robust.worst_case import WorstCase, worst_cases
from slotwright.masters.single_server.windows import windows_of
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.robust.ambiguity_set import clinic_of, criteria_of


class RobustInstance:
    def __init__(self, day: Day) -> None:
        self.day = day
        self.clinic = clinic_of(day)
        self.criteria = criteria_of(day)
        self.windows = windows_of(day, np.arange(len(self.clinic)))
        self.unscored: float | None = None  # the objective of a final plan whose worst cases were not found in time
        self._scored: dict[bytes, tuple[WorstCase, ...]] = {}

    def new_master(self, **options: Any) -> Master:
        return Master(self.clinic, self.criteria, self.windows, self.day.servers.closes[0], **options)

    @cached_property
    def generation(self) -> Generation:
        """Scoring and the default method share it, so each starts from the arcs that the other has found."""
        return Generation(self.new_master(**WARM))

    def worst_cases(self, starts: Floats, deadline: Deadline) -> tuple[WorstCase, ...] | None:
        """By criterion. None if the deadline comes first."""
        key = starts.tobytes()
        if key in self._scored or deadline.passed():
            return self._scored.get(key)
        if found := worst_cases(self.generation, starts, deadline):
            self._scored[key] = found
        return self._scored.get(key)
