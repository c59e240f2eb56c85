"""What to expect of a plan, as JSON: its lists, its score, the likely times and the cases behind each risk."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from slotwright.masters.scoring import Score, glimpse_of, summarised
from slotwright.problem.arrays import Durations, Flags, Floats
from slotwright.problem.day import Day
from slotwright.problem.plan import Plan, ServerList
from slotwright.problem.scenarios import Drawn, Listed
from slotwright.subproblems.recursion import unfold

LIKELY = (0.1, 0.5, 0.9)
_CELLS = 4_000_000  # of a scenario file that are looked at
_DRIVERS = 3


def setting(day: Day) -> dict[str, Any]:
    """What is needed of the problem to put a plan into words."""
    rooms = day.rules.chooses_servers
    return {
        "seed": getattr(day.scenarios, "seed", 0),
        "scenarios": day.scenarios.count,
        "clock": day.clock,
        "measure": day.risk.measure,
        "waiting_limits": np.isfinite(day.appointments.max_wait).any(),
        "risk_limit": day.risk.limit if rooms else None,
        "risk_scope": day.risk.scope if rooms else None,
        "available_servers": len(day.servers),
    }


def plan_statistics(
    day: Day, plan: Plan | None, scored: Score | None, extra: Mapping[str, Sequence[str]]
) -> dict[str, Any]:
    """`scored` is on fresh scenarios if they can be drawn, else on the listed. `extra` holds the user's columns."""
    schedule, servers = [], []
    if plan is not None and scored is not None:
        durations = _glimpse(day)
        for served in plan.lists:
            unfolded, minutes = unfold(day, served, durations), durations[served.order]
            likely = [
                {"likely_start": _likely(start, came), "likely_finish": _likely(finish, came)}
                for start, finish, came in zip(unfolded.start, unfolded.finish, minutes > 0, strict=True)
            ]
            schedule += [
                slot | times | {"extra": {name: cells[i] for name, cells in extra.items()}}
                for i, slot, times in zip(served.order, slots(day, served, scored), likely, strict=True)
            ]
            drivers = _drivers([day.appointments.ids[i] for i in served.order], minutes, unfolded.broke)
            servers.append(_server(day, served.server, scored) | {"drivers": drivers})
    summary, drawn = scored and summarised(day, scored), isinstance(day.scenarios, Drawn)
    return {
        "schedule": schedule,
        "servers": servers,
        "holdout": summary if drawn else None,
        "sample": None if drawn else summary,
    }


def slots(day: Day, served: ServerList, scored: Score) -> list[dict[str, Any]]:
    return [
        {
            "id": day.appointments.ids[i],
            "server": day.servers.ids[served.server],
            "position": position,
            "start": start,
            "type": day.appointments.types[i],
            "wait": scored.wait_by_appointment[i],
        }
        for position, (i, start) in enumerate(zip(served.order, served.starts, strict=True), 1)
    ]


def _glimpse(day: Day) -> Durations:
    if isinstance(day.scenarios, Listed):
        whole = day.scenarios.whole()
        if whole.size <= _CELLS:
            return whole
        # At random, since a file may be sorted, or repeat in a pattern.
        picks = np.random.default_rng(0).integers(whole.shape[1], size=_CELLS // len(whole))
        return np.ascontiguousarray(whole[:, picks])
    return glimpse_of(day.scenarios).whole()


def _likely(times: Floats, came: Flags) -> Floats:
    """The quantiles of the sample. On a long list, the overhead of `np.quantile` would be most of the work."""
    ordered = np.sort(times[came] if came.any() else times)
    return ordered[[math.ceil(share * len(ordered)) - 1 for share in LIKELY]]


def _drivers(ids: Sequence[str], minutes: Durations, broke: Flags) -> list[dict[str, Any]]:
    """Each day on which the server breaks a limit is blamed on the case that is furthest above its mean."""
    excess = (minutes - minutes.mean(axis=1, keepdims=True))[:, broke]
    blamed = np.bincount(excess.argmax(axis=0)[excess.max(axis=0) > 1e-9], minlength=len(ids))
    worst = np.argsort(-blamed, kind="stable")[:_DRIVERS]
    return [{"id": ids[k], "share": blamed[k] / broke.sum()} for k in worst if blamed[k]]


def _server(day: Day, j: int, scored: Score) -> dict[str, Any]:
    servers = day.servers
    return {
        "id": servers.ids[j],
        "opens": servers.opens[j],
        "closes": servers.closes[j],
        "risk": scored.risk_by_server[j],
        "risk_limit": servers.risk_limit[j] if day.rules.chooses_servers and servers.risk_limit[j] < 1 else None,
        "idle": scored.idle_by_server[j],
        "overtime": scored.overtime_by_server[j],
    }
