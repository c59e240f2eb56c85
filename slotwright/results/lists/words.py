"""A booking in plain words, from its JSON. The first sentence is the answer."""

from collections import Counter

from slotwright.problem.figures import amount, percent, share
from slotwright.results.sentences import Data
from slotwright.tables.words import counted

CAUSES = {
    "no_session": "no session",
    "not_ready": "not ready",
    "too_long": "too long for any session",
    "no_bed": "no bed",
    "fits": "would still fit",
    "outranked": "outranked",
}
"""Why patients wait, with those that a clerk can do most about first."""

_GAP_WORTH_SAYING = 1e-4
_STOPPED = {"time_limit": "The time limit came", "interrupt": "It was interrupted", "stalled": "The search stalled"}


def of_plan(data: Data, status: str, stopped_by: str) -> list[str]:
    """What `plan` says first."""
    if status == "infeasible":
        return ["No plan exists: the required patients cannot all be booked."]
    if status == "unknown":
        return [f"No plan was found. {_STOPPED[stopped_by]} before it was known whether one exists."]
    if not data["schedule"] and not data["unbooked"]:
        return ["Nobody is waiting, so there is nothing to book."]
    return [f"Book {_patients(data)}.", *_details(data)]


def of_evaluation(data: Data, broken: int) -> list[str]:
    """What `evaluate` says first."""
    rules = f"break {counted(broken, 'rule')}" if broken else "keep every rule"
    return [f"These bookings put {_patients(data)}, and {rules}.", *_details(data)]


def proof(result: Data) -> str:
    """How good a plan is proven to be, and why the search ended."""
    took = f"{result['seconds']:.2f} s"
    cost = f"It costs {amount(result['objective'])}, against {amount(result['cost_of_nobody'])} for booking nobody."
    if result["status"] == "optimal":
        within = f" by more than {result['gap']:.2%}" if result["gap"] > _GAP_WORTH_SAYING else ""
        return f"{cost} No plan saves more{within}: proven in {took}."
    return (
        f"{cost} {_STOPPED[result['stopped_by']]} after {took}, before a proof. No plan costs less than "
        f"{amount(result['bound'])}, a gap of {result['gap']:.2%} of what can be saved."
    )


def _patients(data: Data) -> str:
    booked = len(data["schedule"])
    everyone = counted(booked + len(data["unbooked"]), "patient")
    sessions = counted(sum(bool(server["patients"]) for server in data["servers"]), "session")
    if data["unbooked"]:
        return f"{booked:,} of {everyone} into {sessions}"
    return f"{'all ' if booked > 1 else ''}{everyone} into {sessions}"


def _details(data: Data) -> list[str]:
    servers = data["servers"]
    mean_risk = sum(server["risk"] for server in servers) / len(servers)
    own = any(server["risk_limit"] != data["risk_limit"] for server in servers)
    sentences = [
        f"They are expected to use {share(data['utilisation'])} of the hours. A session's risk of running over is "
        f"{share(mean_risk)} on average and {share(data['risk'])} at most, computed exactly. The limit is "
        f"{percent(data['risk_limit'])}{', and some sessions have their own' if own else ''}."
    ]
    empty = sum(not server["patients"] for server in servers)
    if empty:
        sentences.append(f"Left empty: {counted(empty, 'session')}.")
    if data["unbooked"]:
        causes = Counter(row["cause"] for row in data["unbooked"])
        why = ", ".join(f"{words} {causes[cause]:,}" for cause, words in CAUSES.items() if causes[cause])
        overdue = sum(row["days_late"] > 0 for row in data["unbooked"])
        sentences.append(f"Left waiting: {len(data['unbooked']):,}, with {overdue:,} overdue. The reasons: {why}.")
    return sentences
