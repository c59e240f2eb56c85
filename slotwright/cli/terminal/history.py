"""What `fit` found."""

from collections.abc import Mapping, Sequence
from typing import Any

from slotwright.cli.terminal.printing import findings, say, table
from slotwright.results.forecast_quality import shown_forecasts

_MOST_TYPES = 100
_MOST_FORECASTS = 100


def show(data: Mapping[str, Any]) -> None:
    """Print the JSON of `fit`."""
    types = data["types"]
    shown = types[:_MOST_TYPES]
    has_durations = data["overall"]["mean"] is not None
    say(data["summary"], "bold")
    say()
    if has_durations:
        with_no_shows = data["overall"]["no_shows"] > 0
        table([_duration_row(summary, with_no_shows) for summary in shown])
    else:
        table([_attendance_row(summary) for summary in shown])
    if len(types) > _MOST_TYPES:
        say(f"  and {len(types) - _MOST_TYPES:,} rarer types, which --json lists.")
    say()
    if "predictors" in data["columns"]:
        say("Durations are minutes. A plan forecasts each case from its type and its predictors.", "dim")
    elif has_durations:
        say("Durations are minutes. A plan draws on the records themselves, unless a row names a distribution.", "dim")
    else:
        say("A plan takes each type's rate of no-shows from here, and each duration from the appointment's row.", "dim")
    findings(data["findings"])
    if "forecasts" in data:
        _show_forecasts(data["forecasts"])


def _show_forecasts(forecasts: Sequence[Mapping[str, Any]]) -> None:
    say()
    say("Forecasts, in minutes", "bold")
    table(shown_forecasts(forecasts[:_MOST_FORECASTS]))
    if len(forecasts) > _MOST_FORECASTS:
        say(f"  and {len(forecasts) - _MOST_FORECASTS:,} more, which --json lists and --out writes.")


def _attendance_row(summary: Mapping[str, Any]) -> dict[str, Any]:
    booked = summary["count"] + summary["no_shows"]
    return {
        "type": summary["type"] or "(none)",
        "booked": booked,
        "came": summary["count"],
        "no-shows": f"{summary['no_shows'] / booked:.1%}",
    }


def _duration_row(summary: Mapping[str, Any], with_no_shows: bool) -> dict[str, Any]:
    row = {"type": summary["type"] or "(none)", "count": summary["count"]}
    if with_no_shows:
        booked = summary["count"] + summary["no_shows"]
        row["no-shows"] = f"{summary['no_shows'] / booked:.0%}"
    return row | {
        "mean": summary["mean"],
        "sd": summary["sd"],
        "min": summary["min"],
        "10%": summary["p10"],
        "median": summary["median"],
        "90%": summary["p90"],
        "max": summary["max"],
        "best fit": summary["distribution"],
    }
