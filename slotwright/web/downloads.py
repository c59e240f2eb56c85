"""The plan's files, as `--out` writes them."""

from starlette.responses import Response

from slotwright.masters.registry import own_or
from slotwright.problem.errors import InputError
from slotwright.results.result import Scored, schedule_files
from slotwright.web.work.workspace import Workspace

_MEDIA_TYPES = {
    "schedule.xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "schedule.csv": "text/csv",
    "report.html": "text/html",
    "result.json": "application/json",
}
_REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'self'"


def download(workspace: Workspace, name: str) -> Response:
    """One of the files, to be saved."""
    if name not in _MEDIA_TYPES:
        raise InputError(f"There is no such file. Choose from: {', '.join(_MEDIA_TYPES)}.")
    result = _result(workspace)
    content: str | bytes
    if name == "report.html":
        content = result.to_html()
    elif name == "result.json":
        content = result.to_json()
    else:
        content = own_or(result.data["model"], "results", schedule_files)(result.data)[name]
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(_encoded(content), headers=headers, media_type=_MEDIA_TYPES[name])


def report(workspace: Workspace) -> Response:
    """The report, to be printed. It holds its own styles, and may run no script."""
    content = _encoded(_result(workspace).to_html())
    return Response(content, headers={"Content-Security-Policy": _REPORT_POLICY}, media_type="text/html")


def _result(workspace: Workspace) -> Scored:
    if workspace.result is None:
        raise InputError("There is no plan yet. Make one first.")
    return Scored(workspace.result)


def _encoded(content: str | bytes) -> bytes:
    return content.encode(errors="replace") if isinstance(content, str) else content
