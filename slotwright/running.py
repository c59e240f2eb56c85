"""Where a command computes, and running its job there."""

import re
from typing import cast

from slotwright.distributed import backends
from slotwright.distributed.backends import Backend, ClusterError, Job, Link, OnEvent, R, Ran, Where
from slotwright.problem.errors import InputError, SolverError

__all__ = ["Job", "Link", "Ran", "Where", "run", "where"]

BACKENDS = ("local", "ray", "mpi")


def where(backend: str | None = None, workers: int | None = None, address: str | None = None) -> Where:
    """Check the choice of machines. Call it before reading input: MPI ranks but the first serve here, then exit."""
    if backend is None:
        backend = "local" if workers is None and address is None else "ray"
    if backend not in BACKENDS:
        raise InputError(f'There is no back end "{backend}". Choose from: {", ".join(BACKENDS)}.')
    if workers is not None and (isinstance(workers, bool) or not isinstance(workers, int) or workers < 1):
        raise InputError(f"--workers is {workers!r}. Give a whole number, 1 or more.")
    if address is not None and not re.fullmatch(r"[\w.-]+:\d{1,5}", address):
        raise InputError(f'--address is "{address}". Give HOST:PORT.')
    return Where(cast(Backend, backend), workers, address)


def run(where: Where, job: Job[R], on_event: OnEvent | None = None) -> Ran[R]:
    """Run `job(shards, link)` on the coordinator. What it, or a shard, raises is raised here."""
    try:
        return backends.run(where, job, on_event or (lambda event: None))
    except ClusterError as error:
        raise SolverError(str(error)) from error
