"""Ending the processes that a host process started, and no others."""

import contextlib
import os
import signal
import time

import psutil


def end_session(leader: int) -> None:
    """Kill every process of the session that `leader` began, but the caller, and wait until they are gone.

    Ray's workers leave their process group, and orphans their parent, but all stay in the session. Its number cannot
    go to another process while any of them lives.
    """
    until = time.monotonic() + 10
    while (members := _living(leader)) and time.monotonic() < until:
        for pid in members:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        time.sleep(0.01)


def _living(session: int) -> list[int]:
    members = []
    for pid in psutil.pids():
        with contextlib.suppress(OSError, psutil.Error):
            if pid not in (0, os.getpid()) and os.getsid(pid) == session and psutil.Process(pid).status() != "zombie":
                members.append(pid)
    return members
