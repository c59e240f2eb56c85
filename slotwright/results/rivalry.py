"""A backtest's plans beside a rival that was tuned to the same risk: rooms against the risk that came true."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median_low
from typing import Any

from slotwright.problem.figures import percent
from slotwright.problem.findings import Cell, Finding
from slotwright.results.sentences import Data
from slotwright.results.track_record import OURS, risk_cells, totals_of
from slotwright.tables.words import counted


@dataclass(frozen=True)
class Rivalry:
    """What the rival would have done on the days of a backtest.

    Attributes:
        name: The rival's, among the plans of a day.
        shares: Those that it may fill the rooms to, lowest first.
        replays: By date, and then by share.
        tuning_days: How many days before the first it was tuned on.
        by_room: Whether the risk is a share of room-days, and not of days.
    """

    name: str
    shares: Sequence[float]
    replays: Mapping[str, Sequence[Data]]
    tuning_days: int
    by_room: bool

    def record(self, days: Sequence[Data], limit: float) -> dict[str, Any]:
        """The keys `rival`, `by_limit` and `by_share`, from the entries of `by_day` and the problem's own limit."""
        planned = [day for day in days if day["plans"]]
        if not planned:
            return no_rivalry()
        days_by_limit = _on_the_same_days(planned, limit)
        return {
            "rival": {"name": self.name, "tuning_days": self.tuning_days, **self._beside_ours(planned)},
            "by_limit": [
                {"limit": step, "days": len(same_days), **self._beside_ours(same_days)}
                for step, same_days in days_by_limit.items()
            ],
            "by_share": self._by_share(days_by_limit[limit]),
        }

    def _beside_ours(self, days: Sequence[Data]) -> dict[str, Any]:
        """As it was tuned, and at the fullest share that turned out to run over no more often than our plans."""
        ours = totals_of(OURS, days, self.by_room)
        as_safe = [totals for totals in self._by_share(days) if totals["risk"] <= ours["risk"]]
        return {
            "share": median_low(day["rival_share"] for day in days),
            "plans": [ours, totals_of(self.name, days, self.by_room)],
            "hindsight": as_safe[-1] if as_safe else None,
        }

    def _by_share(self, days: Sequence[Data]) -> list[dict[str, Any]]:
        by_share = []
        for number, filled in enumerate(self.shares):
            at_share = [
                {**day, "plans": {**day["plans"], self.name: self.replays[day["date"]][number]}} for day in days
            ]
            by_share.append({"share": filled, **totals_of(self.name, at_share, self.by_room)})
        return by_share


def no_rivalry() -> dict[str, Any]:
    """The same keys, for a model that has no rival or a backtest that has no plan."""
    return {"rival": None, "by_limit": [], "by_share": []}


def rival_in_words(rival: Data) -> list[str]:
    """From the key `rival`. They follow the summary's sentence on the rival, which is its last."""
    _, tuned = rival["plans"]
    sentences = [
        f"It filled them to {percent(rival['share'])} of their hours, as tuned to the same limit on earlier days.",
        f"That took {_rooms_beyond_ours(tuned)} than the plans, and a patient waited {tuned['wait']:.1f} minutes.",
    ]
    hindsight = rival["hindsight"]
    if hindsight is None:
        return [*sentences, "At no share would it have run over as seldom as the plans did."]
    return [
        *sentences,
        f"In hindsight, at {percent(hindsight['share'])} it would have run over no more often than the plans, "
        f"with {_rooms_beyond_ours(hindsight)}.",
    ]


def limit_findings(record: Data, days: Sequence[Data]) -> list[Finding]:
    """The table of `by_limit` if other limits were asked for, and a warning of those that it lacks."""
    by_limit = record["by_limit"]
    asked = [other["limit"] for other in days[0]["other_limits"]] if by_limit else []
    findings = []
    if len(by_limit) > 1:
        text = (
            f"All figures are of the same {counted(by_limit[0]['days'], 'day')}: those with a plan at every limit. "
            "For each limit, the rule's share of the hours was tuned on earlier days. Intervals are at 95%."
        )
        rows = tuple(row for point in by_limit for row in _limit_rows(point))
        findings.append(Finding("by_limit", "At each limit", text, rows))
    lacking = sorted(set(asked) - {point["limit"] for point in by_limit})
    if lacking:
        text = (
            f"No day had a plan at {' or '.join(map(percent, lacking))} as well as at the other limits, so that is "
            "left out. More servers or a longer --time-limit may mend it."
        )
        findings.append(Finding("unplanned_limits", "Limits left out", text, values={"limits": lacking}, warning=True))
    return findings


def _on_the_same_days(planned: Sequence[Data], own_limit: float) -> dict[float, list[Data]]:
    """The days as planned at each limit, lowest first. Rooms can be compared only over the same days.

    Limits join from the loosest, and one that would leave no day is left out.
    """
    by_limit: dict[float, dict[str, Data]] = {own_limit: {day["date"]: day for day in planned}}
    for day in planned:
        for other in day["other_limits"]:
            if other["plans"]:
                by_limit.setdefault(other["limit"], {})[day["date"]] = {**day, **other}
    dates = set(by_limit[own_limit])
    kept = []
    for limit in sorted(by_limit, reverse=True):
        if dates.intersection(by_limit[limit]):
            dates.intersection_update(by_limit[limit])
            kept.append(limit)
    return {limit: [by_limit[limit][date] for date in sorted(dates)] for limit in reversed(kept)}


def _limit_rows(point: Data) -> list[dict[str, Cell]]:
    ours, rival = point["plans"]
    names = (OURS, f"{rival['name']} to {percent(point['share'])}")
    return [
        {
            "limit": percent(point["limit"]),
            "plan": name,
            "rooms": f"{totals['servers']:.2f}",
            "extra rooms": "" if totals is ours else _extra_rooms(totals),
            **risk_cells(totals),
            "wait": f"{totals['wait']:.1f}",
        }
        for name, totals in zip(names, (ours, rival), strict=True)
    ]


def _extra_rooms(totals: Data) -> str:
    return f"{totals['extra_servers']:+.2f}{_margin(totals)}"


def _rooms_beyond_ours(totals: Data) -> str:
    extra = totals["extra_servers"]
    if extra == 0:
        return "no more rooms"
    return f"{abs(extra):.2f}{_margin(totals)} rooms a day {'more' if extra > 0 else 'fewer'}"


def _margin(totals: Data) -> str:
    """Half of the interval of the extra rooms. One day has none."""
    if totals["extra_servers_interval"] is None:
        return ""
    low, high = totals["extra_servers_interval"]
    return f" ± {(high - low) / 2:.2f}"
