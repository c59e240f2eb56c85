"""How the board replans: from its present bookings, for the least cost or for fewer moves."""

from typing import Any

from pydantic import BaseModel

from slotwright.web.board import parsed
from slotwright.web.work.workspace import Workspace

CALM_GAP = 0.02
"""Of what can be saved: how much a calm replanning may give up. The last percent moves a fifth of a long list."""

_NOTE = "calm_replanning"


class Calm(BaseModel):
    """Whether replanning may give up a little for fewer moves."""

    calm: bool


def set_calm(workspace: Workspace, body: dict[str, Any]) -> None:
    """Choose how to replan."""
    calm = parsed(Calm, body).calm
    with workspace.change("Prefer fewer moves" if calm else "Prefer the best booking") as draft:
        draft.notes[_NOTE] = calm


def is_calm(workspace: Workspace) -> bool:
    """What was chosen."""
    return bool(workspace.notes.get(_NOTE))


def plan_arguments(workspace: Workspace, afresh: bool) -> dict[str, Any]:
    """Further arguments of `plan`."""
    if afresh or workspace.result is None:
        return {}
    if is_calm(workspace):
        return {"keep": workspace.result_path, "gap": CALM_GAP}
    return {"keep": workspace.result_path}
