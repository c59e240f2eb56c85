"""A plan or an evaluation as the terminal shows it: the answer, then each server's list, then the findings."""

from typing import Any

from slotwright.cli.terminal.printing import findings, say, table
from slotwright.problem.clock import time_of_day
from slotwright.problem.figures import share
from slotwright.results import sentences
from slotwright.results.sentences import Data


def show(result: Data) -> None:
    """Print the JSON of `plan` or `evaluate`."""
    say(sentences.headline(result), "bold")
    for sentence in sentences.details(result):
        say(sentence)
    if result["command"] == "plan" and result["schedule"]:
        say(sentences.proof(result))
    if result.get("broken_rules"):
        say()
        say("Rules that it breaks", "bold")
        for rule in result["broken_rules"]:
            say(f"  {rule}")
    for server in result["servers"]:
        _show_list(result, server)
    findings(result["findings"])


def _show_list(result: Data, server: Data) -> None:
    hours = f"{time_of_day(server['opens'])} to {time_of_day(server['closes'])}"
    name = sentences.server_name(server["id"], result["model"])
    say()
    say(f"{name}, {hours}, risk {share(server['risk'])}", "bold")
    table([_row(result, slot) for slot in result["schedule"] if slot["server"] == server["id"]])


def _row(result: Data, slot: Data) -> dict[str, Any]:
    row = {"start": time_of_day(slot["start"])}
    if not result["clock"]:
        row["minute"] = sentences.moment(slot["start"], clock=False)
    row["id"] = slot["id"]
    if any(other["type"] for other in result["schedule"]):
        row["type"] = slot["type"]
    decimals = 0 if result["clock"] else 1
    row["expected wait"] = f"{slot['wait']:.{decimals}f} min"
    return row
