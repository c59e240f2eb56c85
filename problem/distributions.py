"""How long one appointment takes, given that it takes place. Every parameter is in minutes."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from slotwright.problem.arrays import Floats

Family = Literal["lognormal", "normal", "gamma", "weibull", "exponential", "uniform", "triangular", "fixed"]

# The shapes that are searched. They span an sd from about 1e-5 of the mean to far over any duration's.
_SMALLEST_WEIBULL_SHAPE = 0.02
_LARGEST_WEIBULL_SHAPE = 1e5


@dataclass(frozen=True)
class Recorded:
    """Each past duration is as likely as any other."""

    values: Floats  # sorted, so that nothing depends on the order of an export's rows
    shift: float = 0.0

    def quantile(self, share: Floats) -> Floats:
        """The duration below which each of these shares of the records lies."""
        last = len(self.values) - 1
        return self.values[np.minimum((share * len(self.values)).astype(np.int64), last)] + self.shift

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        """Independent durations, drawn with replacement."""
        return self.quantile(random.random(count))


@dataclass(frozen=True)
class Parametric:
    """`uniform` is set by its range, `triangular` by its range and mean, and the others by mean and sd.

    `normal` is conditioned on being positive, since a duration of 0 is a no-show.
    """

    family: Family
    mean: float
    sd: float = 0.0
    low: float = 0.0
    high: float = math.inf
    shift: float = 0.0

    def quantile(self, share: Floats) -> Floats:
        """The duration below which each of these shares of the distribution lies."""
        return self._unshifted_quantile(share) + self.shift

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        """Independent durations."""
        if self.family == "lognormal" and self.sd > 0:
            centre, spread = self.of_logarithm()
            return np.exp(centre + spread * random.standard_normal(count)) + self.shift
        if self.family == "gamma" and self.sd > 0:  # its quantile function is 50 times slower
            return random.gamma((self.mean / self.sd) ** 2, self.sd**2 / self.mean, count) + self.shift
        return self.quantile(random.random(count))

    def of_logarithm(self) -> tuple[float, float]:
        """The mean and sd of a lognormal duration's logarithm."""
        variance = math.log1p((self.sd / self.mean) ** 2)
        return math.log(self.mean) - variance / 2, math.sqrt(variance)

    def _unshifted_quantile(self, share: Floats) -> Floats:
        if self.family == "exponential":
            return -self.mean * np.log1p(-share)
        if self.family == "uniform":
            return self.low + share * (self.high - self.low)
        if self.family == "triangular":
            return _triangular_quantile(share, self.low, 3 * self.mean - self.low - self.high, self.high)
        if self.family == "fixed" or self.sd == 0:
            return np.full(len(share), self.mean)
        from scipy import special

        if self.family == "lognormal":
            centre, spread = self.of_logarithm()
            return np.exp(centre + spread * special.ndtri(share))
        if self.family == "normal":
            negative = special.ndtr(-self.mean / self.sd)
            return self.mean + self.sd * special.ndtri(negative + share * (1 - negative))
        if self.family == "gamma":
            return special.gammaincinv((self.mean / self.sd) ** 2, share) * self.sd**2 / self.mean
        shape = weibull_shape(self.sd / self.mean)
        return self.mean / math.gamma(1 + 1 / shape) * (-np.log1p(-share)) ** (1 / shape)


Distribution = Recorded | Parametric


def _triangular_quantile(share: Floats, low: float, mode: float, high: float) -> Floats:
    width = high - low
    mode = min(max(mode, low), high)
    rising = low + np.sqrt(share * width * (mode - low))
    falling = high - np.sqrt((1 - share) * width * (high - mode))
    return np.where(share * width < mode - low, rising, falling)


def weibull_shape(variation: float) -> float:
    """The shape that has this coefficient of variation."""
    from scipy.optimize import brentq

    def excess(shape: float) -> float:
        return math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape) - math.log1p(variation**2)

    if excess(_LARGEST_WEIBULL_SHAPE) >= 0:
        return _LARGEST_WEIBULL_SHAPE
    return float(brentq(excess, _SMALLEST_WEIBULL_SHAPE, _LARGEST_WEIBULL_SHAPE))
