"""A point of the separation problem (14): a day at a vertex of the support, and the prices of its minutes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slotwright.problem.arrays import Flags, Floats
from slotwright.subproblems.robust.ambiguity_set import Clinic, CostRates


class Charges(NamedTuple):
    """What the master asks of a day, by position: the paper's x, and its ρ and γ rescaled to two yes-or-no events."""

    allowance: Floats
    long: Floats
    absent: Floats


@dataclass(frozen=True)
class Path:
    """With feasible prices (the paper's y), Σ price × (work - allowance) is at most the day's cost, by (11)."""

    prices: Floats
    long: Flags
    absent: Flags

    def reward(self, clinic: Clinic, charges: Charges) -> float:
        cost = (self.prices * (clinic.work(self.long, self.absent) - charges.allowance)).sum()
        return float(cost - charges.long[self.long].sum() - charges.absent[self.absent].sum())


def priced(tariff: CostRates, absent: Flags, idles: Flags) -> Floats:
    """The prices of a day whose busy periods end at the positions that `idles` marks."""
    prices, pushed = np.empty(len(absent)), tariff.overtime
    for i in reversed(range(len(absent))):
        prices[i] = -tariff.idle[i] if idles[i] else pushed
        pushed = prices[i] + (tariff.absent_wait if absent[i] else tariff.wait)[i]
    return prices


def spanning_paths(clinic: Clinic, tariff: CostRates) -> list[Path]:
    """Days of which some mixture has the given means, so that a master that starts from them is bounded.

    They are a systematic sample. Lay the probabilities of coming end to end, and mark a point in each unit of that
    line, at one offset. Those whose piece holds a mark come. A stretch that is a unit long holds one, as a limit on
    runs demands. The day changes only where the offset passes the end of a piece.
    """
    ends = np.append(0.0, np.cumsum(1 - clinic.no_show))
    breaks = np.unique(np.concatenate([ends % 1, clinic.long_share, [1.0]]))
    offsets = (breaks[1:] + breaks[:-1])[np.diff(breaks) > 1e-11] / 2
    days = [(offset < clinic.long_share, np.diff(np.floor(ends - offset)) == 0) for offset in offsets]
    return [Path(-tariff.idle, long, absent) for long, absent in days if longest_run(absent) <= clinic.run_limit]


def longest_run(absent: Flags) -> int:
    return int(np.diff(np.flatnonzero(np.concatenate([[True], ~absent, [True]]))).max()) - 1
