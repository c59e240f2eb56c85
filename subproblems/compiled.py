"""Compiling kernels from their type annotations.

A kernel is compiled, or read from numba's disk cache, when its module is imported. So compilation never falls inside
a solve, and a read-only array from Ray or Arrow does not call for a second version.

The cache misses a change in a function that another file inlines: keep a kernel and its helpers in one file.
"""

import inspect
import typing
from collections.abc import Callable
from typing import Any, TypeVar

import numba

from slotwright.problem.arrays import Layout

F = TypeVar("F", bound=Callable[..., Any])

_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}
# Sums may be reordered, which vectorises them. Infinities keep their meaning, since they stand for "no limit".
_FAST = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: F) -> F:
    """A function that Python calls. Its arguments are scalars, `problem.arrays` types, or named tuples of these.

    The arrays in a named tuple must match their annotations exactly, in being writable or not.
    """
    hints = typing.get_type_hints(function, include_extras=True)
    signature = tuple(_numba_type(hints[name]) for name in inspect.signature(function).parameters)
    compiled = numba.njit(signature, cache=True, nogil=True, fastmath=_FAST, error_model="numpy")(function)
    compiled.__reduce_ex__ = lambda protocol: function.__name__  # by name: a shard would compile numba's own pickle
    return compiled


def inner(function: F) -> F:
    """A function that only kernels call. It must stand above them in their file, and neither make nor return an array.

    That lets it go without numba's reference counts, whose atomic updates can cost as much as a short loop.
    """
    return numba.njit(nogil=True, fastmath=_FAST, error_model="numpy", no_cpython_wrapper=True, _nrt=False)(function)


def _numba_type(hint: Any) -> Any:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if hasattr(hint, "_fields"):
        fields = typing.get_type_hints(hint, include_extras=True).values()
        return numba.types.BaseTuple.from_types([_numba_type(each) for each in fields], hint)
    layout: Layout = hint.__metadata__[0]
    return numba.types.Array(getattr(numba, layout.dtype), layout.dimensions, "C", readonly=not layout.writable)
