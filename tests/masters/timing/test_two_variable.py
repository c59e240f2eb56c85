"""Dyer's two-variable LP against trying every crossing."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slotwright.masters.timing.nested.two_variable import lowest_point

seeds = st.integers(0, 10**6)


@given(seeds, st.integers(1, 40))
def test_the_two_variable_lp_finds_the_lowest_crossing_and_its_dual(seed, count):
    slopes, heights = np.random.default_rng(seed).integers(-6, 7, (2, count)).astype(float)
    with np.errstate(all="ignore"):
        crossings = np.nan_to_num((heights[:, None] - heights) / (slopes - slopes[:, None])).ravel()
    least = (np.outer(np.append(crossings, [-2, 3]).clip(-2, 3), slopes) + heights).max(axis=1).min()
    x, one, other, weight = lowest_point(slopes, heights, -2.0, 3.0)
    assert (slopes * x + heights).max() == pytest.approx(least)
    slope, height = (weight * values[one] + (1 - weight) * values[other] for values in (slopes, heights))
    assert 0 <= weight <= 1
    assert min(height - 2 * slope, height + 3 * slope) == pytest.approx(least)
