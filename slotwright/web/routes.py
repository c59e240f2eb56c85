"""The page's routes. They are internal: only the page of the same release may rely on them."""

import json
import mimetypes
import traceback
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, Field
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles

from slotwright.problem import limits
from slotwright.problem.errors import InputError, SlotwrightError
from slotwright.results.document import plain
from slotwright.tables.formats.files import check_bytes
from slotwright.tables.words import printable
from slotwright.web import downloads
from slotwright.web.board import Handler, parsed
from slotwright.web.boards import BOARDS
from slotwright.web.planning.planner import Planner
from slotwright.web.setup.changes import CHANGES, upload
from slotwright.web.setup.tables import MOST_BYTES
from slotwright.web.setup.view import view
from slotwright.web.state import state_of
from slotwright.web.work.workspace import Workspace

_STATIC = Path(__file__).parent / "static"
_LONGEST_SEARCH = 24 * 3600  # seconds

_BUSY = "A plan is being made. Wait for it, or stop it, and then try again."
_STALE = "The work was changed elsewhere, so this was not done. The page now shows the work as it is."
_FAILED = "Slotwright failed, and nothing was changed. That is a fault in the program: the terminal has the details."

Endpoint = Callable[[Request], Awaitable[Response]]


class _PlanRequest(BaseModel):
    afresh: bool = False
    time_limit: Annotated[float, Field(gt=0, le=_LONGEST_SEARCH)] = 60


class Routes:
    """Each request does its work in a thread, with the workspace to itself."""

    def __init__(self, workspace: Workspace, planner: Planner) -> None:
        self._workspace = workspace
        self._planner = planner

    def all(self) -> list[BaseRoute]:
        """Relative to the token."""
        # Windows' registry may call these plain text, which a browser refuses to run.
        mimetypes.add_type("text/javascript", ".js")
        mimetypes.add_type("text/css", ".css")

        changes: dict[str, Handler] = {
            "undo": lambda workspace, body: workspace.undo(),
            "redo": lambda workspace, body: workspace.redo(),
            "plan": self._plan,
        }
        changes |= {f"setup/{name}": handler for name, handler in CHANGES.items()}
        questions: dict[str, Handler] = {"setup": view}
        for board in BOARDS:
            changes |= {f"boards/{board.name}/{name}": handler for name, handler in board.changes.items()}
            questions |= {f"boards/{board.name}/{name}": handler for name, handler in board.questions.items()}

        routes: list[BaseRoute] = [
            Route("/", lambda request: FileResponse(_STATIC / "index.html")),
            Mount("/static", StaticFiles(directory=_STATIC)),
            Route("/report", _forgiving(self._report)),
            Route("/download/{name}", _forgiving(self._download)),
            Route("/api/state", _forgiving(self._state)),
            Route("/api/progress", lambda request: _json(self._planner.progress())),
            Route("/api/stop", self._stop, methods=["POST"]),
            Route("/api/setup/upload/{table}", _forgiving(self._upload), methods=["POST"]),
        ]
        for path, handler in changes.items():
            routes.append(Route(f"/api/{path}", _forgiving(partial(self._change, handler)), methods=["POST"]))
        for path, handler in questions.items():
            routes.append(Route(f"/api/{path}", _forgiving(partial(self._ask, handler)), methods=["POST"]))
        return routes

    async def _state(self, request: Request) -> Response:
        def answer() -> Response:
            self._workspace.take_up_outside_edits()
            return _json(state_of(self._workspace, self._planner))

        return await self._alone(answer)

    async def _ask(self, handler: Handler, request: Request) -> Response:
        body = await _json_body(request)
        return await self._alone(lambda: _json(handler(self._workspace, body)))

    async def _change(self, handler: Handler, request: Request) -> Response:
        body = await _json_body(request)
        return await self._alone(lambda: self._changed(request, lambda: handler(self._workspace, body)))

    async def _upload(self, request: Request) -> Response:
        table = request.path_params["table"]
        if table not in MOST_BYTES:
            raise InputError(f"There is no such table. Choose from: {', '.join(MOST_BYTES)}.")
        name = request.query_params.get("name", table)
        content = await _content(request, printable(name), MOST_BYTES[table])
        return await self._alone(lambda: self._changed(request, lambda: upload(self._workspace, table, name, content)))

    def _changed(self, request: Request, change: Callable[[], Any]) -> Response:
        """A change is made only to the revision that its sender was looking at."""
        self._workspace.take_up_outside_edits()
        is_busy = self._planner.progress() is not None
        if is_busy or request.headers.get("x-revision") != self._workspace.revision:
            faults = [_BUSY if is_busy else _STALE]
            return _json({"faults": faults, "state": state_of(self._workspace, self._planner)}, 409)
        reply = change()
        return _json({"reply": reply, "state": state_of(self._workspace, self._planner)})

    def _plan(self, workspace: Workspace, body: dict[str, Any]) -> None:
        asked = parsed(_PlanRequest, body)
        self._planner.start(asked.afresh, asked.time_limit)

    def _stop(self, request: Request) -> Response:
        self._planner.stop()
        return _json(self._planner.progress())

    async def _report(self, request: Request) -> Response:
        return await self._alone(lambda: downloads.report(self._workspace))

    async def _download(self, request: Request) -> Response:
        return await self._alone(lambda: downloads.download(self._workspace, request.path_params["name"]))

    async def _alone(self, answer: Callable[[], Response]) -> Response:
        def locked() -> Response:
            with self._workspace.lock:
                return answer()

        return await run_in_threadpool(locked)


def _forgiving(endpoint: Endpoint) -> Endpoint:
    """Whatever goes wrong, the page gets sentences."""

    async def answer(request: Request) -> Response:
        try:
            return await endpoint(request)
        except InputError as error:
            return _json({"faults": error.faults}, 422)
        except SlotwrightError as error:
            return _json({"faults": [str(error)]}, 500)
        except ClientDisconnect:
            return Response(status_code=400)
        except Exception:
            traceback.print_exc()
            return _json({"faults": [_FAILED]}, 500)

    return answer


async def _content(request: Request, name: str, most: int) -> bytes:
    """A request's body, of which no more than `most` bytes are ever held."""
    declared = request.headers.get("content-length", "")
    if declared.isdecimal():
        check_bytes(name, int(declared), most)
    content = bytearray()
    async for chunk in request.stream():
        content += chunk
        check_bytes(name, len(content), most)
    return bytes(content)


async def _json_body(request: Request) -> dict[str, Any]:
    try:
        body = json.loads(await _content(request, "The request", limits.LIST_FILE))
    except (ValueError, RecursionError):
        body = None
    if not isinstance(body, dict):
        raise InputError("The request is not a JSON object. Reload the page.")
    return body


def _json(value: Any, status: int = 200) -> Response:
    try:
        text = json.dumps(value, allow_nan=False)
    except (TypeError, ValueError):  # most replies are plain already, and converting a large one is slow
        text = json.dumps(plain(value))
    return Response(text, status, media_type="application/json")
