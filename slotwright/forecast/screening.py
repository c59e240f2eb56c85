"""A quick test of whether a column tells more about the records than their type does."""

import math

import numpy as np

from slotwright.forecast.cases import Labels, Predictor
from slotwright.problem.arrays import Floats, Ints

_BANDS = 20  # into which numbers are cut
_PRIOR_RECORDS = 10  # for which "no effect" counts beside the records of a value
_STANDARD_ERRORS = 2.0  # that a gain must reach


def share_explained(predictor: Predictor, types: Labels, target: Floats) -> float:
    """The share of the squared error by type that the predictor removes, or 0 if that may be chance.

    Each record is forecast from the others, so a column of many values gains nothing by that alone.
    """
    errors = _beside_type(target, types)
    values = predictor.values
    levels = values.codes if isinstance(values, Labels) else _bands(values, types)
    others = np.bincount(levels)[levels] - 1
    effects = (np.bincount(levels, errors)[levels] - errors) / (others + _PRIOR_RECORDS)
    gains = errors**2 - (errors - effects) ** 2
    if gains.mean() <= _STANDARD_ERRORS * gains.std() / math.sqrt(len(gains)):
        return 0.0
    return float(gains.sum() / np.sum(errors**2))


def _beside_type(values: Floats, types: Labels) -> Floats:
    """Each value less the mean of its type."""
    return values - np.bincount(types.codes, values)[types.codes] / np.bincount(types.codes)[types.codes]


def _bands(numbers: Floats, types: Labels) -> Ints:
    """By how far each number lies from its type's. Blanks have a band of their own."""
    filled = ~np.isnan(numbers)
    distances = _beside_type(np.arcsinh(numbers[filled]), types.take(filled))
    bands = np.full(len(numbers), _BANDS)
    if filled.any():
        bands[filled] = np.searchsorted(np.quantile(distances, np.arange(1, _BANDS) / _BANDS), distances)
    return bands
