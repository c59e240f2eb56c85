"""`robust`: an appointment's mean and range, and the distribution that is assumed when days are simulated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from slotwright.inputs.day.parameters import CellError, Parameters, check_positive, parametric
from slotwright.problem.distributions import Distribution, Parametric, Recorded


@dataclass(frozen=True)
class Range:
    mean: float
    low: float
    high: float
    derived: bool  # whether an end is a quantile, and not the row's own
    widened: bool  # whether the quantiles left the mean outside


def needs_history(own: Parameters) -> bool:
    has_range = own.low is not None and own.high is not None
    if own.mean is None:
        return not (has_range and own.family in ("uniform", "triangular"))
    return not (has_range or own.sd is not None or own.family in ("exponential", "fixed"))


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
    assumed = stated or (recorded if not own.given else None)
    if assumed is None:
        sd = _spread(found) if own.sd is None else own.sd
        assumed = _stated(replace(own, mean=found.mean, sd=None if own.family in _WITHOUT_SD else sd))
    assert assumed is not None
    shift = own.shift
    return replace(found, mean=found.mean + shift, low=found.low + shift, high=found.high + shift), assumed


_WITHOUT_SD = ("exponential", "fixed")


def _stated(own: Parameters) -> Parametric | None:
    """The row's own distribution. Its range is the robust model's, and is no parameter unless the family has one."""
    if own.family in ("uniform", "triangular"):
        return parametric(own)
    if own.sd is None and own.family not in _WITHOUT_SD:
        return None
    return parametric(replace(own, low=None, high=None))


def _range(own: Parameters, source: Distribution | None, quantiles: Sequence[float]) -> Range:
    mean, low, high = own.mean, own.low, own.high
    if isinstance(source, Recorded):
        typical, ends = float(source.values.mean()), np.quantile(source.values, quantiles)
    elif source is not None:
        typical, ends = source.mean, source.quantile(np.clip(quantiles, 1e-6, 1 - 1e-6)) - source.shift
    else:
        typical, ends = math.nan, np.zeros(2)
    mean = typical if mean is None else mean
    if (low is not None and mean < low - 1e-9) or (high is not None and mean > high + 1e-9):
        name, side = ("low", "above") if low is not None and mean < low else ("high", "below")
        if own.mean is None:
            raise CellError(name, f"is {side} the mean of the history, {mean:.6g}. Widen the range, or give a mean.")
        raise CellError(
            "mean",
            f"is outside its range: `{name}` is {getattr(own, name):g}. Widen the range, or move the mean into it.",
        )
    widened = (low is None and ends[0] > mean + 1e-9) or (high is None and ends[1] < mean - 1e-9)
    if widened and isinstance(source, Recorded):
        # A mean at the very end of its range would leave the duration no freedom at all.
        above, below = source.values[source.values > mean], source.values[source.values < mean]
        ends[1] = above.mean() if ends[1] < mean and len(above) else ends[1]
        ends[0] = below.mean() if ends[0] > mean and len(below) else ends[0]
    elif widened and isinstance(source, Parametric):
        ends[1] = mean + source.sd if ends[1] < mean else ends[1]
        ends[0] = max(0.0, mean - source.sd) if ends[0] > mean else ends[0]
    lowest, highest = (float(ends[0]) if low is None else low), (float(ends[1]) if high is None else high)
    return Range(mean, min(lowest, mean), max(highest, mean), low is None or high is None, bool(widened))


def _spread(found: Range) -> float:
    """The sd of the lognormal whose 80% and 20% quantiles are as high to low. From 0, of a normal of that width."""
    width = 2 * NormalDist().inv_cdf(0.8)
    if found.low < found.high / 20:
        return min((found.high - found.low) / width, 10 * found.mean)
    return found.mean * math.sqrt(math.expm1((math.log(found.high / found.low) / width) ** 2))
