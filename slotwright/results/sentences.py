"""A document in plain words, from its JSON. The terminal and the report both say these."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from slotwright.masters.registry import MODELS
from slotwright.problem.clock import time_of_day
from slotwright.problem.figures import amount as amount
from slotwright.problem.figures import percent as percent
from slotwright.problem.figures import share as share

Data = Mapping[str, Any]

_FIGURE = re.compile(r"[-+<>]?[\d.,]*( ?(%|min|± [\d.,]+))?")
_STOPPED = {"time_limit": "The time limit came", "interrupt": "It was interrupted", "stalled": "The search stalled"}


def headline(result: Data) -> str:
    if result["command"] == "evaluate":
        return _verdict(result)
    if result["status"] == "infeasible":
        return "No plan exists."
    if not result["schedule"]:
        return f"No plan was found. {_STOPPED[result['stopped_by']]} before it was known whether one exists."
    count = len(result["schedule"])
    if MODELS[result["model"]].rules.chooses_servers:
        return f"Open {_rooms(result)}."
    verb = MODELS[result["model"]].wording.action
    return f"{verb} {counted(count, 'appointment')} as below, at {_cost(result)}."


def details(result: Data) -> list[str]:
    """What follows the headline of a plan or an evaluation."""
    return [risk(result), waiting(result)] if result["schedule"] else []


def proof(result: Data) -> str:
    took = f"{result['seconds']:.2f} s"
    basis = "" if MODELS[result["model"]].worst_case else f" on the {counted(result['scenarios'], 'scenario')}"
    promise = result["findings"].get("promise")
    if promise and "confidence" in promise:
        basis = " within the risk limit"
    elif promise:  # an early result of format 1
        basis += ", with the limit tightened to hold on fresh days"
    if result["status"] == "optimal":
        within = f" by more than {result['gap']:.2%}" if result["gap"] > 1e-4 else ""
        return f"No plan is cheaper{within}{basis}: proven in {took}."
    if promise and result["stopped_by"] == "stalled":
        return (
            f"The search ended after {took} without a proof, since a cheaper plan could not be ruled out. "
            f"No plan costs less than {amount(result['bound'])}{basis}, a gap of {result['gap']:.1%}."
        )
    return (
        f"{_STOPPED[result['stopped_by']]} after {took}, before a proof. "
        f"No plan costs less than {amount(result['bound'])}{basis}, a gap of {result['gap']:.1%}."
    )


def risk(result: Data) -> str:
    scored = result["holdout"] or result["sample"]
    days = f"{scored['scenarios']:,} fresh simulated days" if result["holdout"] else "the scenarios in the file"
    if not MODELS[result["model"]].rules.chooses_servers:
        return f"The day runs over on {share(scored['risk'])} of {days}."
    who = "The riskiest room" if result["risk_scope"] == "each" else "Some room"
    what = "runs over or keeps a patient waiting too long" if result["waiting_limits"] else "runs over"
    often = f", about 1 day in {1 / scored['risk']:,.0f}" if 0 < scored["risk"] <= 0.35 else ""
    own = any(server["risk_limit"] not in (None, result["risk_limit"]) for server in result["servers"])
    limit = f"The limit is {percent(result['risk_limit'])}{', and some rooms have their own' if own else ''}."
    return f"{who} {what} on {share(scored['risk'])} of {days}{often}. {limit}"


def waiting(result: Data) -> str:
    scored = result["holdout"] or result["sample"]
    server = MODELS[result["model"]].wording.a_server
    return (
        f"On average a patient waits {scored['wait']:.1f} minutes, and {server} "
        f"is idle for {scored['idle']:.1f} and works {scored['overtime']:.1f} past closing."
    )


def _verdict(evaluation: Data) -> str:
    what = (
        f"opens {_rooms(evaluation)}"
        if MODELS[evaluation["model"]].rules.chooses_servers
        else f"has {_cost(evaluation)}"
    )
    broken, over = len(evaluation["broken_rules"]), evaluation["over_limit"]
    rules = f"breaks {counted(broken, 'rule')}" if broken else "keeps every rule"
    if over is None:
        return f"This schedule {what}, and {rules}."
    joint = "and" if bool(broken) == over else "but"
    return f"This schedule {what}. It {rules}, {joint} is {'over' if over else 'within'} the risk limit."


def _rooms(result: Data) -> str:
    """The cost goes without saying where it is the number of rooms."""
    count, objective = len(result["servers"]), result["objective"]
    cost = "" if abs(objective - count) < 1e-9 else f", at a cost of {amount(objective)}"
    return f"{counted(count, 'room')} for {counted(len(result['schedule']), 'case')}{cost}"


def _cost(result: Data) -> str:
    kind = "a worst-case" if MODELS[result["model"]].worst_case else "an expected"
    if result["measure"] == "cvar":
        kind = "a worst-case bad-day (CVaR)" if MODELS[result["model"]].worst_case else "a bad-day (CVaR)"
    return f"{kind} cost of {amount(result['objective'])}"


def server_name(name: str, model: str) -> str:
    """A bare number would not read as a name."""
    return f"{MODELS[model].wording.server.capitalize()} {name}" if name.isdecimal() else name


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def moment(minutes: float, clock: bool) -> str:
    """A time as the problem wrote its times."""
    return time_of_day(minutes) if clock else f"{round(minutes, 1 if abs(minutes) >= 10 else 2):g}"


def cell(value: object) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.1f}" if abs(value) >= 10 or value == 0 else f"{value:.3g}"
    return str(value)


def holds_figures(rows: Sequence[Data], key: str) -> bool:
    """Whether a table's column is one to set flush right."""
    return key not in ("id", "type") and all(_FIGURE.fullmatch(cell(row[key])) for row in rows)
