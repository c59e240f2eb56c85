"""A child process of `compilers`. It reads the names of kernels, a line each, and answers with their machine code."""

import gc
import importlib
import itertools
import os
import queue
import secrets
import sys
import threading
from typing import Any

from numba.core import bytecode, codegen
from numba.core.registry import cpu_target
from numba.extending import register_jitable
from numba.np import arrayobj

from slotwright.subproblems.compilation.kernel import Kernel

_ANSWER = b"machine code: "  # tells an answer from whatever else an import may print


def request(kernel: Kernel) -> bytes:
    """The line that asks for a kernel."""
    return f"{kernel.__module__} {kernel.__name__}\n".encode()


def code_in(line: bytes) -> bytes | None:
    """The sealed machine code, if this line is a whole answer."""
    if line.startswith(_ANSWER) and line.endswith(b"\n"):
        return bytes.fromhex(line.removeprefix(_ANSWER).decode())
    return None


def serve() -> None:
    """Answer requests until the parent closes the pipe, or ends in whatever way."""
    requests: queue.SimpleQueue[str] = queue.SimpleQueue()
    _number_symbols_apart()
    _skip_needless_work()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    while True:
        module, name = requests.get().split()
        kernel = getattr(importlib.import_module(module), name)
        kernel.load()
        sealed = kernel.sealed or next(filter(kernel.entry.unseal, kernel.entry.stored()), b"")
        sys.stdout.buffer.write(b"\n" + _ANSWER + sealed.hex().encode() + b"\n")
        sys.stdout.buffer.flush()


def _listen(requests: queue.SimpleQueue[str]) -> None:
    # On Windows, a library that asks about standard input as it loads would hang while a thread reads from it.
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    with open(pipe, "rb", buffering=0) as lines:
        for line in lines:
            requests.put(line.decode())
    os._exit(0)


def _number_symbols_apart() -> None:
    """numba tells functions of one name apart by a counter, and the code of all children meets in one process."""
    bytecode.FunctionIdentity._unique_ids = itertools.count(secrets.randbits(48))


def _skip_needless_work() -> None:
    """Changes to numba that leave a kernel's arithmetic as it is. No code but ours runs in this process."""
    gc.disable()

    # numba imports all of scipy.linalg to see whether there is a BLAS, which no kernel calls.
    if "scipy.linalg" not in sys.modules:
        sys.modules["scipy.linalg"] = None  # type: ignore[assignment]
        cpu_target.target_context.refresh()
        del sys.modules["scipy.linalg"]

    # The message for a slice assignment of the wrong shape is formatted in compiled code, which takes seconds to make.
    @register_jitable
    def raise_plainly(source_shape: Any, slice_shape: Any) -> None:
        raise ValueError("cannot assign slice from input of different size")

    arrayobj.raise_with_shape_context = raise_plainly

    # numba builds a pipeline of passes for each function, also for the many that are only declared.
    optimise = codegen.CPUCodeLibrary._optimize_functions
    codegen.CPUCodeLibrary._optimize_functions = lambda library, module: optimise(library, _Definitions(module))


class _Definitions:
    """An LLVM module, seen without its declarations."""

    def __init__(self, module: Any) -> None:
        vars(self)["module"] = module
        vars(self)["functions"] = [function for function in module.functions if not function.is_declaration]

    def __getattr__(self, name: str) -> Any:
        return getattr(self.module, name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self.module, name, value)
