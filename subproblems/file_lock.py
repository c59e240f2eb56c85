"""A lock on an open file, on any system. It is let go when the process ends, however it ends."""

import sys
from typing import IO


def try_lock(file: IO[bytes]) -> bool | None:
    """Whether the lock was taken, without waiting. None if the file system has no locks."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        return None
    return True
