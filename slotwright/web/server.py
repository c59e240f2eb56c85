"""The server: on this machine alone, behind a token."""

import os
import secrets
import socket
from collections.abc import Mapping
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.routing import Mount

from slotwright.problem.errors import InputError
from slotwright.web.guard import Guard
from slotwright.web.planning.planner import Planner
from slotwright.web.routes import Routes
from slotwright.web.work.workspace import Workspace

_LOOPBACK = "127.0.0.1"
_TOKEN_BYTES = 24
_SECONDS_TO_ANSWER = 5  # that requests in hand have, once the server is told to end


class Server:
    """It listens from the moment that it is made, and answers once it runs.

    Attributes:
        url: The page's address, with the token.
        url_for_once: An address that leads there one time.
    """

    def __init__(self, workspace: Workspace, port: int = 0, machines: Mapping[str, Any] | None = None) -> None:
        """Port 0 is any free one. `machines` are the arguments of `plan` that say where it runs."""
        self._socket = _listening_on(port)
        _, port = self._socket.getsockname()
        token = secrets.token_urlsafe(_TOKEN_BYTES)
        self.url = f"http://{_LOOPBACK}:{port}/{token}/"
        ticket = secrets.token_urlsafe(_TOKEN_BYTES)
        self.url_for_once = f"http://{_LOOPBACK}:{port}/{ticket}"
        self._planner = Planner(workspace, machines or {})
        app = Starlette(routes=[Mount(f"/{token}", routes=Routes(workspace, self._planner).all())])
        config = uvicorn.Config(
            Guard(app, token, ticket, port),
            lifespan="off",
            ws="none",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=_SECONDS_TO_ANSWER,
        )
        self._uvicorn = uvicorn.Server(config)

    def run(self) -> None:
        """Answer until `stop` or a signal. A plan that is being made is then stopped, and kept."""
        try:
            self._uvicorn.run([self._socket])
        finally:
            self._socket.close()
            self._planner.close()

    def stop(self) -> None:
        """Have `run` return. Any thread may call this."""
        self._uvicorn.should_exit = True


def _listening_on(port: int) -> socket.socket:
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        reason = os.strerror(error.errno or 0)
        raise InputError(f"--port {port} cannot be used ({reason}). Name another, or leave it out.") from None
    # Connections inherit this. Without it, a reply's body waits 40 ms for the receipt of its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
