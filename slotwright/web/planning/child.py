"""The child process. It reads its request from standard input, and writes a line of JSON for each event."""

import _thread
import contextlib
import json
import os
import pickle
import signal
import sys
import threading
from typing import Any, TextIO

from slotwright.api.plan import plan
from slotwright.api.progress import Display, reporting_to
from slotwright.inputs.problem import load
from slotwright.masters.search import Progress
from slotwright.problem.errors import InputError, SlotwrightError
from slotwright.results.document import plain


class _Events(Display):
    """Tells the parent, for as long as it listens."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def send(self, **event: Any) -> None:
        with contextlib.suppress(OSError):
            print(json.dumps(plain(event)), file=self._stream, flush=True)

    def stage(self, text: str) -> None:
        self.send(stage=text)

    def update(self, progress: Progress) -> None:
        self.send(seconds=progress.seconds, objective=progress.objective, bound=progress.bound, gap=progress.gap)


def main() -> None:
    """Plan. Each further byte on standard input is a Ctrl-C. So is its end, lest this outlive the server."""
    events = _Events(os.fdopen(os.dup(1), "w"))
    os.dup2(2, 1)  # what libraries print is no event
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a server in the background passes on that it is ignored
    path, arguments = pickle.load(sys.stdin.buffer)
    try:
        threading.Thread(target=_interrupt_when_told, daemon=True).start()
        events.stage("Reading the problem")
        with reporting_to(events):
            result = plan(load(path), **arguments)
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        events.send(result=result.data)
    except InputError as error:
        events.send(faults=error.faults)
    except SlotwrightError as error:
        events.send(faults=[str(error)])
    except MemoryError:
        events.send(faults=["The machine ran out of memory. Use fewer scenarios, or more nodes."])
    except KeyboardInterrupt:
        pass
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)


def _interrupt_when_told() -> None:
    was_told = False
    while os.read(0, 1):
        was_told = True
        _interrupt()
    if not was_told:
        _interrupt()


def _interrupt() -> None:
    if sys.platform == "win32":
        _thread.interrupt_main()
    else:
        os.kill(os.getpid(), signal.SIGINT)


if __name__ == "__main__":
    main()
