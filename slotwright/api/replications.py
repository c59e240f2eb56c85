"""Were there enough scenarios? Monte Carlo optimisation, as Shehadeh, Cohn and Epelman use it.

A sample's optimum is on average at most the true optimum, so the mean over independent samples bounds that from below.
Any plan's cost on fresh scenarios bounds it from above.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri, stdtrit

from slotwright.distributed.local import LocalShards
from slotwright.distributed.shards import Shards
from slotwright.masters.choice import Chosen
from slotwright.masters.registry import MODELS
from slotwright.masters.scoring import Score, holdout, score
from slotwright.masters.solve import solve_here
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import InputError
from slotwright.problem.findings import Cell, Finding
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import Drawn, Stream
from slotwright.problem.tolerances import ROUNDING

FEWEST = 2  # replications; one has no spread
MOST = 1_000
MOST_DURATIONS = 50_000_000  # of one sample, which one shard holds whole
CONFIDENCE = 0.95  # of each one-sided limit
_SMALL_GAP = 0.01  # one that more scenarios would hardly be worth closing
_HOLDOUT_GRACE = 0.3  # seconds that scoring the plan may take past the time limit, or past an interrupt
_TITLE = "Were there enough scenarios?"


@dataclass(frozen=True)
class _Replication:
    """One more sample, solved."""

    bound: float  # on the sample's optimum
    proven: bool
    plan_cost: float  # of the plan in question, on this sample


@dataclass(frozen=True)
class _Estimate:
    """A figure, and its one-sided confidence limit on the cautious side."""

    value: float
    limit: float


def check(day: Day, count: int) -> None:
    """Refuse a number of replications, or a day, that this cannot serve."""
    faults = []
    whole = isinstance(count, int | np.integer) and not isinstance(count, bool)
    if not whole or not FEWEST <= count <= MOST:
        faults.append(
            f"The number of replications is {count!r}. Give a whole number from {FEWEST} to {MOST:,}, such as 10."
        )
    most_scenarios = MOST_DURATIONS // len(day.appointments)
    if not MODELS[day.model].replicable:
        served = " and ".join(f'"{model.name}"' for model in MODELS.values() if model.replicable)
        faults.append(f'Replications serve the models {served}, not "{day.model}". Leave them out.')
    elif not isinstance(day.scenarios, Drawn):
        faults.append(
            "Replications need new samples, but a scenario file is the whole distribution. "
            "Leave them out, or give distributions or a [history]."
        )
    elif day.scenarios.count > most_scenarios:
        faults.append(
            f"Replications take at most {most_scenarios:,} scenarios here. Lower scenarios.count, or leave them out."
        )
    if faults:
        raise InputError(*faults)


def replicate(
    day: Day, chosen: Chosen, plan: Plan, count: int, shards: Shards, deadline: Deadline, gap: float
) -> Finding:
    """Bound the true optimum, and how far `plan` is from it.

    Solves `count` new samples, each whole on one shard, and with an equal part of the time.
    """
    seconds = deadline.left() / math.ceil(count / shards.count)
    tried = shards.map(_solve_sample, range(count), day, chosen, plan, deadline, seconds, gap)
    done = [replication for replication in tried if replication]
    if len(done) < FEWEST:
        text = f"Only {len(done)} of {count} replications ran, which gives no bounds. Raise the time limit."
        return Finding("replications", _TITLE, text, values={"replications": len(done)}, warning=True)
    fresh = holdout(day, plan, shards, deadline=deadline.extended(_HOLDOUT_GRACE, _HOLDOUT_GRACE))
    assert fresh is not None
    return _finding(day, done, count, fresh)


def _solve_sample(
    draw: int, day: Day, chosen: Chosen, plan: Plan, deadline: Deadline, seconds: float, gap: float
) -> _Replication | None:
    if deadline.passed():
        return None
    assert isinstance(day.scenarios, Drawn)
    sample = day.scenarios.fresh(day.scenarios.count, Stream.REPLICATE, draw)
    outcome = solve_here(replace(day, scenarios=sample), deadline.within(seconds), chosen, gap)
    if deadline.interrupted():
        return None
    plan_cost = score(day, plan, sample, LocalShards()).objective
    return _Replication(outcome.bound, outcome.status == "optimal", plan_cost)


def _mean_and_margin(values: Sequence[float]) -> tuple[float, float]:
    """The margin is one-sided, by Student's t."""
    standard_error = np.std(values, ddof=1) / math.sqrt(len(values))
    margin = stdtrit(len(values) - 1, CONFIDENCE) * standard_error
    return float(np.mean(values)), float(margin)


def _lower_bound(done: Sequence[_Replication]) -> _Estimate:
    """A sample's bound is at most its optimum, so a replication that was cut short keeps this valid."""
    mean, margin = _mean_and_margin([replication.bound for replication in done])
    return _Estimate(mean, max(0.0, mean - margin))


def _upper_bound(fresh: Score) -> _Estimate:
    return _Estimate(fresh.objective, fresh.objective + float(ndtri(CONFIDENCE)) * fresh.error)


def _gap(day: Day, done: Sequence[_Replication], lower: _Estimate, upper: _Estimate) -> _Estimate:
    """How much more the plan costs than the true optimum, as a share of its cost."""
    if upper.value <= ROUNDING:
        return _Estimate(0.0, 0.0)
    if day.risk.measure == "mean":
        # Scoring the plan on each replication's own sample cancels the luck of that sample.
        excess, margin = _mean_and_margin([replication.plan_cost - replication.bound for replication in done])
        most_excess = excess + margin
    else:
        # A sample's CVaR is biased low, so that pairing would understate the gap.
        excess = upper.value - lower.value
        most_excess = upper.limit - lower.limit
    return _Estimate(max(0.0, excess) / upper.value, max(0.0, most_excess) / upper.value)


def _finding(day: Day, done: Sequence[_Replication], asked: int, fresh: Score) -> Finding:
    lower = _lower_bound(done)
    upper = _upper_bound(fresh)
    gap = _gap(day, done, lower, upper)
    proven = sum(replication.proven for replication in done)

    text = (
        f"By {len(done)} more samples of {day.scenarios.count:,} scenarios, the best possible plan costs between "
        f"{lower.limit:,.2f} and {upper.limit:,.2f}, and this one at most {gap.limit:.2%} more than it, "
        f"each at {CONFIDENCE:.0%} confidence. "
    )
    if proven < asked:
        text += f"{asked - proven} of {asked} replications were not proven in time, which widens the gap."
    elif gap.limit <= _SMALL_GAP:
        text += "More scenarios would gain little."
    else:
        text += "A higher scenarios.count, or more replications, would narrow that."
    rows: tuple[dict[str, Cell], ...] = (
        {"figure": "Lower bound", "estimate": f"{lower.value:,.2f}", "limit": f"{lower.limit:,.2f}"},
        {"figure": "Upper bound", "estimate": f"{upper.value:,.2f}", "limit": f"{upper.limit:,.2f}"},
        {"figure": "Gap", "estimate": f"{gap.value:.2%}", "limit": f"{gap.limit:.2%}"},
    )
    values = {
        "replications": len(done),
        "proven": proven,
        "confidence": CONFIDENCE,
        "lower_estimate": lower.value,
        "lower_bound": lower.limit,
        "upper_estimate": upper.value,
        "upper_bound": upper.limit,
        "gap": gap.value,
        "gap_at_most": gap.limit,
        "sample_bounds": [replication.bound for replication in done],
    }
    return Finding("replications", _TITLE, text, rows, values, warning=proven < asked)
