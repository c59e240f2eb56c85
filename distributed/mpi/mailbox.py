"""A rank's messages. MPI's own waiting spins a core, so all waiting here polls and sleeps."""

import threading
import time
from collections.abc import Callable
from typing import Any

# Longer sleeps use less CPU, and notice a message later.
_SLEEP_SHARE = 1 / 20  # of the wait so far, which therefore grows by this share at most
_LONGEST_SLEEP = 0.01  # seconds
_LONGEST_SLEEP_WHILE_SENDING = 0.0005  # a large message moves on only while its sender is inside MPI

_PROBES = 2  # a first probe may only make MPI take in what has arrived


class Mailbox:
    """Sends without waiting, and receives without spinning. Thread-safe.

    Attributes:
        world: The communicator, one of mpi4py's `pkl5`, which sends large buffers as they are, outside the pickle.
    """

    def __init__(self, world: Any, status: Any, any_source: int) -> None:
        self.world = world
        self._status = status
        self._any_source = any_source
        self._unfinished_sends: list[Any] = []
        self._lock = threading.Lock()

    def send(self, message: Any, rank: int, tag: int) -> None:
        """Begin to send a message."""
        with self._lock:
            self._unfinished_sends.append(self.world.isend(message, rank, tag))

    def poll(self, tag: int) -> tuple[int, Any] | None:
        """A sender and its message, if one is here."""
        with self._lock:
            self._unfinished_sends = [send for send in self._unfinished_sends if not send.test()[0]]
            for _ in range(_PROBES):
                message = self.world.improbe(self._any_source, tag, self._status)
                if message is not None:
                    return self._status.Get_source(), message.recv()
        return None

    def wait(self, tag: int, meanwhile: Callable[[], None] = lambda: None) -> tuple[int, Any]:
        """The next sender and its message. `meanwhile` is called before each sleep."""
        began = time.monotonic()
        while (received := self.poll(tag)) is None:
            meanwhile()
            longest_sleep = _LONGEST_SLEEP_WHILE_SENDING if self._unfinished_sends else _LONGEST_SLEEP
            time.sleep(min(_SLEEP_SHARE * (time.monotonic() - began), longest_sleep))
        return received

    def flush(self) -> None:
        """Wait until all has been sent."""
        with self._lock:
            while self._unfinished_sends:
                self._unfinished_sends.pop().wait()
