"""The suites that `slotwright bench` runs. Each is a module that is imported only when it is run."""

import importlib
import platform
from collections.abc import Iterator, Sequence
from pathlib import Path

import psutil

from slotwright.benchmarks.figures import Figure
from slotwright.distributed.cores import cores_here
from slotwright.problem.errors import InputError

SUITES = {
    "convolution": "Whole days of 20 to 1,000 cases with an exact risk, and the convolution kernel",
    "rooms": "The method `columns` on the days of Deng and Shen, beside HiGHS",
    "timing": "The kernel and the default method",
    "peers": "`timing` beside HiGHS and mpi-sppy",
    "sequence": "The 42 combinations of Shehadeh, Cohn and Epelman, beside their model (S)",
    "robust": "Lists of 50 and 100 appointments",
    "lists": "Waiting lists of 2,500 and 25,000 patients, beside HiGHS, and on two workers",
    "reading": "Large histories",
    "forecast": "Learning from large histories with predictors",
    "startup": "Whole commands",
    "page": "Moves on the page's boards, through its server",
    "deadlines": "How long every method runs past a short time limit, and past SIGTERM",
    "scale": "Two workers beside one, and the coordinator's memory",
    "bounding": "Algorithms 1 and 2 of Deng and Shen on two workers and on one",
    "paper-rooms": "The methods of Deng and Shen, and overtime with and without planned starts",
    "devices-rooms": "The methods of Deng and Shen with one device off at a time, and the dual's bound by round",
    "paper-timing": "The tables of Erdogan and Denton",
    "paper-sequence": "The three formulations of Shehadeh, Cohn and Epelman",
    "paper-robust": "The tables of Jiang, Shen and Zhang",
    "devices-clinics": "The methods of the three one-server papers, with one device switched off at a time",
}
"""What each suite measures, by name."""

_MODULES = {
    "convolution": "models.convolution",
    "rooms": "models.rooms",
    "timing": "models.timing",
    "peers": "peers.suite",
    "sequence": "models.sequence",
    "robust": "models.robust",
    "lists": "models.lists",
    "reading": "commands.reading",
    "forecast": "commands.forecast",
    "startup": "commands.startup",
    "page": "commands.page",
    "deadlines": "commands.deadlines",
    "scale": "scaling.suite",
    "bounding": "scaling.bounding",
    "paper-rooms": "papers.rooms",
    "devices-rooms": "papers.rooms_devices",
    "paper-timing": "papers.timing",
    "paper-sequence": "papers.sequence",
    "paper-robust": "papers.robust",
    "devices-clinics": "papers.devices_clinics",
}
_QUICK = ("convolution", "rooms", "timing", "peers", "sequence", "robust", "reading", "startup")


def chosen(names: Sequence[str], full: bool) -> Sequence[str]:
    """The suites to run: those that are named, else all if `full`, else the quick ones."""
    if not names:
        return list(SUITES) if full else _QUICK
    names = [name.replace("_", "-") for name in names]
    faults = [f'There is no suite "{name}". Choose from: {", ".join(SUITES)}.' for name in names if name not in SUITES]
    if faults:
        raise InputError(*faults)
    return names


def run(name: str, quick: bool) -> Iterator[Figure]:
    """A suite's figures, each as soon as it is measured."""
    return importlib.import_module(f"slotwright.benchmarks.{_MODULES[name]}").run(quick)


def machine() -> str:
    """This machine, in a line."""
    memory = psutil.virtual_memory().total / 2**30
    return f"{_processor()}, {cores_here()} cores, {memory:.0f} GiB, Python {platform.python_version()}"


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    if listing.exists():
        for line in listing.read_text().splitlines():
            if "model name" in line:
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
