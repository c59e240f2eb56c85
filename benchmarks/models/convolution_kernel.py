"""One convolution of a room's state with a duration, beside numpy's, scipy's and the processor's peak."""

import timeit
from collections.abc import Callable, Iterator

import numpy as np

from slotwright.benchmarks.figures import Figure
from slotwright.problem.arrays import aligned
from slotwright.problem.distributions import Parametric
from slotwright.problem.errors import SolverError
from slotwright.subproblems.convolution.convolve import SingleTaps, state_length, taps_of
from slotwright.subproblems.convolution.lattice import on_lattice
from slotwright.subproblems.convolution.timed import convolve_double, convolve_single

_POINTS = 512
_REPEATS = 2_000
_MATRIX = 256  # a product of this size stays in the cache, and runs as near the peak as anything does


def kernel_figures() -> Iterator[Figure]:
    """A second case of 110 ± 35 minutes in a room of eight hours. Rivals convolve the same trimmed supports."""
    from scipy.signal import fftconvolve

    chances = on_lattice(Parametric("lognormal", 110, 35), 1.0, _POINTS).chances
    taps = taps_of(chances[None])
    single_taps = SingleTaps(taps.starts, taps.points, taps.chances.astype(np.float32))
    shortest = int(taps.points[0])
    high = _POINTS - 1 - shortest
    state, out = aligned(2, state_length(_POINTS))
    state[:_POINTS] = chances[::-1]
    state[high + 1 :] = 0
    single_state, single_out = aligned(2, state_length(_POINTS), np.float32)
    single_state[:] = state

    trimmed = chances[shortest:]
    convolve_double(state, 0, high, taps, 0, 1, out)
    if not np.allclose(out[: high - shortest + 1], np.convolve(trimmed, trimmed)[high - shortest :: -1]):
        raise SolverError("The convolution kernel disagrees with numpy.")

    double = _seconds(lambda: convolve_double(state, 0, high, taps, 0, _REPEATS, out), 1) / _REPEATS
    single = (
        _seconds(lambda: convolve_single(single_state, 0, high, single_taps, 0, _REPEATS, single_out), 1) / _REPEATS
    )
    yield Figure("Convolution, double precision", 1e6 * double, "µs")
    yield Figure("Convolution, single precision", 1e6 * single, "µs")
    yield Figure(
        "numpy.convolve over ours, double", _seconds(lambda: np.convolve(trimmed, trimmed), 200) / double, "times"
    )
    yield Figure(
        "scipy's fftconvolve over ours", _seconds(lambda: fftconvolve(trimmed, trimmed), 200) / double, "times"
    )

    products = float(np.maximum(high + 1 - taps.points[taps.chances > 0], 0).sum())
    matrix = np.ones((_MATRIX, _MATRIX), np.float32)
    peak = _MATRIX**3 / _seconds(lambda: matrix @ matrix, 20)
    ours = products / single
    note = f"{ours / 1e9:.0f} billion multiply-adds a second, against {peak / 1e9:.0f} in a BLAS matrix product"
    yield Figure("Single precision, of the peak", 100 * ours / peak, "%", note=note)


def _seconds(work: Callable[[], object], number: int) -> float:
    return min(timeit.repeat(work, number=number, repeat=5)) / number
