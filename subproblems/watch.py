"""Reading the deadline from inside a kernel, and between slices of a large array."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from slotwright.problem.deadline import Deadline

WORK_BETWEEN_LOOKS = 5_000_000  # in durations handled: some milliseconds, against a microsecond for a look
_CELLS_A_SLICE = 500_000  # few enough for numpy's temporary arrays to stay in the processor's cache


class Watch(np.ndarray[Any, np.dtype[np.int64]]):
    """A deadline that a kernel can take, as an `IntsOut`. Its one entry is the work left until the next look."""

    deadline: Deadline
    expired: bool  # whether a kernel was told to stop, so that its answer is unfinished

    def look(self) -> None:
        """Allow more work, unless the deadline has passed."""
        self.expired = self.deadline.passed()
        if not self.expired:
            self[0] = WORK_BETWEEN_LOOKS


def watching(deadline: Deadline) -> Watch:
    """A watch whose first look comes at once."""
    watch = Watch(1, np.int64)
    watch[0] = -1
    watch.deadline = deadline
    watch.expired = False
    return watch


def _late(typing_context: Any, watch: Any, work: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(watch)(context, builder, values[0])
        left = builder.sub(builder.load(array.data), values[1])
        builder.store(left, array.data)
        with cgutils.if_unlikely(builder, cgutils.is_neg_int(builder, left)):
            python = context.get_python_api(builder)
            lock = python.gil_ensure()
            answer = python.call_method(array.parent, "look")
            python.decref(answer)
            python.gil_release(lock)
            with cgutils.if_unlikely(builder, cgutils.is_null(builder, answer)):
                context.call_conv.return_exc(builder)
        return cgutils.is_neg_int(builder, builder.load(array.data))

    return types.boolean(watch, types.int64), generate


late: Any = intrinsic(_late)
"""late(watch, work): count this much work, and say whether the deadline has passed.

Only now and then does it call `Watch.look`. Python's signal handlers run in that call, and what they raise leaves the
kernel as usual.
"""


def slices(rows: int, width: int) -> Iterator[slice]:
    """Runs of rows that are each quick to handle. A sum along a row is the same in a slice as in the whole array."""
    step = max(1, _CELLS_A_SLICE // max(1, width))
    for first in range(0, rows, step):
        yield slice(first, first + step)


class OutOfTime(Exception):
    """Ends a method from deep inside a step of the coordinator, whose unfinished work is dropped. Not for shards."""


def stop_if_late(deadline: Deadline) -> None:
    """Raise `OutOfTime` if the deadline has passed."""
    if deadline.passed():
        raise OutOfTime
