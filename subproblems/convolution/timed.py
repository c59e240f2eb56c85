"""The convolution kernel by itself, for tests and benchmarks. No solve compiles these."""

from slotwright.problem.arrays import Floats, FloatsOut
from slotwright.subproblems.compilation.kernel import kernel
from slotwright.subproblems.convolution.convolve import SingleTaps, SingleVector, Taps, add_convolution


@kernel
def convolve_double(state: Floats, low: int, high: int, taps: Taps, law: int, repeats: int, out: FloatsOut) -> None:
    """`add_convolution`, so many times."""
    for _ in range(repeats):
        add_convolution(state, low, high, taps, law, 0, out)


@kernel
def convolve_single(
    state: SingleVector, low: int, high: int, taps: SingleTaps, law: int, repeats: int, out: SingleVector
) -> None:
    """The same in single precision."""
    for _ in range(repeats):
        add_convolution(state, low, high, taps, law, 0, out)
