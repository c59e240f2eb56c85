"""The groups of columns of a regression on cases: which effects it may find."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Literal

import numpy as np

from slotwright.forecast.coding import UNKNOWN, Coded, CodedCases, places
from slotwright.forecast.ridge import Design
from slotwright.problem.arrays import Floats, Ints

TYPE = -1
BROADER = -2
"""These stand beside the predictors' numbers, from 0, to name a column of the cases."""

# First guesses of a term's variance, as a share of the target's. The records overrule them.
_OF_CONSTANT = 1.0
_OF_TYPE = 0.2
_OF_PREDICTOR = 0.01
_OF_DETAIL = 0.002
_FEWEST_IN_PAIR = 2  # records; the effect of a rarer pair would be shrunk to nearly nothing
_MOST_PAIRED = 6  # predictors; among more, pairs would take too long


@dataclass(frozen=True)
class Term:
    """One group of columns.

    Attributes:
        kind: `levels` is an effect for each level of `by`, or each pair of levels. `slope` is a slope of `number` for
            each. `bends` is a broken line in `number`.
        guess: The variance of its coefficients, as a share of the target's, before the records are seen.
        by: The columns of the cases that divide it. With none, all cases share one level.
        number: The predictor whose scores it takes.
        pairs: With two columns in `by`, the pairs of levels that have an effect.
    """

    kind: Literal["levels", "slope", "bends"]
    guess: float
    by: tuple[int, ...] = ()
    number: int | None = None
    pairs: Ints | None = None

    @property
    def predictors(self) -> list[int]:
        """Those that it reads."""
        return [column for column in (*self.by, self.number) if column is not None and column >= 0]

    def fitted_to(self, records: CodedCases) -> "Term":
        """With the pairs that these records have often enough."""
        if len(self.by) < 2:
            return self
        keys, counts = np.unique(self._keys(records), return_counts=True)
        return replace(self, pairs=keys[(counts >= _FEWEST_IN_PAIR) & (keys != UNKNOWN)])

    def entries(self, cases: CodedCases) -> tuple[int, list[tuple[Ints, Floats]]]:
        """How many columns it has, and each case's one or two entries in them: the column and the value."""
        scores = np.ones(len(cases))
        if self.number is not None:
            predictor = cases.predictors[self.number]
            assert predictor.scores is not None
            scores = np.nan_to_num(predictor.scores)
            if self.kind == "bends":
                assert predictor.knots is not None
                return _between_knots(scores, predictor.knots)
        if self.pairs is not None:
            return len(self.pairs), [(places(self._keys(cases), self.pairs), scores)]
        if self.by:
            column = _column(cases, self.by[0])
            return column.size, [(column.levels, scores)]
        return 1, [(np.zeros(len(cases), np.int64), scores)]

    def _keys(self, cases: CodedCases) -> Ints:
        first, second = (_column(cases, column) for column in self.by)
        both = (first.levels != UNKNOWN) & (second.levels != UNKNOWN)
        return np.where(both, first.levels * second.size + second.levels, UNKNOWN)


def main_terms(cases: CodedCases) -> list[Term]:
    """The constant, the broader name and the type, in that order, and then each predictor on its own."""
    terms = [Term("levels", _OF_CONSTANT), Term("levels", _OF_TYPE, (BROADER,)), Term("levels", _OF_TYPE, (TYPE,))]
    for number, predictor in enumerate(cases.predictors):
        if predictor.scores is None:
            terms.append(Term("levels", _OF_PREDICTOR, (number,)))
            continue
        terms.append(Term("slope", _OF_PREDICTOR, number=number))
        if predictor.knots is not None:
            terms.append(Term("bends", _OF_DETAIL, number=number))
        if predictor.size:
            terms.append(Term("levels", _OF_DETAIL, (number,)))
    return terms


def interactions(cases: CodedCases) -> Iterator[Term]:
    """How a predictor's effect differs by type, by broader name and, if predictors are few, by each other."""
    numbers = range(len(cases.predictors))
    pairs = [(group, number) for group in (BROADER, TYPE) for number in numbers]
    if len(numbers) <= _MOST_PAIRED:
        pairs += combinations(numbers, 2)
    for pair in pairs:
        named = [column for column in pair if _column(cases, column).scores is None]
        numeric = [column for column in pair if column not in named]
        if not named or any(_column(cases, column).size < 2 for column in named):
            continue
        if numeric:
            yield Term("slope", _OF_DETAIL, (named[0],), numeric[0])
        else:
            yield Term("levels", _OF_DETAIL, pair)


def design_of(terms: Sequence[Term], cases: CodedCases) -> Design:
    """The terms' columns for these cases. An unknown level has no entry."""
    from scipy.sparse import csr_array

    width = sum(2 if term.kind == "bends" else 1 for term in terms)
    columns = np.empty((width, len(cases)), np.int32)
    values = np.empty((width, len(cases)))
    sizes: list[int] = []
    slot = 0
    for term in terms:
        size, entries = term.entries(cases)
        for levels, scores in entries:
            columns[slot] = np.where(levels == UNKNOWN, 0, levels + sum(sizes))
            values[slot] = np.where(levels == UNKNOWN, 0.0, scores)
            slot += 1
        sizes.append(size)
    starts = np.arange(len(cases) + 1, dtype=np.int32) * width
    matrix = csr_array((values.T.ravel(), columns.T.ravel(), starts), shape=(len(cases), sum(sizes)))
    matrix.eliminate_zeros()
    return Design(matrix, np.repeat(np.arange(len(terms)), sizes))


def _column(cases: CodedCases, column: int) -> Coded:
    if column == TYPE:
        return cases.types
    if column == BROADER:
        return cases.broader
    return cases.predictors[column]


def _between_knots(scores: Floats, knots: Floats) -> tuple[int, list[tuple[Ints, Floats]]]:
    """Each score is shared between the two knots around it."""
    place = np.interp(scores, knots, np.arange(len(knots)))
    left = np.minimum(place.astype(np.int64), len(knots) - 2)
    share = place - left
    return len(knots), [(left, 1 - share), (left + 1, share)]
