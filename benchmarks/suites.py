"""The suites that `slotwright bench` runs. Each is a module of this folder."""

import importlib
import platform
from collections.abc import Iterator, Sequence
from pathlib import Path

import psutil

from slotwright.benchmarks.figures import Figure
from slotwright.distributed.backends import cores_here
from slotwright.problem.errors import InputError

SUITES = {
    "rooms": "The default method on the days of Deng and Shen, beside HiGHS",
    "timing": "The kernel and the default method",
    "peers": "`timing` beside HiGHS and mpi-sppy",
    "sequence": "The 42 combinations of Shehadeh, Cohn and Epelman, beside their model (S)",
    "robust": "Lists of 50 and 100 appointments",
    "reading": "Large histories",
    "startup": "Whole commands",
    "deadlines": "How long every method runs past a short time limit, and past SIGTERM",
    "scale": "Two workers beside one, and the coordinator's memory",
    "bounding": "Algorithms 1 and 2 of Deng and Shen on two workers and on one",
    "paper-rooms": "The methods of Deng and Shen, and overtime with and without planned starts",
    "paper-timing": "The tables of Erdogan and Denton",
    "paper-sequence": "The three formulations of Shehadeh, Cohn and Epelman",
    "paper-robust": "The tables of Jiang, Shen and Zhang",
}
_MODULES = {"peers": "peers.suite", "scale": "scaling.suite", "bounding": "scaling.bounding"}
_QUICK = ("rooms", "timing", "peers", "sequence", "robust", "reading", "startup")


def chosen(names: Sequence[str], full: bool) -> Sequence[str]:
    names = [each.replace("_", "-") for each in names]
    if unknown := [each for each in names if each not in SUITES]:
        raise InputError(*(f'There is no suite "{each}". Choose from: {", ".join(SUITES)}.' for each in unknown))
    return names or (list(SUITES) if full else _QUICK)


def run(name: str, quick: bool) -> Iterator[Figure]:
    module = _MODULES.get(name, name.replace("paper-", "papers."))
    return importlib.import_module(f"slotwright.benchmarks.{module}").run(quick)


def machine() -> str:
    processor, listing = platform.processor() or platform.machine(), Path("/proc/cpuinfo")
    if listing.exists():
        names = (line.partition(":")[2].strip() for line in listing.read_text().splitlines() if "model name" in line)
        processor = next(names, processor)
    memory = psutil.virtual_memory().total / 2**30
    return f"{processor}, {cores_here()} cores, {memory:.0f} GiB, Python {platform.python_version()}"
