"""What `fit` found."""

from collections.abc import Mapping
from typing import Any

from slotwright.cli.terminal.printing import findings, say, table

_MOST_TYPES = 100


def show(data: Mapping[str, Any]) -> None:
    """Print the JSON of `fit`."""
    types = data["types"]
    timed = data["overall"]["mean"] is not None
    say(data["summary"], "bold")
    say()
    if timed:
        table([_row(summary, with_no_shows=data["overall"]["no_shows"] > 0) for summary in types[:_MOST_TYPES]])
    else:
        table([_attendance(summary) for summary in types[:_MOST_TYPES]])
    if len(types) > _MOST_TYPES:
        say(f"  and {len(types) - _MOST_TYPES:,} rarer types, which --json lists.")
    say()
    if timed:
        say("Durations are minutes. A plan draws on the records themselves, unless a row names a distribution.", "dim")
    else:
        say("A plan takes each type's rate of no-shows from here, and each duration from the appointment's row.", "dim")
    findings(data["findings"])


def _attendance(summary: Mapping[str, Any]) -> dict[str, Any]:
    booked = summary["count"] + summary["no_shows"]
    return {
        "type": summary["type"] or "(none)",
        "booked": booked,
        "came": summary["count"],
        "no-shows": f"{summary['no_shows'] / booked:.1%}",
    }


def _row(summary: Mapping[str, Any], with_no_shows: bool) -> dict[str, Any]:
    absent = summary["no_shows"] / (summary["no_shows"] + summary["count"])
    return {
        "type": summary["type"] or "(none)",
        "count": summary["count"],
        **({"no-shows": f"{absent:.0%}"} if with_no_shows else {}),
        **{key: summary[key] for key in ("mean", "sd", "min")},
        "10%": summary["p10"],
        "median": summary["median"],
        "90%": summary["p90"],
        "max": summary["max"],
        "best fit": summary["distribution"],
    }
