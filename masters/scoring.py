"""What a plan costs and risks on a sample."""

import math
from dataclasses import dataclass, replace
from operator import add
from typing import Any

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import Plan
from slotwright.problem.rates import rates
from slotwright.problem.scenarios import BLOCK, Drawn, Listed, Recipe, Scenarios, Stream
from slotwright.subproblems.tally import Tally, tally, tally_part

HOLDOUT = 100_000  # fresh scenarios, which measure a risk of 10% to about a tenth of a percentage point
_CONFIDENCE = 0.95  # of an interval, where the problem names none
_TINY = 1e-300  # stands for 0 in a divisor
_GLIMPSE = 4 * BLOCK  # scenarios: enough to draw a chart by
_GLIMPSE_CELLS = 1_000_000  # appointments × scenarios, so that a long list takes no more than a moment


@dataclass(frozen=True)
class Exact:
    """What is known of a plan without a sample.

    Attributes:
        risk: As in `Score`, like the next two.
        any_risk: That any server fails.
        risk_by_server: That each one does.
        objective: Its expected cost, or nan if only a sample can tell.
        over_limit: Whether any risk is above its limit.
    """

    risk: float
    any_risk: float
    risk_by_server: Floats
    objective: float
    over_limit: bool


@dataclass(frozen=True)
class Score:
    """A plan's means over the scenarios of a sample. Times are minutes.

    Attributes:
        scenarios: How many were scored.
        objective: By the day's measure, with the costs of open servers and assignments.
        error: The objective's standard error.
        risk: The share that the limit is about: `any_risk`, or with the scope `each` that of the riskiest server.
        any_risk: The share of scenarios in which any server fails.
        wait: Per booked appointment.
        idle: Per open server.
        overtime: Per open server.
        wait_by_appointment: In the listed order.
        idle_by_server: 0 for a closed one, like the next two.
        overtime_by_server: Past each one's closing.
        risk_by_server: The share of scenarios in which each one fails.
        exact: What is known without a sample. If it is set, the three risks are taken from it.
        simulated_risk: The sample's own `risk`, in that case.
    """

    scenarios: int
    objective: float
    error: float
    risk: float
    any_risk: float
    wait: float
    idle: float
    overtime: float
    wait_by_appointment: Floats
    idle_by_server: Floats
    overtime_by_server: Floats
    risk_by_server: Floats
    exact: Exact | None = None
    simulated_risk: float | None = None

    @property
    def exact_risk(self) -> float | None:
        """`risk`, if it is exact."""
        return None if self.exact is None else self.exact.risk

    def with_risks(self, exact: Exact | None) -> "Score":
        """With the exact risks in place of the sample's, if there are any."""
        if exact is None:
            return self
        return replace(
            self,
            risk=exact.risk,
            any_risk=exact.any_risk,
            risk_by_server=exact.risk_by_server,
            exact=exact,
            simulated_risk=self.risk,
        )


def score(day: Day, plan: Plan, scenarios: Scenarios, shards: Shards) -> Score:
    """Replay the plan on these scenarios, a part at a time on the shards."""
    return score_of(day, plan, shards.reduce(tally_part, scenarios.parts(), add, _without_scenarios(day), plan))


def holdout(
    day: Day, plan: Plan, shards: Shards, draw: int = 0, deadline: Deadline | None = None, count: int = HOLDOUT
) -> Score | None:
    """The score on `count` fresh scenarios, if there is anything to draw them from.

    Past the deadline, only the first block is scored. Which blocks are left out does not depend on what happens in
    them, so a holdout that is cut short is unbiased, and only less exact.
    """
    if not isinstance(day.scenarios, Drawn):
        return None
    parts = list(enumerate(day.scenarios.fresh(count, Stream.HOLDOUT, draw).parts()))
    return score_of(day, plan, shards.reduce(_tally_in_time, parts, add, _without_scenarios(day), plan, deadline))


