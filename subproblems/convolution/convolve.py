"""The convolution kernel, in single or double precision.

A room's *state* gives the chance of each number of steps that are left before closing. What has run past closing has
left the state. A state is zero outside its support, in a row twice as long as the lattice, so no loop tests its ends.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from slotwright.problem.arrays import FloatsOut, IntsOut, Layout, Matrix
from slotwright.subproblems.compilation.kernel import inner

SingleVector = Annotated[NDArray[np.float32], Layout("float32", 1, True)]
SingleCube = Annotated[NDArray[np.float32], Layout("float32", 3, True)]

TAPS_A_PASS = 8
"""Each pass over the output adds so many shifted copies of the state, which saves loads and stores."""

NEGLIGIBLE = 1e-15
"""A smaller chance is dropped. Over the largest day that stays far below the tolerance on a risk limit."""

_NARROW = 4  # a state with fewer points is quicker to scatter


class Taps(NamedTuple):
    """Distributions as their points and chances. Each has a multiple of `TAPS_A_PASS`, by rising point."""

    starts: IntsOut  # by distribution, and one more
    points: IntsOut
    chances: FloatsOut


class SingleTaps(NamedTuple):
    """The same in single precision."""

    starts: IntsOut
    points: IntsOut
    chances: SingleVector


def taps_of(chances: Matrix) -> Taps:
    """From a row of chances for each distribution."""
    row, point = np.nonzero(chances > NEGLIGIBLE)
    counts = np.bincount(row, minlength=len(chances))
    padded = -(-counts // TAPS_A_PASS) * TAPS_A_PASS
    starts = np.append(0, np.cumsum(padded))
    ends = np.cumsum(counts)
    places = starts[row] + np.arange(len(row)) - (ends - counts)[row]
    # The padding repeats the last point, with no chance.
    points = np.repeat(np.append(0, point)[ends], padded)
    points[places] = point
    weights = np.zeros(starts[-1])
    weights[places] = chances[row, point]
    return Taps(starts, points, weights)


@inner
def add_convolution(state: Any, low: int, high: int, taps: Any, law: int, shift: int, out: Any) -> None:
    """Add to `out` the state after a duration of `law`, plus `shift` steps. Its support is `low` to `high`."""
    points = taps.points
    chances = taps.chances
    if high - low < _NARROW:
        for left in range(low, high + 1):
            for tap in range(taps.starts[law], taps.starts[law + 1]):
                after = left - shift - points[tap]
                if after < 0:
                    break
                out[uint64(after)] += state[left] * chances[tap]
        return
    for tap in range(taps.starts[law], taps.starts[law + 1], TAPS_A_PASS):
        first = max(0, low - shift - points[tap + 7])
        last = high - shift - points[tap]
        if last < 0:
            break
        # Unsigned indices spare numba's test for negative ones, which would keep LLVM from vectorising.
        at0, chance0 = uint64(shift + points[tap]), chances[tap]
        at1, chance1 = uint64(shift + points[tap + 1]), chances[tap + 1]
        at2, chance2 = uint64(shift + points[tap + 2]), chances[tap + 2]
        at3, chance3 = uint64(shift + points[tap + 3]), chances[tap + 3]
        at4, chance4 = uint64(shift + points[tap + 4]), chances[tap + 4]
        at5, chance5 = uint64(shift + points[tap + 5]), chances[tap + 5]
        at6, chance6 = uint64(shift + points[tap + 6]), chances[tap + 6]
        at7, chance7 = uint64(shift + points[tap + 7]), chances[tap + 7]
        # Past `last` the state is zero, so running on to a whole number of vectors adds nothing.
        for left in range(uint64(first), uint64(first + ((last - first) | 7) + 1)):
            out[left] += (
                (chance0 * state[left + at0] + chance1 * state[left + at1])
                + (chance2 * state[left + at2] + chance3 * state[left + at3])
            ) + (
                (chance4 * state[left + at4] + chance5 * state[left + at5])
                + (chance6 * state[left + at6] + chance7 * state[left + at7])
            )


@inner
def support_after(low: int, high: int, taps: Any, law: int, shift: int) -> tuple[int, int]:
    """The support of that convolution. It is empty if its end lies before its start."""
    first = taps.starts[law]
    last = taps.starts[law + 1] - 1
    if last < first:
        return 0, -1
    return max(0, low - shift - taps.points[last]), max(-1, high - shift - taps.points[first])


@inner
def clear(row: Any, count: int) -> None:
    """Zero the first `count` entries."""
    for place in range(uint64(count)):
        row[place] = 0


@inner
def dot(state: Any, low: int, high: int, values: Any) -> Any:
    """The sum of the state times the values, over its support."""
    total = state[0] - state[0]  # a zero of the state's own precision
    for left in range(uint64(low), uint64(high + 1)):
        total += state[left] * values[left]
    return total


def state_length(points: int) -> int:
    """The length of a row that holds a state over so many points."""
    return -(-(2 * points + 2 * TAPS_A_PASS) // 16) * 16
