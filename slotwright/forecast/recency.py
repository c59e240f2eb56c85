"""Whether recent records should count for more, and by how much."""

import math

import numpy as np
from numpy.typing import NDArray

from slotwright.forecast.coding import CodedCases
from slotwright.forecast.regression import Structure, thinned
from slotwright.forecast.ridge import Equations
from slotwright.problem.arrays import Floats

Dates = NDArray[np.datetime64]

_HALF_LIVES = np.array([math.inf, 1 / 2, 1 / 4, 1 / 8, 1 / 16])  # as shares of the time that the records span
_LATEST = 0.15  # the share of the records on which the half-lives are compared
_FEWEST_RECORDS = 200
_MOST_RECORDS = 10_000
_STANDARD_ERRORS = 2.5  # by which a half-life must beat equal weights; it is the best of four, so 2 would be too few
_LEAST_GAIN = 0.005  # of the squared error; for less, the old records are not worth losing


def choose_half_life(structure: Structure, records: CodedCases, target: Floats, dates: Dates) -> float:
    """The days in which a record's weight should halve: those that best forecast the latest records from the others.

    It is infinite unless the gain is beyond chance.
    """
    dated = np.flatnonzero(~np.isnat(dates))
    if len(dated) < _FEWEST_RECORDS:
        return math.inf
    rows = dated[thinned(len(dated), _MOST_RECORDS)]
    days = dates[rows].astype(np.int64)
    latest = days >= np.quantile(days, 1 - _LATEST, method="lower")
    if latest.all():
        return math.inf
    half_lives = _HALF_LIVES * max(float(np.ptp(np.quantile(days, [0.01, 0.99]))), 1.0)  # a mistyped year is no span
    weights = np.zeros((len(rows), len(half_lives)))
    for column, half_life in enumerate(half_lives):
        weights[~latest, column] = weights_of(dates[rows][~latest], half_life)
    design = structure.design(records.take(rows))
    centred = (target[rows] - target[rows][~latest].mean())[:, None]
    solution = Equations(design, weights).solve(centred, structure.variances.penalties)
    losses = (centred - design.matrix @ solution)[latest] ** 2
    best = int(losses.sum(axis=0).argmin())
    gains = losses[:, 0] - losses[:, best]
    by_chance = _STANDARD_ERRORS * gains.std() / math.sqrt(len(gains))
    if gains.mean() <= max(by_chance, _LEAST_GAIN * losses[:, 0].mean()):
        return math.inf
    return float(half_lives[best])


def weights_of(dates: Dates, half_life: float) -> Floats:
    """Each record's weight. They sum to the number of equal records that would be as informative.

    A record without a date is taken to be of middle age.
    """
    if math.isinf(half_life):
        return np.ones(len(dates))
    dated = ~np.isnat(dates)
    days = dates.astype(np.int64).astype(float)
    days[~dated] = np.median(days[dated])
    today = np.quantile(days, 0.99)  # a mistyped year must not make all others old
    weights = 0.5 ** (np.maximum(today - days, 0) / half_life)
    return weights * weights.sum() / np.sum(weights**2)
