"""Learning from past cases, and a distribution for each future one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from slotwright.forecast.cases import Cases
from slotwright.problem.arrays import Floats

VALUES = 1_000
"""A forecast is so many equally likely durations. The longest stands for the last 0.1%."""


@dataclass(frozen=True)
class Forecaster:
    """The records of each type."""

    past: Cases
    recorded: Floats

    def minutes(self, cases: Cases, count: int = VALUES) -> Floats:
        """By (case, value): equally likely durations, sorted."""
        levels = (np.arange(count) + 0.5) / count
        rows = []
        for name in cases.types.texts():
            own = self.past.types.having(name) & (self.recorded > 0)
            rows.append(np.quantile(self.recorded[own if own.any() else self.recorded > 0], levels))
        return np.ceil(rows)

    def no_show(self, cases: Cases) -> Floats:
        """Each case's chance that the patient does not come."""
        return np.full(len(cases), np.mean(self.recorded == 0))


def learn(cases: Cases, minutes: Floats, dates: NDArray[np.datetime64]) -> Forecaster:
    """Learn from past cases."""
    return Forecaster(cases, minutes)
