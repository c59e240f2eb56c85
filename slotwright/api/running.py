"""Where a command computes, and running its job there."""

import functools
import operator
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import cast

from slotwright.api.streams import note
from slotwright.distributed import dispatch
from slotwright.distributed.backends import Backend, ClusterError, Job, Link, OnEvent, R, Ran, Where, why_no_ray
from slotwright.distributed.cores import cores_here
from slotwright.distributed.mpi import launch
from slotwright.problem.errors import InputError, SolverError

__all__ = ["Job", "Link", "Ran", "Where", "run", "where"]

BACKENDS = ("local", "ray", "mpi")

# A slip of the finger must not start a thousand processes, but a small machine may try out a larger run.
_WORKERS_PER_CORE = 2
_WORKERS_ON_ANY_MACHINE = 16

_ADDRESS = re.compile(r"[A-Za-z0-9_.-]+:(?P<port>[0-9]{1,5})")
_PORTS = range(1, 65536)


class NoRayError(InputError):
    """Ray was asked for on a machine that cannot run it. `reason` says why, as a clause."""

    reason = ""


def where(backend: str | None = None, workers: int | None = None, address: str | None = None) -> Where:
    """Check the choice of machines. Call it before reading input: MPI ranks but the first serve here, then exit."""
    if backend is None:
        _warn_if_launched()
        backend = "local" if workers is None and address is None else "ray"
    if backend not in BACKENDS:
        raise InputError(f'There is no back end "{backend}". Choose from: {", ".join(BACKENDS)}.')
    ranks = _join_mpi() if backend == "mpi" else 0
    if workers is not None:
        workers = _whole_workers(workers)
    chosen = Where(cast(Backend, backend), workers, address)
    faults = list(_faults(chosen, ranks))
    if faults:
        raise InputError(*faults)
    if backend == "ray":
        check_ray()
    return chosen


def run(where: Where, job: Job[R], on_event: OnEvent | None = None) -> Ran[R]:
    """Run `job(shards, link)` on the coordinator. What it, or a shard, raises is raised here."""
    if where.backend == "ray":
        check_ray()
    with cluster_errors():
        return dispatch.run(where, job, on_event or (lambda event: None))


@contextmanager
def cluster_errors() -> Iterator[None]:
    """Raise a failure of the machines as the package's own error."""
    try:
        yield
    except ClusterError as error:
        raise SolverError(str(error)) from error


def check_ray(remedy: str = "Leave out --workers and --address, and use the local back end.") -> None:
    """Refuse if this machine cannot run Ray."""
    reason = why_no_ray()
    if reason:
        error = NoRayError(f"{reason}. {remedy}")
        error.reason = reason
        raise error


def workers_here(asked: int | None) -> int | None:
    """Check a number of workers that are all to start on this machine."""
    if asked is not None and _whole_workers(asked) > _most_workers_here():
        raise InputError(f"--workers is {asked}, but {_capacity_clause()} Ask for fewer.")
    return asked


def node_cores(asked: int | None) -> int:
    """The workers of a node on this machine."""
    if asked is not None and asked > _most_workers_here():
        raise InputError(f"--cores is {asked}, but {_capacity_clause()} Ask for fewer.")
    return cores_here() if asked is None else asked


def check_address(address: object) -> None:
    """Refuse anything but HOST:PORT."""
    found = _ADDRESS.fullmatch(address) if isinstance(address, str) else None
    if found is None or int(found["port"]) not in _PORTS:
        raise InputError(
            f'The address "{address}" is not HOST:PORT. Give the one that `slotwright cluster head` printed, '
            "such as 10.0.0.1:6379."
        )


def _warn_if_launched() -> None:
    """No refusal, since a program may give each of its ranks a problem of its own."""
    if launch.launched() == 1:
        return
    from slotwright.distributed.mpi import backend

    if not backend.has_joined():
        _warn_once(
            f"This is one of {launch.launched()} processes that were started together, and it solves alone. To share "
            'the work, give --backend mpi (in Python, backend="mpi"). To solve alone, give --backend local.'
        )


@functools.cache
def _warn_once(text: str) -> None:
    note(f"Warning: {text}")


def _join_mpi() -> int:
    from slotwright.distributed.mpi import backend

    try:
        return backend.join()
    except backend.LaunchError as error:
        raise InputError(str(error)) from error


def _whole_workers(workers: int) -> int:
    if isinstance(workers, bool) or not hasattr(workers, "__index__") or workers < 1:
        raise InputError(f"The number of workers is {workers!r}. Give a whole number, 1 or more.")
    return operator.index(workers)


def _most_workers_here() -> int:
    return max(_WORKERS_ON_ANY_MACHINE, _WORKERS_PER_CORE * cores_here())


def _capacity_clause() -> str:
    return f"this machine has {cores_here()} cores, and starts {_most_workers_here()} workers at most."


def _faults(where: Where, ranks: int) -> Iterator[str]:
    """A message for each conflict in the choice. `ranks` counts those that MPI has for shards."""
    workers = where.workers or 1
    if where.address is not None and where.backend != "ray":
        yield f"--address names a Ray cluster, but the back end is {where.backend}. Leave one of them out."
    elif where.address is not None:
        check_address(where.address)
    elif where.backend == "ray" and workers > _most_workers_here():
        yield f"--workers is {workers}, but {_capacity_clause()} Ask for fewer, or join a cluster with --address."
    if where.backend == "local" and workers > 1:
        yield f"The local back end is one process, so it cannot have {workers} workers. Leave out --backend."
    if where.backend == "mpi" and workers > max(1, ranks):
        yield (
            f"--workers {workers} needs {workers + 1} MPI ranks, since the first coordinates, but there are "
            f"{ranks + 1}. Start the command with `mpiexec -n {workers + 1}`."
        )
