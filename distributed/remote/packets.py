"""Values on their way between processes. Large Arrow and NumPy buffers travel beside the pickle, not in it."""

import pickle
import traceback
from dataclasses import dataclass
from typing import Any, Protocol

from slotwright.distributed.backends import ClusterError

PICKLE_PROTOCOL = 5
"""The first that can leave buffers outside the pickle."""

_OUT_OF_BAND_BYTES = 16_384  # a smaller buffer costs less to copy than to send on its own


class Payload(Protocol):
    """A packet, or a back end's note of where to fetch one."""

    @property
    def size(self) -> int:
        """The packet's bytes."""

    def open(self) -> Any:
        """The value."""


@dataclass(frozen=True)
class Packet:
    """A pickled value.

    Attributes:
        pickled: All but its large buffers.
        buffers: Those, uncopied.
        writable: For each buffer, whether its receiver must be able to write to it.
    """

    pickled: bytes
    buffers: tuple[Any, ...]
    writable: tuple[bool, ...]

    @staticmethod
    def of(value: Any) -> "Packet":
        """Pack a value."""
        large: list[pickle.PickleBuffer] = []

        def keep_in_pickle(buffer: pickle.PickleBuffer) -> bool:
            if buffer.raw().nbytes < _OUT_OF_BAND_BYTES:
                return True
            large.append(buffer)
            return False

        pickled = pickle.dumps(value, PICKLE_PROTOCOL, buffer_callback=keep_in_pickle)
        buffers = tuple(buffer.raw() for buffer in large)
        writable = tuple(_is_writable(buffer) for buffer in large)
        return Packet(pickled, buffers, writable)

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
        """Its bytes, with those of the buffers."""
        return len(self.pickled) + sum(memoryview(buffer).nbytes for buffer in self.buffers)

    def open(self) -> Any:
        """Arrow and read-only data are read in place. An array that could be written still can, so it may be a copy."""
        buffers = [
            bytearray(buffer) if writable and memoryview(buffer).readonly else buffer
            for buffer, writable in zip(self.buffers, self.writable, strict=True)
        ]
        return pickle.loads(self.pickled, buffers=buffers)

    def __reduce__(self) -> tuple[Any, ...]:
        # Ray and mpi4py both send a PickleBuffer as it is.
        buffers = tuple(pickle.PickleBuffer(buffer) for buffer in self.buffers)
        return Packet, (self.pickled, buffers, self.writable)


def _is_writable(buffer: pickle.PickleBuffer) -> bool:
    """Arrow's buffers may say that they are, but nothing writes to them, so they are never worth a copy."""
    view = memoryview(buffer)
    return not view.readonly and not type(view.obj).__module__.startswith("pyarrow")
