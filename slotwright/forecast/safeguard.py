"""Keeps a forecast from doing worse than the type alone, by leaning on a type's own records where those do better."""

from dataclasses import dataclass

import numpy as np

from slotwright.forecast.coding import Coded
from slotwright.forecast.regression import FOLDS, folds_of, thinned
from slotwright.forecast.shape import Errors, common_types
from slotwright.problem.arrays import Floats

SCORED = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
"""The levels at which the pinball loss is taken."""

_SHARES = np.linspace(0, 1, 5)  # that a type's own records may have in its forecasts
_PRIOR_RECORDS = 200  # for which the losses of all types count beside a type's own
_MOST_RECORDS = 2_000  # of a type, on which the shares are compared


@dataclass(frozen=True)
class Safeguard:
    """The types whose forecasts are partly their own records."""

    by_type: dict[int, tuple[float, Errors]]  # the share, and the logarithms of the records

    @classmethod
    def of(cls, types: Coded, logarithms: Floats, weights: Floats, forecasts: Floats) -> "Safeguard":
        """`forecasts` are by (record, level of `SCORED`), each made without the record's fold."""
        groups = common_types(types)
        if not groups:
            return cls({})
        losses = {}
        for level, rows in groups.items():
            some = rows[thinned(len(rows), _MOST_RECORDS)]
            losses[level] = _relative_losses(logarithms[some], weights[some], forecasts[some])
        of_all = np.average(list(losses.values()), axis=0, weights=[len(rows) for rows in groups.values()])
        by_type = {}
        for level, rows in groups.items():
            share = float(_SHARES[np.argmin(len(rows) * losses[level] + _PRIOR_RECORDS * of_all)])
            if share:
                by_type[level] = (share, Errors.of(logarithms[rows], weights[rows]))
        return cls(by_type)

    def applied(self, forecasts: Floats, types: Coded, levels: Floats) -> Floats:
        """Of logarithms by (case, level)."""
        blended = forecasts.copy()
        for level in self.by_type.keys() & set(types.levels.tolist()):
            share, records = self.by_type[level]
            rows = types.levels == level
            blended[rows] += share * (records.quantiles(levels) - forecasts[rows])
        return blended


def pinball_losses(quantiles: Floats, minutes: Floats) -> Floats:
    """By case, of forecasts by (case, level of `SCORED`). Its mean is least when each is the true quantile."""
    errors = minutes[:, None] - quantiles
    return np.maximum(SCORED * errors, (SCORED - 1) * errors).mean(axis=1)


def _relative_losses(logarithms: Floats, weights: Floats, forecasts: Floats) -> Floats:
    """Of one type, by share, over their mean."""
    folds = folds_of(len(logarithms))
    own = np.empty_like(forecasts)
    for fold in range(FOLDS):
        others = Errors.of(logarithms[folds != fold], weights[folds != fold])
        own[folds == fold] = np.interp(SCORED, others.levels, others.values)
    minutes = np.exp(logarithms)
    losses = [weights @ pinball_losses(np.exp(forecasts + share * (own - forecasts)), minutes) for share in _SHARES]
    return np.array(losses) / (np.mean(losses) or 1.0)
