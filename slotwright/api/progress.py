"""Live progress, on standard error."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, TextIO, cast

from slotwright.api.streams import Forgiving, note

if TYPE_CHECKING:
    from slotwright.masters.search import Progress

_LOG_INTERVAL = 2.0  # seconds between the lines of a log


class Display:
    """Where a run reports how far it is. This one shows nothing."""

    def stage(self, text: str) -> None:
        """Say what is being done, before there is progress to show."""

    def update(self, progress: "Progress") -> None:
        """Show the search's best plan and bound."""

    def count(self, done: int, total: int, noun: str) -> None:
        """Show how many of a batch's items are done."""
        self.stage(f"{done:,} of {total:,} {noun} done")


class _Logged(Display):
    """A line now and then, for a batch job's log."""

    def __init__(self) -> None:
        self._last_shown_at = -math.inf

    def count(self, done: int, total: int, noun: str) -> None:
        if done:
            note(f"{done:,} of {total:,} {noun} done")

    def update(self, progress: "Progress") -> None:
        if math.isfinite(progress.objective) and progress.seconds - self._last_shown_at >= _LOG_INTERVAL:
            self._last_shown_at = progress.seconds
            note(_line(progress, progress.seconds))


class _Live(Display):
    """One line that rewrites itself."""

    def __init__(self) -> None:
        self._stage = ""
        self._latest: tuple[Progress, float] | None = None  # with the search's start, so the time runs on

    def stage(self, text: str) -> None:
        self._stage = text

    def update(self, progress: "Progress") -> None:
        began = time.monotonic() - progress.seconds
        self._latest = (progress, began)

    def __rich__(self) -> str:
        if self._latest is None:
            return f"{self._stage} ..."
        progress, began = self._latest
        return f"{_line(progress, time.monotonic() - began)}   [dim]Ctrl-C keeps the best plan[/dim]"


_elsewhere: ContextVar[Display | None] = ContextVar("display", default=None)


@contextmanager
def reporting_to(display: Display) -> Iterator[None]:
    """Within the block, runs report to this display, and not to standard error."""
    earlier = _elsewhere.set(display)
    try:
        yield
    finally:
        _elsewhere.reset(earlier)


@contextmanager
def progress_display(wanted: bool) -> Iterator[Display]:
    """On a terminal a live line, and elsewhere a line now and then. What cannot be shown is dropped."""
    if (elsewhere := _elsewhere.get()) or not wanted:
        yield elsewhere or Display()
        return
    stream = Forgiving(sys.stderr)
    if not stream.isatty():
        yield _Logged()
        return
    from rich.console import Console
    from rich.live import Live

    display = _Live()
    console = Console(file=cast(TextIO, stream), highlight=False)
    with Live(display, console=console, transient=True, redirect_stdout=False):
        yield display


def _line(progress: "Progress", seconds: float) -> str:
    if math.isinf(progress.objective):
        return f"no plan yet   bound {progress.bound:.6g}   {seconds:.1f} s"
    return f"best plan {progress.objective:.6g}   bound {progress.bound:.6g}   gap {progress.gap:.2%}   {seconds:.1f} s"
