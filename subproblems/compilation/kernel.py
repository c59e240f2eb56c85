"""Kernels: functions that numba compiles from their type annotations.

A kernel has one signature, so a read-only array from Ray or Arrow does not call for a second version. It is read from
the disk cache when its module is imported. If it is not there, `compilers.compile_missing` compiles it before a solve's
clock starts; failing that, its first call does.
"""

import inspect
import pickle
import typing
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.serialize import dumps

from slotwright.problem.arrays import Layout
from slotwright.subproblems.compilation import cache as kernel_cache
from slotwright.subproblems.compilation.sources import fingerprint

F = TypeVar("F", bound=Callable[..., Any])

_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}
_OPTIONS = {
    "nogil": True,
    # Sums may be reordered, which vectorises them. Infinities keep their meaning, since they stand for "no limit".
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def kernel(function: F) -> F:
    """A function that Python calls. Its arguments are scalars, `problem.arrays` types, or named tuples of these.

    The arrays in a named tuple must match their annotations exactly, in being writable or not.
    """
    return _kernel(function)


def lean_kernel(function: F) -> F:
    """A `kernel` that makes no array, and so goes without numba's reference counts, like an `inner` function."""
    return _kernel(function, _nrt=False)


def strict_kernel(function: F) -> F:
    """A `kernel` whose arithmetic is done as written, for one that feeds its own rounding back over many steps.

    LLVM may compile a loop both with vectors and without, and choose by where its arrays lie in memory. With reordered
    arithmetic the two can round differently, so that equal calls give unequal results.
    """
    return _kernel(function, fastmath=False)


def _kernel(function: F, **options: Any) -> F:
    if numba.config.DISABLE_JIT:
        return function
    made = Kernel(function, **options)
    made.read_cache()
    return cast(F, made)


def inner(function: F) -> F:
    """A function that only kernels call. It must stand above them in their file, and neither make nor return an array.

    That lets it go without numba's reference counts, whose atomic updates can cost as much as a short loop.
    """
    return _inner(function)


def strict_inner(function: F) -> F:
    """An `inner` function of a `strict_kernel`."""
    return _inner(function, fastmath=False)


def _inner(function: F, **options: Any) -> F:
    if numba.config.DISABLE_JIT:
        return function
    options = {**_OPTIONS, **options, "no_cpython_wrapper": True, "_nrt": False, "nopython": True, "boundscheck": None}
    return cast(F, _InnerFunction(function, locals={}, targetoptions=options))


class _InnerFunction(CPUDispatcher):
    """numba would compile a function anew for each constant argument. LLVM folds those when it inlines."""

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """numba calls this when it compiles a call of the function."""
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), keywords)


class Kernel(CPUDispatcher):
    """numba's dispatcher, held to one signature, with `kernel_cache` in place of numba's own cache.

    That one ends a run if it is damaged or cannot be written, hangs on a folder that Windows denies, and misses a
    change in a function that is inlined from another file.
    """

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        super().__init__(function, locals={}, targetoptions={**_OPTIONS, **options, "nopython": True})
        hints = typing.get_type_hints(function, include_extras=True)
        self.declared = tuple(_numba_type(hints[name]) for name in inspect.signature(function).parameters)
        self.entry = kernel_cache.Entry(function, fingerprint(self, self.declared))
        self.sealed = b""  # the machine code as the cache holds it, if this process compiled it

    @property
    def ready(self) -> bool:
        """Whether a call would run at once."""
        return bool(self.overloads)

    def read_cache(self) -> bool:
        """Take the machine code from the disk, if it is there and sound. Returns whether the kernel is ready."""
        return self.ready or any(self.adopt(sealed) for sealed in self.entry.stored())

    def adopt(self, sealed: bytes) -> bool:
        """Take machine code that any process compiled, unless it is damaged or of other sources."""
        code = self.entry.unseal(sealed)
        if code is None:
            return False
        with global_compiler_lock:
            if self.ready:
                return True
            self.targetctx.refresh()
            try:
                result = CompileResult._rebuild(self.targetctx, *pickle.loads(code))
            except Exception:  # whatever is wrong with it, compiling mends
                return False
            self.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
            self.add_overload(result)
            self.disable_compile()
        return True

    def load(self) -> None:
        """Make the kernel ready: from the cache, or else by compiling it in this process."""
        with global_compiler_lock:
            if self.read_cache():
                return
            self.compile(self.declared)
            self.disable_compile()
            result = self.overloads[self.declared]
            if not result.library.has_dynamic_globals:  # which are addresses in this process
                self.sealed = self.entry.seal(dumps(result._reduce()))
                self.entry.store(self.sealed)

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """numba calls this when it compiles another kernel that calls this one."""
        self.load()
        return super().get_call_template(arguments, keywords)

    def _compile_for_args(self, *arguments: Any, **keywords: Any) -> "Kernel":
        """numba calls this at a call of a kernel that is not ready, and passes the call on to what it returns."""
        self.load()
        return self

    def __reduce_ex__(self, protocol: Any) -> str:
        """By name: a shard would compile numba's own pickle."""
        return str(self.__name__)


def _numba_type(hint: Any) -> Any:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if hasattr(hint, "_fields"):
        fields = typing.get_type_hints(hint, include_extras=True).values()
        return numba.types.BaseTuple.from_types([_numba_type(field) for field in fields], hint)
    layout: Layout = hint.__metadata__[0]
    return numba.types.Array(getattr(numba, layout.dtype), layout.dimensions, "C", readonly=not layout.writable)
