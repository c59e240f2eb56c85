"""Ctrl-C and SIGTERM: the first asks a job to finish with what it has, and a second Ctrl-C aborts it."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

SIGNALS = (signal.SIGINT, signal.SIGTERM)
_ECHO = 0.2  # seconds: a launcher that passes on a signal which also reached us directly has not pressed twice


class Relay:
    """The coordinator's end of a `Link`."""

    def __init__(self, on_event: Callable[[Any], None]) -> None:
        self._on_event = on_event
        self._callbacks: list[Callable[[], None]] = []
        self._interrupted = False

    def emit(self, event: Any) -> None:
        self._on_event(event)

    def on_interrupt(self, callback: Callable[[], None]) -> None:
        self._callbacks.append(callback)
        if self._interrupted:
            self.interrupt()

    def interrupt(self) -> None:
        # No lock, since a signal handler may run inside either method. Popping gives each callback to one caller.
        self._interrupted = True
        while True:
            try:
                callback = self._callbacks.pop(0)
            except IndexError:
                return
            callback()


@contextmanager
def caught(interrupt: Callable[[], None]) -> Iterator[None]:
    """Call `interrupt` on the first signal. Only the main thread can catch signals: in any other, do nothing."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    first: list[float] = []

    def handle(number: int, frame: object) -> None:
        if not first:
            first.append(time.monotonic())
            interrupt()
        elif number == signal.SIGINT and time.monotonic() - first[0] > _ECHO:
            raise KeyboardInterrupt

    before = {number: signal.signal(number, handle) for number in SIGNALS}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
