"""Ridge regression in which each group of columns has a penalty of its own, learnt from the records.

The coefficients of a group, such as the surgeons, are taken for draws from one normal distribution. Its variance says
how far a surgeon with few records is shrunk towards the rest, and is near 0 for a group that explains nothing.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from slotwright.problem.arrays import Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True)
class RidgeParameters:
    """How hard the regression works."""

    tolerance: float = 3e-3  # of the fitted values, in standard deviations of the target
    most_steps: int = 100  # of conjugate gradients; about 10 are usual
    exact_columns: int = 250  # the fullest columns, which the preconditioner solves for exactly
    rounds: int = 6  # of re-estimating the variances
    simulations: int = 4  # by which the degrees of freedom of a group are estimated
    prior_weight: float = 0.5  # the degrees of freedom for which a group's first guess counts
    least_noise: float = 1e-3  # as a share of the target's variance; it keeps the equations well conditioned


PARAMETERS = RidgeParameters()


@dataclass(frozen=True)
class Design:
    """The columns of a regression, in groups."""

    matrix: csr_array  # by (record, column)
    groups: Ints  # by column


@dataclass(frozen=True)
class Variances:
    """Of each group's coefficients, and of what no column explains."""

    groups: Floats
    noise: float

    @property
    def penalties(self) -> Floats:
        """By group: the weight of its coefficients' squares."""
        return self.noise / self.groups


@dataclass(frozen=True)
class Equations:
    """The normal equations of several regressions on one design, which are solved side by side."""

    design: Design
    weights: Floats  # by (record, regression), or in one column for all

    def solve(self, targets: Floats, penalties: Floats, start: Floats | None = None) -> Floats:
        """The coefficients by (column, regression), by preconditioned conjugate gradients.

        Args:
            targets: By (record, regression), or in one column for all.
            penalties: By group.
            start: Coefficients to start from.
        """
        matrix = self.design.matrix
        penalty = penalties[self.design.groups][:, None]
        fullest, gram = self._fullest
        inverse = np.linalg.inv(gram + np.diag(penalty[fullest, 0]))
        diagonal = self._diagonal[:, None] + penalty

        def times(vectors: Floats) -> Floats:
            fitted = matrix @ vectors
            fitted *= self.weights
            return matrix.T @ fitted + penalty * vectors

        def preconditioned(vectors: Floats) -> Floats:
            result = vectors / diagonal
            result[fullest] = inverse @ vectors[fullest]
            return result

        weighted = self.weights * targets
        enough = PARAMETERS.tolerance**2 * (weighted * targets).sum(axis=0)
        residual = matrix.T @ weighted
        solution = np.zeros_like(residual)
        if start is not None:
            solution += start
            residual -= times(solution)
        direction = preconditioned(residual)
        error = _dot(residual, direction)
        for _ in range(PARAMETERS.most_steps):
            if (error <= enough).all():
                break
            image = times(direction)
            step = _ratio(error, _dot(direction, image))
            solution += step * direction
            residual -= step * image
            descent = preconditioned(residual)
            previous = error
            error = _dot(residual, descent)
            direction = descent + _ratio(error, previous) * direction
        return solution

    @cached_property
    def _mean_weights(self) -> Floats:
        return self.weights.mean(axis=1)

    @cached_property
    def _diagonal(self) -> Floats:
        return self.design.matrix.power(2).T @ self._mean_weights

    @cached_property
    def _fullest(self) -> tuple[Ints, Floats]:
        """The columns with the most weight, and their Gram matrix. Their overlaps are what slows the steps down."""
        fullest = np.sort(np.argsort(-self._diagonal, kind="stable")[: PARAMETERS.exact_columns])
        part = self.design.matrix[:, fullest]
        part.data *= np.repeat(np.sqrt(self._mean_weights), np.diff(part.indptr))
        return fullest, (part.T @ part).toarray()


def estimate_variances(design: Design, target: Floats, guesses: Floats) -> Variances:
    """The variances under which the target is likeliest, by MacKay's fixed point.

    A group's variance is the sum of its squared coefficients over its degrees of freedom. Those are measured by fitting
    targets that are simulated from the present variances, always with the same random numbers.

    Args:
        design: The columns.
        target: By record, with a mean of about 0.
        guesses: By group, its variance as a share of the target's.
    """
    records, columns = design.matrix.shape
    total = float(np.mean(target**2)) or 1.0
    random = np.random.default_rng(0)
    effects = random.choice([-1.0, 1.0], (columns, PARAMETERS.simulations))
    errors = random.choice([-1.0, 1.0], (records, PARAMETERS.simulations))
    equations = Equations(design, np.ones((records, 1)))
    variances = Variances(guesses * total, total / 2)
    solution = None
    for _ in range(PARAMETERS.rounds):
        simulated = design.matrix @ (effects * np.sqrt(variances.groups[design.groups])[:, None])
        simulated += errors * np.sqrt(variances.noise)
        targets = np.column_stack([target, simulated])
        solution = equations.solve(targets, variances.penalties, solution)
        squares = np.bincount(design.groups, solution[:, 0] ** 2, len(guesses))
        expected = np.bincount(design.groups, np.mean(solution[:, 1:] ** 2, axis=1), len(guesses))
        freedom = expected / variances.groups
        groups = (squares + PARAMETERS.prior_weight * guesses * total) / (freedom + PARAMETERS.prior_weight)
        misfit = np.sum((target - design.matrix @ solution[:, 0]) ** 2)
        noise = float(misfit / max(records - freedom.sum(), 1.0))
        variances = Variances(groups, max(noise, PARAMETERS.least_noise * total))
    return variances


def _dot(left: Floats, right: Floats) -> Floats:
    return np.einsum("ij,ij->j", left, right)


def _ratio(above: Floats, below: Floats) -> Floats:
    """0 for a regression that is solved exactly already."""
    return np.divide(above, below, out=np.zeros_like(above), where=below > 0)
