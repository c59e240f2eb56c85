"""Being one of several processes that `mpiexec` or `srun` started. Nothing here loads MPI.

MPI's start waits for every rank, and a launcher does not always end the job when a rank exits before that start.
"""

import atexit
import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

_SIZE_VARIABLES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_RANK_VARIABLES = ("PMI_RANK", "OMPI_COMM_WORLD_RANK", "SLURM_PROCID")
_WAIT_VARIABLE = "SLOTWRIGHT_MPI_WAIT"
_DEFAULT_SECONDS = 300  # enough for many ranks to load Python from a slow file system


def launched() -> int:
    """How many processes a launcher started along with this one, or with one that this one descends from."""
    sizes = [os.environ.get(name, "") for name in _SIZE_VARIABLES]
    return max((int(size) for size in sizes if size.isdecimal()), default=1)


def is_rank() -> bool:
    """Whether the launcher started this very process as one of several.

    What a rank's script or an interactive shell starts inherits the launcher's variables, and may well run alone.
    """
    if launched() == 1:
        return False
    import psutil

    try:
        inherited = psutil.Process(os.getppid()).environ()
    except (psutil.Error, OSError):  # a scheduler's daemon belongs to another user
        return True
    return any(inherited.get(name) != os.environ.get(name) for name in (*_SIZE_VARIABLES, *_RANK_VARIABLES))


def set_up_rank() -> None:
    """If this process is one of a launcher's, prepare it for that. It must come before numba is imported."""
    if not is_rank():
        return
    # On an uncaught error, have the launcher end the other ranks, which may be waiting for this one.
    atexit.register(_die_after_error)
    # Open MPI gives each rank a terminal, to which numba would write a colour code at exit, after our JSON.
    os.environ.setdefault("NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING", "1")


def joined() -> None:
    """From here on, the MPI back end itself passes errors on and dismisses the ranks."""
    atexit.unregister(_die_after_error)


@contextlib.contextmanager
def time_limit_on_joining() -> Iterator[None]:
    """End the job if the block waits too long for the other ranks: one may have left without an error."""
    if launched() == 1:
        yield
        return
    given = os.environ.get(_WAIT_VARIABLE, "")
    seconds = int(given) if given.isdecimal() else _DEFAULT_SECONDS
    message = (
        f"Not every MPI rank joined within {seconds} s, so the job is ended. Each rank must reach the first call "
        f'with backend="mpi". If they need longer, set {_WAIT_VARIABLE} to more seconds.'
    )
    # A process, since no thread of Python's runs while MPI starts. Leaving the block closes its input.
    # -I keeps the script's own folder off its path, so nothing there can hide a module of Python's.
    watchdog = [sys.executable, "-I", "-S", str(Path(__file__).with_name("watchdog.py"))]
    with subprocess.Popen([*watchdog, str(os.getpid()), str(seconds), message], stdin=subprocess.PIPE):
        yield


def _die_after_error() -> None:
    """Every launcher ends the job when a rank dies by a signal."""
    if not hasattr(sys, "last_value"):  # Python sets it when it prints an uncaught error
        return
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError, OSError, ValueError):
            stream.flush()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.raise_signal(signal.SIGTERM)
