"""The day's board, as the page's shell knows it."""

from typing import Any

from slotwright.web.board import Board
from slotwright.web.day import cases, moving, pins, rooms
from slotwright.web.day.view import view
from slotwright.web.work.workspace import Workspace


def _plan_arguments(workspace: Workspace, afresh: bool) -> dict[str, Any]:
    """Replanning keeps the present schedule as far as it can."""
    has_plan = workspace.result is not None and bool(workspace.result["schedule"])
    return {"keep": workspace.result_path} if has_plan and not afresh else {}


BOARD = Board(
    name="day",
    suits=lambda problem: problem.day.rules.books_everyone,
    view=view,
    changes={
        "move": moving.move,
        "pin": pins.pin,
        "add": cases.add,
        "cancel": cases.cancel,
        "lengthen": cases.lengthen,
        "close": rooms.close,
        "reopen": rooms.reopen,
    },
    questions={"offers": moving.offers, "preview": moving.preview},
    plan_arguments=_plan_arguments,
)
