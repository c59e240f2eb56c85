"""Cases in the terms of the records that were learnt from: which name each has, and where each number lies."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from slotwright.forecast.cases import Cases, Labels
from slotwright.problem.arrays import Flags, Floats, Ints
from slotwright.tables.words import Names

UNKNOWN = -1
"""The level of a blank, and of a value that no record has."""

_OUTLYING = 0.001  # this share of the numbers at either end is pulled in, so that a slip such as 9999 sets no slope
_KNOTS = 8  # of the broken line by which a number's effect may bend
_MOST_LEVELS = 200  # a column with no more different numbers may hold codes, so each gets an effect of its own
_PRIOR_RECORDS = 0.5  # for which the broader mean counts in the mean of a type


@dataclass(frozen=True)
class Coded:
    """One column of some cases."""

    levels: Ints  # by case
    size: int  # how many levels there are
    scores: Floats | None = None  # of a number: standardised, with nan for a blank
    knots: Floats | None = None  # scores between which its effect is straight

    @property
    def known(self) -> Flags:
        """Which cases have a value that can be used."""
        return self.levels != UNKNOWN if self.scores is None else ~np.isnan(self.scores)

    def take(self, rows: Ints) -> "Coded":
        """With these cases only."""
        return replace(self, levels=self.levels[rows], scores=None if self.scores is None else self.scores[rows])


@dataclass(frozen=True)
class CodedCases:
    """`Cases`, coded."""

    types: Coded
    broader: Coded
    predictors: tuple[Coded, ...]

    def __len__(self) -> int:
        return len(self.types.levels)

    def take(self, rows: Ints) -> "CodedCases":
        """These cases only."""
        predictors = tuple(predictor.take(rows) for predictor in self.predictors)
        return CodedCases(self.types.take(rows), self.broader.take(rows), predictors)


@dataclass(frozen=True)
class NameCoder:
    """The names that some records have."""

    names: tuple[str, ...]

    @classmethod
    def of(cls, labels: Labels) -> "NameCoder":
        """Names that the labels keep for other records are left out, so that nothing depends on those."""
        return cls(tuple(labels.names[code] for code in _used(labels) if labels.names[code]))

    def code(self, labels: Labels) -> Coded:
        """Each case's place among the names."""
        level_of = np.full(len(labels.names), UNKNOWN)
        for code in _used(labels):
            level = self._index.find(labels.names[code])
            if level is not None:
                level_of[code] = level
        return Coded(level_of[labels.codes], len(self.names))

    @cached_property
    def _index(self) -> Names:
        return Names(self.names)


@dataclass(frozen=True)
class NumberCoder:
    """The scale of the numbers that some records have. It is logarithmic unless some are negative."""

    low: float
    high: float
    values: Floats  # those that are levels too, sorted
    mean: float = 0.0
    sd: float = 1.0
    knots: Floats | None = None

    @classmethod
    def of(cls, numbers: Floats, may_be_codes: bool = True) -> "NumberCoder":
        """From the records' numbers, with nan for a blank."""
        filled = numbers[~np.isnan(numbers)]
        if not len(filled):
            return cls(np.nan, np.nan, filled)
        values = np.unique(filled)
        low = float(np.quantile(filled, _OUTLYING, method="lower"))
        high = float(np.quantile(filled, 1 - _OUTLYING, method="higher"))
        has_levels = may_be_codes and 2 < len(values) <= _MOST_LEVELS
        coder = cls(low, high, values if has_levels else values[:0])
        scaled = coder._scaled(filled)
        coder = replace(coder, mean=float(scaled.mean()), sd=float(scaled.std()) if low < high else 1.0)
        knots = np.unique(np.quantile((scaled - coder.mean) / coder.sd, np.linspace(0, 1, _KNOTS)))
        return replace(coder, knots=knots if len(knots) > 2 else None)

    def code(self, numbers: Floats) -> Coded:
        """A number beyond the records' range counts as the nearer end of it."""
        levels = places(np.clip(numbers, self.low, self.high), self.values)
        return Coded(levels, len(self.values), (self._scaled(numbers) - self.mean) / self.sd, self.knots)

    def _scaled(self, numbers: Floats) -> Floats:
        clipped = np.clip(numbers, self.low, self.high)
        if self.low > 0:
            return np.log(clipped)
        if self.low == 0:
            return np.log1p(clipped)
        return clipped


