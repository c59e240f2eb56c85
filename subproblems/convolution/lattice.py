"""Putting a day's durations on a lattice of equal steps.

A duration whose values all fall on the lattice is held exactly. Any other is *smooth*: each point takes the chance of
the step around it. Half of a smooth point that lies at closing time counts as late, so that rounding has no bias.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Flags, Floats
from slotwright.problem.cumulative import chance_below
from slotwright.problem.distributions import Distribution, Parametric, Recorded
from slotwright.problem.tolerances import SLACK


@dataclass(frozen=True)
class LatticeParameters:
    """How fine the lattice is. Halving its step makes a convolution four times dearer.

    Attributes:
        most_points: Of the longest room's day.
        most_steps_a_minute: The finest lattice has a point for each second.
        steps_a_spread: Steps in the smallest standard deviation, where the points allow. Rounding then adds a third of
            a percent to that variance, which moves a risk by under 0.001.
        fewest_steps_a_spread: With fewer, a duration is all but fixed, and rounding it could move a risk by any amount.
        heaviest_atom: The largest chance at one point of a duration that is rounded, for the same reason.
        step_for_records: Minutes, where records have fractions that no lattice holds.
    """

    most_points: int = 4_096
    most_steps_a_minute: int = 60
    steps_a_spread: float = 5.0
    fewest_steps_a_spread: float = 2.0
    heaviest_atom: float = 0.2
    step_for_records: float = 0.5


PARAMETERS = LatticeParameters()
_TAIL_LEVELS = 400  # quantiles by which the mean excess beyond the lattice is integrated


@dataclass(frozen=True)
class LatticeLaw:
    """One duration, in steps, given that the case takes place.

    Attributes:
        chances: Of each point. What they lack of 1 lies beyond the lattice.
        mean: With what lies beyond.
        smooth: Whether most of it was rounded.
    """

    chances: Floats
    mean: float
    smooth: bool


def lattice_step(distributions: Sequence[Distribution], times: Floats, horizon: float) -> float | None:
    """The coarsest step, in minutes, on which these durations are accurate. None if there is none.

    Args:
        distributions: Without repeats, for speed.
        times: Minutes that must be whole steps: turnovers, and starts after opening.
        horizon: The minutes that the lattice must span.
    """
    steps = [step for step in _steps(horizon) if _on_lattice(times, step)]
    atoms = [values for values in map(_atoms, distributions) if values is not None]
    spread = min(map(_spread, distributions), default=math.inf)
    if not steps or spread < PARAMETERS.fewest_steps_a_spread * steps[-1]:
        return None
    fine_enough = [step for step in steps if step * PARAMETERS.steps_a_spread <= spread] or steps[-1:]
    values = np.unique(np.concatenate([np.zeros(0), *atoms]))
    for step in fine_enough:
        if _on_lattice(values, step):
            return step
    usable = [step for step in fine_enough if not any(_too_lumpy(records, step) for records in atoms)]
    if not usable:
        return None
    return next((step for step in usable if step <= PARAMETERS.step_for_records), usable[-1])


def on_lattice(distribution: Distribution, step: float, points: int) -> LatticeLaw:
    """The duration on the first `points` points."""
    atoms = _atoms(distribution)
    if atoms is None:
        assert isinstance(distribution, Parametric)
        return _rounded(distribution, step, points)
    nearest = np.floor(atoms / step + 0.5)
    counts = np.bincount(np.minimum(nearest, points).astype(np.int64), minlength=points + 1)
    smooth = _off_lattice(atoms, step).mean() > 0.5  # a few stray fractions leave whole minutes as they are
    return LatticeLaw(counts[:points] / len(atoms), float(nearest.mean()), bool(smooth))


def law_key(distribution: Distribution) -> object:
    """Equal for two durations exactly when they have the same law."""
    if isinstance(distribution, Recorded):
        return distribution.values.tobytes(), distribution.shift
    return distribution


def _steps(horizon: float) -> Iterable[float]:
    """From the coarsest. A step is longer than a minute only if the day is too long for whole minutes."""
    coarsest = math.ceil(horizon / PARAMETERS.most_points)
    if coarsest > 1:
        return [float(minutes) for minutes in range(4 * coarsest, coarsest - 1, -1)]
    finest = min(PARAMETERS.most_steps_a_minute, int(PARAMETERS.most_points / max(horizon, SLACK)))
    return [1 / count for count in range(1, finest + 1)]


def _on_lattice(minutes: Floats, step: float) -> bool:
    return not _off_lattice(minutes, step).any()


def _atoms(distribution: Distribution) -> Floats | None:
    """The equally likely values of a discrete duration. None for a continuous one."""
    if isinstance(distribution, Recorded):
        return distribution.values + distribution.shift
    if _standard_deviation(distribution) == 0:
        return distribution.quantile(np.array([0.5]))
    return None


def _off_lattice(minutes: Floats, step: float) -> Flags:
    return np.abs(minutes - step * np.round(minutes / step)) > SLACK / 100


def _too_lumpy(atoms: Floats, step: float) -> bool:
    """Whether a duration must be rounded, and then has much of its chance at one point."""
    if _on_lattice(atoms, step):
        return False
    _, counts = np.unique(np.floor(atoms / step + 0.5), return_counts=True)
    return bool(counts.max() > PARAMETERS.heaviest_atom * len(atoms))


def _spread(distribution: Distribution) -> float:
    """The standard deviation of a continuous duration. A discrete one asks nothing of the step."""
    if isinstance(distribution, Recorded):
        return math.inf
    return _standard_deviation(distribution) or math.inf


def _standard_deviation(distribution: Parametric) -> float:
    if distribution.family == "fixed":
        return 0.0
    if distribution.family == "exponential":
        return distribution.mean
    if distribution.family == "uniform":
        return (distribution.high - distribution.low) / math.sqrt(12)
    if distribution.family == "triangular":
        return (distribution.high - distribution.low) / math.sqrt(24)  # at least
    return distribution.sd


def _rounded(distribution: Parametric, step: float, points: int) -> LatticeLaw:
    below = chance_below(distribution, step * (np.arange(points) + 0.5))
    mean = float((1 - below).sum()) + _mean_excess(distribution, step * points) / step
    return LatticeLaw(np.diff(below, prepend=0.0), mean, smooth=True)


def _mean_excess(distribution: Parametric, minutes: float) -> float:
    """E[(duration - minutes)+], from quantiles that crowd toward the end of the tail."""
    tail = 1 - float(chance_below(distribution, np.array([minutes]))[0])
    if tail < 1e-12:
        return 0.0
    edges = np.geomspace(tail, 1e-15, _TAIL_LEVELS + 1)
    excess = distribution.quantile(1 - (edges[:-1] + edges[1:]) / 2) - minutes
    return float(np.maximum(excess, 0.0) @ -np.diff(edges))
