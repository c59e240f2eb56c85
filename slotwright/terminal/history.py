"""What `fit` found."""

from collections.abc import Mapping
from typing import Any

from slotwright.terminal.printing import findings, say, table

_MOST_TYPES = 100


def show(data: Mapping[str, Any]) -> None:
    types = data["types"]
    say(data["summary"], "bold")
    say()
    table([_row(each, with_no_shows=data["overall"]["no_shows"] > 0) for each in types[:_MOST_TYPES]])
    if len(types) > _MOST_TYPES:
        say(f"  and {len(types) - _MOST_TYPES:,} rarer types, which --json lists.")
    say()
    say("Durations are minutes. A plan draws on the records themselves, unless a row names a distribution.", "dim")
    findings(data["findings"])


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
