"""The verb `frontier`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from slotwright.api import kernels, running
from slotwright.api.arguments import check_limits, check_problem
from slotwright.api.batch import Batch, Solver
from slotwright.api.progress import progress_display
from slotwright.inputs.problem import Problem
from slotwright.masters.choice import choose
from slotwright.masters.scoring import summarised
from slotwright.masters.solve import check
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.problem.findings import Cell, Finding
from slotwright.results.document import Document, plain, reported
from slotwright.results.plan_statistics import slots
from slotwright.results.result import heading
from slotwright.results.sentences import Data, amount, counted, percent, share

_LIMITS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5)
_FACTORS = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0)
_MOST_STEPS = 100
_STATUS = {"optimal": "proven", "feasible": "best found", "infeasible": "no plan exists", "unknown": "none found"}


class Frontier(Document):
    """What `frontier` returns."""

    @property
    def points(self) -> list[dict[str, Any]]:
        """One for each step, from the lowest."""
        return self.data["points"]

    def __repr__(self) -> str:
        return f"<Frontier: {self.data['summary'][0]}>"


def frontier(
    problem: Problem,
    steps: Iterable[float] | None = None,
    *,
    method: str | None = None,
    options: Mapping[str, object] | None = None,
    time_limit: float = 10,
    backend: str | None = None,
    workers: int | None = None,
    address: str | None = None,
    progress: bool = False,
) -> Frontier:
    """Plan the day once for each step: a risk limit in `rooms`, else a factor on every cost of waiting.

    `time_limit` is for each step. Ctrl-C keeps the steps that are done.
    """
    where = running.where(backend, workers, address)
    check_problem(problem, "frontier")
    check_limits(time_limit)
    day, rooms = problem.day, problem.day.rules.chooses_servers
    wanted = _steps(day, steps)
    chosen = choose(day.model, method, options)
    with progress_display(progress) as display:
        display.stage("Loading the solver")
        for step in wanted:
            check(_varied(day, step), chosen)
        kernels.load_with_notice(chosen, display, progress)
        job = Batch(_point, wanted, day, chosen, time_limit)
        ran = running.run(where, job, lambda done: display.count(done, len(wanted), "steps"))
    points = _never_dearer(ran.value) if rooms else ran.value
    findings = [_table(points, rooms), *problem.findings]
    if len(points) < len(wanted):
        text = f"The frontier was interrupted after {len(points)} of {counted(len(wanted), 'step')}."
        findings.append(Finding("interrupted", "Interrupted", text, warning=True))
    data = {
        **heading("frontier", problem),
        "method": chosen.method.name,
        "backend": ran.backend,
        "workers": ran.workers,
        "varies": "risk_limit" if rooms else "wait_factor",
        "own_step": day.risk.limit if rooms else 1.0,
        "summary": _in_words([point for point in points if point["schedule"]], rooms),
        "points": points,
        **reported(findings),
    }
    return Frontier(plain(data), problem.inputs)


def _steps(day: Day, given: Iterable[float] | None) -> list[float]:
    rooms = day.rules.chooses_servers
    rates = (day.appointments.wait_cost, day.costs.wait_by_position, day.costs.pair_wait)
    if not rooms and not any((each > 0).any() for each in rates if each is not None):
        raise InputError("Waiting costs nothing in this problem, so there is nothing to trade. Set costs.wait above 0.")
    if given is None:
        return sorted({*_LIMITS, day.risk.limit} if rooms else _FACTORS)
    steps: list[Any] = list(given) if isinstance(given, Iterable) else [given]
    if not 0 < len(steps) <= _MOST_STEPS:
        raise InputError(f"There are {len(steps):,} steps. Give from 1 to {_MOST_STEPS}.")
    noun, most = ("risk limit", 1) if rooms else ("factor on the cost of waiting", 1000)
    if wrong := [each for each in steps if not (isinstance(each, Real) and 0 <= float(each) <= most)]:
        raise InputError(*(f"The step {each!r} is no {noun}. Give numbers from 0 to {most:,}." for each in wrong))
    return sorted(set(map(float, steps)))


def _varied(day: Day, step: float) -> Day:
    if day.rules.chooses_servers:
        limits = day.servers.risk_limit
        follows = (limits == day.risk.limit) & (day.risk.scope == "each")  # the others have limits of their own
        servers = replace(day.servers, risk_limit=np.where(follows, step, limits))
        return replace(day, risk=replace(day.risk, limit=step), servers=servers)
    by_position, by_pair = (
        None if each is None else step * each for each in (day.costs.wait_by_position, day.costs.pair_wait)
    )
    return replace(
        day,
        appointments=replace(day.appointments, wait_cost=step * day.appointments.wait_cost),
        costs=replace(day.costs, wait_by_position=by_position, pair_wait=by_pair),
    )


def _point(step: float, day: Day, solver: Solver) -> dict[str, Any]:
    day = _varied(day, step)
    outcome = solver(day)
    plan, scored = outcome.plan, outcome.score
    summary = summarised(day, scored) if scored else {}
    return {
        "step": step,
        "status": outcome.status,
        "objective": outcome.objective,
        "bound": outcome.bound,
        "servers": len(plan.lists) if plan else None,
        **{key: summary.get(key) for key in ("risk", "risk_interval", "wait", "idle", "overtime")},
        "schedule": [slot for each in plan.lists for slot in slots(day, each, scored)] if plan and scored else [],
    }


def _never_dearer(points: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """A plan that keeps one limit keeps every looser one, where a search that ran out of time may have done worse."""
    kept = list(points[:1])
    for point in points[1:]:
        if kept[-1]["objective"] < point["objective"] * (1 - 1e-9):
            bound = min(point["bound"], kept[-1]["objective"])
            point = kept[-1] | {"step": point["step"], "status": "feasible", "bound": bound}
        kept.append(point)
    return kept


def _in_words(points: Sequence[Data], rooms: bool) -> list[str]:
    if not points:
        return ["No step has a plan."]
    low, high = points[0], points[-1]
    if not rooms:
        return [
            f"Cutting a patient's wait from {low['wait']:.1f} to {high['wait']:.1f} minutes takes overtime from "
            f"{low['overtime']:.1f} to {high['overtime']:.1f}, "
            f"and idle time from {low['idle']:.1f} to {high['idle']:.1f}."
        ]
    savings = [
        f"Accepting {percent(after['step'])} rather than {percent(before['step'])} brings it to {_needs(after)}."
        for before, after in pairwise(points)
        if after["objective"] < before["objective"] * (1 - 1e-9)
    ]
    first = f"A risk limit of {percent(low['step'])} takes {_needs(low)}"
    if low is high:
        return [f"{first}."]
    return [f"{first}, and one of {percent(high['step'])} takes {_needs(high) if savings else 'the same'}.", *savings]


def _needs(point: Data) -> str:
    cost = "" if abs(point["objective"] - point["servers"]) < 1e-9 else f" at a cost of {amount(point['objective'])}"
    return counted(point["servers"], "room") + cost


def _table(points: Sequence[Data], rooms: bool) -> Finding:
    rows = []
    for before, point in zip([None, *points], points, strict=False):
        planned = bool(point["schedule"])
        row: dict[str, Cell] = {"limit": percent(point["step"])} if rooms else {"waiting costs": f"× {point['step']:g}"}
        if rooms:
            row |= {"rooms": point["servers"], "cost": amount(point["objective"]) if planned else None}
        row |= {key: f"{point[key]:.1f}" if planned else None for key in ("wait", "idle", "overtime")}
        if not rooms:
            row["price"] = _price(before, point) if before and before["schedule"] and planned else None
        rows.append(row | {"risk": share(point["risk"]) if planned else None, "plan": _STATUS[point["status"]]})
    text = "Waiting is in minutes per appointment; idle time and overtime are in minutes per open server."
    if not rooms:
        text += " The price is the minutes of overtime that each minute less of mean waiting adds, from the step above."
    return Finding("steps", "Step by step", text, tuple(rows))


def _price(before: Data, after: Data) -> str | None:
    saved = before["wait"] - after["wait"]
    return f"{(after['overtime'] - before['overtime']) / saved:.1f}" if saved > 0.01 else None
