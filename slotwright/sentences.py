"""A result in plain words, from its JSON."""

from collections.abc import Mapping
from typing import Any

Data = Mapping[str, Any]

_STOPPED = {"time_limit": "The time limit came", "interrupt": "It was interrupted", "stalled": "The search stalled"}


def headline(result: Data) -> str:
    if result["status"] == "infeasible":
        return "No plan exists."
    if not result["schedule"]:
        return f"No plan was found. {_STOPPED[result['stopped_by']]} before it was known whether one exists."
    count = len(result["schedule"])
    if result["model"] == "rooms":
        rooms = counted(len(result["servers"]), "room")
        return f"Open {rooms} for {counted(count, 'case')}, at a cost of {result['objective']:,.6g}."
    kind = "a worst-case" if result["model"] == "robust" else "an expected"
    if result.get("measure") == "cvar":
        kind = "a worst-case bad-day (CVaR)" if result["model"] == "robust" else "a bad-day (CVaR)"
    verb = "Order and book" if result["model"] == "sequence" else "Book"
    return f"{verb} {counted(count, 'appointment')} as below, at {kind} cost of {result['objective']:,.5g}."


def proof(result: Data) -> str:
    took = f"{result['seconds']:.2f} s"
    basis = "" if result["model"] == "robust" else f" on the {counted(result['scenarios'], 'scenario')}"
    if result["status"] == "optimal":
        within = f" by more than {result['gap']:.2%}" if result["gap"] > 1e-4 else ""
        return f"No plan is cheaper{within}{basis}: proven in {took}."
    return (
        f"{_STOPPED[result['stopped_by']]} after {took}, before a proof. "
        f"No plan costs less than {result['bound']:,.6g}{basis}, a gap of {result['gap']:.1%}."
    )


def risk(result: Data) -> str:
    scored = result["holdout"] or result["sample"]
    days = f"{scored['scenarios']:,} fresh simulated days" if result["holdout"] else "the scenarios in the file"
    if result["model"] != "rooms":
        return f"The day runs over on {scored['risk']:.1%} of {days}."
    who = "The riskiest room" if result["risk_scope"] == "each" else "Some room"
    what = "runs over or keeps a patient waiting too long" if result.get("waiting_limits") else "runs over"
    often = f", about 1 day in {1 / scored['risk']:,.0f}" if 0 < scored["risk"] <= 0.5 else ""
    return f"{who} {what} on {scored['risk']:.1%} of {days}{often}. The limit is {100 * result['risk_limit']:g}%."


def waiting(result: Data) -> str:
    scored = result["holdout"] or result["sample"]
    server = "a room" if result["model"] == "rooms" else "the provider"
    return (
        f"On average a patient waits {scored['wait']:.1f} minutes, and {server} "
        f"is idle for {scored['idle']:.1f} and works {scored['overtime']:.1f} past closing."
    )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
