"""The lowest point of the upper envelope of lines, in linear time (Dyer's two-variable LP)."""

import numpy as np

from slotwright.problem.arrays import Floats, FloatsOut, Ints, IntsOut
from slotwright.subproblems.compilation.kernel import inner, kernel


@inner
def _median(values: FloatsOut, count: int) -> float:
    """Of the first `count` values, by Hoare's selection, which reorders them."""
    low, high, middle = 0, count - 1, count // 2
    while low < high:
        pivot, left, right = values[middle], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = left if right < middle else low, right if middle < left else high
    return values[middle]


@kernel
def _prune(
    slopes: Floats, heights: Floats, lines: IntsOut, count: int, low: float, high: float, crossings: FloatsOut
) -> tuple[int, int]:
    """Pair the lines off. Of a pair that does not cross inside the interval, only the upper one is kept.

    Returns how many lines are left, and how many crossings. Whole pairs come first, so they stay pairs.
    """
    singles, kept, single = np.empty(count, np.int64), 0, 0
    for at in range(0, count - 1, 2):
        flat, steep = lines[at], lines[at + 1]
        if slopes[flat] > slopes[steep]:
            flat, steep = steep, flat
        lead, closing = heights[flat] - heights[steep], slopes[steep] - slopes[flat]
        crossing = lead / closing if closing > 0 else (np.inf if lead > 0 else -np.inf)
        if low < crossing < high:
            crossings[kept // 2], lines[kept], lines[kept + 1] = crossing, flat, steep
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
    lines, crossings = np.arange(count), np.empty(count)
    falling = rising = -1  # the lines that moved each end of the interval
    while count > 1:
        count, crossed = _prune(slopes, heights, lines, count, low, high, crossings)
        if crossed:
            x = _median(crossings, crossed)
            top = _highest(slopes, heights, lines, count, x)
            if slopes[top] >= 0:
                high, rising = x, top
            else:
                low, falling = x, top
    last = lines[0]
    x, other = (low, falling) if slopes[last] >= 0 else (high, rising)
    if other < 0:
        return x, last, last, 1.0
    return x, last, other, slopes[other] / (slopes[other] - slopes[last])
