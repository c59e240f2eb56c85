"""A plan or an evaluation as the terminal shows it: the answer, then each server's list, then the findings."""

from typing import Any

from slotwright.cli.terminal.printing import findings, say, table
from slotwright.masters.registry import MODELS, own_function
from slotwright.problem.clock import time_of_day
from slotwright.problem.figures import share
from slotwright.results import sentences
from slotwright.results.sentences import Data

_MOST_LINES = 40  # of servers: about a screen


def show(result: Data) -> None:
    """Print the JSON of `plan` or `evaluate`."""
    if own := own_function(result["model"], "terminal", "show"):
        own(result)
        return
    say(sentences.headline(result), "bold")
    for sentence in sentences.details(result):
        say(sentence)
    if result["command"] == "plan" and result["schedule"]:
        say(sentences.proof(result))
    if sentences.is_fallback(result):
        say(sentences.method(result))
    if result.get("broken_rules"):
        say()
        say("Rules that it breaks", "bold")
        for rule in result["broken_rules"]:
            say(f"  {rule}")
    if sentences.is_large(result):
        _show_a_line_each(result)
    else:
        for server, slots in sentences.lists(result):
            _show_list(result, server, slots)
    findings(result["findings"])


def _show_a_line_each(result: Data) -> None:
    """For a large day, whose lists in full would push the answer off the screen."""
    lists = sentences.lists(result)
    wording = MODELS[result["model"]].wording
    rows = [
        {
            wording.server: server["id"],
            "closes": time_of_day(server["closes"]),
            "risk": f"{server['risk']:.2%}",
            "list": ", ".join(f"{time_of_day(slot['start'])} {slot['id']}" for slot in slots),
        }
        for server, slots in lists[:_MOST_LINES]
    ]
    say()
    table(rows)
    if len(lists) > _MOST_LINES:
        say(f"These are the first {_MOST_LINES} of {len(lists):,}.")
    say("--out writes every list in full, with its expected waits.")


def _show_list(result: Data, server: Data, slots: list[Data]) -> None:
    hours = f"{time_of_day(server['opens'])} to {time_of_day(server['closes'])}"
    name = sentences.server_name(server["id"], result["model"])
    say()
    say(f"{name}, {hours}, risk {share(server['risk'])}", "bold")
    table([_row(result, slot) for slot in slots])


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
