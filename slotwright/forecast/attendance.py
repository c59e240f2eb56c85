"""The chance that a patient does not come: a logistic regression with the same shrinkage as the durations'."""

from dataclasses import dataclass

import numpy as np

from slotwright.forecast.cases import Cases
from slotwright.forecast.coding import Coder
from slotwright.forecast.recency import Dates, choose_half_life, weights_of
from slotwright.forecast.regression import FOLDS, Regression, Structure, fold_weights, out_of_fold
from slotwright.forecast.ridge import Equations
from slotwright.forecast.terms import interactions, main_terms
from slotwright.problem.arrays import Flags, Floats

_NEWTON_STEPS = 5
_LARGEST_LOG_ODDS = 7.0  # no chance is nearer to 0 or 1 than about 0.1%, unless the rate of all records is
_LARGEST_STEP = 4.0  # in the log-odds of one record; a larger Newton step would overshoot where no-shows are rare
_STRETCHES = np.linspace(0, 1.3, 14)  # by which the differences in log-odds may be scaled
_CALIBRATION_STEPS = 4


@dataclass(frozen=True)
class Attendance:
    """Forecasts no-shows. The log-odds are scaled and shifted to fit records that they were not learnt from."""

    coder: Coder
    regression: Regression
    stretch: float
    intercept: float

    @classmethod
    def learn(cls, cases: Cases, absent: Flags, dates: Dates) -> "Attendance":
        """From records of which some, but not all, are no-shows."""
        coder = Coder.of(cases)
        records = coder.code(cases)
        outcome = absent.astype(float)
        rate = float(outcome.mean())
        base = float(np.log(rate / (1 - rate)))
        information = rate * (1 - rate)
        linearised = (outcome - rate) / information  # the log-odds, to first order about the common rate
        structure = Structure.of(records, linearised, main_terms(records), list(interactions(records)))
        weights = weights_of(dates, choose_half_life(structure, records, linearised, dates))

        design = structure.design(records)
        by_fold = fold_weights(weights)
        solution = np.zeros((design.matrix.shape[1], FOLDS + 1))
        for _ in range(_NEWTON_STEPS):
            fitted = design.matrix @ solution
            chances = _chance(base + fitted)
            errors = outcome[:, None] - chances
            curvature = np.maximum(chances * (1 - chances), np.abs(errors) / _LARGEST_STEP * (errors > 0) * rate)
            equations = Equations(design, by_fold * curvature)
            solution = equations.solve(
                fitted + errors / curvature, structure.variances.penalties * information, solution
            )
        regression = Regression.of(structure, records, design, 0.0, solution[:, FOLDS].copy())
        stretch, intercept = _calibrate(out_of_fold(design.matrix @ solution), outcome, weights, base)
        return cls(coder, regression, stretch, intercept)

    def chances(self, cases: Cases) -> Floats:
        """Of a no-show, by case."""
        log_odds, _ = self.regression.predict(self.coder.code(cases))
        return _chance(self.intercept + self.stretch * log_odds)


def _chance(log_odds: Floats) -> Floats:
    return 1 / (1 + np.exp(-np.clip(log_odds, -2 * _LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS)))


def _calibrate(log_odds: Floats, outcome: Floats, weights: Floats, base: float) -> tuple[float, float]:
    """The likeliest stretch, and the intercept with which the chances add up to the no-shows."""
    candidates = []
    for stretch in _STRETCHES.tolist():
        intercept = base
        for _ in range(_CALIBRATION_STEPS):
            chances = _chance(intercept + stretch * log_odds)
            step = np.sum(weights * (outcome - chances)) / np.sum(weights * chances * (1 - chances))
            intercept += float(np.clip(step, -1, 1))
        chances = _chance(intercept + stretch * log_odds)
        loss = -float(np.sum(weights * np.log(np.where(outcome > 0, chances, 1 - chances))))
        candidates.append((loss, stretch, intercept))
    _, stretch, intercept = min(candidates)
    return stretch, intercept
