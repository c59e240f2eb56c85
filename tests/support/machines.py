"""Network namespaces that stand in for machines, and what a test needs of the system."""

import contextlib
import functools
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import pytest

BIN = Path(sys.executable).parent
TESTS = Path(__file__).parent.parent
SLOTWRIGHT = (sys.executable, "-m", "slotwright")
PATH = os.pathsep.join([str(BIN), os.environ.get("PATH", ""), "/usr/sbin", "/sbin"])
MPIS = ("MPICH", "Open MPI")


def needs(*programs, namespaces=False):
    """Skip the test if the system lacks something, or fail it where all tests must run."""
    lacking = [f"the program {name}" for name in programs if not shutil.which(name, path=PATH)]
    if namespaces and not _may_unshare():
        lacking.append("network namespaces (root, iproute2 and util-linux)")
    if lacking:
        give_up = pytest.fail if os.environ.get("SLOTWRIGHT_ALL_TESTS") == "1" else pytest.skip
        give_up(f"needs {' and '.join(lacking)}")


@functools.cache
def _may_unshare():
    if not all(shutil.which(name, path=PATH) for name in ("unshare", "nsenter", "ip")):
        return False
    return subprocess.run(["unshare", "-n", "true"], capture_output=True).returncode == 0


def eventually(condition, seconds=120, pause=0.02):
    """The condition's first true value. The limit only keeps a broken test from hanging."""
    until = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < until, f"{condition} never held"
        time.sleep(pause)
    return value


class Machine:
    """Runs commands in a folder, with its own home. If `isolated`, in a namespace that has only loopback."""

    def __init__(self, folder, isolated=True):
        self.folder = Path(folder)
        (self.folder / "home").mkdir(parents=True, exist_ok=True)
        foreign = ("RAY_", "SLURM_", "SBATCH_", "XDG_")
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith(foreign)}
        self.environment |= {"HOME": str(self.folder / "home"), "PATH": PATH, "PYTHONPATH": str(TESTS)}
        self._holder = None  # the process that keeps the namespace alive
        self._enter = ()  # the words that run a command in it
        if isolated:
            needs(namespaces=True)
            holding = ["unshare", "-n", "sh", "-c", "ip link set lo up && echo up && exec cat"]
            self._holder = subprocess.Popen(
                holding, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=self.environment
            )
            assert self._holder.stdout.readline() == b"up\n"
            self.pid = self._holder.pid
            self._enter = ("nsenter", "-t", str(self.pid), "-n")
        self.scratch = Path(tempfile.mkdtemp(prefix="machine-", dir="/tmp"))  # short, since sockets go below it
        self.environment["TMPDIR"] = str(self.scratch)

    def use_mpi(self, name):
        """Have mpi4py load that MPI, and return its launcher. MPICH is pip's, and Open MPI is Debian's."""
        if name == "MPICH":
            needs("mpiexec")
            return "mpiexec"
        needs("mpiexec.openmpi")
        self.environment |= {
            "MPI4PY_LIBMPI": "libmpi.so.40",
            "OMPI_ALLOW_RUN_AS_ROOT": "1",
            "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
            "OMPI_MCA_rmaps_base_oversubscribe": "1",
            "OMPI_MCA_oob_tcp_if_include": "lo",
            "OMPI_MCA_pml": "ob1",
            "OMPI_MCA_btl": "self,vader",  # shared memory, and no network
        }
        return "mpiexec.openmpi"

    def start(self, *command, **environment):
        """Start a command, with further variables, and pipes for its output."""
        return subprocess.Popen(
            [*self._enter, *map(str, command)],
            cwd=self.folder,
            env=self.environment | environment,
            text=True,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )

    def run(self, *command, status=0, **environment):
        """Run a command, which must end with that status."""
        return finish(self.start(*command, **environment), status)

    def processes(self):
        """Those alive in the namespace: all were started by this object, or by what it started."""
        inside = os.readlink(f"/proc/{self.pid}/ns/net")
        found = set()
        for pid in psutil.pids():
            with contextlib.suppress(OSError):
                if pid != self.pid and os.readlink(f"/proc/{pid}/ns/net") == inside:
                    found.add(pid)
        return found

    def power_off(self):
        """Kill every process in the namespace."""
        while pids := self.processes():
            for pid in pids:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            time.sleep(0.02)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        if self._holder:
            self.power_off()
            self._holder.communicate()
        shutil.rmtree(self.scratch)


def anywhere(folder):
    """An isolated machine where the rights allow it, and otherwise this one."""
    return Machine(folder, isolated=_may_unshare())


def finish(process, status=0):
    """Wait for a process, check its exit status, and return its output."""
    try:
        out, errors = process.communicate(timeout=300)
    finally:
        process.kill()
    assert process.returncode == status, f"exit {process.returncode}\n{out}\n{errors}"
    return subprocess.CompletedProcess(process.args, status, out, errors)


def outside(record):
    """The lines of strace's record that name an address other than loopback, or a name server's port."""
    address = re.compile(r'inet_addr\("([^"]*)"\)|inet_pton\(AF_INET6, "([^"]*)"')
    loopback = re.compile(r"(::ffff:)?127\.[0-9.]+|::1")
    return [
        line
        for line in record.splitlines()
        if "htons(53)" in line or any(not loopback.fullmatch(four or six) for four, six in address.findall(line))
    ]
