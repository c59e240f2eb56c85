"""What the page draws. Every figure in it is one of `evaluate`, also for a schedule that `plan` has just made."""

import math
from typing import Any

from slotwright.api.editing.moves import has_fixed_start
from slotwright.masters.registry import MODELS
from slotwright.problem.day import Day
from slotwright.problem.plan import Plan
from slotwright.problem.rules import breaches
from slotwright.problem.scenarios import Drawn
from slotwright.problem.tolerances import ROUNDING
from slotwright.results import sentences
from slotwright.web.day import pins
from slotwright.web.day.cases import added_minutes, details_asked, known_types
from slotwright.web.day.desk import Desk, present
from slotwright.web.day.rooms import closed_rooms
from slotwright.web.work.workspace import Workspace


def view(workspace: Workspace) -> dict[str, Any]:
    """The board, as `static/day/types.js` describes it."""
    desk, plan = present(workspace)
    day = desk.day
    scored = desk.evaluation(plan)
    type_heading = workspace.heading("appointments", "type")
    assert workspace.result is not None
    return {
        "has_rooms": day.rules.chooses_servers,
        "clock": day.clock,
        "grid": day.grid,
        "figures": _figures(day, scored),
        "rooms": _rooms(day, scored),
        "closed": closed_rooms(workspace.notes, day),
        "cases": _cases(desk, plan, scored, type_heading),
        "broken": _broken(day, plan, scored),
        "moved": workspace.result["findings"].get("moved"),
        "has_own_durations": isinstance(day.scenarios, Drawn),
        "types": known_types(desk.problem),
        "details": [heading for heading in details_asked(desk.problem) if heading != type_heading],
    }


def limit_of(day: Day, room: int) -> float | None:
    """The most that one room may risk: its own limit, or the whole day's."""
    if not day.rules.chooses_servers:
        return None
    joint = day.risk.limit if day.risk.scope == "joint" else 1.0
    return min(joint, float(day.servers.risk_limit[room]))


def room_risk(day: Day, room: int, risk: float) -> dict[str, Any]:
    """A room's risk, and whether that alone is too much."""
    limit = limit_of(day, room)
    return {"risk": risk, "over": limit is not None and bool(risk > limit + ROUNDING)}


def _figures(day: Day, scored: dict[str, Any]) -> dict[str, Any]:
    sampled = scored["holdout"] or scored["sample"]
    is_exact = scored["risk"] is not None
    return {
        "risk": scored["risk"] if is_exact else sampled["risk"],
        "over": bool(scored["over_limit"]),
        "limit": scored["risk_limit"],
        "risk_of": _risk_of(day, scored),
        "basis": _basis(day, scored),
        "cost": scored["objective"],
        "cost_of": "Worst-case cost" if MODELS[day.model].worst_case else "Cost",
        "wait": sampled["wait"],
        "idle": sampled["idle"],
        "overtime": sampled["overtime"],
    }


def _risk_of(day: Day, scored: dict[str, Any]) -> str:
    if not day.rules.chooses_servers:
        return "Risk that the day runs over"
    who = "the riskiest room" if day.risk.scope == "each" else "some room"
    fails = "runs over or a wait is too long" if scored["waiting_limits"] else "runs over"
    return f"Risk that {who} {fails}"


def _basis(day: Day, scored: dict[str, Any]) -> str:
    if scored["risk"] is not None:
        return "at worst, for these means and spreads" if day.moments else "computed exactly"
    if scored["holdout"]:
        return f"on {scored['holdout']['scenarios']:,} simulated days"
    return f"on the file's {scored['sample']['scenarios']:,} scenarios"


def _rooms(day: Day, scored: dict[str, Any]) -> list[dict[str, Any]]:
    servers = day.servers
    used = {server["id"]: server for server in scored["servers"]}
    unused = {"risk": 0.0, "overtime": 0.0, "idle": 0.0, "drivers": []}
    rooms = []
    for room, name in enumerate(servers.ids):
        own = used.get(name, unused)
        rooms.append(
            {
                "id": name,
                "name": sentences.server_name(name, day.model),
                "opens": servers.opens[room],
                "closes": servers.closes[room],
                "turnover": servers.turnover[room],
                "limit": limit_of(day, room),
                **room_risk(day, room, own["risk"]),
                "overtime": own["overtime"],
                "idle": own["idle"],
                "drivers": own["drivers"],
            }
        )
    return rooms


def _cases(desk: Desk, plan: Plan, scored: dict[str, Any], type_heading: str) -> list[dict[str, Any]]:
    """Those on the board by room and position, and then those that have no place."""
    day = desk.day
    appointments = day.appointments
    slots = {slot["id"]: slot for slot in scored["schedule"]}
    placed = [case for served in plan.lists for case in served.order.tolist()]
    unplaced = [case for case, name in enumerate(appointments.ids) if name not in slots]
    extras = desk.problem.extras.to_pydict()
    extras.pop(type_heading, None)
    cases = []
    for case in (*placed, *unplaced):
        slot = slots.get(appointments.ids[case])
        cases.append(
            {
                "id": appointments.ids[case],
                "type": appointments.types[case],
                "minutes": desk.mover.lengths[case],
                "added": added_minutes(day, case),
                "earliest": _if_finite(appointments.earliest[case]),
                "latest": _if_finite(appointments.latest[case]),
                "pinned": {"room": pins.has_fixed_room(day, case), "time": has_fixed_start(day, case)},
                "details": [(heading, cells[case]) for heading, cells in extras.items() if cells[case]],
                "slot": slot and _slot(slot),
            }
        )
    return cases


def _slot(slot: dict[str, Any]) -> dict[str, Any]:
    return {"room": slot["server"], "start": slot["start"], "finish": slot["likely_finish"], "wait": slot["wait"]}


def _if_finite(minutes: float) -> float | None:
    return minutes if math.isfinite(minutes) else None


def _broken(day: Day, plan: Plan, scored: dict[str, Any]) -> list[dict[str, Any]]:
    """Each broken rule with its case. That a case has no place is left out, since the board shows that by itself."""
    placed = {slot["id"] for slot in scored["schedule"]}
    ids = day.appointments.ids
    case_of = {text: ids[case] for case, text in breaches(day, plan) if case is not None}
    rules = [{"case": case_of.get(text), "text": text} for text in scored["broken_rules"]]
    return [rule for rule in rules if rule["case"] is None or rule["case"] in placed]
