"""For a worst-case model: an appointment's mean and range, and the distribution that is assumed in simulation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from slotwright.inputs.day.parameters import RANGED, WITHOUT_SD, CellError, Parameters, check_positive, parametric
from slotwright.problem.distributions import Distribution, Parametric, Recorded
from slotwright.problem.tolerances import ROUNDING

_FARTHEST_TAIL = 1e-6  # the quantiles 0 and 1 are taken this far inside, where every distribution's are finite
_RANGE_IN_SDS = 2 * NormalDist().inv_cdf(0.8)  # from the 20% to the 80% quantile of a normal
_WIDEST_RATIO = 20  # of high to low; a lognormal with a wider range would have an absurd tail
_MOST_VARIATION = 10  # sd over mean, of an assumed distribution


@dataclass(frozen=True)
class Range:
    """What a worst-case model knows of one duration, in minutes."""

    mean: float
    low: float
    high: float
    derived: bool  # whether an end is a quantile, and not the row's own
    widened: bool  # whether the quantiles left the mean outside


def needs_history(own: Parameters) -> bool:
    """Whether the row's own cells are too few to give both a mean and a range."""
    has_range = own.low is not None and own.high is not None
    if own.mean is None:
        return not (has_range and own.family in RANGED)
    return not (has_range or own.sd is not None or own.family in WITHOUT_SD)


def range_and_assumed(
    own: Parameters, recorded: Distribution | None, quantiles: Sequence[float]
) -> tuple[Range, Distribution]:
    """What the row leaves blank comes from the history if it is `recorded`, else from the row's distribution."""
    if own.mean is not None:
        check_positive(own.mean)
    if own.low is not None and own.high is not None and own.high < own.low:
        raise CellError("high", "is below `low`. Swap them.")
    stated = None if recorded else _stated(own)
    found = _range(own, recorded or stated, quantiles)
    assumed: Distribution
    if stated:
        assumed = stated
    elif recorded and not own.given:
        assumed = recorded
    else:
        assumed = _fitted(own, found)
    shifted = replace(found, mean=found.mean + own.shift, low=found.low + own.shift, high=found.high + own.shift)
    return shifted, assumed


def _stated(own: Parameters) -> Parametric | None:
    """The row's own distribution. Its range is the model's, and is no parameter unless the family has one."""
    if own.family in RANGED:
        return parametric(own)
    if own.sd is None and own.family not in WITHOUT_SD:
        return None
    return parametric(replace(own, low=None, high=None))


def _fitted(own: Parameters, found: Range) -> Parametric:
    """The row's family with the range's mean and, unless the row has one, a spread that suits the range."""
    sd = own.sd
    if own.family in WITHOUT_SD:
        sd = None
    elif sd is None:
        sd = _spread(found)
    fitted = _stated(replace(own, mean=found.mean, sd=sd))
    assert fitted is not None
    return fitted


def _range(own: Parameters, source: Distribution | None, quantiles: Sequence[float]) -> Range:
    """The row's own mean and ends, and the source's in place of those that are blank."""
    mean, low, high = _mean_and_quantiles(source, quantiles)
    if own.mean is not None:
        mean = own.mean
    _check_within_own_range(own, mean)
    widened = (own.low is None and low > mean + ROUNDING) or (own.high is None and high < mean - ROUNDING)
    if widened and source is not None:
        low, high = _widened(source, mean, low, high)
    if own.low is not None:
        low = own.low
    if own.high is not None:
        high = own.high
    derived = own.low is None or own.high is None
    return Range(mean, min(low, mean), max(high, mean), derived, bool(widened))


def _mean_and_quantiles(source: Distribution | None, quantiles: Sequence[float]) -> tuple[float, float, float]:
    """Without the shift."""
    if source is None:
        return math.nan, 0.0, 0.0
    if isinstance(source, Recorded):
        low, high = np.quantile(source.values, quantiles)
        return float(source.values.mean()), float(low), float(high)
    low, high = source.quantile(np.clip(quantiles, _FARTHEST_TAIL, 1 - _FARTHEST_TAIL)) - source.shift
    return source.mean, float(low), float(high)


def _check_within_own_range(own: Parameters, mean: float) -> None:
    if own.low is not None and mean < own.low - ROUNDING:
        name = "low"
    elif own.high is not None and mean > own.high + ROUNDING:
        name = "high"
    else:
        return
    if own.mean is None:
        side = "above" if name == "low" else "below"
        raise CellError(name, f"is {side} the mean of the history, {mean:.6g}. Widen the range, or give a mean.")
    remedy = "Widen the range, or move the mean into it."
    raise CellError("mean", f"is outside its range: `{name}` is {getattr(own, name):g}. {remedy}")


def _widened(source: Distribution, mean: float, low: float, high: float) -> tuple[float, float]:
    """Ends that lie well beyond the mean, since a mean at the end of its range leaves the duration no freedom."""
    if isinstance(source, Recorded):
        above = source.values[source.values > mean]
        below = source.values[source.values < mean]
        if high < mean and len(above):
            high = float(above.mean())
        if low > mean and len(below):
            low = float(below.mean())
        return low, high
    if high < mean:
        high = float(mean + source.sd)
    if low > mean:
        low = float(max(0.0, mean - source.sd))
    return low, high


def _spread(found: Range) -> float:
    """The sd of the lognormal whose 80% and 20% quantiles are as high to low. From 0, of a normal of that width."""
    if found.low < found.high / _WIDEST_RATIO:
        return min((found.high - found.low) / _RANGE_IN_SDS, _MOST_VARIATION * found.mean)
    log_sd = math.log(found.high / found.low) / _RANGE_IN_SDS
    return found.mean * math.sqrt(math.expm1(log_sd**2))
