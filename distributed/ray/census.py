"""Finding a running Ray cluster, and asking which nodes it has. Every wait here has a limit."""

import os
import pickle
import shutil
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from slotwright.distributed.backends import ClusterError
from slotwright.distributed.ray.settings import (
    QUOTED_CHARACTERS,
    Node,
    NodeInfo,
    environment,
    private_folder,
    token_path,
)

# Longer waits suit a slower network, but report a wrong address later.
_CONNECT_SECONDS = 8.0
_ANSWER_SECONDS = 8.0

_JOIN_POLL_SECONDS = 0.25
_ANSWER_FILE = "answer"  # not standard output, where Ray may write too


def find_head(address: str) -> tuple[str, str]:
    """This machine's IP address as the head sees it, and the head's IP:PORT."""
    host, _, port = address.rpartition(":")
    found: Future[tuple[str, str]] = Future()

    def connect() -> None:  # in a thread, since looking up a name has no time limit
        try:
            with socket.socket(socket.AF_INET) as probe:
                probe.settimeout(_CONNECT_SECONDS)
                probe.connect((host, int(port)))
                own_ip, _ = probe.getsockname()
                head_ip, _ = probe.getpeername()
                found.set_result((own_ip, f"{head_ip}:{port}"))
        except (OSError, UnicodeError) as error:
            found.set_exception(error)

    threading.Thread(target=connect, daemon=True).start()
    try:
        return found.result(_CONNECT_SECONDS)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or str(error) or "timed out"
        raise ClusterError(
            f"Nothing answers at {address} ({cause}). "
            "Check the address that `slotwright cluster head` printed, and that no firewall is in between."
        ) from error


def census(address: str, nodes: int = 1, seconds: float = 0.0) -> list[NodeInfo]:
    """The cluster's nodes, once that many have joined or the seconds have passed.

    Another process asks, which runs this module, so that this one need not import Ray.
    """
    own_ip, head = find_head(address)
    folder = private_folder()
    try:
        asked = subprocess.run(
            [sys.executable, "-m", __name__],
            input=pickle.dumps((head, token_path(), nodes, seconds)),
            capture_output=True,
            cwd=folder,
            env=environment(Node(own_ip, cores=0, head=head), folder),
        )
        try:
            answer = pickle.loads((folder / _ANSWER_FILE).read_bytes())
        except OSError:
            errors = asked.stderr.decode(errors="replace").strip()
            raise ClusterError(f"Ray failed: {errors[-QUOTED_CHARACTERS:]}") from None
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    if isinstance(answer, ClusterError):
        raise answer
    return answer


def ask_head(address: str, token_file: Path) -> list[NodeInfo]:
    """The cluster's nodes, the head first. Only for a process that has Ray's settings, and exits on an error."""
    from slotwright.distributed.ray import api

    try:
        return ThreadPoolExecutor(1).submit(api.living_nodes, address).result(_ANSWER_SECONDS)
    except api.AuthenticationError as error:
        reason = "its token is another" if os.environ["RAY_AUTH_MODE"] == "token" else "it needs a token"
        raise ClusterError(
            f"The cluster at {address} turned us away: {reason}. Copy the head's token file to {token_file}, "
            "or name it in RAY_AUTH_TOKEN_PATH."
        ) from error
    except ClusterError:
        raise
    except Exception as error:
        raise ClusterError(f"What listens at {address} does not answer as the head of a Ray cluster.") from error


def _wait_for_nodes(address: str, token_file: Path, count: int, seconds: float) -> list[NodeInfo]:
    until = time.monotonic() + seconds
    while True:
        nodes = ask_head(address, token_file)
        if len(nodes) >= count or time.monotonic() >= until:
            return nodes
        time.sleep(_JOIN_POLL_SECONDS)


def _main() -> None:
    answer: list[NodeInfo] | ClusterError
    try:
        answer = _wait_for_nodes(*pickle.load(sys.stdin.buffer))
    except ClusterError as error:
        answer = error
    Path(_ANSWER_FILE).write_bytes(pickle.dumps(answer))
    os._exit(0)  # a thread may still be waiting for the head


if __name__ == "__main__":
    _main()
