"""A shrinkage regression of any quantity on cases, with a forecast of each record from the others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from slotwright.forecast.coding import CodedCases, Typical
from slotwright.forecast.ridge import Design, Equations, Variances, estimate_variances
from slotwright.forecast.terms import Term, design_of
from slotwright.problem.arrays import Floats, Ints

FOLDS = 5
"""Each record is forecast from the folds that it is not in."""

_TUNING_RECORDS = 10_000  # more would hardly change the variances
_NEGLIGIBLE = 0.004  # an interaction whose variance is a smaller share of the noise's is not worth its time


@dataclass(frozen=True)
class Structure:
    """Which effects a quantity has, and how large they tend to be."""

    terms: tuple[Term, ...]
    variances: Variances

    @classmethod
    def of(
        cls, records: CodedCases, target: Floats, main: Sequence[Term], optional: Sequence[Term] = ()
    ) -> "Structure":
        """From a sample of the records. Of the optional terms, only those are kept that explain something."""
        rows = thinned(len(records), _TUNING_RECORDS)
        sample = with_blanks_filled(records.take(rows))
        terms = [*main, *optional]
        design = design_of([term.fitted_to(sample) for term in terms], sample)
        guesses = np.array([term.guess for term in terms])
        variances = estimate_variances(design, target[rows] - target[rows].mean(), guesses)
        kept = variances.groups > _NEGLIGIBLE * variances.noise
        kept[: len(main)] = True
        fitted = tuple(terms[number].fitted_to(records) for number in np.flatnonzero(kept))
        return cls(fitted, replace(variances, groups=variances.groups[kept]))

    def design(self, records: CodedCases) -> Design:
        """The columns of the records that are learnt from."""
        return design_of(self.terms, with_blanks_filled(records))


@dataclass(frozen=True)
class Regression:
    """A quantity, as a sum of effects."""

    structure: Structure
    offset: float
    coefficients: Floats
    typical: tuple[Typical, ...]  # by predictor: the sum of the effects in which it has a part

    @classmethod
    def of(
        cls, structure: Structure, records: CodedCases, design: Design, offset: float, coefficients: Floats
    ) -> "Regression":
        """With what each predictor adds for each type, which stands in where a case lacks it."""
        typical = []
        for number, predictor in enumerate(records.predictors):
            its_own = _owners(structure)[design.groups] == number
            typical.append(Typical.of(design.matrix @ (coefficients * its_own), predictor.known, records))
        return cls(structure, offset, coefficients, tuple(typical))

    def predict(self, cases: CodedCases) -> tuple[Floats, Floats]:
        """The quantity for each case, and the variance that its blank and new values add to the error."""
        design = design_of(self.structure.terms, cases)
        owners = _owners(self.structure)[design.groups]
        total = self.offset + design.matrix @ (self.coefficients * (owners < 0))
        doubt = np.zeros(len(cases))
        for number, (predictor, typical) in enumerate(zip(cases.predictors, self.typical, strict=True)):
            guess, variance = typical.guess(cases)
            total += np.where(predictor.known, design.matrix @ (self.coefficients * (owners == number)), guess)
            doubt += np.where(predictor.known, 0.0, variance)
        return total, doubt


def regress(structure: Structure, records: CodedCases, target: Floats, weights: Floats) -> tuple[Regression, Floats]:
    """The regression on all records, and each record's target as it is forecast without its fold."""
    design = structure.design(records)
    offset = float(np.average(target, weights=weights))
    equations = Equations(design, fold_weights(weights))
    solution = equations.solve((target - offset)[:, None], structure.variances.penalties)
    regression = Regression.of(structure, records, design, offset, solution[:, FOLDS].copy())
    return regression, offset + out_of_fold(design.matrix @ solution)


def folds_of(count: int) -> Ints:
    """Each record's fold: at random, since the records are sorted, but always the same."""
    return np.random.default_rng(0).permutation(count) % FOLDS


def fold_weights(weights: Floats) -> Floats:
    """By (record, regression): one regression without each fold, and a last with all."""
    return weights[:, None] * (folds_of(len(weights))[:, None] != np.arange(FOLDS + 1))


def out_of_fold(fitted: Floats) -> Floats:
    """Of values by (record, regression), each record's from the regression that did not see it."""
    return fitted[np.arange(len(fitted)), folds_of(len(fitted))]


def thinned(count: int, most: int) -> Ints:
    """At most so many of the records, at random but always the same, in their order."""
    if count <= most:
        return np.arange(count)
    return np.sort(np.random.default_rng(1).choice(count, most, replace=False))


def with_blanks_filled(records: CodedCases) -> CodedCases:
    """A blank number becomes its type's mean, so that the record still teaches the other effects."""
    predictors = list(records.predictors)
    for number, predictor in enumerate(predictors):
        known = predictor.known
        if predictor.scores is not None and not known.all():
            guess, _ = Typical.of(predictor.scores, known, records).guess(records)
            predictors[number] = replace(predictor, scores=np.where(known, predictor.scores, guess))
    return replace(records, predictors=tuple(predictors))


def _owners(structure: Structure) -> Ints:
    """By term, the last predictor that it reads, or -1."""
    return np.array([term.predictors[-1] if term.predictors else -1 for term in structure.terms])
