"""Plans beside the rules by which hospitals book without a solver."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.by_means import NAME, by_means
from slotwright.masters.scoring import Score, score
from slotwright.masters.timing.comparison import compare
from slotwright.masters.timing.usual_rules import usual_rules
from slotwright.outlook import glimpse_of, summarised
from slotwright.problem.arrays import Ints
from slotwright.problem.day import Appointments, Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.findings import Cell, Finding
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import Drawn, Scenarios
from slotwright.sentences import amount, share

_PATIENCE = 5.0  # seconds for the worst cases of all the plans


def usual_plans(day: Day, order: Ints | None = None) -> dict[str, Plan]:
    """By name. One server keeps the listed order, or `order` if the windows forbid that."""
    if day.model == "rooms":
        return {NAME: plan} if (plan := by_means(day)) else {}
    complete = order is not None and np.array_equal(np.sort(order), np.arange(len(day.appointments)))
    return usual_rules(day) or (usual_rules(day, order) if complete else {})


def beside_usual(
    day: Day, scored: Mapping[str, tuple[Plan, Score]], shards: Shards, deadline: Deadline | None = None
) -> Finding:
    """The finding `comparison`, which begins with the plans that are `scored` already.

    The nearer the deadline, the fewer scenarios it rests on.
    """
    if day.model == "rooms":
        return _beside_means(day, scored, shards)
    plans = {name: plan for name, (plan, _) in scored.items()}
    plans |= usual_plans(day, next(iter(plans.values())).lists[0].order)
    finding = compare(day, plans, shards, deadline=deadline)
    if day.model == "sequence":
        return replace(finding, text=f"The rules keep the listed order, if the windows allow it. {finding.text}")
    if day.model == "robust":
        return _with_worst_cases(day, plans, finding, (deadline or Deadline.after()).within(_PATIENCE))
    return finding


def worst_cases(day: Day, plan: Plan, deadline: Deadline) -> list[float] | None:
    """`robust`: the objective, then each bound's value, whatever rules the plan breaks. None if time runs out."""
    from slotwright.masters.robust.instance import Robust

    if deadline.passed():
        return None
    (served,) = plan.lists
    found = Robust(_in_order(day, served.order)).worst_cases(served.starts, deadline)
    return None if found is None else [each.ceiling for each in found]


def _beside_means(day: Day, scored: Mapping[str, tuple[Plan, Score]], shards: Shards) -> Finding:
    scenarios: Scenarios = day.scenarios
    basis = "All are scored on the scenarios in the file."
    if isinstance(scenarios, Drawn):
        scenarios = glimpse_of(scenarios)
        basis = f"That is scored on {scenarios.count:,} fresh simulated days."
    plans = {**scored, **{name: (plan, score(day, plan, scenarios, shards)) for name, plan in usual_plans(day).items()}}
    text = (
        f"The usual rule fills as few rooms as it can, as if every case took its mean time. {basis} "
        "Waiting is in minutes per case; idle time and overtime are in minutes per open room."
    )
    rows = tuple(_row(name, *each) for name, each in plans.items())
    values = [{"name": name, "servers": len(plan.lists), **summarised(day, its)} for name, (plan, its) in plans.items()]
    return Finding("comparison", "Beside the usual rule", text, rows, {"plans": values})


def _row(name: str, plan: Plan, scored: Score) -> dict[str, Cell]:
    row: dict[str, Cell] = {"plan": name, "rooms": len(plan.lists), "cost": amount(scored.objective)}
    row["risk"] = share(scored.risk)
    return row | {key: f"{getattr(scored, key):.1f}" for key in ("wait", "idle", "overtime")}


def _with_worst_cases(day: Day, plans: Mapping[str, Plan], finding: Finding, deadline: Deadline) -> Finding:
    day = replace(day, bounds=())  # their worst cases are not shown
    rows, values = [], []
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
