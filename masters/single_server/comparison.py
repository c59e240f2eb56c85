"""Plans side by side, on the same scenarios."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from typing import Any, TypeVar

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.scoring import HOLDOUT, Score, score_of
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.findings import Cell, Finding
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import Drawn, Listed, Recipe, Scenarios, Stream, spans
from slotwright.subproblems.tally import Tally, tally

_NORMAL_95 = 1.959964  # standard errors to each side of a 95% interval
_FEWEST = 500  # scenarios of a comparison for which no time is left
_CELLS_A_SECOND = 5_000_000  # appointments × scenarios on which a few plans are scored

R = TypeVar("R")


@dataclass(frozen=True)
class Compared:
    """One plan's score, and how it differs from the first plan's."""

    name: str
    score: Score
    extra: float  # its objective less the first plan's
    extra_error: float  # the standard error of that, which the shared scenarios make small

    @property
    def cost_interval(self) -> list[float]:
        """The 95% interval of its objective."""
        return _interval(self.score.objective, self.score.error)

    @property
    def extra_interval(self) -> list[float]:
        """The 95% interval of what it costs more than the first plan."""
        return _interval(self.extra, self.extra_error)


def compare(
    day: Day,
    plans: Mapping[str, Plan],
    shards: Shards,
    scenarios: Scenarios | None = None,
    *,
    key: str = "comparison",
    title: str = "Beside the usual rules",
    deadline: Deadline | None = None,
) -> Finding:
    """Each plan against the first: on the scenarios given, else on the holdout's, else on the listed ones."""
    fresh = isinstance(scenarios or day.scenarios, Drawn)
    compared = side_by_side(day, plans, shards, scenarios, deadline=deadline)
    return as_finding(compared, fresh=fresh, key=key, title=title)


def side_by_side(
    day: Day,
    plans: Mapping[str, Plan],
    shards: Shards,
    scenarios: Scenarios | None = None,
    *,
    deadline: Deadline | None = None,
) -> list[Compared]:
    """Score the plans on as many parts of the sample as there is time for. The scores say how many scenarios."""
    if scenarios is None:
        own = day.scenarios
        scenarios = own.fresh(HOLDOUT, Stream.HOLDOUT) if isinstance(own, Drawn) else own
    # A tally keeps each scenario's cost only for the CVaR. The day's own scenarios need not travel.
    light = replace(day, scenarios=Listed.of(np.zeros((1, 1))), risk=replace(day.risk, measure="cvar"))
    by_part = map_in_time(shards, _tallies, scenarios, deadline, light, list(plans.values()))
    by_plan = [reduce(add, parts) for parts in zip(*by_part, strict=True)]
    scores = [score_of(day, plan, total) for plan, total in zip(plans.values(), by_plan, strict=True)]
    first_terms = _terms(day, by_plan[0])
    compared = []
    for name, score, total in zip(plans, scores, by_plan, strict=True):
        differences = _terms(day, total) - first_terms
        error = float(differences.std()) / math.sqrt(len(differences))
        compared.append(Compared(name, score, score.objective - scores[0].objective, error))
    return compared


def map_in_time(
    shards: Shards, function: Callable[..., R], scenarios: Scenarios, deadline: Deadline | None, *arguments: Any
) -> list[R]:
    """`function(recipe, *arguments)` for the parts that begin before the deadline, or else for a small sample."""
    if deadline is None:
        return shards.map(function, scenarios.parts(), *arguments)
    size = len(scenarios.distributions if isinstance(scenarios, Drawn) else scenarios.minutes)
    _, in_a_part = spans(scenarios.count)[0]
    if size * in_a_part < deadline.left() * _CELLS_A_SECOND:
        results = shards.map(_unless_late, scenarios.parts(), deadline, function, *arguments)
        if done := [result for result in results if result is not None]:
            return done
    return shards.map(function, first_scenarios(scenarios, _FEWEST).parts(), *arguments)


def first_scenarios(scenarios: Scenarios, count: int) -> Scenarios:
    """The beginning of a sample, or all of it if it has no more."""
    if scenarios.count <= count:
        return scenarios
    if isinstance(scenarios, Drawn):
        return replace(scenarios, count=count)
    return Listed.of(scenarios.whole()[:, :count])


def _unless_late(recipe: Recipe, deadline: Deadline, function: Callable[..., R], *arguments: Any) -> R | None:
    return None if deadline.passed() else function(recipe, *arguments)


def as_finding(compared: Sequence[Compared], *, fresh: bool, key: str, title: str) -> Finding:
    """The comparison as a table. `fresh` says whether its scenarios were drawn, or listed in a file."""
    count = compared[0].score.scenarios
    text = (
        f"All on the same {count:,} {'fresh' if fresh else 'listed'} scenarios, with 95% intervals. "
        "Waiting is in minutes per appointment; idle time and overtime are in minutes a day."
    )
    values = {"scenarios": count, "fresh": fresh, "plans": [_values(plan) for plan in compared]}
    rows = tuple(_row(plan, first=plan is compared[0]) for plan in compared)
    return Finding(key, title, text, rows, values)


def _tallies(recipe: Recipe, day: Day, plans: Sequence[Plan]) -> list[Tally]:
    durations = recipe()
    return [tally(durations, day, plan) for plan in plans]


def _terms(day: Day, total: Tally) -> Floats:
    """Each scenario's part in the objective, up to a constant."""
    costs = np.concatenate(total.costs)
    if day.risk.measure == "mean":
        return costs
    value_at_risk = np.quantile(costs, day.risk.level, method="inverted_cdf")
    return np.maximum(costs - value_at_risk, 0.0) / (1 - day.risk.level)


def _interval(centre: float, error: float) -> list[float]:
    return [centre - _NORMAL_95 * error, centre + _NORMAL_95 * error]


def _row(compared: Compared, first: bool) -> dict[str, Cell]:
    score = compared.score
    return {
        "plan": compared.name,
        "cost": f"{score.objective:,.2f} ± {_NORMAL_95 * score.error:,.2f}",
        "extra cost": "" if first else f"{compared.extra:+,.2f} ± {_NORMAL_95 * compared.extra_error:,.2f}",
        "wait": round(score.wait, 1),
        "idle": round(score.idle, 1),
        "overtime": round(score.overtime, 1),
    }


def _values(compared: Compared) -> dict[str, object]:
    score = compared.score
    return {
        "name": compared.name,
        "objective": score.objective,
        "objective_interval": compared.cost_interval,
        "extra": compared.extra,
        "extra_interval": compared.extra_interval,
        "wait": score.wait,
        "idle": score.idle,
        "overtime": score.overtime,
        "risk": score.risk,
    }