@dataclass(frozen=True)
class Coder:
    """Codes any cases as the records were coded."""

    types: NameCoder
    broader: NameCoder
    predictors: tuple[NameCoder | NumberCoder, ...]
    usual_broader: Ints  # by type, with a last entry for an unknown one

    @classmethod
    def of(cls, records: Cases) -> "Coder":
        """From the records that are learnt from."""
        types = NameCoder.of(records.types)
        broader = NameCoder.of(records.broader)
        predictors = tuple(
            NameCoder.of(values) if isinstance(values, Labels) else NumberCoder.of(values)
            for values in (predictor.values for predictor in records.predictors)
        )
        return cls(types, broader, predictors, _usual(types.code(records.types), broader.code(records.broader)))

    def code(self, cases: Cases) -> CodedCases:
        """A case without a known broader name gets the one that is usual for its type."""
        types = self.types.code(cases.types)
        broader = self.broader.code(cases.broader)
        broader = replace(broader, levels=np.where(broader.known, broader.levels, self.usual_broader[types.levels]))
        predictors = []
        for coder, predictor in zip(self.predictors, cases.predictors, strict=True):
            if isinstance(coder, NameCoder):
                assert isinstance(predictor.values, Labels)
                predictors.append(coder.code(predictor.values))
            else:
                assert not isinstance(predictor.values, Labels)
                predictors.append(coder.code(predictor.values))
        return CodedCases(types, broader, tuple(predictors))


@dataclass(frozen=True)
class Typical:
    """What a quantity is for each type, with its broader name or all records standing in where a type has few."""

    mean: float
    variance: float
    steps: tuple[tuple[Floats, Floats, float], ...]  # for broader names, then types: trust, mean, variance left

    @classmethod
    def of(cls, values: Floats, known: Flags, records: CodedCases) -> "Typical":
        """From the records for which the quantity is `known`."""
        if not known.any():
            return cls(0.0, 0.0, ())
        values = values[known]
        steps = []
        for column in (records.broader, records.types):
            slots = column.levels[known] + 1  # the first is for an unknown level
            counts = np.bincount(slots, minlength=column.size + 1)
            means = np.bincount(slots, values, column.size + 1) / np.maximum(counts, 1)
            trust = counts / (counts + _PRIOR_RECORDS)
            trust[0] = 0
            left = np.sum((values - means[slots]) ** 2) / max(len(values) - int(np.count_nonzero(counts)), 1)
            steps.append((trust, means, float(left)))
        return cls(float(values.mean()), float(values.var()), tuple(steps))

    def guess(self, cases: CodedCases) -> tuple[Floats, Floats]:
        """The quantity for each case, and the variance of that guess's error."""
        mean = np.full(len(cases), self.mean)
        variance = np.full(len(cases), self.variance)
        for column, (trust, means, left) in zip((cases.broader, cases.types), self.steps, strict=False):
            slots = column.levels + 1
            mean += trust[slots] * (means[slots] - mean)
            variance += trust[slots] * (left - variance)
        return mean, variance


def places(values: Floats | Ints, among: Floats | Ints) -> Ints:
    """Where each value is in a sorted array, or `UNKNOWN`."""
    if not len(among):
        return np.full(len(values), UNKNOWN)
    nearest = np.minimum(np.searchsorted(among, values), len(among) - 1)
    return np.where(among[nearest] == values, nearest, UNKNOWN)


def _used(labels: Labels) -> list[int]:
    return np.flatnonzero(np.bincount(labels.codes, minlength=len(labels.names))).tolist()


def _usual(types: Coded, broader: Coded) -> Ints:
    """By type, the broader name that most of its records have."""
    both = types.known & broader.known
    pairs, counts = np.unique(types.levels[both] * broader.size + broader.levels[both], return_counts=True)
    usual = np.full(types.size + 1, UNKNOWN)
    for pair in pairs[np.argsort(counts, kind="stable")].tolist():
        usual[pair // broader.size] = pair % broader.size
    return usual
