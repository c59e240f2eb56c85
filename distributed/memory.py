"""This process's peak memory, on any system."""

import contextlib
import re
import sys
from pathlib import Path

import psutil


def peak_memory() -> float:
    """The most resident memory so far, in MB."""
    with contextlib.suppress(OSError):  # on Linux, ru_maxrss starts at the parent's peak
        if found := re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text()):
            return int(found[1]) * 1024 / 1e6
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 1e6
    import resource

    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e6


def forget_peak() -> None:
    """Count the peak from here. Only Linux can."""
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")
