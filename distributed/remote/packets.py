"""Values on their way between processes. Large Arrow and NumPy buffers travel beside the pickle, not in it."""

import pickle
import traceback
from dataclasses import dataclass
from typing import Any, Protocol

from slotwright.distributed.backends import ClusterError

_APART = 16_384  # bytes: a smaller buffer costs less to copy than to send on its own


class Sealed(Protocol):
    """A packet, or a back end's note of where to fetch one."""

    @property
    def size(self) -> int: ...

    def open(self) -> Any: ...


@dataclass(frozen=True)
class Packet:
    pickled: bytes
    buffers: tuple[Any, ...]
    writable: tuple[bool, ...]

    @staticmethod
    def of(value: Any) -> "Packet":
        apart: list[pickle.PickleBuffer] = []

        def keep_inside(buffer: pickle.PickleBuffer) -> bool:
            if buffer.raw().nbytes < _APART:
                return True
            apart.append(buffer)
            return False

        pickled = pickle.dumps(value, 5, buffer_callback=keep_inside)
        return Packet(pickled, tuple(each.raw() for each in apart), tuple(_is_writable(each) for each in apart))

    @staticmethod
    def of_error(error: BaseException) -> "Packet":
        """The error with its own type if that survives the journey, and a note of where it was raised."""
        trace = "".join(traceback.format_tb(error.__traceback__))
        try:
            arrived = Packet.of(error).open()
        except Exception:
            arrived = None
        if not isinstance(arrived, Exception):  # SystemExit must not end the caller in silence
            arrived = ClusterError(f"{type(error).__name__}: {error}")
        arrived.add_note(f"Raised in another process:\n{trace.rstrip()}")
        return Packet.of(arrived)

    @property
    def size(self) -> int:
        return len(self.pickled) + sum(memoryview(each).nbytes for each in self.buffers)

    def open(self) -> Any:
        """Arrow and read-only data are read in place. An array that could be written still can, so it may be a copy."""
        buffers = [
            bytearray(buffer) if writable and memoryview(buffer).readonly else buffer
            for buffer, writable in zip(self.buffers, self.writable, strict=True)
        ]
        return pickle.loads(self.pickled, buffers=buffers)

    def __reduce__(self) -> tuple[Any, ...]:
        # Ray and mpi4py both send a PickleBuffer as it is.
        return Packet, (self.pickled, tuple(pickle.PickleBuffer(each) for each in self.buffers), self.writable)


def _is_writable(buffer: pickle.PickleBuffer) -> bool:
    view = memoryview(buffer)
    return not view.readonly and not type(view.obj).__module__.startswith("pyarrow")
