"""The shape of a forecast: the distribution of errors that have been divided by their spreads."""

from dataclasses import dataclass

import numpy as np

from slotwright.forecast.coding import UNKNOWN, Coded
from slotwright.problem.arrays import Floats, Ints

_TAIL_RECORDS = 10  # beyond the last so many errors, the records say too little, and a tail is fitted
_TAIL_SHARE = 0.1  # of the errors, to which that tail is fitted
_PRIOR_RECORDS = 30  # for which a logistic distribution counts beside the errors
_COMMON_RECORDS = 20  # a type with fewer has no shape of its own
_OWN_RECORDS = 100  # a type with so many records gets half of its shape from its own errors
_LOGISTIC_SCALE = 0.72  # gives a mean absolute value of 1


@dataclass(frozen=True)
class Errors:
    """Weighted errors, as a distribution."""

    values: Floats  # sorted
    levels: Floats  # the share of the weight that lies below each
    count: float  # of equal records that would be as informative

    @classmethod
    def of(cls, values: Floats, weights: Floats) -> "Errors":
        """From errors in any order."""
        order = np.argsort(values, kind="stable")
        weights = weights[order] + np.finfo(float).tiny
        weights /= weights.sum()
        return cls(values[order], np.cumsum(weights) - weights / 2, float(1 / np.sum(weights**2)))

    def quantiles(self, levels: Floats) -> Floats:
        """The errors' own, but for an exponential right tail, which reaches beyond the largest of them."""
        quantiles = np.interp(levels, self.levels, self.values)
        last = min(_TAIL_RECORDS / self.count, _TAIL_SHARE)
        fitted = self.levels > 1 - min(_TAIL_RECORDS * last, _TAIL_SHARE)
        if fitted.sum() < 2:
            return quantiles
        scale = float(np.mean(self.values[fitted][1:]) - self.values[fitted][0])
        tail = np.interp(1 - last, self.levels, self.values) + scale * np.log(last / (1 - levels))
        return np.where(levels > 1 - last, tail, quantiles)


@dataclass(frozen=True)
class Shape:
    """All errors, and those of each type. A common type may have two humps, or a skew of its own."""

    pooled: Errors
    by_type: dict[int, Errors]

    @classmethod
    def of(cls, errors: Floats, weights: Floats, types: Coded) -> "Shape":
        """From each record's error."""
        by_type = {level: Errors.of(errors[rows], weights[rows]) for level, rows in common_types(types).items()}
        return cls(Errors.of(errors, weights), by_type)

    def quantiles(self, types: Coded, levels: Floats) -> Floats:
        """By (case, level)."""
        logistic = _LOGISTIC_SCALE * np.log(levels / (1 - levels))
        pooled = _blend(logistic, self.pooled, levels, _PRIOR_RECORDS)
        present, inverse = np.unique(types.levels, return_inverse=True)
        rows = np.tile(pooled, (len(present), 1))
        for row, level in enumerate(present.tolist()):
            if level in self.by_type:
                rows[row] = _blend(pooled, self.by_type[level], levels, _OWN_RECORDS)
        return rows[inverse]


def common_types(types: Coded) -> dict[int, Ints]:
    """The records of each type that has enough to show a distribution."""
    order = np.argsort(types.levels, kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(types.levels - UNKNOWN))[:-1])[1:]
    return {level: rows for level, rows in enumerate(groups) if len(rows) >= _COMMON_RECORDS}


def _blend(prior: Floats, errors: Errors, levels: Floats, prior_records: float) -> Floats:
    trust = errors.count / (errors.count + prior_records)
    return prior + trust * (errors.quantiles(levels) - prior)
