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

SHORTEST_JOB_SECONDS = 60

# The command is told to finish this long before the end. A wider margin is safer, and leaves less time to solve.
_MARGIN_DIVISOR = 10  # of the job's time
_LEAST_MARGIN_SECONDS = 15
_MOST_MARGIN_SECONDS = 300

_MINUTES = re.compile(r"[0-9]{1,7}")
_DAYS_AND_CLOCK = re.compile(r"(?:([0-9]{1,4})-)?([0-9]{1,5}):([0-5][0-9]):([0-5][0-9])")


@dataclass(frozen=True)
class BatchJob:
    """All that a batch script is written from.

    Attributes:
        command: What follows `slotwright`, without the choice of machines.
        program: How `slotwright` is started on a node.
        folder: Where it runs.
        name: In the queue, and of its output files.
        scheduler: One of `SCHEDULERS`.
        backend: One of `BACKENDS`.
        nodes: How many machines.
        cores: Of each node.
        seconds: The time to ask for.
        memory: GB of each node.
        account: The one to charge.
        queue: Or partition.
        setup: Lines of shell, run first.
        interface: The network that Ray's head is reached by.
        launcher: What starts MPI's ranks, as a line of shell.
    """

    command: tuple[str, ...]
    program: tuple[str, ...]
    folder: Path
    name: str = "slotwright"
    scheduler: str = "slurm"
    backend: str = "ray"
    nodes: int = 1
    cores: int = 1
    seconds: int = 3600
    memory: int | None = None
    account: str | None = None
    queue: str | None = None
    setup: tuple[str, ...] = ()
    interface: str | None = None
    launcher: str | None = None

    @property
    def margin(self) -> int:
        """The seconds before the end at which the command is told to finish."""
        return min(max(self.seconds // _MARGIN_DIVISOR, _LEAST_MARGIN_SECONDS), _MOST_MARGIN_SECONDS)

    def faults(self) -> Iterator[str]:
        """A message for each mistake, in terms of the command line's flags."""
        if self.backend not in BACKENDS:
            yield f'--backend is "{self.backend}". Choose from: {", ".join(BACKENDS)}.'
        for flag, number in (("nodes", self.nodes), ("cores", self.cores), ("memory", self.memory)):
            if number is not None and number < 1:
                yield f"--{flag} is {number}. Give a whole number, 1 or more."
        if self.seconds < SHORTEST_JOB_SECONDS:
            yield "--time is under a minute. Give minutes, H:MM:SS or D-H:MM:SS."
        for flag, word in (("name", self.name), ("account", self.account), ("queue", self.queue)):
            if word is not None and not _WORD.fullmatch(word):
                yield f'--{flag} is "{word}". Begin with a letter or a digit, and use only those and _ . @ + , : -'
        if self.launcher is not None and self.backend != "mpi":
            yield "--launcher starts MPI ranks, but the back end is not mpi. Leave it out, or add --backend mpi."
        if self.interface is not None and (self.backend != "ray" or self.nodes == 1):
            yield "--interface is for a Ray job on several nodes. Leave it out."


def seconds_of(time: str) -> int | None:
    """Read minutes, H:MM:SS or D-H:MM:SS. None for 1:30, which is minutes to a scheduler and hours to a person."""
    if _MINUTES.fullmatch(time):
        return 60 * int(time)
    found = _DAYS_AND_CLOCK.fullmatch(time)
    if found is None:
        return None
    days, hours, minutes, seconds = (int(digits or 0) for digits in found.groups())
    return ((24 * days + hours) * 60 + minutes) * 60 + seconds


def script(job: BatchJob) -> str:
    """The batch script of a job that has no faults."""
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
        time=_clock_time(job.seconds),
        launcher=job.launcher or _LAUNCHERS[job.scheduler],
    )


def _clock_time(total_seconds: int) -> str:
    total_minutes, seconds = divmod(total_seconds, 60)
    hours, minutes = divmod(total_minutes, 60)
    return f"{hours:02}:{minutes:02}:{seconds:02}"


def _quoted(word: str) -> str:
    """For bash, and on one line, so that no part of it can be taken for a directive."""
    if word.isprintable():
        return shlex.quote(word)
    escaped = "".join(f"\\x{byte:02x}" for byte in word.encode(errors="surrogateescape"))
    return f"$'{escaped}'"
