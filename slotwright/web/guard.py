"""Letting in only the user's own page, and telling the browser to keep that page to itself."""

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; frame-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_REFUSAL = "This page is private. Open the whole address that `slotwright serve` printed."


class Guard:
    """Refuses a request that lacks the token, or that comes under another host's name or from another origin.

    The token is the first part of the path, and not a cookie, which browsers send to every port of a host.
    The `ticket` leads to it once. A browser is started with that, since other users can read a command line.
    """

    def __init__(self, app: ASGIApp, token: str, ticket: str, port: int) -> None:
        self._app = app
        self._token = token
        self._ticket: str | None = ticket
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Answer one request."""

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        await self._answerer(scope)(scope, receive, send_with_headers)

    def _answerer(self, scope: Scope) -> ASGIApp:
        headers = Headers(scope=scope)
        host = headers.get("host")
        given, _, _ = scope["path"].removeprefix("/").partition("/")
        if host in self._hosts and headers.get("origin") in (None, f"http://{host}"):
            if _is_same(given, self._token):
                return self._app
            if self._ticket and _is_same(given, self._ticket):
                self._ticket = None
                return RedirectResponse(f"/{self._token}/")
        return PlainTextResponse(_REFUSAL, 403)


def _is_same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())
