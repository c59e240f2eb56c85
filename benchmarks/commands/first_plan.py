"""The first plan after installing: the whole command, with no kernel compiled."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from slotwright import examples
from slotwright.benchmarks.figures import Figure
from slotwright.distributed.cores import cores_here

_TARGET = 12.0  # seconds, on two cores
_LARGEST = "surgical-day"  # in what it compiles


def run(quick: bool) -> Iterator[Figure]:
    """Each example is planned once, with an empty cache of its own."""
    note = f"whole process, on {cores_here()} cores, with an empty kernel cache"
    for name in [_LARGEST] if quick else examples.summaries():
        with tempfile.TemporaryDirectory() as folder:
            problem = examples.write(name, Path(folder, name))
            command = [sys.executable, "-m", "slotwright", "plan", str(problem)]
            empty_cache = {"NUMBA_CACHE_DIR": folder, "TMPDIR": folder}
            began = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True, env=os.environ | empty_cache)
            seconds = time.perf_counter() - began
        yield Figure(f"the first plan, {name}", seconds, "s", at_most=_TARGET, note=note)
