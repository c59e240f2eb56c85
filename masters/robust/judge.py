"""Scoring any plan of `robust` by its worst case, and setting it beside the usual rules."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from slotwright.distributed.shards import Shards
from slotwright.masters.cost_unit import cost_unit, in_unit
from slotwright.masters.model import Verdict
from slotwright.masters.robust.instance import RobustInstance
from slotwright.masters.robust.solver import check
from slotwright.masters.scoring import Score
from slotwright.masters.single_server.comparison import compare
from slotwright.masters.single_server.judge import baselines, with_baselines
from slotwright.problem.arrays import Ints
from slotwright.problem.day import Appointments, Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.figures import amount
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan

__all__ = ["baselines", "check", "comparison", "verdict", "worst_cases"]

_PATIENCE = 5.0  # seconds for the worst cases of all the plans
_BOUND_TOLERANCE = 1e-6  # the share by which a bound may be passed, which is above the solver's error


def verdict(day: Day, plan: Plan, sampled: Score, fresh: Score | None, run: Deadline) -> Verdict:
    """The objective is the worst case, and each of [[bounds]] is a rule."""
    values = worst_cases(day, plan, run)
    if values is None:
        raise KeyboardInterrupt
    objective, *bounded = values
    broken = tuple(
        f"Bound {number} is {amount(value)} in the worst case, and may be {amount(bound.at_most)} at most."
        for number, (bound, value) in enumerate(zip(day.bounds, bounded, strict=True), 1)
        if value > bound.at_most + _BOUND_TOLERANCE * max(1.0, bound.at_most)
    )
    return Verdict(objective, broken_rules=broken)


def comparison(day: Day, scored: Mapping[str, tuple[Plan, Score]], shards: Shards, deadline: Deadline) -> Finding:
    """Each plan's worst case, and its cost under the assumed distribution."""
    plans = with_baselines(day, scored)
    finding = compare(day, plans, shards, deadline=deadline)
    return _with_worst_cases(day, plans, finding, deadline.within(_PATIENCE))


def worst_cases(day: Day, plan: Plan, deadline: Deadline) -> list[float] | None:
    """The objective, then each bound's value, whatever rules the plan breaks. None if time runs out."""
    if deadline.passed():
        return None
    (served,) = plan.lists
    unit = cost_unit(day)
    found = RobustInstance(_in_order(in_unit(day, unit), served.order)).worst_cases(served.starts, deadline)
    if found is None:
        return None
    objective, *bounded = found
    return [unit * objective.upper_bound, *(worst.upper_bound for worst in bounded)]


def _with_worst_cases(day: Day, plans: Mapping[str, Plan], finding: Finding, deadline: Deadline) -> Finding:
    day = replace(day, bounds=())  # their worst cases are not shown
    rows = []
    values = []
    for plan, row, own in zip(plans.values(), finding.rows, finding.values["plans"], strict=True):
        worst = worst_cases(day, plan, deadline)
        rows.append({"plan": row["plan"], "worst case": f"{worst[0]:,.2f}" if worst else None} | row)
        values.append(own | {"worst_case": worst[0] if worst else None})
    text = f"The worst case is what `robust` minimises. The rest assumes a distribution. {finding.text}"
    return replace(finding, text=text, rows=tuple(rows), values=finding.values | {"plans": values})


def _in_order(day: Day, order: Ints) -> Day:
    """A `robust` day that lists its appointments as a schedule does."""
    assert day.support is not None
    listed: dict[str, Any] = {}
    for field in fields(Appointments):
        values = getattr(day.appointments, field.name)
        listed[field.name] = tuple(values[i] for i in order) if isinstance(values, tuple) else values[order]
    support = day.support
    support = replace(support, mean=support.mean[order], low=support.low[order], high=support.high[order])
    return replace(day, appointments=Appointments(**listed), support=support)
