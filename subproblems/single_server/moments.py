"""Summaries of a part of a sample."""

import numpy as np

from slotwright.problem.arrays import Durations, Matrix


def occupied(durations: Durations, turnover: float) -> Durations:
    """How long each appointment keeps the server from the next."""
    return durations + turnover * (durations > 0) if turnover else durations


def moments(durations: Durations, turnover: float) -> Matrix:
    """Four rows by position: the sum, the sum of squares and the most of the occupied time, and the no-shows."""
    minutes = occupied(durations, turnover)
    squares = np.einsum("ps,ps->p", minutes, minutes)
    return np.array([minutes.sum(axis=1), squares, minutes.max(axis=1), (durations == 0).sum(axis=1)])


def combined_moments(earlier: Matrix, later: Matrix) -> Matrix:
    """The `moments` of two parts together."""
    both = earlier + later
    both[2] = np.maximum(earlier[2], later[2])
    return both


def sums_if_present(durations: Durations, turnover: float, positions: slice) -> Matrix:
    """By (position i among those given, position k): k's occupied time, summed over the scenarios in which i comes."""
    return np.einsum("is,ks->ik", (durations[positions] > 0).astype(np.float64), occupied(durations, turnover))
