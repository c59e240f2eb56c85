"""What the page is told after every change."""

from typing import Any

from slotwright.problem.errors import InputError
from slotwright.results import sentences
from slotwright.web.boards import board_for
from slotwright.web.planning.planner import Planner
from slotwright.web.work.workspace import Workspace


def state_of(workspace: Workspace, planner: Planner) -> dict[str, Any]:
    """The type `State` of static/api.js."""
    failed_at, failure = planner.failure
    state: dict[str, Any] = {
        "revision": workspace.revision,
        "folder": str(workspace.folder),
        "undo": workspace.to_undo,
        "redo": workspace.to_redo,
        "planning": planner.progress(),
        "failure": failure if failed_at == workspace.revision else [],
        "ready": False,
        "summary": None,
        "board_name": None,
        "board": None,
    }
    try:
        problem = workspace.problem
        problem.day  # noqa: B018 (a history alone cannot be planned)
    except InputError:
        return state
    state["ready"] = True
    if workspace.result is None:
        return state
    state["summary"] = _summary(workspace.result)
    if board := board_for(problem):
        state["board_name"] = board.name
        state["board"] = board.view(workspace)
    return state


def _summary(result: sentences.Data) -> dict[str, Any]:
    """In the command line's words."""
    if "summary" in result:
        details = result["summary"][1:]
    else:
        details = sentences.details(result)
        if result["command"] == "plan":
            details.append(sentences.proof(result))
    return {"headline": sentences.headline(result), "details": details, "warnings": result["warnings"]}
