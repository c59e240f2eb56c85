"""Which machines `bench scale` measures on."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from slotwright.api import running
from slotwright.benchmarks.scaling.ranks import find_mpiexec, on_ranks
from slotwright.benchmarks.scaling.study import Row, machines, study
from slotwright.distributed.backends import Where
from slotwright.distributed.cores import cores_here
from slotwright.distributed.mpi import launch
from slotwright.distributed.mpi.backend import join
from slotwright.distributed.ray.census import census
from slotwright.problem.errors import InputError


@dataclass(frozen=True)
class Series:
    """The worker counts to try on one back end."""

    where: Where
    counts: Sequence[int]
    mpiexec: str | None = None  # if its ranks are yet to be started

    def studies(self, names: Sequence[str], seconds: float, report: Callable[[str], None]) -> Iterator[Row]:
        """A study of each named workload. `report` gets a line after each run."""
        if self.mpiexec is None:
            with machines(self.where):
                for name in names:
                    yield study(self.where, name, self.counts, seconds, report)
            return
        options = [f"--seconds={seconds}", f"--counts={','.join(map(str, self.counts))}"]
        yield from on_ranks(self.mpiexec, self.counts[-1], [*options, f"--workloads={','.join(names)}"])["studies"]


def series(backend: str, workers: int | None, address: str | None, counts: Sequence[int]) -> Series:
    """Up to `workers`, or all that there are. Without `counts`, by powers of two."""
    if counts and workers is None:
        workers = max(counts)
    if counts and max(counts) > (workers or 0):
        raise InputError(f"--counts goes up to {max(counts)}, but there are {workers} workers. Ask for fewer.")
    mpiexec = find_mpiexec() if backend == "mpi" and launch.launched() == 1 else None
    if mpiexec is not None:
        where = Where("mpi", running.workers_here(workers))
    elif backend == "local":
        where = running.where(backend, 1)
    elif backend == "ray":
        where = running.where(backend, workers, address)
    else:
        where = running.where(backend, workers)
    most = where.workers or _all_there_are(where, mpiexec)
    chosen = [count for count in counts if count <= most]
    if not chosen:
        powers_of_two = [2**power for power in range(most.bit_length())]
        chosen = [*powers_of_two, most]
    return Series(replace(where, workers=most), sorted({1, *chosen}), mpiexec)


def _all_there_are(where: Where, mpiexec: str | None) -> int:
    if where.address is not None:
        with running.cluster_errors():
            return max(1, sum(node.cores for node in census(where.address)))
    if where.backend == "mpi" and mpiexec is None:
        return join()
    return cores_here()
