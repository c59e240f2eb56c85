"""Ctrl-C and SIGTERM: the first asks a job to finish with what it has, and a second Ctrl-C aborts it."""

import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

SIGNALS = (signal.SIGINT, signal.SIGTERM)

# A launcher may pass on a signal that also reached us directly. A repeat this soon is not a second key press.
_ECHO_SECONDS = 0.2


class InProcessLink:
    """A `Link` whose two ends are in one process."""

    def __init__(self, on_event: Callable[[Any], None]) -> None:
        self._on_event = on_event
        self._callbacks: list[Callable[[], None]] = []
        self._interrupted = False

    def emit(self, event: Any) -> None:
        """Pass the event on."""
        self._on_event(event)

    def on_interrupt(self, callback: Callable[[], None]) -> None:
        """Have `callback` called on an interrupt, at once if that has come already."""
        self._callbacks.append(callback)
        if self._interrupted:
            self.interrupt()

    def interrupt(self) -> None:
        """Call each callback that has not been called yet."""
        # No lock, since a signal handler may run inside either method. Popping gives each callback to one caller.
        self._interrupted = True
        while True:
            try:
                callback = self._callbacks.pop(0)
            except IndexError:
                return
            callback()


@contextmanager
def catching_signals(interrupt: Callable[[], None], signals: Sequence[int] = SIGNALS) -> Iterator[None]:
    """Call `interrupt` on the first signal. Only the main thread can catch signals: in any other, do nothing."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    first_signal_at: float | None = None

    def handle(number: int, frame: object) -> None:
        nonlocal first_signal_at
        if first_signal_at is None:
            first_signal_at = time.monotonic()
            interrupt()
        elif number == signal.SIGINT and time.monotonic() - first_signal_at > _ECHO_SECONDS:
            raise KeyboardInterrupt

    earlier_handlers = {number: signal.signal(number, handle) for number in signals}
    try:
        yield
    finally:
        for number, handler in earlier_handlers.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
