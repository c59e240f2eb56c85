"""Running a job on the back end that was chosen. Its coordinator is this process, a Ray actor or MPI rank 0."""

from slotwright.distributed import local
from slotwright.distributed.backends import Job, OnEvent, R, Ran, Where


def run(where: Where, job: Job[R], on_event: OnEvent) -> Ran[R]:
    """Run the job to its end. A back end is imported only when it is used, so a local run starts quickly."""
    if where.backend == "ray":
        from slotwright.distributed.ray import client

        return client.run(where, job, on_event)
    if where.backend == "mpi":
        from slotwright.distributed.mpi import backend

        return backend.run(where, job, on_event)
    return local.run(job, on_event)
