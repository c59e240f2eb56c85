"""Compiled kernels on disk, a file each. The cache is optional: nothing here raises because of the disk.

A kernel is read from the first folder that has a sound copy, and written to the first that takes it:

1. `NUMBA_CACHE_DIR` if that is set. Otherwise `__pycache__` beside its source, and then the user's cache folder.
2. A folder of the user's own among the temporary files, except on Windows, where its owner is not checked.

The files hold code that is run, so a folder that the user did not name must be closed to others. `tempfile` is not
used: on Windows it tries two thousand million names in a folder that the access list denies.
"""

import contextlib
import functools
import hashlib
import os
import stat
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numba
from numba.core.registry import cpu_target

from slotwright.subproblems.file_lock import try_lock

_SEAL = hashlib.sha256().digest_size
_LARGE_KERNEL = 500_000  # bytes
_PATIENCE = 120.0  # seconds to wait for another process's compiling; it may have been suspended
_POLL = 0.05  # seconds between tries of the lock


@dataclass(frozen=True)
class _Folder:
    path: Path
    private: Path | None = None  # itself or a parent, which must be closed to other users

    def trusted(self) -> bool:
        if self.private is None or sys.platform == "win32":
            return True
        status = self.private.lstat()
        return stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o077

    def make(self) -> None:
        if self.private is not None:
            self.private.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not self.trusted():
            raise PermissionError(f"{self.private} is open to other users")
        self.path.mkdir(parents=True, exist_ok=True)

    @contextlib.contextmanager
    def draft(self, contents: bytes) -> Iterator[Path]:
        """A new file, which is deleted unless it has been moved. Raises `OSError` if the folder does not take it."""
        self.make()
        path = self.path / f"{uuid.uuid4().hex[:16]}.tmp"
        try:
            with path.open("xb") as file:
                file.write(contents)
            yield path
        finally:
            with contextlib.suppress(OSError):
                path.unlink()


class Entry:
    """One kernel's place in the cache. Its file begins with a seal: a hash of the fingerprint and the machine code.

    So one test finds both a stale file and a damaged one, which LLVM would crash on.
    """

    def __init__(self, function: Callable[..., Any], fingerprint: bytes) -> None:
        source = Path(function.__code__.co_filename).absolute()
        self.fingerprint = fingerprint
        self._name = f"{source.stem}.{function.__name__}.{_machine()}.nbc"
        self._sources = source.parent

    def seal(self, code: bytes) -> bytes:
        """The contents of the file for this machine code."""
        return hashlib.sha256(self.fingerprint + _machine().encode() + code).digest() + code

    def unseal(self, sealed: bytes) -> bytes | None:
        """The machine code, or None if the file is stale or damaged."""
        code = sealed[_SEAL:]
        return code if self.seal(code) == sealed else None

    def stored(self) -> Iterator[bytes]:
        """The contents of each file that can be read, sound or not."""
        for folder in _folders(self._sources):
            with contextlib.suppress(OSError):
                if folder.trusted():
                    yield (folder.path / self._name).read_bytes()

    def store(self, sealed: bytes) -> None:
        """Write the file whole or not at all, if any folder takes it."""
        for folder in _folders(self._sources):
            with contextlib.suppress(OSError), folder.draft(sealed) as draft:
                draft.replace(folder.path / self._name)
                return


@contextlib.contextmanager
def turn_to_compile(give_up: Callable[[], bool]) -> Iterator[bool]:
    """Wait until no other process compiles for this cache, and keep the others waiting. Yields whether they will."""
    file = _lock_file()
    if file is None:
        yield False
        return
    with file:  # closing it frees the lock, and so does the end of the process
        until = time.monotonic() + _PATIENCE
        locked = try_lock(file)
        while locked is False and time.monotonic() < until and not give_up():
            time.sleep(_POLL)
            locked = try_lock(file)
        yield bool(locked)


def _lock_file() -> IO[bytes] | None:
    """None if no folder has room for a kernel: then nobody gains by waiting for another's work."""
    for folder in _folders(Path(__file__).absolute().parent):
        with contextlib.suppress(OSError), folder.draft(bytes(_LARGE_KERNEL)):
            return (folder.path / f"compiling.{_machine()}.lock").open("ab")
    return None


def _folders(sources: Path) -> Iterator[_Folder]:
    own = f"{sources.name}-{_short_hash(os.fsencode(sources))}"  # so that two installs do not replace each other's
    if numba.config.CACHE_DIR:
        yield _Folder(Path(numba.config.CACHE_DIR, own))
    else:
        yield _Folder(sources / "__pycache__")
        caches = _user_caches()
        if caches.is_absolute():
            private = caches / "slotwright-kernels"
            yield _Folder(private / own, private)
    if sys.platform != "win32":
        private = Path(os.environ.get("TMPDIR") or "/tmp", f"slotwright-kernels-{os.getuid()}")
        yield _Folder(private / own, private)


def _user_caches() -> Path:
    """A relative path if the user has no home."""
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA", ""))
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser(usual))


@functools.cache
def _machine() -> str:
    """Names the Python and the processor, so that the unlike nodes of a cluster can share a folder."""
    processor = cpu_target.target_context.codegen().magic_tuple()
    return _short_hash(repr((sys.implementation.cache_tag, getattr(sys, "abiflags", ""), processor)).encode())


def _short_hash(text: bytes) -> str:
    return hashlib.sha256(text).hexdigest()[:10]
