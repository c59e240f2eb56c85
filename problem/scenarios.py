"""Equally likely days, listed in a file or drawn where they are used.

How scenarios are cut into blocks and parts depends on their count alone, so no answer depends on the workers.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import partial

import numpy as np
import pyarrow as pa

from slotwright.problem.arrays import Durations, Floats, Matrix
from slotwright.problem.distributions import Distribution
from slotwright.problem.tolerances import ROUNDING

BLOCK = 2048  # scenarios that are drawn together, from a seed of their own
_SINGLE_BLOCKS = 256  # up to so many, each block is a part of its own
_LARGEST_PART = 32  # blocks. Larger parts save calls, and share the work less evenly
SHORTEST = 1e-9  # of an appointment that takes place: 0 is a no-show
_LEAST_SHARE = 1e-15  # keeps a quantile finite

Recipe = Callable[[], Durations]
"""Makes one part of a sample, on whichever shard calls it."""


class Stream(IntEnum):
    """What a sample is for. Samples of different streams, or draws, are independent."""

    SOLVE = 0
    HOLDOUT = 1
    TUNE = 2
    REPLICATE = 3
    COMPARE = 4


@dataclass(frozen=True)
class Listed:
    """Given scenarios. The Arrow array has an entry per appointment, which lists its minutes by scenario."""

    minutes: pa.FixedSizeListArray

    @staticmethod
    def of(durations: Durations) -> "Listed":
        """From minutes by (appointment, scenario)."""
        flat = np.ascontiguousarray(durations, dtype=np.float64).reshape(-1)
        # pa.array would import pandas, where that is installed, which takes longer than a small solve.
        values = pa.Array.from_buffers(pa.float64(), len(flat), [None, pa.py_buffer(flat)])
        return Listed(pa.FixedSizeListArray.from_arrays(values, durations.shape[1]))

    @property
    def count(self) -> int:
        """How many scenarios there are."""
        return self.minutes.type.list_size

    def whole(self) -> Durations:
        """A read-only view of the Arrow buffer."""
        size = len(self.minutes)
        flat = np.frombuffer(self.minutes.values.buffers()[1], np.float64, size * self.count)
        flat.flags.writeable = False
        return flat.reshape(size, self.count)

    def parts(self) -> list[Recipe]:
        """A recipe for each part, which carries that part's minutes."""
        return [Listed.of(self.whole()[:, first:last]).whole for first, last in spans(self.count)]


@dataclass(frozen=True)
class Drawn:
    """A description of a sample, from which any shard draws any block."""

    distributions: tuple[Distribution, ...]
    no_show: Floats
    count: int
    seed: int = 0
    correlation: float = 0.0
    stream: Stream = Stream.SOLVE
    draw: int = 0

    def fresh(self, count: int, stream: Stream, draw: int = 0) -> "Drawn":
        """Another sample of the same distributions, independent of those of other streams or draws."""
        return replace(self, count=count, stream=stream, draw=draw)

    def whole(self) -> Durations:
        """Draw every scenario here."""
        return self.between(0, self.count)

    def parts(self) -> list[Recipe]:
        """A recipe for each part, which draws it."""
        return [partial(self.between, first, last) for first, last in spans(self.count)]

    def between(self, first: int, last: int) -> Durations:
        """Scenarios `first` to `last`, where `first` begins a block."""
        durations = np.empty((len(self.distributions), last - first))
        for at in range(first, last, BLOCK):
            size = min(BLOCK, last - at)
            durations[:, at - first : at - first + size] = self._block(at // BLOCK)[:, :size]
        durations.flags.writeable = False
        return durations

    def _block(self, block: int) -> Durations:
        random = np.random.default_rng([self.seed, self.stream, self.draw, block])
        if self.correlation:
            shares = self._correlated_shares(random)
            rows = [
                distribution.quantile(share) for distribution, share in zip(self.distributions, shares, strict=True)
            ]
        else:
            rows = [distribution.draw(random, BLOCK) for distribution in self.distributions]
        durations = np.maximum(rows, SHORTEST)
        if self.no_show.any():
            shares = self._correlated_shares(random) if self.correlation else random.random(durations.shape)
            durations[shares < self.no_show[:, None]] = 0.0
        return durations

    def _correlated_shares(self, random: np.random.Generator) -> Matrix:
        """A Gaussian copula. Scaling the mean and the rest apart serves negative correlations too."""
        from scipy.special import ndtr

        size = len(self.distributions)
        normal = random.standard_normal((size, BLOCK))
        mean = normal.mean(axis=0)
        common = math.sqrt(max(0.0, 1 + (size - 1) * self.correlation))
        correlated = math.sqrt(1 - self.correlation) * (normal - mean) + common * mean
        return np.clip(ndtr(correlated), _LEAST_SHARE, 1 - _LEAST_SHARE)


Scenarios = Listed | Drawn


def spans(count: int) -> list[tuple[int, int]]:
    """Where each part begins and ends. A larger sample has both larger parts and more of them, without limit."""
    blocks_a_part = math.ceil(math.sqrt(count / BLOCK / _SINGLE_BLOCKS))
    size = BLOCK * min(blocks_a_part, _LARGEST_PART)
    return [(first, min(first + size, count)) for first in range(0, count, size)]


def allowed_failures(limit: float, count: int) -> int:
    """floor(limit × count), minding that 0.29 × 100 is below 29 in floating point."""
    return math.floor(limit * count + ROUNDING)
