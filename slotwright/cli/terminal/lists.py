"""A booked waiting list as the terminal shows it. Its function stands in for the common one of the same name."""

from slotwright.cli.terminal.printing import findings, say, table
from slotwright.problem.clock import time_of_day
from slotwright.problem.figures import share
from slotwright.results.lists import page, words
from slotwright.results.sentences import Data, server_name

_MOST_LISTS = 12  # that are printed whole; more get a line each
_MOST_LINES = 40  # of sessions or of broken rules
_MOST_WAITING = 10


def show(result: Data) -> None:
    """Print the JSON of `plan` or `evaluate`. What would scroll away is left to the files of --out."""
    headline, *details = result["summary"]
    say(headline, "bold")
    for sentence in details:
        say(sentence)
    if result["command"] == "plan" and result["schedule"]:
        say(words.proof(result))
    if result.get("broken_rules"):
        _heading("Rules that they break")
        for rule in result["broken_rules"][:_MOST_LINES]:
            say(f"  {rule}")
        _say_rest(len(result["broken_rules"]), _MOST_LINES)
    _show_sessions(result)
    if result["unbooked"]:
        _heading("Left waiting")
        table(page.waiting_rows(result["unbooked"], _MOST_WAITING))
        _say_rest(len(result["unbooked"]), _MOST_WAITING)
    findings(result["findings"])


def _show_sessions(result: Data) -> None:
    lists = page.lists_of(result)
    if len(lists) > _MOST_LISTS:
        _heading("The sessions")
        table([_session_row(server, slots) for server, slots in lists[:_MOST_LINES]])
        _say_rest(len(lists), _MOST_LINES)
        return
    for server, slots in lists:
        name = ", ".join(filter(None, [server_name(server["id"], result["model"]), server["owner"], server["date"]]))
        hours = f"{time_of_day(server['opens'])} to {time_of_day(server['closes'])}"
        _heading(f"{name}, {hours}, {share(server['utilisation'])} used, risk {share(server['risk'])}")
        table(page.list_rows(slots))


def _session_row(server: Data, slots: list[Data]) -> dict[str, str]:
    return {
        "session": " ".join(filter(None, [server["id"], server["owner"]])),
        "date": server["date"],
        "used": share(server["utilisation"]),
        "risk": share(server["risk"]),
        "list": ", ".join(slot["id"] for slot in slots),
    }


def _heading(text: str) -> None:
    say()
    say(text, "bold")


def _say_rest(count: int, shown: int) -> None:
    if count > shown:
        say(f"  And {count - shown:,} more, which --out writes in full.")
