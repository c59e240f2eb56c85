"""Starting MPI's ranks for `bench scale`, when nobody else has."""

import ctypes
import json
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from slotwright.distributed.interrupts import catching_signals
from slotwright.problem.errors import InputError, SolverError

_SET_PARENT_DEATH_SIGNAL = 1  # Linux's code for that in `prctl`
_MAY_OVERSUBSCRIBE = {  # Open MPI refuses more ranks than cores: the first is for its version 4, the second for 5
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


def find_mpiexec() -> str:
    """That of this Python's environment, else the one on the path."""
    folders = [str(Path(sys.executable).parent), os.environ.get("PATH", "")]
    found = shutil.which("mpiexec", path=os.pathsep.join(folders))
    if found is None:
        raise InputError("There is no mpiexec. Load your site's MPI module, or install slotwright[mpi] and mpich.")
    return found


def on_ranks(mpiexec: str, workers: int, options: Sequence[str]) -> dict[str, Any]:
    """The JSON of `bench scale` with these options, on a coordinator and so many workers. They end with this call."""
    command = [mpiexec, "-n", str(workers + 1), sys.executable, "-m", "slotwright", "bench", "scale"]
    with (
        subprocess.Popen(
            [*command, "--backend=mpi", "--json", *options],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            env=_MAY_OVERSUBSCRIBE | os.environ,
            preexec_fn=_end_with_parent if sys.platform == "linux" else None,
        ) as launcher,
        catching_signals(launcher.terminate),
    ):
        printed, _ = launcher.communicate()
    if launcher.returncode:
        raise SolverError(f"The runs on MPI failed or were stopped, with exit status {launcher.returncode}.")
    return json.loads(printed)


def _end_with_parent() -> None:
    """Even if the parent is killed outright."""
    ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGTERM)
