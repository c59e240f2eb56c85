"""Pseudo-costs: what branching on each integer has raised the bound by, for each unit that it moved the integer."""

import math

import numpy as np

from slotwright.problem.arrays import Ints, Matrix

DOWN, UP = range(2)  # the sides of a branch

_PRIOR_WEIGHT = 0.25  # an integer's estimate starts at the mean of all, which counts as this many observations
_FIRST_GAIN = 1e-6  # keeps that mean positive, so that the first branches go by the distances alone
_LEAST_DISTANCE = 1e-3  # a gain over a shorter distance says too little about a whole unit


class PseudoCosts:
    """Estimates the gains of a branch from those seen so far."""

    def __init__(self, integers: int) -> None:
        self._gains = np.zeros((2, integers))  # by (side, integer): the sum of the gains per unit
        self._observations = np.zeros((2, integers))

    def observe(self, integer: int, side: int, distance: float, gain: float) -> None:
        """Record what a child gained. One that was infeasible says nothing about a rate."""
        if math.isfinite(gain):
            self._gains[side, integer] += max(gain, 0.0) / max(distance, _LEAST_DISTANCE)
            self._observations[side, integer] += 1

    def expected_gains(self, candidates: Ints, distances: Matrix) -> Matrix:
        """By (side, candidate), like the distances to the next whole numbers."""
        mean = (self._gains.sum() + _FIRST_GAIN) / (self._observations.sum() + 1)
        gains = self._gains[:, candidates] + _PRIOR_WEIGHT * mean
        return distances * gains / (self._observations[:, candidates] + _PRIOR_WEIGHT)
