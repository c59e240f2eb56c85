"""Sixty-four scenarios at a time. LLVM does not turn a loop of comparisons into a word of bits by itself."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from slotwright.problem.arrays import IntMatrix

LANES = 64


def as_bits(flags: NDArray[np.bool_]) -> IntMatrix:
    """Rows of flags as rows of words."""
    padded = np.zeros((len(flags), -(-flags.shape[1] // LANES) * LANES), bool)
    padded[:, : flags.shape[1]] = flags
    return np.packbits(padded, axis=1, bitorder="little").view(np.int64)


def as_flags(bits: IntMatrix, count: int) -> NDArray[np.bool_]:
    return np.unpackbits(np.ascontiguousarray(bits).view(np.uint8), axis=1, count=count, bitorder="little").view(bool)


def _ones(context: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, signature, values: builder.ctpop(values[0])


def _lowest(context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.Constant(ir.IntType(1), 0))

    return types.int64(types.int64), generate


def _advance(
    context: Any, free: Any, before: Any, after: Any, minutes: Any, case: Any, word: Any, ready: Any, turnover: Any,
    limit: Any,
) -> Any:  # fmt: skip
    vector = ir.VectorType(ir.FloatType(), LANES)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def place(array: int, row: int) -> Any:
            held = context.make_array(signature.args[array])(context, builder, values[array])
            first = builder.mul(values[row], builder.extract_value(held.shape, 1))
            first = builder.add(first, builder.mul(values[5], values[5].type(LANES)))
            return builder.bitcast(builder.gep(held.data, [first]), vector.as_pointer())

        def spread(value: Any) -> Any:
            one = builder.insert_element(vector(ir.Undefined), value, ir.IntType(32)(0))
            return builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), LANES)(None))

        ready, turnover, limit = map(spread, values[6:])
        free, taken = builder.load(place(0, 1), align=4), builder.load(place(3, 4), align=4)
        taken = builder.select(builder.fcmp_ordered(">", taken, vector(None)), builder.fadd(taken, turnover), taken)
        free = builder.fadd(builder.select(builder.fcmp_ordered(">", free, ready), free, ready), taken)
        builder.store(free, place(0, 2), align=4)
        return builder.bitcast(builder.fcmp_ordered(">", free, limit), ir.IntType(LANES))

    index, time = types.int64, types.float32
    return types.int64(free, index, index, minutes, index, index, time, time, time), generate


ones: Any = intrinsic(_ones)
"""ones(word): how many bits are set."""

lowest: Any = intrinsic(_lowest)
"""lowest(word): the place of the lowest bit that is set."""

advance: Any = intrinsic(_advance)
"""advance(free, before, after, minutes, case, word, ready, turnover, limit): add a case to a room, in one word's lanes.

Row `after` of `free` becomes max(row `before`, ready) + the case's minutes + its turnover if it takes place. Returns
the lanes in which that is past the limit.
"""
