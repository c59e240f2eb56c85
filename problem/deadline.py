"""When work must stop, in a form that can be sent to any shard."""

import math
import time
import uuid
from dataclasses import dataclass, replace
from typing import Any

_zero: dict[str, float] = {}  # by run: this process's monotonic time when the run's clock started
_interrupted: dict[str, float] = {}  # by run: this process's monotonic time when it heard of the interrupt


@dataclass(frozen=True)
class Deadline:
    """A moment on a run's clock.

    Machines' clocks need not agree: each process anchors the run's clock when it first hears of it.
    """

    run: str
    at: float  # seconds on the run's clock
    grace: float = 0.0  # seconds for which work may go on after an interrupt

    @staticmethod
    def after(seconds: float = math.inf) -> "Deadline":
        """Start the clock of a new run, which may take this long."""
        run = uuid.uuid4().hex
        _zero[run] = time.monotonic()
        return Deadline(run, seconds)

    def elapsed(self) -> float:
        """The seconds on the run's clock."""
        return time.monotonic() - _zero[self.run]

    def left(self) -> float:
        """The seconds until the deadline or, after an interrupt, until its grace ends. Never negative."""
        left = self.at - self.elapsed()
        if self.interrupted():
            left = min(left, _interrupted[self.run] + self.grace - time.monotonic())
        return max(0.0, left)

    def passed(self) -> bool:
        """Whether work must stop, by the clock or by an interrupt."""
        return self.left() <= 0

    def within(self, seconds: float) -> "Deadline":
        """This deadline, or `seconds` from now if that is sooner. An interrupt ends both."""
        return replace(self, at=min(self.at, self.elapsed() + seconds))

    def renewed(self, seconds: float) -> "Deadline":
        """`seconds` from now, even if this deadline is sooner. An interrupt ends both."""
        return replace(self, at=self.elapsed() + seconds)

    def extended(self, seconds: float, after_interrupt: float) -> "Deadline":
        """For the work that finishes a run: `seconds` later, and `after_interrupt` seconds after an interrupt."""
        return replace(self, at=self.at + seconds, grace=after_interrupt)

    def interrupt(self) -> None:
        """End the run in this process. `Shards.notify` carries the call to the others."""
        _interrupted.setdefault(self.run, time.monotonic())

    def interrupted(self) -> bool:
        """Whether this process has heard of an interrupt."""
        return self.run in _interrupted

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrive, (self.run, self.at, self.grace, self.elapsed(), self.interrupted())


def _arrive(run: str, at: float, grace: float, elapsed: float, interrupted: bool) -> Deadline:
    """Unpickle a deadline. The message that took least time on its way anchors the clock."""
    _zero[run] = min(_zero.get(run, math.inf), time.monotonic() - elapsed)
    if interrupted:
        _interrupted.setdefault(run, time.monotonic())
    return Deadline(run, at, grace)
