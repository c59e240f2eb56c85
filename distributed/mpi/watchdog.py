"""`python watchdog.py PID SECONDS MESSAGE` kills that process, unless its own standard input is closed in time."""

import os
import signal
import sys
import threading


def watch(pid: int, seconds: float, message: str) -> None:
    """Return once standard input ends, which it also does when the watched process dies."""
    timer = threading.Timer(seconds, _kill, (pid, message))
    timer.daemon = True
    timer.start()
    sys.stdin.read()


def _kill(pid: int, message: str) -> None:
    try:
        print(message, file=sys.stderr, flush=True)
    finally:
        os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    watch(int(sys.argv[1]), float(sys.argv[2]), sys.argv[3])
