"""Compiling kernels side by side. numba compiles one at a time in a process, so each core gets a child process.

A child runs `compiler_process`, and nothing of the user's program, so a script needs no main guard. It sends the
machine code back through its pipe, so no disk is needed. What a child fails to compile, this process compiles.
"""

import contextlib
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable
from types import ModuleType

from slotwright.subproblems.compilation.cache import turn_to_compile
from slotwright.subproblems.compilation.compiler_process import code_in, request
from slotwright.subproblems.compilation.kernel import Kernel
from slotwright.subproblems.compilation.sources import values_within, weight

_MOST_CHILDREN = 8  # each takes about 300 MB, and with more the slowest kernel alone sets the time
_MOST_WITHOUT_LOCK = 2  # every worker on the machine may be compiling too
_POLL = 0.1  # seconds between looks at whether to give up
_CHILD = f"import sys; sys.path[:] = sys.argv[1:]; from {request.__module__} import serve; serve()"

_Answers = queue.SimpleQueue[tuple["_Child", bytes | None]]


def kernels_of(modules: Iterable[ModuleType]) -> list[Kernel]:
    """The kernels of these modules and of those that they import from."""
    return list(dict.fromkeys(value for value in values_within(modules) if isinstance(value, Kernel)))


def compile_missing(kernels: Iterable[Kernel], cores: int, give_up: Callable[[], bool] = lambda: False) -> None:
    """Make these kernels ready, unless `give_up` comes true. Of the processes that share a cache, one does the work."""
    missing = [kernel for kernel in kernels if not kernel.ready]
    if not missing:
        return
    with turn_to_compile(give_up) as alone:
        missing = [kernel for kernel in missing if not kernel.read_cache()]
        most = _MOST_CHILDREN if alone else _MOST_WITHOUT_LOCK
        if sys.executable and not getattr(sys, "frozen", False):  # or the executable is no Python
            _in_children(missing, min(cores, most, len(missing)), give_up)
        for kernel in missing:
            if not give_up():
                kernel.load()


def _in_children(kernels: list[Kernel], count: int, give_up: Callable[[], bool]) -> None:
    waiting = sorted(kernels, key=weight)  # the heaviest is taken first, so that the children end together
    answers: _Answers = queue.SimpleQueue()
    busy: dict[_Child, Kernel] = {}

    def employ(child: _Child) -> None:
        if waiting:
            busy[child] = waiting.pop()
            child.ask(busy[child])

    with contextlib.ExitStack() as children:
        for _ in range(count):
            try:
                child = _Child(answers)
            except OSError:
                break
            children.callback(child.end)
            employ(child)
        while busy and not give_up():
            try:
                child, sealed = answers.get(timeout=_POLL)
            except queue.Empty:
                continue
            kernel = busy.pop(child, None)
            if kernel is not None and sealed is not None:
                employ(child)
                kernel.adopt(sealed)


class _Child:
    """A process that compiles what it is asked. It answers None when it has ended."""

    def __init__(self, answers: _Answers) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", _CHILD, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # a kernel that does not compile shows its error when this process tries it
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        threading.Thread(target=self._listen, args=(answers,), daemon=True).start()

    def ask(self, kernel: Kernel) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):
            self._process.stdin.write(request(kernel))
            self._process.stdin.flush()

    def end(self) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        self._process.kill()
        self._process.wait()

    def _listen(self, answers: _Answers) -> None:
        assert self._process.stdout is not None
        try:
            with self._process.stdout as lines:
                for line in lines:
                    sealed = code_in(line)
                    if sealed is not None:
                        answers.put((self, sealed))
        finally:
            answers.put((self, None))
