"""A batch job, and its script for Slurm or PBS."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import jinja2

SCHEDULERS = ("slurm", "pbs")
BACKENDS = ("ray", "mpi")

# Directives are read by the scheduler, not the shell, and the two do not quote alike. So they hold plain words only.
_WORD = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.@+,:-]*")
_LAUNCHERS = {"slurm": "srun --mpi=pmi2", "pbs": "mpiexec"}


@dataclass(frozen=True)
class BatchJob:
    command: tuple[str, ...]  # what follows `slotwright`, without the choice of machines
    program: tuple[str, ...]  # how `slotwright` is started on a node
    folder: Path  # where it runs
    name: str = "slotwright"
    scheduler: str = "slurm"
    backend: str = "ray"
    nodes: int = 1
    cores: int = 1  # of each node
    seconds: int = 3600
    memory: int | None = None  # GB of each node
    account: str | None = None
    queue: str | None = None
    setup: tuple[str, ...] = ()  # lines of shell, run first
    interface: str | None = None  # that Ray's head is reached by
    launcher: str | None = None  # what starts MPI's ranks, as a line of shell

    @property
    def margin(self) -> int:
        """The seconds before the end at which the command is told to finish."""
        return min(max(self.seconds // 10, 15), 300)

    def faults(self) -> Iterator[str]:
        if self.backend not in BACKENDS:
            yield f'--backend is "{self.backend}". Choose from: {", ".join(BACKENDS)}.'
        for flag, number in (("nodes", self.nodes), ("cores", self.cores), ("memory", self.memory)):
            if number is not None and number < 1:
                yield f"--{flag} is {number}. Give a whole number, 1 or more."
        if self.seconds < 60:
            yield "--time is under a minute. Give minutes, H:MM:SS or D-H:MM:SS."
        for flag, word in (("name", self.name), ("account", self.account), ("queue", self.queue)):
            if word is not None and not _WORD.fullmatch(word):
                yield f'--{flag} is "{word}". Begin with a letter or a digit, and use only those and _ . @ + , : -'
        if self.launcher is not None and self.backend != "mpi":
            yield "--launcher starts MPI ranks, but the back end is not mpi. Leave it out, or add --backend mpi."
        if self.interface is not None and (self.backend != "ray" or self.nodes == 1):
            yield "--interface is for a Ray job on several nodes. Leave it out."


def seconds_of(time: str) -> int | None:
    """Of minutes, H:MM:SS or D-H:MM:SS. Not of 1:30, which a scheduler reads as minutes and a person as hours."""
    if re.fullmatch(r"[0-9]{1,7}", time):
        return 60 * int(time)
    found = re.fullmatch(r"(?:([0-9]{1,4})-)?([0-9]{1,5}):([0-5][0-9]):([0-5][0-9])", time)
    if found is None:
        return None
    days, hours, minutes, seconds = (int(each or 0) for each in found.groups())
    return ((24 * days + hours) * 60 + minutes) * 60 + seconds


def script(job: BatchJob) -> str:
    """Of a job that has no faults."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        undefined=jinja2.StrictUndefined,
        comment_start_string="{##",  # the shell has ${#name}
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters |= {
        "quoted": lambda value: _quoted(str(value)),
        "words": lambda words: " ".join(map(_quoted, words)),
    }
    return templates.get_template(f"{job.scheduler}.sh").render(
        job=job,
        time=f"{job.seconds // 3600:02}:{job.seconds // 60 % 60:02}:{job.seconds % 60:02}",
        launcher=job.launcher or _LAUNCHERS[job.scheduler],
    )


def _quoted(word: str) -> str:
    """On one line, so that no part of it can be taken for a directive."""
    if word.isprintable():
        return shlex.quote(word)
    return "$'" + "".join(f"\\x{byte:02x}" for byte in word.encode(errors="surrogateescape")) + "'"