def scenarios_within(durations: int, day: Day) -> int:
    """The size of a holdout that draws about so many durations: whole blocks, at least one, and at most `HOLDOUT`."""
    return min(HOLDOUT, BLOCK * max(1, durations // (BLOCK * len(day.appointments))))


def _tally_in_time(part: tuple[int, Recipe], day: Day, plan: Plan, deadline: Deadline | None) -> Tally:
    number, recipe = part
    if number > 0 and deadline is not None and deadline.passed():
        return tally(np.zeros((len(day.appointments), 0)), day, plan)
    return tally_part(recipe, day, plan)


def _without_scenarios(day: Day) -> Day:
    """A part's recipe holds its own scenarios, so the day's need not travel with each call."""
    return replace(day, scenarios=Listed.of(np.zeros((1, 1))))


def score_of(day: Day, plan: Plan, total: Tally) -> Score:
    """The score from a sample's tally."""
    count = total.count
    wait = total.wait / count
    idle = total.idle / count
    overtime = total.overtime / count
    broken = total.broken / count
    if day.risk.measure == "cvar":
        cost, variance = cvar(np.concatenate(total.costs), day.risk.level)
    else:
        cost = total.cost / count
        mean_square = total.cost_squared / count
        variance = max(0.0, mean_square - cost**2)
    booked = np.zeros(len(wait))
    for served in plan.lists:
        booked[served.order] = rates(day, served.order).reach
    any_risk = float(total.any_broken / count)
    return Score(
        scenarios=count,
        objective=float(fixed_cost(day, plan) + cost),
        error=math.sqrt(variance / count),
        risk=float(broken.max()) if day.risk.scope == "each" else any_risk,
        any_risk=any_risk,
        wait=float(booked @ wait / max(booked.sum(), _TINY)),
        idle=float(idle.sum() / len(plan.lists)),
        overtime=float(overtime.sum() / len(plan.lists)),
        wait_by_appointment=wait,
        idle_by_server=idle,
        overtime_by_server=overtime,
        risk_by_server=broken,
    )


def fixed_cost(day: Day, plan: Plan) -> float:
    """The cost of the open servers and the assignments, which no duration changes."""
    prices = day.costs.assignment
    costs = []
    for served in plan.lists:
        cost = day.servers.cost[served.server]
        if prices is not None:
            cost += prices[served.order, served.server].sum()
        costs.append(cost)
    return math.fsum(costs)


def cvar(costs: Floats, level: float) -> tuple[float, float]:
    """The mean of the worst 1 - level share, and the variance of one scenario's part in it."""
    threshold = np.quantile(costs, level, method="inverted_cdf")
    terms = threshold + np.maximum(costs - threshold, 0.0) / (1 - level)
    return float(terms.mean()), float(terms.var())


def risk_at_most(risk: float, count: int, confidence: float) -> float:
    """The exact one-sided (Clopper-Pearson) upper bound on a probability that showed as `risk` in `count` trials."""
    from scipy.special import betaincinv

    if risk >= 1:
        return 1.0
    return float(betaincinv(risk * count + 1, (1 - risk) * count, confidence))


def risk_interval(risk: float, count: int, confidence: float = _CONFIDENCE) -> tuple[float, float]:
    """Each end holds at `confidence` on its own, so the upper one is what the promise tests."""
    return 1 - risk_at_most(1 - risk, count, confidence), risk_at_most(risk, count, confidence)


def summarised(day: Day, scored: Score) -> dict[str, Any]:
    """A score as the plain values that a result holds. An exact risk is both ends of its interval."""
    summary = simulated(day, scored)
    if scored.exact_risk is None:
        return summary
    return summary | {"risk": scored.risk, "risk_interval": (scored.risk, scored.risk)}


def simulated(day: Day, scored: Score) -> dict[str, Any]:
    """The same, with the sample's own risk even where the exact one is known."""
    risk = scored.risk if scored.simulated_risk is None else scored.simulated_risk
    return {
        "scenarios": scored.scenarios,
        "risk": risk,
        "risk_interval": risk_interval(risk, scored.scenarios, day.risk.confidence or _CONFIDENCE),
        "objective": scored.objective,
        "wait": scored.wait,
        "idle": scored.idle,
        "overtime": scored.overtime,
    }


def glimpse_of(scenarios: Drawn) -> Drawn:
    """A small fresh sample, for charts and rough comparisons."""
    blocks = max(1, _GLIMPSE_CELLS // (BLOCK * len(scenarios.distributions)))
    return scenarios.fresh(min(_GLIMPSE, blocks * BLOCK), Stream.COMPARE)
