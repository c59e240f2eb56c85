"""What a kernel's machine code is made from, and which kernels a module can reach."""

import functools
import hashlib
import inspect
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.extending import is_jitted


def fingerprint(kernel: Any, signature: tuple[Any, ...]) -> bytes:
    """A hash that changes with whatever would change the machine code, in whichever file it stands."""
    versions = (numba.__version__, llvmlite.__version__, np.__version__)
    settings = (int(numba.config.OPT), numba.config.BOUNDSCHECK)
    parts = [repr(versions), repr(settings), *map(_layout, signature)]
    for name, value in _ingredients(kernel).items():
        parts.append(f"{name}: {_described(value)}")
    return hashlib.sha256("\n".join(parts).encode()).digest()


def weight(kernel: Any) -> int:
    """The bytecode of a kernel and of all that it calls: a guess at how long it takes to compile."""
    return sum(len(value.py_func.__code__.co_code) for value in _ingredients(kernel).values() if is_jitted(value))


def values_within(modules: Iterable[ModuleType]) -> Iterator[Any]:
    """The globals of these modules, and of all in the same package from which they take a function or a class."""
    waiting = list(modules)
    seen = {module.__name__ for module in waiting}
    packages = {name.partition(".")[0] for name in seen}
    while waiting:
        for value in list(vars(waiting.pop()).values()):
            yield value
            home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
            if home in sys.modules and home not in seen and home.partition(".")[0] in packages:
                seen.add(home)
                waiting.append(sys.modules[home])


def _ingredients(kernel: Any) -> dict[str, Any]:
    """By name: the kernel, and the globals that it and the functions that it calls read. numba freezes them all."""
    package = kernel.__module__.partition(".")[0]
    found = {f"{kernel.__module__}.{kernel.__name__}": kernel}
    waiting = [kernel]
    while waiting:
        function = _python_function(waiting.pop())
        if function is None or function.__module__.partition(".")[0] != package:
            continue
        names = list(_names(function.__code__))
        scopes = [function.__globals__]
        for scope in scopes:  # grows by the modules whose attributes may be read
            for name in names:
                key = f"{scope['__name__']}.{name}"
                if name not in scope:
                    continue
                value = scope[name]
                if isinstance(value, ModuleType):
                    if value.__name__.partition(".")[0] == package and not any(vars(value) is own for own in scopes):
                        scopes.append(vars(value))
                elif key not in found:
                    found[key] = value
                    waiting.append(value)
    return found


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _python_function(value: Any) -> FunctionType | None:
    """Of a kernel, an inner function or an intrinsic."""
    function = inspect.unwrap(value) if callable(value) else None
    return function if isinstance(function, FunctionType) else None


def _described(value: Any) -> str:
    """The same in every process: no address, and no set in the order of its hashes."""
    function = _python_function(value)
    if function is not None:
        options = getattr(value, "targetoptions", {})
        return f"{_file_hash(function.__code__.co_filename)} {_described(options)}"
    if isinstance(value, dict):
        return _described(set(map(_described, value.items())))
    if isinstance(value, set):
        return repr(sorted(map(_described, value)))
    if isinstance(value, tuple):
        return repr([_described(item) for item in value])
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.tolist()}"
    if isinstance(value, int | float | str | np.generic):
        return repr(value)
    return f"{type(value).__name__} {getattr(value, '__name__', '')} {getattr(value, '_fields', '')}"


def _layout(numba_type: Any) -> str:
    """numba's name for a named tuple leaves out the names of its fields."""
    if not isinstance(numba_type, numba.types.BaseNamedTuple):
        return str(numba_type)
    return f"{numba_type.fields} {[_layout(field) for field in numba_type]}"


@functools.cache
def _file_hash(path: str) -> str:
    try:
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()
    except OSError:  # an install without sources changes only with its version
        return str(getattr(sys.modules["slotwright"], "__version__", ""))
