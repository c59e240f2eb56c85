"""What to expect of a plan, as JSON: its lists, its score, the likely times and the cases behind each risk."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from slotwright.masters.scoring import Score, glimpse_of, simulated
from slotwright.problem.arrays import Durations, Flags, Floats
from slotwright.problem.day import Day
from slotwright.problem.plan import Plan, ServerList
from slotwright.problem.recent import Recent
from slotwright.problem.scenarios import Drawn, Listed
from slotwright.problem.tolerances import ROUNDING
from slotwright.subproblems.recursion import unfold

_LIKELY_QUANTILES = (0.1, 0.5, 0.9)  # of `likely_start` and `likely_finish`
_MOST_DURATIONS = 4_000_000  # of a scenario file that are looked at; more would be slower, for no visible gain
_MOST_DRIVERS = 3  # cases that are named for a server's risk
_LISTS_REMEMBERED = 2_048  # twice the most servers of a day


@dataclass(frozen=True)
class Likely:
    """By position, the quantiles of a list's starts and finishes; and the cases behind its risk."""

    starts: list[Floats]
    finishes: list[Floats]
    drivers: list[dict[str, Any]]


class Glimpse:
    """A small sample of a day, and what it has shown of the lists that were met lately."""

    def __init__(self, day: Day) -> None:
        self._day = day
        self._durations = _small_sample(day)
        self._seen = Recent[Likely](_LISTS_REMEMBERED)

    def of(self, served: ServerList) -> Likely:
        """What is likely of one list."""
        return self._seen.get(served.key(), self._replay, served)

    def _replay(self, served: ServerList) -> Likely:
        unfolded = unfold(self._day, served, self._durations)
        minutes = self._durations[served.order]
        came = minutes > 0
        ids = [self._day.appointments.ids[appointment] for appointment in served.order]
        return Likely(
            starts=list(map(_likely_times, unfolded.start, came)),
            finishes=list(map(_likely_times, unfolded.finish, came)),
            drivers=_drivers(ids, minutes, unfolded.broke),
        )


def problem_summary(day: Day) -> dict[str, Any]:
    """What is needed of the problem to put a plan into words."""
    has_risk_limit = day.rules.chooses_servers
    return {
        "seed": getattr(day.scenarios, "seed", 0),
        "scenarios": day.scenarios.count,
        "clock": day.clock,
        "measure": day.risk.measure,
        "waiting_limits": np.isfinite(day.appointments.max_wait).any(),
        "risk_limit": day.risk.limit if has_risk_limit else None,
        "risk_scope": day.risk.scope if has_risk_limit else None,
        "available_servers": len(day.servers),
    }


def plan_statistics(
    day: Day,
    plan: Plan | None,
    scored: Score | None,
    extra: Mapping[str, Sequence[str]],
    glimpse: Glimpse | None = None,
) -> dict[str, Any]:
    """The keys `schedule`, `servers`, `risk`, `holdout` and `sample`.

    Args:
        day: The problem.
        plan: Its plan, if it has one.
        scored: The plan's score: on fresh scenarios if they can be drawn, else on the listed ones.
        extra: The user's own columns, by heading.
        glimpse: The day's, if one is kept from plan to plan.
    """
    schedule = []
    servers = []
    if plan is not None and scored is not None:
        glimpse = glimpse or Glimpse(day)
        for served in plan.lists:
            its_slots, server = _describe_list(day, served, scored, glimpse, extra)
            schedule += its_slots
            servers.append(server)

    statistics: dict[str, Any] = {
        "schedule": schedule,
        "servers": servers,
        "risk": None,
        "holdout": None,
        "sample": None,
    }
    if scored is not None:
        key = "holdout" if isinstance(day.scenarios, Drawn) else "sample"
        statistics[key] = simulated(day, scored)
        statistics["risk"] = scored.exact_risk
    return statistics


def slots(day: Day, served: ServerList, scored: Score) -> list[dict[str, Any]]:
    """A row for each appointment on a server's list, in order."""
    return [
        {
            "id": day.appointments.ids[appointment],
            "server": day.servers.ids[served.server],
            "position": position,
            "start": start,
            "type": day.appointments.types[appointment],
            "wait": scored.wait_by_appointment[appointment],
        }
        for position, (appointment, start) in enumerate(zip(served.order, served.starts, strict=True), 1)
    ]


def _describe_list(
    day: Day, served: ServerList, scored: Score, glimpse: Glimpse, extra: Mapping[str, Sequence[str]]
) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """One server's entries of `schedule`, and its entry of `servers`."""
    likely = glimpse.of(served)
    rows = slots(day, served, scored)
    for position, appointment in enumerate(served.order):
        rows[position] |= {
            "likely_start": likely.starts[position],
            "likely_finish": likely.finishes[position],
            "extra": {heading: cells[appointment] for heading, cells in extra.items()},
        }
    server = _describe_server(day, served.server, scored)
    server["drivers"] = likely.drivers
    return rows, server


def _describe_server(day: Day, server: int, scored: Score) -> dict[str, Any]:
    limit = day.servers.risk_limit[server]
    has_limit = day.rules.chooses_servers and limit < 1
    return {
        "id": day.servers.ids[server],
        "opens": day.servers.opens[server],
        "closes": day.servers.closes[server],
        "risk": scored.risk_by_server[server],
        "risk_limit": limit if has_limit else None,
        "idle": scored.idle_by_server[server],
        "overtime": scored.overtime_by_server[server],
    }


def _small_sample(day: Day) -> Durations:
    """Enough scenarios for likely times and for blame."""
    if not isinstance(day.scenarios, Listed):
        return glimpse_of(day.scenarios).whole()
    whole = day.scenarios.whole()
    if whole.size <= _MOST_DURATIONS:
        return whole
    # At random, since a file may be sorted, or repeat in a pattern.
    appointments, scenarios = whole.shape
    picks = np.random.default_rng(0).integers(scenarios, size=_MOST_DURATIONS // appointments)
    return np.ascontiguousarray(whole[:, picks])


def _likely_times(times: Floats, came: Flags) -> Floats:
    """The quantiles on the days when the patient came. On a long list, `np.quantile` would be mostly overhead."""
    if came.any():
        times = times[came]
    ranks = [math.ceil(quantile * len(times)) - 1 for quantile in _LIKELY_QUANTILES]
    return np.sort(times)[ranks]


def _drivers(ids: Sequence[str], minutes: Durations, broke: Flags) -> list[dict[str, Any]]:
    """Each day on which the server breaks a limit is blamed on the case that is furthest above its mean."""
    above_mean = minutes - minutes.mean(axis=1, keepdims=True)
    on_bad_days = above_mean[:, broke]
    some_case_ran_long = on_bad_days.max(axis=0) > ROUNDING
    culprits = on_bad_days.argmax(axis=0)[some_case_ran_long]
    days_blamed = np.bincount(culprits, minlength=len(ids))
    most_blamed = np.argsort(-days_blamed, kind="stable")[:_MOST_DRIVERS]
    return [{"id": ids[case], "share": days_blamed[case] / broke.sum()} for case in most_blamed if days_blamed[case]]
