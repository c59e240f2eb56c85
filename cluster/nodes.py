"""Ray nodes started by hand, or by a batch script, and the record from which they are stopped."""

import contextlib
import ipaddress
import json
import os
import shutil
import signal
import socket
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

import psutil

from slotwright.distributed.backends import ClusterError
from slotwright.distributed.interrupts import SIGNALS
from slotwright.distributed.ray.census import reach
from slotwright.distributed.ray.client import HostProcess
from slotwright.distributed.ray.processes import end_session
from slotwright.distributed.ray.settings import LOOPBACK, Node, ensure_token


@dataclass(frozen=True)
class Started:
    """A node in the background on this machine."""

    role: str  # head or worker
    address: str  # of the cluster
    cores: int
    pid: int
    born: float  # seconds after boot, which tell it from a later process with the same number
    folder: str


def interfaces() -> dict[str, list[str]]:
    """This machine's IPv4 addresses, by interface."""
    found = {
        name: [each.address for each in addresses if each.family == socket.AF_INET]
        for name, addresses in psutil.net_if_addrs().items()
    }
    return {name: addresses for name, addresses in found.items() if addresses}


def own_address(host: str | None) -> str | None:
    """The address that `host` names: one of this machine's, or an interface. None if it is neither.

    Without a `host`, that of the interface with the default route. Nothing is sent to find that out.
    """
    known = interfaces()
    every = [address for addresses in known.values() for address in addresses]
    if host is not None:
        return known[host][0] if host in known else host if host in every else None
    routed = [address for name in _default_routes() for address in known.get(name, ())]
    return next((each for each in (*routed, *every) if not ipaddress.ip_address(each).is_loopback), LOOPBACK)


def head(host: str, port: int, cores: int, detached: bool) -> Node:
    """Writes a token, if the user has none yet."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((host, port))
        except OSError as error:
            raise ClusterError(
                f"A head cannot listen on port {port}: {error.strerror}. Choose another with --port, "
                "or end a head of your own with `slotwright cluster stop`."
            ) from error
    ensure_token()
    return Node(host, cores, port=port, detached=detached)


def worker(address: str, cores: int, detached: bool) -> Node:
    here, found = reach(address)
    return Node(here, cores, found, detached=detached)


def start(node: Node) -> Started:
    """Leave a detached node running."""
    host = HostProcess(node)
    try:
        role, pid = "worker" if node.head else "head", host.process.pid
        started = Started(role, host.ready(), node.cores, pid, _born(pid), str(host.folder))
        try:
            _records().mkdir(0o700, parents=True, exist_ok=True)
            _record_of(started).write_text(json.dumps(asdict(started)))
        except OSError as error:
            raise ClusterError(
                f"The node cannot be recorded in {_records()}: {error.strerror}. "
                "Name another folder in XDG_STATE_HOME, or use --foreground."
            ) from error
    except BaseException:
        host.process.terminate()
        host.stop()
        raise
    return started


@contextlib.contextmanager
def attended(node: Node) -> Iterator[str]:
    """Yields the cluster's address, and then runs the node until Ctrl-C or SIGTERM. It ends with this process."""
    for number in SIGNALS:
        signal.signal(number, signal.default_int_handler)
    host = HostProcess(node)
    try:
        yield host.ready()
        host.hear()  # raises when the node ends by itself
    except KeyboardInterrupt:
        pass
    finally:
        for number in SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        host.stop()


def running() -> list[Started]:
    """This user's nodes on this machine. Records of nodes that have ended are cleared away."""
    found = []
    for path in sorted(_records().glob("*.json")):
        with contextlib.suppress(OSError, ValueError, TypeError):  # another command may be writing it
            started = Started(**json.loads(path.read_text()))
            if abs(_born(started.pid) - started.born) < 2:
                found.append(started)
            else:
                _forget(started)
    return found


def stop(started: Started) -> None:
    end_session(started.pid)
    _forget(started)


def _forget(started: Started) -> None:
    shutil.rmtree(started.folder, ignore_errors=True)
    _record_of(started).unlink(missing_ok=True)


def _born(pid: int) -> float:
    with contextlib.suppress(psutil.Error):
        process = psutil.Process(pid)
        if process.status() != psutil.STATUS_ZOMBIE and "slotwright.distributed.ray.host" in process.cmdline():
            return process.create_time() - psutil.boot_time()
    return float("nan")


def _records() -> Path:
    """By machine, since machines may share a home."""
    state = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    return state / "slotwright" / socket.gethostname()


def _record_of(started: Started) -> Path:
    return _records() / f"{started.pid}.json"


def _default_routes() -> list[str]:
    try:
        rows = [line.split() for line in Path("/proc/net/route").read_text().splitlines()[1:]]
    except OSError:
        return []
    return [row[0] for row in rows if row[1] == "00000000"]
