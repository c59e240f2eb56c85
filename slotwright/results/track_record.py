"""What the days of a backtest add up to, in figures and in words.

A model that chooses servers is judged by whether it kept its risk limit. Any other is judged by its cost.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import fmean, stdev
from typing import Any

import numpy as np

from slotwright.forecast.history import History
from slotwright.masters.scoring import risk_interval
from slotwright.problem.day import Day
from slotwright.problem.figures import percent, share
from slotwright.problem.findings import Cell, Finding
from slotwright.results.sentences import UNITS, Data
from slotwright.tables.words import counted

OURS = "Slotwright"
"""The name of our plan among those of a day. It comes first."""

OWN_ROOMS = "The hospital's own rooms"
"""The name of the plan that puts each case where the history says that it was."""

_CONFIDENCE = 0.975  # of each end of an interval, so 95% of both
_SIZES = 3  # light, middling and busy days; more would leave too few days in each to measure a risk


def track_record(any_day: Day, days: Sequence[Data]) -> tuple[dict[str, Any], list[Finding]]:
    """Add up a backtest. Every booking rule is judged on the same days: those for which we have a plan.

    Args:
        any_day: One of the days, for its rules and its risk limit.
        days: The entries of `by_day`.

    Returns:
        The backtest's keys of JSON, and the findings that show them as tables.
    """
    study = _RiskStudy(any_day) if any_day.rules.chooses_servers else _CostStudy()
    planned = [day for day in days if day["plans"]]
    by_room = any_day.risk.scope == "each"
    totals = [totals_of(name, planned, by_room) for name in _names_on_every_day(planned)]
    ours = totals[0] if totals else {}
    record: dict[str, Any] = {
        "days": len(planned),
        "days_without_plan": len(days) - len(planned),
        "days_proven": sum(day["status"] == "optimal" for day in planned),
        "risk_scope": study.risk_scope,
        "promised_risk": study.promised_risk,
        "predicted_risk": fmean(day["predicted_risk"] for day in planned) if planned else None,
        "realised_risk": ours.get("risk"),
        "risk_interval": ours.get("risk_interval"),
        **{f"mean_{key}": ours.get(key) for key in ("servers", "cost", "wait", "idle", "overtime")},
        "plans": totals,
        "by_size": [_of_one_size(alike, by_room) for alike in _by_size(planned)],
        "own_rooms": _own_rooms(planned, by_room),
    }
    if not planned:
        return record | {"summary": ["No day could be planned."]}, []
    text = f"What really happened, as means over the same days, with 95% intervals. {UNITS}"
    table = Finding("comparison", "Beside the usual rules", text, tuple(map(study.row, totals)))
    findings = [table, *_own_rooms_findings(record, study), *_size_findings(record["by_size"], study)]
    return record | {"summary": study.in_words(record)}, findings


def caveats(days: Sequence[Data], asked: int, history: History, scores_own_rooms: bool) -> Iterator[Finding]:
    """Warnings of what the figures leave out. `asked` is how many days were to be planned."""
    if len(days) < asked:
        text = f"The backtest was interrupted after {len(days):,} of {counted(asked, 'day')}."
        yield Finding("interrupted", "Interrupted", text, warning=True)

    unplanned = [day for day in days if not day["plans"]]
    if unplanned:
        dates = [day["date"] for day in unplanned]
        infeasible = sum(day["status"] == "infeasible" for day in unplanned)
        text = (
            f"The figures leave out {counted(len(dates), 'day')} with no plan, such as {dates[0]}. "
            f"For {infeasible:,} none exists, which more servers may mend; "
            f"for {len(dates) - infeasible:,} none was found within --time-limit."
        )
        yield Finding("unplanned", "Days with no plan", text, values={"dates": dates}, warning=True)

    rare_cases = sum(day["rare_cases"] for day in days)
    if rare_cases:
        cases = sum(day["cases"] for day in days)
        text = (
            f"For {rare_cases:,} of {counted(cases, 'case')} the type had fewer than "
            f"{history.min_records} earlier records. They drew on the broader group of [history] fallback if there is "
            "one; otherwise on those few, or with none on all records. A later start leaves more to learn from."
        )
        yield Finding("rare_types", "Types with few records", text, warning=True)

    unplaced = [day["date"] for day in days if day["plans"] and OWN_ROOMS not in day["plans"]]
    if scores_own_rooms and unplaced:
        text = (
            f"{OWN_ROOMS} could not be scored on {counted(len(unplaced), 'day')}, such as {unplaced[0]}: a case has "
            "no room, or a room is not among the servers. List every room as a server, with its name as the `id`."
        )
        yield Finding("unknown_rooms", "Unknown rooms", text, values={"dates": unplaced}, warning=True)

    undated = int(np.isnat(history.dates).sum())
    if undated:
        yield Finding("undated", "No date", f"{counted(undated, 'record')} with no date had no part.", warning=True)


class _RiskStudy:
    """Did the rooms run over no more often than promised?"""

    def __init__(self, any_day: Day) -> None:
        self.risk_scope = any_day.risk.scope
        self.promised_risk = any_day.risk.limit

    def in_words(self, record: Data) -> list[str]:
        """The summary."""
        ours, *rules = record["plans"]
        low, high = ours["risk_interval"]
        if self.risk_scope == "each":
            who = "A room"
            trials = counted(ours["trials"], "room-day")
        else:
            who = "Some room"
            trials = counted(ours["trials"], "day")
        if low > self.promised_risk:
            verdict = "The promise was broken, by more than chance explains."
        elif ours["risk"] > self.promised_risk:
            verdict = "That is above the promise, but within sampling error."
        else:
            verdict = "The promise was kept."
        return [
            f"{who} ran over on {ours['overruns']:,} of {trials}, or {share(ours['risk'])}, "
            f"against a promised {percent(self.promised_risk)} at most.",
            f"{verdict} The 95% interval is {share(low)} to {share(high)}.",
            f"The plans opened {ours['servers']:.1f} rooms a day, and a patient waited {ours['wait']:.1f} minutes.",
            *(f"{rule['name']} opened {rule['servers']:.1f}, and ran over on {share(rule['risk'])}." for rule in rules),
        ]

    def row(self, totals: Data) -> dict[str, Cell]:
        """One way of planning, in the comparison."""
        return {
            "plan": totals["name"],
            "rooms": f"{totals['servers']:.1f}",
            **risk_cells(totals),
            **_minutes_cells(totals),
        }

    def size_rows(self, plans: Sequence[Data]) -> list[dict[str, Cell]]:
        """Every way of planning, on the days of one size."""
        return [{"plan": totals["name"], "rooms": f"{totals['servers']:.1f}", **risk_cells(totals)} for totals in plans]


class _CostStudy:
    """Did the plans cost less than the usual rules?"""

    risk_scope = None
    promised_risk = None

    def in_words(self, record: Data) -> list[str]:
        """The summary."""
        ours, *rules = record["plans"]
        best = min(rules, key=lambda rule: rule["cost"])
        low, high = best["extra_interval"] or (-math.inf, math.inf)
        side = "within" if low <= 0 <= high else "beyond"
        expected_risk = share(record["predicted_risk"])
        return [
            f"Over {counted(record['days'], 'day')} the plans cost {ours['cost']:,.1f} a day, "
            f"against {best['cost']:,.1f} for the best of the usual rules ({best['name']}).",
            f"The difference is {side} sampling error.",
            f"The day ran over on {share(ours['risk'])} of days; the plans expected {expected_risk}.",
        ]

    def row(self, totals: Data) -> dict[str, Cell]:
        """One way of planning, in the comparison."""
        return {
            "plan": totals["name"],
            "cost": f"{totals['cost']:,.1f}",
            "extra cost": _extra_cost(totals),
            "ran over": share(totals["risk"]),
            **_minutes_cells(totals),
        }

    def size_rows(self, plans: Sequence[Data]) -> list[dict[str, Cell]]:
        """Our plans alone, on the days of one size."""
        return [{"cost": f"{plans[0]['cost']:,.1f}", **risk_cells(plans[0])}]


def _by_size(days: Sequence[Data]) -> list[list[Data]]:
    """The days in groups of about equal number, from the lightest. Days with as many cases stay together."""
    if not days:
        return []
    shares = np.arange(1, _SIZES + 1) / _SIZES
    most_cases = np.unique(np.quantile([day["cases"] for day in days], shares, method="inverted_cdf"))
    return [[day for day in days if above < day["cases"] <= most] for above, most in pairwise([0, *most_cases])]


def _of_one_size(days: Sequence[Data], by_room: bool) -> dict[str, Any]:
    return {
        "least_cases": min(day["cases"] for day in days),
        "most_cases": max(day["cases"] for day in days),
        "days": len(days),
        "predicted_risk": fmean(day["predicted_risk"] for day in days),
        "plans": [totals_of(name, days, by_room) for name in _names_on_every_day(days)],
    }


def _size_findings(by_size: Sequence[Data], study: _RiskStudy | _CostStudy) -> list[Finding]:
    if len(by_size) < 2:
        return []
    rows = []
    for size in by_size:
        cases = " to ".join(dict.fromkeys(f"{size[key]:,}" for key in ("least_cases", "most_cases")))
        rows += [{"cases": cases, "days": size["days"], **row} for row in study.size_rows(size["plans"])]
    expected = ", ".join(share(size["predicted_risk"]) for size in by_size)
    text = f"A mean over all days can hide the busy ones. From light to busy, the plans expected risks of {expected}."
    return [Finding("by_size", "By the size of the day", text, tuple(rows))]


def _own_rooms(planned: Sequence[Data], by_room: bool) -> dict[str, Any] | None:
    """Our plans and the hospital's, on the days that have both."""
    days = [day for day in planned if OWN_ROOMS in day["plans"]]
    if not days:
        return None
    return {"days": len(days), "plans": [totals_of(name, days, by_room) for name in (OURS, OWN_ROOMS)]}


