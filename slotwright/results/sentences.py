"""A document in plain words, from its JSON. The terminal and the report both say these."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from slotwright.masters.registry import MODELS
from slotwright.problem.clock import time_of_day
from slotwright.problem.figures import amount, percent, share
from slotwright.problem.tolerances import ROUNDING
from slotwright.tables.words import counted

Data = Mapping[str, Any]
"""A document's JSON, or a part of it."""

UNITS = "Waiting is in minutes per appointment; idle time and overtime are in minutes per open server."

_GAP_WORTH_SAYING = 1e-4  # a smaller one is under the 0.01% that the sentence can show
_MOST_RISK_AS_ODDS = 0.35  # above it, rounding to "1 day in N" would mislead
_LEAST_RISK_AS_ODDS = 1e-6  # below it, no history could tell
_MOST_LISTS_IN_FULL = 15
_FEWER_DECIMALS_FROM = 10
_FIGURE = re.compile(r"[-+<>]?[\d.,]*( ?(%|min|± [\d.,]+))?")
_STOPPED = {"time_limit": "The time limit came", "interrupt": "It was interrupted", "stalled": "The search stalled"}


def headline(result: Data) -> str:
    """The first thing to say of a plan or an evaluation."""
    if "summary" in result:  # a model that words its own
        return result["summary"][0]
    if result["command"] == "evaluate":
        return _verdict(result)
    if result["status"] == "infeasible":
        return "No plan exists."
    if not result["schedule"]:
        return f"No plan was found. {_STOPPED[result['stopped_by']]} before it was known whether one exists."
    if _chooses_servers(result):
        return f"Open {_rooms(result)}."
    action = MODELS[result["model"]].wording.action
    appointments = counted(len(result["schedule"]), "appointment")
    return f"{action} {appointments} as below, at {_cost(result)}."


def details(result: Data) -> list[str]:
    """What follows the headline of a plan or an evaluation."""
    if not result["schedule"]:
        return []
    return [_risk(result), _waiting(result)]


def proof(result: Data) -> str:
    """How good the plan is proven to be, and why the search ended."""
    took = f"{result['seconds']:.2f} s"
    basis = _basis_of_proof(result)
    if result["status"] == "optimal":
        within = f" by more than {result['gap']:.2%}" if result["gap"] > _GAP_WORTH_SAYING else ""
        return f"No plan is cheaper{within}{basis}: proven in {took}."
    bound = f"No plan costs less than {amount(result['bound'])}{basis}, a gap of {result['gap']:.1%}."
    if result["findings"].get("promise") and result["stopped_by"] == "stalled":
        return f"The search ended after {took} without a proof, since a cheaper plan could not be ruled out. {bound}"
    return f"{_STOPPED[result['stopped_by']]} after {took}, before a proof. {bound}"


def method(result: Data) -> str:
    """Which method made a plan, and why, if the day chose it."""
    return result.get("method_reason") or f"The method is {result['method']}."


def is_fallback(result: Data) -> bool:
    """Whether the model's first method could not take the day. That is worth saying."""
    return bool(result.get("method_reason")) and result["method"] != MODELS[result["model"]].methods[0].name


def proven_on(result: Data) -> str:
    """What a plan's proof is about. A stored result that does not say comes from a method that was not exact."""
    return result.get("proven_on") or ("worst_case" if MODELS[result["model"]].worst_case else "sample")


def is_large(result: Data) -> bool:
    """Whether there are too many servers to show each one's list in full."""
    return len(result["servers"]) > _MOST_LISTS_IN_FULL


def lists(result: Data) -> list[tuple[Data, list[Data]]]:
    """Each open server, with its rows of the schedule."""
    slots: dict[str, list[Data]] = {server["id"]: [] for server in result["servers"]}
    for slot in result["schedule"]:
        slots[slot["server"]].append(slot)
    return [(server, slots[server["id"]]) for server in result["servers"]]


def costs_its_count(objective: float, servers: int) -> bool:
    """Whether a plan's cost is just the number of its servers, and so goes without saying."""
    return abs(objective - servers) < ROUNDING


def server_name(name: str, model: str) -> str:
    """A server as a heading names it. A bare number would not read as a name."""
    if name.isdecimal():
        return f"{MODELS[model].wording.server.capitalize()} {name}"
    return name


def moment(minutes: float, clock: bool) -> str:
    """A time as the problem wrote its times: by the clock, or in minutes."""
    if clock:
        return time_of_day(minutes)
    decimals = 1 if abs(minutes) >= _FEWER_DECIMALS_FROM else 2
    return f"{round(minutes, decimals):g}"


