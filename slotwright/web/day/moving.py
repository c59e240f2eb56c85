"""Moving a case: what each room would make of it, what one target would, and the move itself."""

from typing import Any

from pydantic import BaseModel, Field

from slotwright.api.editing.moves import list_of, schedule_of, slot_of
from slotwright.api.editing.rescoring import Risks
from slotwright.problem.day import Day
from slotwright.problem.plan import Plan
from slotwright.problem.rules import breaches, broken_rules
from slotwright.results.sentences import moment, server_name
from slotwright.web.board import parsed
from slotwright.web.day import pins
from slotwright.web.day.desk import Desk, present, store
from slotwright.web.day.view import room_risk
from slotwright.web.work.workspace import Workspace

_FURTHEST_START = 1e6  # minutes, as in a table


class Held(BaseModel):
    """A case that is being moved."""

    case: str


class Move(Held):
    """A case's target: a start, or else a place behind so many others, or else wherever the room would put it."""

    room: str
    place: int | None = Field(None, ge=0)
    start: float | None = Field(None, ge=-_FURTHEST_START, le=_FURTHEST_START)


def offers(workspace: Workspace, body: dict[str, Any]) -> list[dict[str, Any]]:
    """For each other room, what would come of putting the case there."""
    desk, plan = present(workspace)
    case = desk.case(parsed(Held, body).case)
    own = list_of(plan, case)
    rooms = [room for room in range(len(desk.day.servers)) if own is None or room != own.server]
    rest = desk.mover.without(plan, case)
    plans = [desk.mover.to_place(rest, case, room) for room in rooms]
    unpinned = pins.without_pins(desk.day, workspace.notes, case)
    foretold = desk.rescorer.risks(plans)
    return [_outcome(unpinned, case, room, risks) for room, risks in zip(rooms, foretold, strict=True)]


def preview(workspace: Workspace, body: dict[str, Any]) -> dict[str, Any]:
    """What one move would come to, with the starts that it changes and the rules that it breaks."""
    desk, plan = present(workspace)
    day = desk.day
    target = parsed(Move, body)
    case = desk.case(target.case)
    moved = _moved(desk, plan, target)
    (risks,) = desk.rescorer.risks([moved])
    before = {slot["id"]: slot["start"] for slot in schedule_of(day, plan)}
    after = {slot["id"]: slot["start"] for slot in schedule_of(day, moved)}
    source = list_of(plan, case)
    unpinned = pins.without_pins(day, workspace.notes, case)
    already = set(broken_rules(unpinned, plan))
    return {
        **_outcome(unpinned, case, desk.room(target.room), risks),
        "start": after[target.case],
        "source": source and room_risk(day, source.server, risks.by_server[source.server]),
        "shifted": [(name, start) for name, start in after.items() if name != target.case and start != before[name]],
        "broken": [text for breaker, text in breaches(unpinned, moved) if breaker == case or text not in already],
    }


def move(workspace: Workspace, body: dict[str, Any]) -> None:
    """Make the move. The pins that were set on the board go with the case."""
    desk, plan = present(workspace)
    day = desk.day
    target = parsed(Move, body)
    case = desk.case(target.case)
    moved = _moved(desk, plan, target)
    if schedule_of(day, moved) == schedule_of(day, plan):
        return
    _, start = slot_of(moved, case)
    where = f"{server_name(target.room, day.model)} at " if day.rules.chooses_servers else ""
    with workspace.change(f"Move {target.case} to {where}{moment(start, day.clock)}") as draft:
        pins.follow(draft, day, moved, case)
        store(draft, day, moved)


def _moved(desk: Desk, plan: Plan, target: Move) -> Plan:
    case = desk.case(target.case)
    room = desk.room(target.room)
    if target.start is None:
        return desk.mover.to_place(plan, case, room, target.place)
    return desk.mover.to_time(plan, case, room, target.start)


def _outcome(day: Day, case: int, room: int, risks: Risks) -> dict[str, Any]:
    whole_day = {"risk": risks.risk, "over": bool(risks.over_limit)}
    if score := risks.sampled:
        whole_day |= {"wait": score.wait, "idle": score.idle, "overtime": score.overtime}
    return {
        "room": day.servers.ids[room],
        **room_risk(day, room, risks.by_server[room]),
        "allowed": day.appointments.allowed[case, room],
        "day": whole_day,
    }
