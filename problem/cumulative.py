"""The distribution functions of continuous durations."""

import math

import numpy as np

from slotwright.problem.arrays import Floats
from slotwright.problem.distributions import Parametric, weibull_shape


def chance_below(distribution: Parametric, minutes: Floats) -> Floats:
    """The chance of lasting no longer than each of these minutes, for a duration that has a spread."""
    from scipy import special

    minutes = np.maximum(minutes - distribution.shift, 0.0)
    mean = distribution.mean
    sd = distribution.sd
    match distribution.family:
        case "exponential":
            return -np.expm1(-minutes / mean)
        case "uniform":
            return np.clip((minutes - distribution.low) / (distribution.high - distribution.low), 0.0, 1.0)
        case "triangular":
            return _triangular(minutes, distribution.low, mean, distribution.high)
        case "lognormal":
            centre, spread = distribution.of_logarithm()
            with np.errstate(divide="ignore"):
                return special.ndtr((np.log(minutes) - centre) / spread)
        case "normal":
            negative = special.ndtr(-mean / sd)
            return (special.ndtr((minutes - mean) / sd) - negative) / (1 - negative)
        case "gamma":
            return special.gammainc((mean / sd) ** 2, minutes * mean / sd**2)
        case _:
            shape = weibull_shape(sd / mean)
            with np.errstate(over="ignore"):
                return -np.expm1(-((minutes * math.gamma(1 + 1 / shape) / mean) ** shape))


def _triangular(minutes: Floats, low: float, mean: float, high: float) -> Floats:
    mode = min(max(3 * mean - low - high, low), high)
    width = high - low
    rising = (np.clip(minutes, low, mode) - low) ** 2 / (width * (mode - low) or 1.0)
    falling = (high - np.clip(minutes, mode, high)) ** 2 / (width * (high - mode) or 1.0)
    return rising + (high - mode) / width - falling