def _own_rooms_findings(record: Data, study: _RiskStudy | _CostStudy) -> list[Finding]:
    """A table of their own, if the hospital's rooms are known on too few days to stand in the comparison."""
    own_rooms = record["own_rooms"]
    if own_rooms is None or own_rooms["days"] == record["days"]:
        return []
    text = f"These are of the {counted(own_rooms['days'], 'day')} on which every case's room is known."
    return [Finding("own_rooms", f"Beside {OWN_ROOMS.lower()}", text, tuple(map(study.row, own_rooms["plans"])))]


def _names_on_every_day(days: Sequence[Data]) -> list[str]:
    """The ways of planning that gave a plan on all of these days."""
    names = list(days[0]["plans"]) if days else []
    for day in days:
        names = [name for name in names if name in day["plans"]]
    return names


def totals_of(name: str, days: Sequence[Data], by_room: bool) -> dict[str, Any]:
    """How one way of planning fared. The risk is a share of room-days if `by_room`, else of days."""
    replays = [day["plans"][name] for day in days]
    cases = [day["cases"] for day in days]
    servers = [replay["servers"] for replay in replays]
    if by_room:
        trials = sum(servers)
        overruns = sum(replay["servers_over"] for replay in replays)
    else:
        trials = len(replays)
        overruns = sum(replay["servers_over"] > 0 for replay in replays)
    extra_costs = [day["plans"][name]["cost"] - day["plans"][OURS]["cost"] for day in days]
    extra_servers = [day["plans"][name]["servers"] - day["plans"][OURS]["servers"] for day in days]
    return {
        "name": name,
        "overruns": overruns,
        "trials": trials,
        "risk": overruns / trials,
        "risk_interval": risk_interval(overruns / trials, trials, _CONFIDENCE),
        "servers": fmean(servers),
        "extra_servers": fmean(extra_servers),
        "extra_servers_interval": _mean_interval(extra_servers),
        "cost": fmean(replay["cost"] for replay in replays),
        "extra": fmean(extra_costs),
        "extra_interval": _mean_interval(extra_costs),
        "wait": fmean([replay["wait"] for replay in replays], weights=cases),
        "idle": fmean([replay["idle"] for replay in replays], weights=servers),
        "overtime": fmean([replay["overtime"] for replay in replays], weights=servers),
    }


def _mean_interval(values: Sequence[float]) -> tuple[float, float] | None:
    """Student's interval for the mean. One value has none."""
    from scipy.special import stdtrit

    if len(values) < 2:
        return None
    mean = fmean(values)
    margin = stdtrit(len(values) - 1, _CONFIDENCE) * stdev(values) / math.sqrt(len(values))
    return mean - margin, mean + margin


def _extra_cost(totals: Data) -> str:
    if totals["name"] == OURS:
        return ""
    text = f"{totals['extra']:+,.1f}"
    if totals["extra_interval"]:
        _, high = totals["extra_interval"]
        text += f" ± {high - totals['extra']:,.1f}"
    return text


def risk_cells(totals: Data) -> dict[str, Cell]:
    """How often one way of planning ran over, as cells of a table."""
    return {"ran over": share(totals["risk"]), "interval": " to ".join(map(share, totals["risk_interval"]))}


def _minutes_cells(totals: Data) -> dict[str, Cell]:
    return {key: f"{totals[key]:.1f}" for key in ("wait", "idle", "overtime")}