def cell(value: object) -> str:
    """A value as a table shows it."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    if abs(value) >= _FEWER_DECIMALS_FROM or value == 0:
        return f"{value:,.1f}"
    return f"{value:.3g}"


def holds_figures(rows: Sequence[Data], key: str) -> bool:
    """Whether a table's column is one to set flush right."""
    return key not in ("id", "type") and all(_FIGURE.fullmatch(cell(row[key])) for row in rows)


def _chooses_servers(result: Data) -> bool:
    return MODELS[result["model"]].rules.chooses_servers


def _basis_of_proof(result: Data) -> str:
    """What the bound is a bound for, as the end of a clause."""
    promise = result["findings"].get("promise")
    if _chooses_servers(result) and proven_on(result) != "sample":
        return " within the risk limit"
    if promise and "confidence" in promise:
        return " within the risk limit"
    basis = ""
    if not MODELS[result["model"]].worst_case:
        basis = f" on the {counted(result['scenarios'], 'scenario')}"
    if promise:  # a stored result whose promise has no confidence
        basis += ", with the limit tightened to hold on fresh days"
    return basis


def _risk(result: Data) -> str:
    if result.get("risk") is not None:
        return _exact_risk(result)
    if result["holdout"]:
        risk = result["holdout"]["risk"]
        days = f"{result['holdout']['scenarios']:,} fresh simulated days"
    else:
        risk = result["sample"]["risk"]
        days = "the scenarios in the file"
    if not _chooses_servers(result):
        return f"The day runs over on {share(risk)} of {days}."
    who = "The riskiest room" if result["risk_scope"] == "each" else "Some room"
    fails = "runs over or keeps a patient waiting too long" if result["waiting_limits"] else "runs over"
    return f"{who} {fails} on {share(risk)} of {days}{_odds(risk)}. {_limit(result)}"


def _exact_risk(result: Data) -> str:
    who = "The riskiest room" if result["risk_scope"] == "each" else "Some room"
    risk = result["risk"]
    holdout = result["holdout"]
    if proven_on(result) == "worst_case":
        return (
            f"{who} runs over on at most {share(risk)} of days, whatever the durations with these means and spreads. "
            f"{_limit(result)} With the given distributions, {holdout['scenarios']:,} simulated days gave "
            f"{share(holdout['risk'])}."
        )
    return (
        f"{who} runs over on {share(risk)} of days{_odds(risk)}. {_limit(result)} That risk is computed exactly; "
        f"as a check, {holdout['scenarios']:,} simulated days gave {share(holdout['risk'])}."
    )


def _odds(risk: float) -> str:
    if not _LEAST_RISK_AS_ODDS <= risk <= _MOST_RISK_AS_ODDS:
        return ""
    return f", about 1 day in {1 / risk:,.0f}"


def _limit(result: Data) -> str:
    limit = result["risk_limit"]
    if any(server["risk_limit"] not in (None, limit) for server in result["servers"]):
        return f"The limit is {percent(limit)}, and some rooms have their own."
    return f"The limit is {percent(limit)}."


def _waiting(result: Data) -> str:
    scored = result["holdout"] or result["sample"]
    server = MODELS[result["model"]].wording.a_server
    return (
        f"On average a patient waits {scored['wait']:.1f} minutes, and {server} "
        f"is idle for {scored['idle']:.1f} and works {scored['overtime']:.1f} past closing."
    )


def _verdict(evaluation: Data) -> str:
    if _chooses_servers(evaluation):
        opening = f"This schedule opens {_rooms(evaluation)}"
    else:
        opening = f"This schedule has {_cost(evaluation)}"
    broken = len(evaluation["broken_rules"])
    rules = f"breaks {counted(broken, 'rule')}" if broken else "keeps every rule"
    over_limit = evaluation["over_limit"]
    if over_limit is None:
        return f"{opening}, and {rules}."
    conjunction = "and" if bool(broken) == over_limit else "but"
    side = "over" if over_limit else "within"
    return f"{opening}. It {rules}, {conjunction} is {side} the risk limit."


def _rooms(result: Data) -> str:
    count = len(result["servers"])
    rooms = f"{counted(count, 'room')} for {counted(len(result['schedule']), 'case')}"
    if costs_its_count(result["objective"], count):
        return rooms
    return f"{rooms}, at a cost of {amount(result['objective'])}"


def _cost(result: Data) -> str:
    worst_case = MODELS[result["model"]].worst_case
    if result["measure"] == "cvar":
        kind = "a worst-case bad-day (CVaR)" if worst_case else "a bad-day (CVaR)"
    else:
        kind = "a worst-case" if worst_case else "an expected"
    return f"{kind} cost of {amount(result['objective'])}"
