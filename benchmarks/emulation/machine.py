"""Starting the workers of an emulation on this machine, if its memory holds them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from slotwright.api import running
from slotwright.benchmarks.scaling.ranks import find_mpiexec, on_ranks
from slotwright.benchmarks.scaling.study import Row, machines
from slotwright.distributed.memory import free_memory
from slotwright.distributed.mpi import launch
from slotwright.problem.errors import InputError

# Measured, in MB, with a margin. A worker holds Python, the libraries, the script and what is shared.
_WORKER_MB = {"mpi": 260, "ray": 330}
_COORDINATOR_MB = 3_000
_COUNT_FACTOR = 4  # between the counts of workers that are tried


@dataclass(frozen=True)
class Emulation:
    """What was asked for.

    Attributes:
        backend: `mpi` or `ray`.
        counts: Of workers, rising.
        names: Of the workloads.
        work: One core's seconds of each.
        seconds: For each count but the last.
    """

    backend: str
    counts: Sequence[int]
    names: Sequence[str]
    work: float
    seconds: float

    def check(self) -> None:
        """Refuse at once what the machine cannot hold. Ranks that are running already have their memory."""
        if self.backend not in _WORKER_MB:
            raise InputError(f"--emulate needs workers, and the back end {self.backend} has none. Give mpi or ray.")
        if self._has_ranks:
            return
        free = free_memory()
        most = max(0, int((free - _COORDINATOR_MB) // _WORKER_MB[self.backend]))
        if self.counts[-1] > most:
            raise InputError(
                f"--emulate is {self.counts[-1]:,}, but the {free / 1000:.1f} GB that are free hold {most} workers on "
                f"{self.backend}. Ask for fewer, or use a machine with more memory."
            )

    def run(self, report: Callable[[str], None]) -> Iterator[tuple[list[Row], list[Row]]]:
        """Rows of `emulated` and of `projected`, as they come."""
        workers = self.counts[-1]
        if self.backend == "mpi" and not self._has_ranks:
            options = [f"--emulate={workers}", f"--counts={','.join(map(str, self.counts))}", f"--work={self.work}"]
            options += [f"--seconds={self.seconds}", f"--workloads={','.join(self.names)}"]
            data = on_ranks(find_mpiexec(), workers, options)
            yield data["emulated"], data["projected"]
            return

        from slotwright.benchmarks.emulation.study import emulate

        # On Ray, `where` would refuse more workers than the cores can serve. These only sleep.
        where = running.where("mpi", workers) if self._has_ranks else replace(running.where("ray"), workers=workers)
        with machines(where):
            for name in self.names:
                emulated, projected = emulate(where, name, self.counts, self.work, self.seconds, report)
                yield emulated, [projected]

    @property
    def _has_ranks(self) -> bool:
        return self.backend == "mpi" and launch.launched() > 1


def counts_up_to(workers: int, asked: Sequence[int]) -> list[int]:
    """Those asked for, or else 4, 16, 64 and so on, and last `workers`."""
    if max(asked, default=0) > workers:
        raise InputError(f"--counts goes up to {max(asked)}, but --emulate is {workers}. Ask for fewer.")
    powers = [_COUNT_FACTOR**power for power in range(1, workers.bit_length())]
    return sorted({count for count in asked or powers if count < workers} | {workers})
