"""A rank's messages. MPI's own waiting spins a core, so all waiting here polls and sleeps."""

import threading
import time
from collections.abc import Callable
from typing import Any

# Longer sleeps use less CPU, and notice a message later.
_SLEEP_SHARE = 1 / 20  # of the wait so far, which therefore grows by this share at most
_LONGEST_SLEEP = 0.01  # seconds
_LONGEST_SLEEP_IN_A_ROUND = 0.001  # awaiting replies, since each level of the tree adds its delay to the round
_LONGEST_SLEEP_WHILE_SENDING = 0.0005  # a large message moves on only while its sender is inside MPI
_SLEEP_WHILE_RECEIVING = 0.00005  # its sender may be waiting for this very core
_SLEEP_FOR_EACH_CROWDING = 0.0001  # the shortest, for each further rank on a core: polling must leave them the core

_PROBES = 2  # a first probe may only make MPI take in what has arrived


class Mailbox:
    """Sends without waiting, and receives without spinning. Thread-safe.

    Attributes:
        world: The communicator, one of mpi4py's `pkl5`, which sends large buffers as they are, outside the pickle.
    """

    def __init__(self, world: Any, status: Any, any_source: int, ranks_a_core: float) -> None:
        self._shortest_sleep = _SLEEP_FOR_EACH_CROWDING * max(0.0, ranks_a_core - 1)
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
        if self._unfinished_sends:
            self._is_sending()
        matched = self._match(tag)
        if matched is None:
            return None
        sender, receiving = matched
        while True:
            with self._lock:
                has_arrived, message = receiving.test()
            if has_arrived:
                return sender, message
            time.sleep(_SLEEP_WHILE_RECEIVING)

    def wait(self, tag: int) -> tuple[int, Any]:
        """The next sender and its message."""
        return self._wait(tag, _LONGEST_SLEEP, self._shortest_sleep, lambda: None)

    def wait_in_round(self, tag: int, meanwhile: Callable[[], None] = lambda: None) -> tuple[int, Any]:
        """The same, for the few ranks that await replies. `meanwhile` is called before each sleep."""
        return self._wait(tag, _LONGEST_SLEEP_IN_A_ROUND, self._shortest_sleep, meanwhile)

    def flush(self) -> None:
        """Wait until all has been sent."""
        while self._is_sending():
            time.sleep(_LONGEST_SLEEP_WHILE_SENDING)

    def _match(self, tag: int) -> tuple[int, Any] | None:
        """Begin to receive a message, if one is here. Returns its sender, and MPI's request."""
        with self._lock:
            for _ in range(_PROBES):
                message = self.world.improbe(self._any_source, tag, self._status)
                if message is not None:
                    return self._status.Get_source(), message.irecv()
        return None

    def _wait(self, tag: int, longest: float, shortest: float, meanwhile: Callable[[], None]) -> tuple[int, Any]:
        began = time.monotonic()
        while (received := self.poll(tag)) is None:
            meanwhile()
            longest_now = _LONGEST_SLEEP_WHILE_SENDING if self._unfinished_sends else longest
            time.sleep(min(max(_SLEEP_SHARE * (time.monotonic() - began), shortest), longest_now))
        return received

    def _is_sending(self) -> bool:
        with self._lock:
            self._unfinished_sends = [send for send in self._unfinished_sends if not send.test()[0]]
            return bool(self._unfinished_sends)
