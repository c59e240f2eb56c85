"""Between Arrow and numpy by their buffers.

`pa.array` and `to_numpy` import pandas where that is installed, which takes longer than a small solve.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from slotwright.problem.arrays import Flags, Floats, Ints


def text_array(texts: Sequence[str]) -> pa.Array:
    """An Arrow array of these texts."""
    encoded = [text.encode(errors="replace") for text in texts]
    offsets = np.zeros(len(encoded) + 1, np.int32)
    np.cumsum(np.fromiter(map(len, encoded), np.int32, len(encoded)), out=offsets[1:])
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(encoded), buffers)


def index_array(indices: Ints) -> pa.Array:
    """An Arrow array of these integers, for `take`."""
    buffer = pa.py_buffer(np.ascontiguousarray(indices, np.int64))
    return pa.Array.from_buffers(pa.int64(), len(indices), [None, buffer])


def to_floats(array: pa.Array) -> Floats:
    """Nulls become nan. Text that is no number raises ArrowInvalid."""
    values = _view(array.cast(pa.float64(), safe=False), np.float64).copy()
    if array.null_count:
        values[to_flags(array.is_null())] = np.nan
    return values


def to_ints(array: pa.Array) -> Ints:
    """The integers of an array that has no nulls. The result is read-only."""
    return _view(array.cast(pa.int64()), np.int64)


def to_flags(array: pa.Array) -> Flags:
    """The truth values of an array. What a null becomes is not defined."""
    return _view(array.cast(pa.uint8()), np.uint8).astype(bool)


def distinct(array: pa.Array) -> tuple[pa.Array, Ints]:
    """The different values, and for each cell which of them it holds."""
    encoded = array.dictionary_encode(null_encoding="encode")
    return encoded.dictionary, to_ints(encoded.indices)


def cut_in_two(texts: pa.Array, lengths: Ints) -> tuple[pa.Array, pa.Array]:
    """Each text's first so many bytes, and the rest. Arrow itself only cuts every text at the same place."""
    _, bounds, letters = texts.buffers()
    offsets = np.repeat(np.frombuffer(bounds, np.int32, len(texts) + 1, 4 * texts.offset), 2)[:-1]
    offsets[1::2] += lengths
    both = pa.Array.from_buffers(pa.string(), 2 * len(texts), [None, pa.py_buffer(offsets), letters])
    firsts = 2 * np.arange(len(texts))
    return both.take(index_array(firsts)), both.take(index_array(firsts + 1))


def whole(array: pa.Array | pa.ChunkedArray) -> pa.Array:
    """The array in one piece."""
    if not isinstance(array, pa.ChunkedArray):
        return array
    return pa.concat_arrays(array.chunks) if array.num_chunks else pa.nulls(0, array.type)


def _view(array: pa.Array | pa.ChunkedArray, dtype: Any) -> Any:
    array = whole(array)
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]
