"""Ray nodes started by hand, or by a batch script, and the record from which they are stopped."""

import contextlib
import ipaddress
import json
import math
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
from slotwright.distributed.ray.census import find_head
from slotwright.distributed.ray.client import HOST_MODULE, HostProcess
from slotwright.distributed.ray.processes import end_session
from slotwright.distributed.ray.settings import LOOPBACK, Node, ensure_token

# A node may have been started before an upgrade. Version 0.1.0 has the second name.
_HOST_MODULES = frozenset({HOST_MODULE, "slotwright.distributed.ray_host"})

_BORN_TOLERANCE_SECONDS = 2.0  # the time of boot is known only to the second
_DEFAULT_DESTINATION = "00000000"  # as /proc/net/route writes 0.0.0.0


@dataclass(frozen=True)
class NodeRecord:
    """A node in the background on this machine. Its fields are the keys of a stored file, so their names stay.

    Attributes:
        role: "head" or "worker".
        address: Of the cluster.
        cores: How many workers it can hold.
        pid: Of its host process.
        born: That process's start, in seconds after boot, which tells it from a later one with the same number.
        folder: Of its temporary files.
    """

    role: str
    address: str
    cores: int
    pid: int
    born: float
    folder: str


def interfaces() -> dict[str, list[str]]:
    """This machine's IPv4 addresses, by interface."""
    by_interface = {}
    for name, entries in psutil.net_if_addrs().items():
        addresses = [entry.address for entry in entries if entry.family == socket.AF_INET]
        if addresses:
            by_interface[name] = addresses
    return by_interface


def own_address(host: str | None) -> str | None:
    """The address that `host` names: one of this machine's, or an interface. None if it is neither.

    Without a `host`, that of the interface with the default route. Nothing is sent to find that out.
    """
    by_interface = interfaces()
    if host is None:
        return _default_address(by_interface)
    if host in by_interface:
        return by_interface[host][0]
    if any(host in addresses for addresses in by_interface.values()):
        return host
    return None


def head(host: str, port: int, cores: int, detached: bool) -> Node:
    """A head to start, if its port is free. Writes a token, if the user has none yet."""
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
    """A node to add to the cluster at `address`, if something answers there."""
    own_ip, head_address = find_head(address)
    return Node(own_ip, cores, head_address, detached=detached)


def start(node: Node) -> NodeRecord:
    """Leave a detached node running, with a record from which it can be stopped."""
    host = HostProcess(node)
    try:
        address = host.wait_until_ready()
        role = "worker" if node.head else "head"
        pid = host.process.pid
        record = NodeRecord(role, address, node.cores, pid, _born(pid), str(host.folder))
        _write(record)
    except BaseException:
        host.process.terminate()
        host.stop()
        raise
    return record


@contextlib.contextmanager
def in_foreground(node: Node) -> Iterator[str]:
    """Yields the cluster's address, and then runs the node until Ctrl-C or SIGTERM. It ends with this process."""
    for number in SIGNALS:
        signal.signal(number, signal.default_int_handler)
    host = HostProcess(node)
    try:
        yield host.wait_until_ready()
        host.receive()  # raises when the node ends by itself
    except KeyboardInterrupt:
        pass
    finally:
        for number in SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        host.stop()


def running() -> list[NodeRecord]:
    """This user's nodes on this machine. Records of nodes that have ended are cleared away."""
    records = []
    for path in sorted(_records_folder().glob("*.json")):
        with contextlib.suppress(OSError, ValueError, TypeError):  # another command may be writing it
            record = NodeRecord(**json.loads(path.read_text()))
            if abs(_born(record.pid) - record.born) < _BORN_TOLERANCE_SECONDS:
                records.append(record)
            else:
                _forget(record)
    return records


def stop(record: NodeRecord) -> None:
    """End a node that `running` listed, and remove its files."""
    end_session(record.pid)
    _forget(record)


def _write(record: NodeRecord) -> None:
    try:
        _records_folder().mkdir(0o700, parents=True, exist_ok=True)
        _path_of(record).write_text(json.dumps(asdict(record)))
    except OSError as error:
        raise ClusterError(
            f"The node cannot be recorded in {_records_folder()}: {error.strerror}. "
            "Name another folder in XDG_STATE_HOME, or use --foreground."
        ) from error


def _forget(record: NodeRecord) -> None:
    shutil.rmtree(record.folder, ignore_errors=True)
    _path_of(record).unlink(missing_ok=True)


def _born(pid: int) -> float:
    """When the host process of this number started. NaN, which is near no time, if there is none."""
    with contextlib.suppress(psutil.Error):
        process = psutil.Process(pid)
        if process.status() != psutil.STATUS_ZOMBIE and _HOST_MODULES.intersection(process.cmdline()):
            return process.create_time() - psutil.boot_time()
    return math.nan


def _records_folder() -> Path:
    """One for each machine, since machines may share a home."""
    state = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    return state / "slotwright" / socket.gethostname()


def _path_of(record: NodeRecord) -> Path:
    return _records_folder() / f"{record.pid}.json"


def _default_address(by_interface: dict[str, list[str]]) -> str:
    for name in (*_default_route_interfaces(), *by_interface):
        for address in by_interface.get(name, ()):
            if not ipaddress.ip_address(address).is_loopback:
                return address
    return LOOPBACK


def _default_route_interfaces() -> list[str]:
    try:
        lines = Path("/proc/net/route").read_text().splitlines()
    except OSError:
        return []
    routes = [line.split() for line in lines[1:]]
    return [interface for interface, destination, *_ in routes if destination == _DEFAULT_DESTINATION]
