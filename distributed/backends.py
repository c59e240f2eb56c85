"""What all back ends have in common: a job, where it runs, and what comes back. `dispatch.run` runs one."""

import importlib.util
import signal
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, Protocol, TypeVar

from slotwright.distributed.shards import Shards
from slotwright.distributed.tree import chosen_fan_out

R = TypeVar("R")
Backend = Literal["local", "ray", "mpi"]
OnEvent = Callable[[Any], None]


class Link(Protocol):
    """A job's line to whoever called it."""

    def emit(self, event: Any) -> None:
        """Pass an event that pickles to the caller's `on_event`. Events arrive in order."""

    def on_interrupt(self, callback: Callable[[], None]) -> None:
        """Have `callback` called on Ctrl-C or SIGTERM, at once if that has come already. It must be quick."""


Job = Callable[[Shards, Link], R]
"""Runs on the coordinator, so it pickles. It starts again if the coordinator is lost."""


@dataclass(frozen=True)
class Where:
    """The machines that a job is to run on.

    Attributes:
        backend: What provides the shards.
        workers: How many shards. None means one for each core, or rank, that there is.
        address: HOST:PORT of a running Ray cluster. Without one, Ray starts a private cluster.
        fan_out: The most nodes of the workers' tree that one process talks to.
    """

    backend: Backend = "local"
    workers: int | None = None
    address: str | None = None
    fan_out: int = field(default_factory=chosen_fan_out)


@dataclass(frozen=True)
class Ran(Generic[R]):
    """A job that has finished.

    Attributes:
        value: What it returned.
        backend: Where it ran.
        workers: How many shards it began with.
        startup_seconds: How long the machines took to get ready.
    """

    value: R
    backend: Backend
    workers: int
    startup_seconds: float


class ClusterError(Exception):
    """The machines failed, not the job."""


def why_no_ray() -> str | None:
    """Why the Ray back end cannot run on this machine, as a clause. None if it can."""
    if not hasattr(signal, "pthread_sigmask"):  # Ray's processes are contained by POSIX's signals and sessions
        return "Slotwright does not run Ray on Windows"
    if importlib.util.find_spec("ray") is None:
        return "Ray is not installed (it comes with Slotwright on Linux and on ARM Macs, up to Python 3.14)"
    return None
