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
from slotwright.distributed.ray.settings import Member, Node, environment, private_folder, token_path

_CONNECTING = 8.0  # seconds
_ANSWER = 8.0


def reach(address: str) -> tuple[str, str]:
    """This machine's IP address as the head sees it, and the head's IP:PORT."""
    host, _, port = address.rpartition(":")
    found: Future[tuple[str, str]] = Future()

    def connect() -> None:  # in a thread, since looking up a name has no time limit
        try:
            with socket.socket(socket.AF_INET) as probe:
                probe.settimeout(_CONNECTING)
                probe.connect((host, int(port)))
                found.set_result((probe.getsockname()[0], f"{probe.getpeername()[0]}:{port}"))
        except (OSError, UnicodeError) as error:
            found.set_exception(error)

    threading.Thread(target=connect, daemon=True).start()
    try:
        return found.result(_CONNECTING)
    except (OSError, UnicodeError) as error:
        raise ClusterError(
            f"Nothing answers at {address} ({getattr(error, 'strerror', None) or str(error) or 'timed out'}). "
            "Check the address that `slotwright cluster head` printed, and that no firewall is in between."
        ) from error


def census(address: str, nodes: int = 1, seconds: float = 0.0) -> list[Member]:
    """The cluster's nodes, once that many have joined or the seconds have passed. Another process asks."""
    here, head = reach(address)
    folder = private_folder()
    try:
        asked = subprocess.run(
            [sys.executable, "-m", __name__],
            input=pickle.dumps((head, token_path(), nodes, seconds)), capture_output=True, cwd=folder,
            env=environment(Node(here, 0, head), folder),
        )  # fmt: skip
        try:
            answer = pickle.loads((folder / "answer").read_bytes())
        except OSError:
            raise ClusterError(f"Ray failed: {asked.stderr.decode(errors='replace').strip()[-600:]}") from None
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    if isinstance(answer, ClusterError):
        raise answer
    return answer


def greet(address: str, token: Path) -> list[Member]:
    """As `census`, within a process that has Ray's settings. After an error that process must exit at once."""
    from slotwright.distributed.ray import api as ray_api

    try:
        return ThreadPoolExecutor(1).submit(ray_api.members, address).result(_ANSWER)
    except ray_api.AuthenticationError as error:
        lack = "its token is another" if os.environ["RAY_AUTH_MODE"] == "token" else "it needs a token"
        raise ClusterError(
            f"The cluster at {address} turned us away: {lack}. Copy the head's token file to {token}, "
            "or name it in RAY_AUTH_TOKEN_PATH."
        ) from error
    except ClusterError:
        raise
    except Exception as error:
        raise ClusterError(f"What listens at {address} does not answer as the head of a Ray cluster.") from error


def _answer(address: str, token: Path, nodes: int, seconds: float) -> list[Member] | ClusterError:
    until = time.monotonic() + seconds
    try:
        while len(members := greet(address, token)) < nodes and time.monotonic() < until:
            time.sleep(0.25)
    except ClusterError as error:
        return error
    return members


if __name__ == "__main__":
    Path("answer").write_bytes(pickle.dumps(_answer(*pickle.load(sys.stdin.buffer))))
    os._exit(0)  # a thread may still be waiting for the head
