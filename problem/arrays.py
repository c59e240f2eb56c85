"""Array types. The annotations also tell `subproblems.compilation.kernel` what to compile for.

A plain name is only read; a name that ends in `Out` may be written. All are C-contiguous.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

_LINE = 64  # bytes in a cache line


class Layout(NamedTuple):
    """What a kernel is compiled for: numba's name of the element type, the axes, and whether it writes."""

    dtype: str
    dimensions: int
    writable: bool = False


Floats = Annotated[NDArray[np.float64], Layout("float64", 1)]
FloatsOut = Annotated[NDArray[np.float64], Layout("float64", 1, True)]
Matrix = Annotated[NDArray[np.float64], Layout("float64", 2)]
MatrixOut = Annotated[NDArray[np.float64], Layout("float64", 2, True)]
Ints = Annotated[NDArray[np.int64], Layout("int64", 1)]
IntsOut = Annotated[NDArray[np.int64], Layout("int64", 1, True)]
IntMatrix = Annotated[NDArray[np.int64], Layout("int64", 2)]
IntMatrixOut = Annotated[NDArray[np.int64], Layout("int64", 2, True)]
Flags = Annotated[NDArray[np.bool_], Layout("boolean", 1)]
FlagsOut = Annotated[NDArray[np.bool_], Layout("boolean", 1, True)]
FlagMatrix = Annotated[NDArray[np.bool_], Layout("boolean", 2)]
SinglesOut = Annotated[NDArray[np.float32], Layout("float32", 2, True)]

Durations = Matrix
"""Minutes, by (appointment, scenario). A no-show is 0."""


def aligned(rows: int, columns: int, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Zeros that begin on a cache line, so that fewer vector loads straddle two."""
    flat = np.zeros(rows * columns + _LINE, dtype)
    skip = -flat.ctypes.data % _LINE // flat.itemsize
    return flat[skip : skip + rows * columns].reshape(rows, columns)
