"""Standard output and error that may be closed or full. What cannot be shown is dropped, and the work goes on."""

import contextlib
import errno
import os
import sys
from typing import Any, TextIO


class Forgiving:
    """A text stream whose writes never fail. It keeps the first failure, and goes on trying."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream  # None in a process that was started without it
        self.failure: OSError | None = None

    def write(self, text: str) -> int:
        """Write what can be written."""
        self._attempt("write", text)
        return len(text)

    def flush(self) -> None:
        """Flush what can be flushed."""
        self._attempt("flush")

    def isatty(self) -> bool:
        """Whether there is a terminal to write to."""
        return self._is_open() and bool(self._attempt("isatty"))

    def reader_left(self) -> bool:
        """Whether the failure was that of a closed pipe, for which Windows has a number of its own."""
        if self.failure is None:
            return False
        return self.failure.errno == errno.EPIPE or (sys.platform == "win32" and self.failure.errno == errno.EINVAL)

    def finish(self) -> None:
        """Flush, and drop what is left: Python would try it again as it exits, and change the exit status."""
        self.flush()
        if self.failure is not None and self._stream is not None:
            with contextlib.suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def _is_open(self) -> bool:
        return self._stream is not None and not getattr(self._stream, "closed", False)

    def _attempt(self, method: str, *arguments: str) -> object:
        if not self._is_open():
            return None
        try:
            return getattr(self._stream, method)(*arguments)
        except OSError as error:
            self.failure = self.failure or error
            return None


def note(text: str) -> None:
    """A line on standard error, if that can be written."""
    stream = Forgiving(sys.stderr)
    stream.write(f"{text}\n")
    stream.flush()
