"""When work must stop, in a form that can be sent to any shard."""

import math
import time
import uuid
from dataclasses import dataclass, replace
from typing import Any

_zero: dict[str, float] = {}  # by run: this process's monotonic time when the run's clock started
_interrupted: set[str] = set()


@dataclass(frozen=True)
class Deadline:
    """Machines' clocks need not agree: each process anchors the run's clock when it first hears of it."""

    run: str
    at: float  # seconds on the run's clock

    @staticmethod
    def after(seconds: float = math.inf) -> "Deadline":
        run = uuid.uuid4().hex
        _zero[run] = time.monotonic()
        return Deadline(run, seconds)

    def elapsed(self) -> float:
        return time.monotonic() - _zero[self.run]

    def left(self) -> float:
        return 0.0 if self.interrupted() else max(0.0, self.at - self.elapsed())

    def passed(self) -> bool:
        return self.left() <= 0

    def within(self, seconds: float) -> "Deadline":
        """This deadline, or `seconds` from now if that is sooner. An interrupt ends both."""
        return replace(self, at=min(self.at, self.elapsed() + seconds))

    def renewed(self, seconds: float) -> "Deadline":
        """`seconds` from now, even if this deadline is sooner. An interrupt ends both."""
        return replace(self, at=self.elapsed() + seconds)

    def interrupt(self) -> None:
        """End the run in this process. `Shards.notify` carries the call to the others."""
        _interrupted.add(self.run)

    def interrupted(self) -> bool:
        return self.run in _interrupted

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrive, (self.run, self.at, self.elapsed(), self.interrupted())


def _arrive(run: str, at: float, elapsed: float, interrupted: bool) -> Deadline:
    _zero[run] = min(_zero.get(run, math.inf), time.monotonic() - elapsed)
    if interrupted:
        _interrupted.add(run)
    return Deadline(run, at)
