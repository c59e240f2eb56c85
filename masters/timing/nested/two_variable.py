"""The lowest point of the upper envelope of lines, in linear time (Dyer's two-variable LP)."""

import numpy as np

from slotwright.problem.arrays import Floats, FloatsOut, Ints, IntsOut
from slotwright.subproblems.compilation.kernel import inner, kernel


@inner
def _median(values: FloatsOut, count: int) -> float:
    """Of the first `count` values, by Hoare's selection, which reorders them."""
    low = 0
    high = count - 1
    middle = count // 2
    while low < high:
        pivot = values[middle]
        left = low
        right = high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left += 1
                right -= 1
        if right < middle:
            low = left
        if middle < left:
            high = right
    return values[middle]


@kernel
def _prune(
    slopes: Floats, heights: Floats, lines: IntsOut, count: int, low: float, high: float, crossings: FloatsOut
) -> tuple[int, int]:
    """Pair the lines off. Of a pair that does not cross inside the interval, only the upper one is kept.

    Returns how many lines are left, and how many crossings. Whole pairs come first, so they stay pairs.
    """
    singles = np.empty(count, np.int64)
    kept = 0
    single = 0
    for at in range(0, count - 1, 2):
        flat = lines[at]
        steep = lines[at + 1]
        if slopes[flat] > slopes[steep]:
            flat, steep = steep, flat
        lead = heights[flat] - heights[steep]
        closing = slopes[steep] - slopes[flat]
        if closing > 0:
            crossing = lead / closing
        elif lead > 0:
            crossing = np.inf
        else:
            crossing = -np.inf
        if low < crossing < high:
            crossings[kept // 2] = crossing
            lines[kept] = flat
            lines[kept + 1] = steep
            kept += 2
        else:
            singles[single] = steep if crossing <= low else flat
            single += 1
    if count % 2:
        singles[single] = lines[count - 1]
        single += 1
    for at in range(single):
        lines[kept + at] = singles[at]
    return kept + single, kept // 2


@inner
def _highest(slopes: Floats, heights: Floats, lines: Ints, count: int, x: float) -> int:
    """Which of the first `count` lines is highest at x."""
    best = lines[0]
    for at in range(1, count):
        if slopes[lines[at]] * x + heights[lines[at]] > slopes[best] * x + heights[best]:
            best = lines[at]
    return best


@kernel
def lowest_point(slopes: Floats, heights: Floats, low: float, high: float) -> tuple[float, int, int, float]:
    """Minimise max(slopes × x + heights) for x from low to high.

    Returns x, and the dual: two lines and the first one's weight. The side on which the minimum lies is decided at the
    median of the pairs' crossings, after which half of the pairs no longer cross, so a quarter of the lines go.
    """
    count = len(slopes)
    lines = np.arange(count)
    crossings = np.empty(count)
    falling = rising = -1  # the lines that moved each end of the interval
    while count > 1:
        count, crossed = _prune(slopes, heights, lines, count, low, high, crossings)
        if crossed:
            x = _median(crossings, crossed)
            top = _highest(slopes, heights, lines, count, x)
            if slopes[top] >= 0:
                high = x
                rising = top
            else:
                low = x
                falling = top
    last = lines[0]
    if slopes[last] >= 0:
        x = low
        other = falling
    else:
        x = high
        other = rising
    if other < 0:
        return x, last, last, 1.0
    return x, last, other, slopes[other] / (slopes[other] - slopes[last])
