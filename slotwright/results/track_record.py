"""What the days of a backtest add up to, in figures and in words."""

import math
from collections.abc import Iterator, Sequence
from statistics import fmean, stdev
from typing import Any

import numpy as np

from slotwright.forecast.history import History
from slotwright.masters.scoring import risk_interval
from slotwright.problem.day import Day
from slotwright.problem.findings import Cell, Finding
from slotwright.results.sentences import Data, counted, percent, share

OURS = "Slotwright"
_CONFIDENCE = 0.975  # of each end, so 95% of both


def track_record(setting: Day, days: Sequence[Data]) -> tuple[dict[str, Any], list[Finding]]:
    """`setting` is any one of the days. Every rule is judged on the same days: those that have a plan."""
    planned = [day for day in days if day["plans"]]
    rooms, by_room = setting.rules.chooses_servers, setting.risk.scope == "each"
    names = [name for name in planned[0]["plans"] if all(name in day["plans"] for day in planned)] if planned else []
    plans = [_totals(name, planned, by_room) for name in names]
    ours = plans[0] if plans else {}
    record = {
        "days": len(planned),
        "days_without_plan": len(days) - len(planned),
        "days_proven": sum(day["status"] == "optimal" for day in planned),
        "risk_scope": setting.risk.scope if rooms else None,
        "promised_risk": setting.risk.limit if rooms else None,
        "predicted_risk": fmean(day["predicted_risk"] for day in planned) if planned else None,
        "realised_risk": ours.get("risk"),
        "risk_interval": ours.get("risk_interval"),
        **{f"mean_{key}": ours.get(key) for key in ("servers", "cost", "wait", "idle", "overtime")},
        "plans": plans,
    }
    if not planned:
        return record | {"summary": ["No day could be planned."]}, []
    summary = _rooms_in_words(record) if rooms else _costs_in_words(record)
    text = (
        "What really happened, as means over the same days, with 95% intervals. "
        "Waiting is in minutes per appointment; idle time and overtime are in minutes per open server."
    )
    table = Finding("comparison", "Beside the usual rules", text, tuple(_row(each, rooms) for each in plans))
    return record | {"summary": summary}, [table]


def caveats(days: Sequence[Data], asked: int, history: History) -> Iterator[Finding]:
    """What the figures leave out."""
    if len(days) < asked:
        text = f"The backtest was interrupted after {len(days):,} of {counted(asked, 'day')}."
        yield Finding("interrupted", "Interrupted", text, warning=True)
    if lost := [day for day in days if not day["plans"]]:
        proven = sum(day["status"] == "infeasible" for day in lost)
        text = (
            f"The figures leave out {counted(len(lost), 'day')} with no plan, such as {lost[0]['date']}. "
            f"For {proven:,} none exists, which more servers may mend; for {len(lost) - proven:,} none was found "
            "within --time-limit."
        )
        yield Finding(
            "unplanned", "Days with no plan", text, values={"dates": [day["date"] for day in lost]}, warning=True
        )
    if rare := sum(day["rare_cases"] for day in days):
        text = (
            f"For {rare:,} of {counted(sum(day['cases'] for day in days), 'case')} the type had fewer than "
            f"{history.min_records} earlier records. They drew on the broader group of [history] fallback if there is "
            "one; otherwise on those few, or with none on all records. A later start leaves more to learn from."
        )
        yield Finding("rare_types", "Types with few records", text, warning=True)
    if undated := int(np.isnat(history.dates).sum()):
        yield Finding("undated", "No date", f"{counted(undated, 'record')} with no date had no part.", warning=True)


def _totals(name: str, days: Sequence[Data], by_room: bool) -> dict[str, Any]:
    real = [day["plans"][name] for day in days]
    trials = sum(each["servers"] for each in real) if by_room else len(real)
    overruns = sum(each["servers_over"] if by_room else each["servers_over"] > 0 for each in real)
    extras = [day["plans"][name]["cost"] - day["plans"][OURS]["cost"] for day in days]
    cases, servers = [day["cases"] for day in days], [each["servers"] for each in real]
    return {
        "name": name,
        "overruns": overruns,
        "trials": trials,
        "risk": overruns / trials,
        "risk_interval": risk_interval(overruns / trials, trials, _CONFIDENCE),
        "servers": fmean(servers),
        "cost": fmean(each["cost"] for each in real),
        "extra": fmean(extras),
        "extra_interval": _mean_interval(extras),
        "wait": fmean([each["wait"] for each in real], cases),
        "idle": fmean([each["idle"] for each in real], servers),
        "overtime": fmean([each["overtime"] for each in real], servers),
    }


def _mean_interval(values: Sequence[float]) -> tuple[float, float] | None:
    from scipy.special import stdtrit

    if len(values) < 2:
        return None
    margin = stdtrit(len(values) - 1, _CONFIDENCE) * stdev(values) / math.sqrt(len(values))
    return fmean(values) - margin, fmean(values) + margin


def _rooms_in_words(record: Data) -> list[str]:
    (ours, *others), limit = record["plans"], record["promised_risk"]
    low, high = ours["risk_interval"]
    who, unit = ("A room", "room-day") if record["risk_scope"] == "each" else ("Some room", "day")
    if low > limit:
        verdict = "The promise was broken, by more than chance explains."
    elif ours["risk"] > limit:
        verdict = "That is above the promise, but within sampling error."
    else:
        verdict = "The promise was kept."
    return [
        f"{who} ran over on {ours['overruns']:,} of {counted(ours['trials'], unit)}, or {share(ours['risk'])}, "
        f"against a promised {percent(limit)} at most.",
        f"{verdict} The 95% interval is {share(low)} to {share(high)}.",
        f"The plans opened {ours['servers']:.1f} rooms a day, and a patient waited {ours['wait']:.1f} minutes.",
        *(f"{each['name']} opened {each['servers']:.1f}, and ran over on {share(each['risk'])}." for each in others),
    ]


def _costs_in_words(record: Data) -> list[str]:
    ours, *others = record["plans"]
    best = min(others, key=lambda each: each["cost"])
    low, high = best["extra_interval"] or (-math.inf, math.inf)
    return [
        f"Over {counted(record['days'], 'day')} the plans cost {ours['cost']:,.1f} a day, "
        f"against {best['cost']:,.1f} for the best of the usual rules ({best['name']}).",
        f"The difference is {'within' if low <= 0 <= high else 'beyond'} sampling error.",
        f"The day ran over on {share(ours['risk'])} of days; the plans expected {share(record['predicted_risk'])}.",
    ]


def _row(plan: Data, rooms: bool) -> dict[str, Cell]:
    row: dict[str, Cell] = {"plan": plan["name"]}
    if rooms:
        row |= {"rooms": f"{plan['servers']:.1f}", "ran over": share(plan["risk"])}
        row["interval"] = " to ".join(map(share, plan["risk_interval"]))
    else:
        margin = f" ± {plan['extra_interval'][1] - plan['extra']:,.1f}" if plan["extra_interval"] else ""
        extra = "" if plan["name"] == OURS else f"{plan['extra']:+,.1f}{margin}"
        row |= {"cost": f"{plan['cost']:,.1f}", "extra cost": extra, "ran over": share(plan["risk"])}
    return row | {key: f"{plan[key]:.1f}" for key in ("wait", "idle", "overtime")}
