"""The answer to a problem, as users get it."""

import json
import math
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from slotwright.masters.catalog import Chosen
from slotwright.masters.scoring import Score, risk_interval
from slotwright.masters.solve import Outcome
from slotwright.problem.findings import Finding
from slotwright.problem.problem import Problem
from slotwright.problem.scenarios import Drawn

FORMAT = 1


@dataclass(frozen=True)
class Run:
    chosen: Chosen
    backend: str
    workers: int
    startup_seconds: float
    compile_seconds: float


@dataclass(frozen=True)
class Result:
    data: dict[str, Any]

    @property
    def status(self) -> str:
        return self.data["status"]

    @property
    def schedule(self) -> pa.Table:
        return pa.Table.from_pylist(self.data["schedule"])

    def to_json(self) -> str:
        return json.dumps(self.data, indent=2, allow_nan=False)


def describe(problem: Problem, outcome: Outcome, run: Run) -> Result:
    day, drawn = problem.day, isinstance(problem.day.scenarios, Drawn)
    findings = (*problem.findings, *outcome.findings)
    scored = outcome.score and _scored(outcome.score, day.risk.confidence or 0.95)
    gap = (outcome.objective - outcome.bound) / max(abs(outcome.objective), 1e-12) if outcome.plan else None
    return Result(
        {
            "format": FORMAT,
            "model": day.model,
            "method": run.chosen.method.name,
            "options": dict(run.chosen.options),
            "backend": run.backend,
            "workers": run.workers,
            "seed": getattr(day.scenarios, "seed", 0),
            "scenarios": day.scenarios.count,
            "status": outcome.status,
            "stopped_by": outcome.stopped_by,
            "objective": _finite(outcome.objective),
            "bound": _finite(outcome.bound),
            "gap": gap,
            "seconds": outcome.seconds,
            "startup_seconds": run.startup_seconds,
            "compile_seconds": run.compile_seconds,
            "clock": day.clock,
            "measure": day.risk.measure,
            "waiting_limits": bool((day.appointments.max_wait < math.inf).any()),
            "risk_limit": day.risk.limit if day.model == "rooms" else None,
            "risk_scope": day.risk.scope if day.model == "rooms" else None,
            "schedule": _schedule(problem, outcome),
            "servers": _servers(problem, outcome),
            "holdout": scored if drawn else None,
            "sample": None if drawn else scored,
            "findings": {each.key: _finding(each) for each in findings},
            "warnings": [each.text for each in findings if each.warning],
            "counts": outcome.counts,
            "history": [
                {"seconds": each.seconds, "objective": _finite(each.objective), "bound": _finite(each.bound)}
                for each in outcome.history
            ],
        }
    )


def _schedule(problem: Problem, outcome: Outcome) -> list[dict[str, Any]]:
    if outcome.plan is None or outcome.score is None:
        return []
    day = problem.day
    return [
        {
            "id": day.appointments.ids[i],
            "server": day.servers.ids[served.server],
            "position": position,
            "start": float(start),
            "type": day.appointments.types[i],
            "wait": float(outcome.score.wait_by_appointment[i]),
        }
        for served in outcome.plan.lists
        for position, (i, start) in enumerate(zip(served.order, served.starts, strict=True), 1)
    ]


def _servers(problem: Problem, outcome: Outcome) -> list[dict[str, Any]]:
    if outcome.plan is None or outcome.score is None:
        return []
    servers, score = problem.day.servers, outcome.score
    return [
        {
            "id": servers.ids[j],
            "opens": float(servers.opens[j]),
            "closes": float(servers.closes[j]),
            "risk": float(score.risk_by_server[j]),
            "idle": float(score.idle_by_server[j]),
            "overtime": float(score.overtime_by_server[j]),
        }
        for j in (served.server for served in outcome.plan.lists)
    ]


def _scored(score: Score, confidence: float) -> dict[str, Any]:
    return {
        "scenarios": score.scenarios,
        "risk": score.risk,
        "risk_interval": list(risk_interval(score.risk, score.scenarios, confidence)),
        "objective": score.objective,
        "wait": score.wait,
        "idle": score.idle,
        "overtime": score.overtime,
    }


def _finding(finding: Finding) -> dict[str, Any]:
    shown = {"title": finding.title, "text": finding.text, "rows": list(finding.rows), "warning": finding.warning}
    return {**finding.values, **shown}


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
