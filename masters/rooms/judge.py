"""Scoring any plan of `rooms`, and setting it beside packing by mean durations."""

import math
from collections.abc import Mapping

from slotwright.distributed.shards import Shards
from slotwright.masters.model import Verdict
from slotwright.masters.rival import Rival
from slotwright.masters.rooms import even_fill
from slotwright.masters.rooms.by_means import NAME, by_means
from slotwright.masters.rooms.moments import refusals
from slotwright.masters.rooms.risk import ambiguity, promise
from slotwright.masters.scoring import Score, glimpse_of, score, summarised
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.figures import amount, share
from slotwright.problem.findings import Cell, Finding
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import Drawn, Scenarios


def check(day: Day) -> None:
    """The limit that [ambiguity] leaves must be known."""
    ambiguity.check(day)
    refusals.check(day)


def verdict(day: Day, plan: Plan, sampled: Score, fresh: Score | None, run: Deadline) -> Verdict:
    """The limit is judged as `plan` judges it."""
    if fresh is not None and fresh.exact is not None:
        return Verdict(_cost(fresh), fresh.exact.over_limit)
    return Verdict(sampled.objective, promise.over_limit(day, sampled, fresh))


def baselines(day: Day) -> dict[str, Plan]:
    """Packing by mean durations, if the rooms hold the means."""
    plan = by_means(day)
    return {} if plan is None else {NAME: plan}


def rival() -> Rival:
    """The rule that a backtest tunes to the same risk."""
    return even_fill


def comparison(day: Day, scored: Mapping[str, tuple[Plan, Score]], shards: Shards, deadline: Deadline) -> Finding:
    """The baseline is scored on a small sample, since its risk is far from any limit."""
    scenarios: Scenarios = day.scenarios
    basis = "All are scored on the scenarios in the file."
    if isinstance(scenarios, Drawn):
        scenarios = glimpse_of(scenarios)
        basis = f"That is scored on {scenarios.count:,} fresh simulated days."
    plans = dict(scored)
    for name, plan in baselines(day).items():
        plans[name] = (plan, score(day, plan, scenarios, shards))
    text = (
        f"The usual rule fills as few rooms as it can, as if every case took its mean time. {basis} "
        "Waiting is in minutes per case; idle time and overtime are in minutes per open room."
    )
    rows = []
    values = []
    for name, (plan, plan_score) in plans.items():
        rows.append(_row(name, plan, plan_score))
        values.append(
            {"name": name, "servers": len(plan.lists), **summarised(day, plan_score), "objective": _cost(plan_score)}
        )
    return Finding("comparison", "Beside the usual rule", text, tuple(rows), {"plans": values})


def _cost(scored: Score) -> float:
    """The exact cost, where it is known."""
    if scored.exact is None or math.isnan(scored.exact.objective):
        return scored.objective
    return scored.exact.objective


def _row(name: str, plan: Plan, scored: Score) -> dict[str, Cell]:
    return {
        "plan": name,
        "rooms": len(plan.lists),
        "cost": amount(_cost(scored)),
        "risk": share(scored.risk),
        "wait": f"{scored.wait:.1f}",
        "idle": f"{scored.idle:.1f}",
        "overtime": f"{scored.overtime:.1f}",
    }
