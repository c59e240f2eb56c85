"""This process's peak memory and the machine's free memory, on any system."""

import contextlib
import re
import sys
from pathlib import Path

import psutil

_KILOBYTE = 1024  # as the kernel counts
_MEGABYTE = 1e6
_CONTAINER_LIMITS = (Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"))
_RESET_PEAK = "5"  # Linux's code for that in /proc/self/clear_refs


def peak_memory() -> float:
    """The most resident memory so far, in MB."""
    with contextlib.suppress(OSError):  # on Linux, ru_maxrss starts at the parent's peak
        found = re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
        if found:
            return int(found[1]) * _KILOBYTE / _MEGABYTE
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / _MEGABYTE
    import resource

    bytes_per_unit = 1 if sys.platform == "darwin" else _KILOBYTE
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / _MEGABYTE


def free_memory() -> float:
    """What new processes could take, in MB: on this machine, and within a container's limit."""
    free = psutil.virtual_memory().available
    for limit in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):  # there is none, or it says "max"
            free = min(free, int(limit.read_text()))
    return free / _MEGABYTE


def forget_peak() -> None:
    """Count the peak from here. Only Linux can."""
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text(_RESET_PEAK)
