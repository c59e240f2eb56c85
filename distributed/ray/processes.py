"""Ending the processes that a host process started, and no others."""

import contextlib
import os
import signal
import time

import psutil

_DYING_SECONDS = 10.0  # a process that waits for a disk may outlast even SIGKILL
_POLL_SECONDS = 0.01


def end_session(leader: int) -> None:
    """Kill every process of the session that `leader` began, but the caller, and wait until they are gone.

    Ray's workers leave their process group, and orphans their parent, but all stay in the session. Its number cannot
    go to another process while any of them lives.
    """
    until = time.monotonic() + _DYING_SECONDS
    while (pids := _living(leader)) and time.monotonic() < until:
        for pid in pids:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        time.sleep(_POLL_SECONDS)


def _living(session: int) -> list[int]:
    pids = []
    for pid in psutil.pids():
        if pid in (0, os.getpid()):  # to `getsid`, 0 means this process too
            continue
        with contextlib.suppress(OSError, psutil.Error):
            if os.getsid(pid) == session and psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
                pids.append(pid)
    return pids
