"""What a type's recorded durations look like, and which distribution is nearest to them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from slotwright.problem.arrays import Floats
from slotwright.problem.distributions import Family, Parametric

LEAST_TO_FIT = 10  # records; with fewer, no family can be told from another
_LEVELS = 200  # quantiles that are compared
_SHOWN = {"min": 0.0, "p10": 0.1, "p25": 0.25, "median": 0.5, "p75": 0.75, "p90": 0.9, "p95": 0.95, "max": 1.0}


@dataclass(frozen=True)
class Summary:
    """Minutes, of the appointments that took place. None where there are too few to say."""

    count: int
    no_shows: int
    mean: float | None = None
    sd: float | None = None
    min: float | None = None
    p10: float | None = None
    p25: float | None = None
    median: float | None = None
    p75: float | None = None
    p90: float | None = None
    p95: float | None = None
    max: float | None = None
    distribution: Family | None = None
    misfit: float | None = None  # the mean distance between its quantiles and the records'


def summarise(samples: Sequence[Floats]) -> list[Summary]:
    """A duration of 0 is a no-show, and nan is a patient who came and was not timed."""
    return [_summary(np.sort(minutes[minutes != 0]), int(np.count_nonzero(minutes == 0))) for minutes in samples]


def _summary(minutes: Floats, no_shows: int) -> Summary:
    """`minutes` are sorted, so any nan comes last."""
    count = len(minutes)
    if not count or np.isnan(minutes[-1]):
        return Summary(count, no_shows)
    mean = float(minutes.mean())
    sd = float(minutes.std(ddof=1)) if count > 1 else None
    quantiles = np.quantile(minutes, list(_SHOWN.values())).tolist()
    summary = Summary(count, no_shows, mean, sd, **dict(zip(_SHOWN, quantiles, strict=True)))
    if sd is None or count < LEAST_TO_FIT:
        return summary
    family, misfit = _nearest(minutes, mean, sd)
    return replace(summary, distribution=family, misfit=misfit)


def _nearest(minutes: Floats, mean: float, sd: float) -> tuple[Family, float]:
    """By the Wasserstein distance, which is in minutes and, unlike a likelihood, is not upset by rounded records."""
    if minutes[0] == minutes[-1]:
        return "fixed", 0.0
    levels = min(_LEVELS, len(minutes))
    shares = (np.arange(levels) + 0.5) / levels
    recorded = np.quantile(minutes, shares, method="hazen")
    misfits: dict[Family, float] = {}
    for candidate in _candidates(mean, sd):
        misfits[candidate.family] = float(np.abs(candidate.quantile(shares) - recorded).mean())
    best = min(misfits, key=lambda family: misfits[family])
    # Gamma and Weibull contain the exponential, so they must beat it by more than sampling noise.
    if best in ("gamma", "weibull") and misfits["exponential"] < misfits[best] + sd / math.sqrt(len(minutes)):
        best = "exponential"
    return best, misfits[best]


def _candidates(mean: float, sd: float) -> Iterator[Parametric]:
    """Each as an appointment's row gives it, with this mean and sd."""
    families: tuple[Family, ...] = ("lognormal", "gamma", "weibull", "normal", "exponential")
    yield from (Parametric(family, mean, sd) for family in families)
    reach = sd * math.sqrt(3)
    if reach <= mean:
        yield Parametric("uniform", mean, sd, mean - reach, mean + reach)
