"""What the page is told after every change."""

import traceback
from typing import Any

from slotwright.masters.registry import own_or
from slotwright.problem.errors import InputError
from slotwright.results import sentences
from slotwright.web.boards import board_for
from slotwright.web.planning.planner import Planner
from slotwright.web.work.workspace import Workspace

_CANNOT_DRAW = "The board cannot be drawn. That is a fault in the program: the terminal has the details. Try Undo."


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
        "board_faults": [],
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
        # A board that cannot be drawn must not take undo and the downloads with it.
        try:
            state |= {"board": board.view(workspace), "board_name": board.name}
        except InputError as error:
            state["board_faults"] = list(error.faults)
        except Exception:
            traceback.print_exc()
            state["board_faults"] = [_CANNOT_DRAW]
    return state


def _summary(result: sentences.Data) -> dict[str, Any]:
    """In the command line's words."""
    details = result["summary"][1:] if "summary" in result else sentences.details(result)
    if result["command"] == "plan":
        details.append(own_or(result["model"], "results", sentences.proof)(result))
    return {"headline": sentences.headline(result), "details": details, "warnings": result["warnings"]}
