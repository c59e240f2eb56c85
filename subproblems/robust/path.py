"""A point of the separation problem (14): a day at a vertex of the support, and the prices of its minutes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slotwright.problem.arrays import Flags, Floats
from slotwright.subproblems.robust.ambiguity_set import AmbiguitySet, CostRates

_NARROWEST = 1e-11  # two offsets that are closer differ only by rounding


class MasterPoint(NamedTuple):
    """What one separation problem reads of the master's solution, by position.

    Attributes:
        allowance: The minutes until the next start, the paper's x.
        long: The multiplier of the mean duration, ρ, rescaled to a charge for being long.
        absent: The multiplier of the no-show rate, γ, as a charge for being absent.
    """

    allowance: Floats
    long: Floats
    absent: Floats


@dataclass(frozen=True)
class Path:
    """A day, with a price for a minute of each appointment's work (the paper's y).

    The prices are feasible in the dual (11) of the day's cost, so Σ price × (work - allowance) is at most that
    cost. That makes the cut of any path valid, longest or not.
    """

    prices: Floats
    long: Flags
    absent: Flags

    def reward(self, ambiguity: AmbiguitySet, point: MasterPoint) -> float:
        """The objective of (14): the day's priced cost, less its charges."""
        overrun = ambiguity.work(self.long, self.absent) - point.allowance
        cost = (self.prices * overrun).sum()
        return float(cost - point.long[self.long].sum() - point.absent[self.absent].sum())


def priced(cost_rates: CostRates, absent: Flags, idles: Flags) -> Floats:
    """The prices of a day whose busy periods end at the positions that `idles` marks."""
    prices = np.empty(len(absent))
    pushed = cost_rates.overtime  # what it costs to delay everything after this position by a minute
    for i in reversed(range(len(absent))):
        prices[i] = -cost_rates.idle[i] if idles[i] else pushed
        own_wait = cost_rates.absent_wait[i] if absent[i] else cost_rates.wait[i]
        pushed = prices[i] + own_wait
    return prices


def spanning_paths(ambiguity: AmbiguitySet, cost_rates: CostRates) -> list[Path]:
    """Days of which some mixture has the given means, so that a master that starts from them is bounded.

    They are a systematic sample. Lay the probabilities of coming end to end, and mark a point in each unit of that
    line, at one offset. Those whose piece holds a mark come. A stretch that is a unit long holds one, as a limit on
    runs demands. The day changes only where the offset passes the end of a piece.
    """
    ends = np.append(0.0, np.cumsum(1 - ambiguity.no_show))
    breaks = np.unique(np.concatenate([ends % 1, ambiguity.long_share, [1.0]]))
    offsets = (breaks[1:] + breaks[:-1])[np.diff(breaks) > _NARROWEST] / 2
    paths = []
    for offset in offsets:
        long = offset < ambiguity.long_share
        absent = np.diff(np.floor(ends - offset)) == 0
        if longest_run(absent) <= ambiguity.run_limit:
            paths.append(Path(-cost_rates.idle, long, absent))
    return paths


def longest_run(absent: Flags) -> int:
    """The most no-shows in a row."""
    shows = np.flatnonzero(np.concatenate([[True], ~absent, [True]]))
    return int(np.diff(shows).max()) - 1
