"""The environment of every Ray process that we start. Ray's own defaults reach outside the machine."""

import os
import re
import secrets
import stat
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from slotwright.distributed.backends import ClusterError
from slotwright.distributed.remote.requests import ONE_THREAD

LOOPBACK = "127.0.0.1"

QUOTED_CHARACTERS = 600
"""The most of Ray's own words that a message of ours quotes."""

CONTAINED = {
    # Otherwise Ray finds its address by a route to a public one. With this it takes the one it is given, or loopback.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": f"http://{LOOPBACK}:9/",
}
"""`api` starts nothing without these. It also keeps out the processes that ask a cloud about itself."""

_LEAN = {
    "RAY_enable_metrics_collection": "0",
    "RAY_task_events_report_interval_ms": "0",
    "RAY_enable_timeline": "0",
    "RAY_memory_monitor_refresh_ms": "0",  # it would end our workers when other programs fill the memory
    "RAY_ENABLE_AUTO_CONNECT": "0",  # no stray call may start a cluster with Ray's defaults
}
_HEALTH_CHECKS = {  # a cut link is otherwise unnoticed for 50 s, and a lost head for 60 s
    "RAY_health_check_period_ms": "1000",
    "RAY_health_check_timeout_ms": "2000",
    "RAY_health_check_failure_threshold": "5",
    "RAY_gcs_rpc_server_reconnect_timeout_s": "20",
}
# Ray's sockets go below its folder, and their paths hold about 100 bytes. It reads paths as ASCII, splits its commands
# at spaces, and puts paths in lists and addresses unquoted.
_FIT_FOR_RAY = re.compile(r"[A-Za-z0-9_./-]{1,50}")

_TOKEN_BYTES = 32


@dataclass(frozen=True)
class Node:
    """A Ray node to start on this machine.

    Attributes:
        host: The IP address that others reach it by.
        cores: How many workers it can hold.
        head: IP:PORT of the cluster to join. Without one, this is the head.
        port: Of a head; 0 for a free one.
        private: Whether nobody else will join it, so that it makes its own token.
        detached: Whether it outlives the process that started it.
    """

    host: str
    cores: int
    head: str | None = None
    port: int = 0
    private: bool = False
    detached: bool = False


@dataclass(frozen=True)
class NodeInfo:
    """A node of a running cluster: its machine's name, its IP address and its cores."""

    name: str
    host: str
    cores: int


def private_folder() -> Path:
    """A new temporary folder that only this user can open, at a path that Ray can use."""
    root = "/tmp"
    try:
        if _FIT_FOR_RAY.fullmatch(tempfile.gettempdir()):
            root = tempfile.gettempdir()
        return Path(tempfile.mkdtemp(prefix="slotwright-", dir=root))
    except OSError as error:
        raise ClusterError(
            f"Ray needs a temporary folder, and none can be made in {root} ({error.strerror}). "
            "Set TMPDIR to a short path of plain letters that has room."
        ) from error


def environment(node: Node, folder: Path) -> dict[str, str]:
    """The variables of the node's processes. Writes their copy of the token in `folder`."""
    # The user's RAY_ variables are for their own Ray. Some would send ours to another cluster, or to a database.
    variables = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
    if not node.private:
        variables |= _HEALTH_CHECKS
        variables |= {name: value for name, value in os.environ.items() if _is_for_joining(name)}
    variables |= _LEAN | ONE_THREAD | CONTAINED
    variables |= _authentication(node, folder)
    variables["PYTHONPATH"] = os.pathsep.join(_import_path())
    return variables


def _import_path() -> list[str]:
    """The caller's, but for the folder that holds this package, where `import ray` would find this and not Ray."""
    hides_ray = Path(__file__).resolve().parents[1]
    return [os.path.abspath(entry) for entry in sys.path if Path(entry).resolve() != hides_ray]


def _authentication(node: Node, folder: Path) -> dict[str, str]:
    token = secrets.token_hex(_TOKEN_BYTES) if node.private else find_token()
    joins_open_cluster = node.head is not None and os.environ.get("RAY_AUTH_MODE", "").lower() == "disabled"
    if token is None or joins_open_cluster:
        return {"RAY_AUTH_MODE": "disabled"}
    _write_token(folder / "token", token)
    return {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN_PATH": str(folder / "token")}


def token_path() -> Path:
    """The user's token file, where Ray's own tools look too."""
    return Path(os.environ.get("RAY_AUTH_TOKEN_PATH") or Path.home() / ".ray" / "auth_token")


def find_token() -> str | None:
    """The user's token, if there is one. Refuses a file that is empty, or that others can read."""
    token = os.environ.get("RAY_AUTH_TOKEN", "").strip()
    if token:
        return token
    path = token_path()
    try:
        mode = path.stat().st_mode
        token = path.read_text().strip()
    except FileNotFoundError:
        return None
    except (OSError, UnicodeError) as error:
        raise ClusterError(f"The token in {path} cannot be read: {error}.") from error
    if mode & (stat.S_IRWXG | stat.S_IRWXO):
        raise ClusterError(f"Others can read the token in {path}, and run programs with it. Run: chmod 600 {path}")
    if not token:
        raise ClusterError(f"The token file {path} is empty. Copy the head's there, or on the head delete it.")
    return token


def ensure_token() -> None:
    """Write a token for the user, if there is none yet."""
    if find_token() is None:
        _write_token(token_path(), secrets.token_hex(_TOKEN_BYTES))


def _write_token(path: Path, token: str) -> None:
    """Whole or not at all: an empty file would stop every later run."""
    try:
        path.parent.mkdir(0o700, parents=True, exist_ok=True)
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        try:
            with open(descriptor, "w") as file:
                file.write(token)
        except OSError:
            path.unlink()
            raise
    except OSError as error:
        raise ClusterError(f"A token cannot be written to {path}: {error.strerror}.") from error


def _is_for_joining(name: str) -> bool:
    return name in _HEALTH_CHECKS or name == "RAY_USE_TLS" or name.startswith("RAY_TLS_")
