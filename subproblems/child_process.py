"""Work that cannot read a deadline, run in a process of its own so that it can be ended.

HiGHS has such stretches: it calls nobody back during presolve or a MILP's first LP, and on a large program these last
from seconds to minutes. Starting the process takes about a second, so small programs are not worth it.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Generator
from contextlib import suppress
from typing import IO, Any

from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import SolverError

Send = Callable[[Any], None]

_POLL = 0.02  # seconds between looks at the deadline


def messages(work: Callable[[Send], None], deadline: Deadline) -> Generator[Any, None, None]:
    """What `work(send)` sends, until it returns or the deadline passes. What it raises is raised here.

    `work` and its messages must pickle. Closing the generator ends the process.
    """
    if deadline.passed():
        return
    command = [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve()"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    # In its own session it is spared the terminal's Ctrl-C, which this process answers.
    process = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, start_new_session=True
    )
    inbox: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
    courier = threading.Thread(target=_carry, args=(pickle.dumps(work), process, inbox), daemon=True)
    courier.start()
    try:
        yield from _received(inbox, deadline)
    finally:
        process.kill()
        courier.join()
        with suppress(OSError):  # part of the work may still wait to be written
            process.__exit__(None, None, None)
        process.wait()


def _received(inbox: "queue.SimpleQueue[tuple[str, Any]]", deadline: Deadline) -> Generator[Any, None, None]:
    while not (deadline.passed() and inbox.empty()):
        try:
            kind, content = inbox.get(timeout=_POLL)
        except queue.Empty:
            continue
        if kind == "message":
            yield content
        elif kind == "error":
            raise content
        elif kind == "lost" and not deadline.passed():
            raise SolverError("The process that ran HiGHS has ended, perhaps for lack of memory. Use fewer scenarios.")
        else:
            return


def _carry(work: bytes, process: "subprocess.Popen[bytes]", inbox: "queue.SimpleQueue[tuple[str, Any]]") -> None:
    """Both directions can block, so this has a thread of its own."""
    assert process.stdin is not None
    assert process.stdout is not None
    try:
        process.stdin.write(work)
        process.stdin.flush()
        while True:
            inbox.put(pickle.load(process.stdout))
    except (OSError, EOFError, pickle.UnpicklingError):
        inbox.put(("lost", None))


def _serve() -> None:
    # A scheduler signals every process of a job. The parent decides when this one ends.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    outbox = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints stays out of the messages
    lock = threading.Lock()

    def post(kind: str, content: Any) -> None:
        with lock:
            outbox.write(pickle.dumps((kind, content)))
            outbox.flush()

    try:
        work = pickle.load(sys.stdin.buffer)
        threading.Thread(target=_end_with, args=(sys.stdin.buffer,), daemon=True).start()
        work(lambda message: post("message", message))
        post("done", None)
    except Exception as error:
        post("error", error)
    finally:
        os._exit(0)


def _end_with(parent: IO[bytes]) -> None:
    """The pipe closes when the parent ends, however it ends."""
    parent.read()
    os._exit(0)
