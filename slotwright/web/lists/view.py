"""What the board draws. Every figure is taken from the saved result. The types are those of static/lists/types.js."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from slotwright.masters.lists.bookings import booking_from
from slotwright.problem.arrays import Flags
from slotwright.problem.waiting import WAITING, iso_date
from slotwright.results.lists.words import CAUSES
from slotwright.web.lists.desk import Desk, present
from slotwright.web.lists.replanning import CALM_GAP, is_calm
from slotwright.web.work.workspace import Workspace

_OF_EVERY_PATIENT = ("id", "type", "priority", "minutes", "due", "days_late", "extra")
_OF_A_SESSION = ("id", "date", "opens", "closes", "owner", "risk", "risk_limit", "utilisation", "extra")


def view(workspace: Workspace) -> dict[str, Any]:
    """The type `View`."""
    desk, lists = present(workspace)
    result = workspace.result
    assert result is not None
    instance = desk.instance
    booking = booking_from(instance, lists)
    misplaced = (booking != WAITING) & ~instance.may_go(np.arange(instance.patients), booking)

    sessions = {server["id"]: _session(desk, server) for server in result["servers"]}
    for slot in result["schedule"]:
        row = _patient(desk, slot) | {"start": slot["start"]}
        if misplaced[desk.patient(slot["id"])]:
            row["misplaced"] = True
        sessions[slot["server"]]["patients"].append(row)
    moved = result["findings"].get("moved")
    return {
        "sessions": list(sessions.values()),
        "waiting": [
            _patient(desk, row) | {"reason": row["reason"], "cause": row["cause"]} for row in result["unbooked"]
        ],
        "patterns": [_pattern(desk, matching) for matching in instance.waiting.patterns],
        "causes": CAUSES,
        "capacities": result["capacities"],
        "priorities": [row["priority"] for row in result["findings"].get("priorities", {}).get("rows", ())],
        "risk": result["risk"],
        "risk_limit": result["risk_limit"],
        "utilisation": result["utilisation"],
        "broken_rules": [*result.get("broken_rules", ()), *_broken_by_pins(result)],
        "moved": moved and {"text": moved["text"], "changes": moved["changes"]},
        "calm": is_calm(workspace),
        "calm_gap": CALM_GAP,
    }


def _session(desk: Desk, server: Mapping[str, Any]) -> dict[str, Any]:
    over_limit = server["risk"] > desk.instance.most_risk[desk.session(server["id"])]
    return {key: server[key] for key in _OF_A_SESSION} | {"over_limit": over_limit, "patients": []}


def _pattern(desk: Desk, matching: Flags) -> dict[str, Any]:
    sessions = np.flatnonzero(matching).tolist()
    owners = {desk.instance.waiting.owner[session] for session in sessions} - {""}
    return {
        "sessions": [desk.day.servers.ids[session] for session in sessions],
        "owner": owners.pop() if len(owners) == 1 else "",
    }


def _patient(desk: Desk, row: Mapping[str, Any]) -> dict[str, Any]:
    """What is seldom so is left out where it is not, since there may be thousands."""
    waiting = desk.instance.waiting
    patient = desk.patient(row["id"])
    shown = {key: row[key] for key in _OF_EVERY_PATIENT}
    shown["pattern"] = int(waiting.pattern[patient])
    if waiting.booked[patient] != WAITING:
        shown["pinned_to"] = desk.day.servers.ids[waiting.booked[patient]]
        shown["strayed"] = shown["pinned_to"] != row.get("server")
    if waiting.required[patient]:
        shown["required"] = True
    if np.isfinite(waiting.ready[patient]):
        shown["ready"] = iso_date(waiting.ready[patient])
    return shown


def _broken_by_pins(result: Mapping[str, Any]) -> list[str]:
    """A result counts these as a warning only. On the board, a pin must not make a broken rule vanish."""
    promises = result["findings"].get("promises")
    return [f"Kept, since it is pinned: {promises['text']}"] if promises else []
