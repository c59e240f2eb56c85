"""Sets of scenarios as the bits of 64-bit words, and the machine instructions with which kernels handle them.

They are written as intrinsics because LLVM does not turn a loop of comparisons into a word of bits by itself.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from slotwright.problem.arrays import IntMatrix

LANES = 64
"""The scenarios in one word."""


def words_for(scenarios: int) -> int:
    """The length of a bitset of this many scenarios."""
    return (scenarios + LANES - 1) // LANES


def as_bits(flags: NDArray[np.bool_]) -> IntMatrix:
    """Rows of flags as rows of words."""
    padded = np.zeros((len(flags), words_for(flags.shape[1]) * LANES), bool)
    padded[:, : flags.shape[1]] = flags
    return np.packbits(padded, axis=1, bitorder="little").view(np.int64)


def as_flags(bits: IntMatrix, count: int) -> NDArray[np.bool_]:
    """Rows of words as rows of their first `count` flags."""
    octets = np.ascontiguousarray(bits).view(np.uint8)
    return np.unpackbits(octets, axis=1, count=count, bitorder="little").view(bool)


def _ones(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ctpop(values[0])

    return types.int64(types.int64), generate


def _lowest(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        zero_is_undefined = ir.Constant(ir.IntType(1), 0)
        return builder.cttz(values[0], zero_is_undefined)

    return types.int64(types.int64), generate


def _advance(
    typing_context: Any,
    free: Any,
    before: Any,
    after: Any,
    minutes: Any,
    case: Any,
    word: Any,
    ready: Any,
    turnover: Any,
    limit: Any,
) -> Any:
    index = types.int64
    time = types.float32
    return types.int64(free, index, index, minutes, index, index, time, time, time), _generate_advance


def _generate_advance(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    free, before, after, minutes, case, word, *times = values
    free_type = signature.args[0]
    minutes_type = signature.args[3]
    vector = ir.VectorType(ir.FloatType(), LANES)

    def address(array_type: Any, array: Any, row: Any) -> Any:
        """Of the word's lanes in a row of a matrix."""
        matrix = context.make_array(array_type)(context, builder, array)
        row_start = builder.mul(row, builder.extract_value(matrix.shape, 1))
        offset = builder.add(row_start, builder.mul(word, word.type(LANES)))
        return builder.bitcast(builder.gep(matrix.data, [offset]), vector.as_pointer())

    def broadcast(value: Any) -> Any:
        first_lane = builder.insert_element(vector(ir.Undefined), value, ir.IntType(32)(0))
        return builder.shuffle_vector(first_lane, first_lane, ir.VectorType(ir.IntType(32), LANES)(None))

    ready, turnover, limit = map(broadcast, times)
    free_before = builder.load(address(free_type, free, before), align=4)
    duration = builder.load(address(minutes_type, minutes, case), align=4)
    takes_place = builder.fcmp_ordered(">", duration, vector(None))
    occupied = builder.select(takes_place, builder.fadd(duration, turnover), duration)
    start = builder.select(builder.fcmp_ordered(">", free_before, ready), free_before, ready)
    free_after = builder.fadd(start, occupied)
    builder.store(free_after, address(free_type, free, after), align=4)
    return builder.bitcast(builder.fcmp_ordered(">", free_after, limit), ir.IntType(LANES))


ones: Any = intrinsic(_ones)
"""ones(word): how many bits are set."""

lowest: Any = intrinsic(_lowest)
"""lowest(word): the place of the lowest bit that is set."""

advance: Any = intrinsic(_advance)
"""advance(free, before, after, minutes, case, word, ready, turnover, limit): add a case to a room, in one word's lanes.

Row `after` of `free` becomes max(row `before`, ready) + the case's minutes + its turnover if it takes place. Returns
the lanes in which that is past the limit.
"""
