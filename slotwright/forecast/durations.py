"""A case's duration: its logarithm is a centre, plus a spread times an error of a known shape.

The spread and the shape are learnt from the errors that the centre makes on records that it has not seen.
"""

from dataclasses import dataclass, replace

import numpy as np

from slotwright.forecast.cases import Cases
from slotwright.forecast.coding import CodedCases, Coder, NumberCoder
from slotwright.forecast.recency import Dates, choose_half_life, weights_of
from slotwright.forecast.regression import FOLDS, Regression, Structure, folds_of, regress
from slotwright.forecast.safeguard import SCORED, Safeguard
from slotwright.forecast.shape import Shape
from slotwright.forecast.terms import interactions, main_terms
from slotwright.problem import limits
from slotwright.problem.arrays import Floats

_SMALL_ERROR = 0.3  # of the mean error; it is added before taking logarithms, so that an exact hit is no outlier
_LEAST_ERROR = 1e-6  # stands for the mean error where every duration is forecast exactly
_POWERS = np.linspace(0, 2, 21)  # by which the differences between spreads may be stretched
_BEYOND_LONGEST = 2.0  # no forecast is longer than so many times the longest record
_FEW_MINUTES = 10  # with a shorter median, forecasts are in tenths of a minute
_BROADER_TERM = 1
_TYPE_TERM = 2


@dataclass(frozen=True)
class Spread:
    """How large a case's error tends to be, by its type, its predictors, its centre and the rarity of its type."""

    regression: Regression  # of the logarithm of the absolute error
    extras: tuple[NumberCoder, ...]  # of the centre and the rarity
    low: float  # the regression's range on the records
    high: float
    power: float
    scale: float

    @classmethod
    def learn(
        cls, records: CodedCases, extras: tuple[Floats, ...], errors: Floats, weights: Floats
    ) -> tuple["Spread", Floats]:
        """The spread, and each record's as it is forecast without its fold."""
        coders = tuple(NumberCoder.of(extra, may_be_codes=False) for extra in extras)
        records = _with_extras(records, coders, extras)
        sizes = np.abs(errors) + _LEAST_ERROR
        target = np.log(sizes + _SMALL_ERROR * sizes.mean())
        regression, fitted = regress(Structure.of(records, target, main_terms(records)), records, target, weights)
        fitted -= regression.offset
        # The power and scale are those under which the errors are likeliest, if each has a Laplace distribution.
        scales = np.array([np.average(sizes * np.exp(-power * fitted), weights=weights) for power in _POWERS])
        best = int(np.argmin(np.log(scales) + _POWERS * np.average(fitted, weights=weights)))
        spread = cls(regression, coders, fitted.min(), fitted.max(), float(_POWERS[best]), float(scales[best]))
        return spread, spread.scale * np.exp(spread.power * fitted)

    def predict(self, cases: CodedCases, extras: tuple[Floats, ...]) -> Floats:
        """Each case's mean absolute error."""
        fitted, _ = self.regression.predict(_with_extras(cases, self.extras, extras))
        return self.scale * np.exp(self.power * np.clip(fitted - self.regression.offset, self.low, self.high))


@dataclass(frozen=True)
class Durations:
    """Forecasts the duration of a case that takes place."""

    coder: Coder
    centre: Regression
    spread: Spread
    shape: Shape
    safeguard: Safeguard
    type_weights: Floats  # of each type's records, with a last 0 for an unknown type
    half_life: float  # days
    steps: int  # in a minute, to which forecasts are rounded
    longest: float

    @classmethod
    def learn(cls, cases: Cases, minutes: Floats, dates: Dates) -> "Durations":
        """From cases that took place."""
        coder = Coder.of(cases)
        records = coder.code(cases)
        target = np.log(minutes)
        structure = structure_of(records, target)
        half_life = choose_half_life(structure, records, target, dates)
        weights = weights_of(dates, half_life)
        centre, fitted = regress(structure, records, target, weights)

        slots = np.where(records.types.known, records.types.levels, records.types.size)
        cells = slots * FOLDS + folds_of(len(records))
        by_fold = np.bincount(cells, weights * records.types.known, (records.types.size + 1) * FOLDS)
        type_weights = by_fold.reshape(-1, FOLDS).sum(axis=1)
        seen = np.maximum(type_weights[slots] - by_fold[cells], 0)
        widening = _widening(structure, records, seen, 0.0)
        errors = (target - fitted) / widening
        spread, spreads = Spread.learn(records, _extras(fitted, seen), errors, weights)
        shape = Shape.of(errors / spreads, weights, records.types)
        forecasts = fitted[:, None] + (spreads * widening)[:, None] * shape.quantiles(records.types, SCORED)
        safeguard = Safeguard.of(records.types, target, weights, forecasts)
        steps = 10 if np.median(minutes) < _FEW_MINUTES else 1
        longest = min(_BEYOND_LONGEST * float(minutes.max()), limits.MINUTES)
        return cls(coder, centre, spread, shape, safeguard, type_weights, half_life, steps, longest)

    def quantiles(self, cases: Cases, levels: Floats) -> Floats:
        """Minutes, by (case, level)."""
        coded = self.coder.code(cases)
        centre, doubt = self.centre.predict(coded)
        seen = self.type_weights[coded.types.levels]
        spread = self.spread.predict(coded, _extras(centre, seen))
        spread *= _widening(self.centre.structure, coded, seen, doubt)
        logarithms = centre[:, None] + spread[:, None] * self.shape.quantiles(coded.types, levels)
        logarithms = self.safeguard.applied(logarithms, coded.types, levels)
        minutes = np.exp(np.minimum(logarithms, np.log(self.longest)))
        return np.maximum(np.round(minutes * self.steps), 1) / self.steps


def structure_of(records: CodedCases, target: Floats) -> Structure:
    """The effects that the centre may have."""
    return Structure.of(records, target, main_terms(records), list(interactions(records)))


def _widening(structure: Structure, cases: CodedCases, seen: Floats, doubt: Floats | float) -> Floats:
    """By how much an error grows since its type has few records, or the case lacks something.

    It is worked out, and not learnt, since a history of common types has no errors of rare ones to learn from.
    """
    variances = structure.variances
    if cases.types.size:
        doubt = doubt + 1 / (1 / variances.groups[_TYPE_TERM] + seen / variances.noise)
    if cases.broader.size:
        doubt = doubt + variances.groups[_BROADER_TERM] * (~cases.broader.known & ~cases.types.known)
    return np.sqrt(np.ones(len(cases)) + doubt / variances.noise)


def _extras(centre: Floats, seen: Floats) -> tuple[Floats, Floats]:
    return np.exp(centre), 1 + seen


def _with_extras(cases: CodedCases, coders: tuple[NumberCoder, ...], extras: tuple[Floats, ...]) -> CodedCases:
    coded = [coder.code(extra) for coder, extra in zip(coders, extras, strict=True)]
    return replace(cases, predictors=(*cases.predictors, *coded))
