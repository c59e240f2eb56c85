"""`evaluate` and `frontier` for a waiting list. The functions stand in for the common ones of the same names."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from slotwright.api import running
from slotwright.api.batch import Batch, Solver
from slotwright.api.lists.backtest import backtest
from slotwright.api.lists.rescoring import broken_promises
from slotwright.inputs.lists.bookings import read_given
from slotwright.inputs.problem import Problem
from slotwright.masters.choice import choose_for
from slotwright.masters.lists.bookings import booking_from, booking_of
from slotwright.masters.lists.rules import broken_rules
from slotwright.masters.lists.use import use_of
from slotwright.masters.solve import Outcome
from slotwright.problem.day import Day
from slotwright.problem.findings import Finding
from slotwright.problem.waiting import WAITING, iso_date
from slotwright.results.document import reported
from slotwright.results.lists import words
from slotwright.results.lists.document import booking_keys
from slotwright.results.lists.findings import figures_of
from slotwright.results.lists.trade_off import BookingTradeOff
from slotwright.results.result import heading
from slotwright.results.trade_offs import Point, TradeOff
from slotwright.subproblems.lists.instance import instance_of

__all__ = ["backtest", "evaluate", "plan_step", "trade_off_of"]

_FIGURES = ("booked", "overdue", "utilisation", "mean_risk", "servers", "risk", "overtime")


def evaluate(
    problem: Problem,
    table: Any,
    columns: Mapping[str, str],
    sheet: str | None,
    time_to_compare: float | None,
    where: running.Where,
) -> dict[str, Any]:
    """The data of an `Evaluation`. With `time_to_compare`, the list is planned too."""
    day = problem.day
    given = read_given(day, table, columns, sheet)
    instance = instance_of(day)
    lists = [np.array(patients, np.int64) for patients in given.lists]
    booking = booking_from(instance, lists)
    broken = [*given.twice, *broken_rules(instance, booking)]

    rivals = {}
    notes = []
    ran_on = {"backend": "local", "workers": 1}
    if time_to_compare is not None:
        ran = running.run(where, Batch(_planned, [day], None, choose_for(day), time_to_compare))
        ran_on = {"backend": ran.backend, "workers": ran.workers}
        if ran.value and ran.value[0].plan:
            rivals["Slotwright's plan"] = booking_of(instance, ran.value[0].plan)
        else:
            notes.append(
                Finding("no_plan", "There is no plan to compare with", "None was found that keeps every rule.")
            )
    notes += broken_promises(instance)
    if given.notes:
        notes.append(
            Finding("schedule_assumed", "Assumed in reading the bookings", " ".join(given.notes), warning=True)
        )

    findings: list[Finding] = []
    keys = booking_keys(problem, lists, "These bookings", rivals, findings)
    return {
        **heading("evaluate", problem),
        **ran_on,
        "objective": instance.cost(booking),
        "broken_rules": broken,
        "over_limit": (use_of(instance, booking).risk > instance.most_risk).any(),
        **keys,
        "summary": words.of_evaluation(keys, len(broken)),
        **reported([*findings, *notes, *problem.findings]),
    }


def trade_off_of(day: Day) -> TradeOff:
    """Patients booked against the risk limit."""
    return BookingTradeOff(day)


def plan_step(step: float, trade_off: TradeOff, solver: Solver) -> Point:
    """An entry of a frontier's `points`. It runs on a shard."""
    day = trade_off.day_at(step)
    outcome = solver(day)
    point: Point = {"step": step, "status": outcome.status, "objective": outcome.objective, "bound": outcome.bound}
    if outcome.plan is None:
        return point | dict.fromkeys(_FIGURES) | {"schedule": []}
    instance = instance_of(day)
    booking = booking_of(instance, outcome.plan)
    use = use_of(instance, booking)
    schedule = [
        {"id": day.appointments.ids[patient], "server": day.servers.ids[session], "date": iso_date(date)}
        for patient, (session, date) in enumerate(zip(booking, instance.waiting.date[booking], strict=True))
        if session != WAITING
    ]
    return {
        **figures_of(instance, booking, use),
        **point,
        "servers": len(outcome.plan.lists),
        "risk": use.risk.max(),
        "overtime": float(use.overtime.mean()),
        "schedule": schedule,
    }


def _planned(day: Day, common: None, solver: Solver) -> Outcome:
    return solver(day)
