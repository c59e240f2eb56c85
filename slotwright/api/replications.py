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

MOST = 1_000
MOST_DURATIONS = 50_000_000  # of one sample, which one shard holds whole
CONFIDENCE = 0.95
_ENOUGH = 0.01  # a gap that more scenarios would hardly be worth closing
_HOLDOUT_GRACE = 0.3, 0.3  # seconds past the time limit, and past an interrupt
_TITLE = "Were there enough scenarios?"


@dataclass(frozen=True)
class _Replication:
    bound: float  # on its sample's optimum
    proven: bool
    plan_cost: float  # of the plan in question, on its sample


def check(day: Day, count: int) -> None:
    faults = []
    if isinstance(count, bool) or not isinstance(count, int | np.integer) or not 2 <= count <= MOST:
        faults.append(f"The number of replications is {count!r}. Give a whole number from 2 to {MOST:,}, such as 10.")
    if not MODELS[day.model].replicable:
        served = " and ".join(f'"{model.name}"' for model in MODELS.values() if model.replicable)
        faults.append(f'Replications serve the models {served}, not "{day.model}". Leave them out.')
    elif not isinstance(day.scenarios, Drawn):
        faults.append(
            "Replications need new samples, but a scenario file is the whole distribution. "
            "Leave them out, or give distributions or a [history]."
        )
    elif day.scenarios.count > (most := MOST_DURATIONS // len(day.appointments)):
        faults.append(f"Replications take at most {most:,} scenarios here. Lower scenarios.count, or leave them out.")
    if faults:
        raise InputError(*faults)


def replicate(
    day: Day, chosen: Chosen, plan: Plan, count: int, shards: Shards, deadline: Deadline, gap: float
) -> Finding:
    """Solve `count` new samples, each whole on one shard, and with an equal part of the time."""
    seconds = deadline.left() / math.ceil(count / shards.count)
    tried = shards.map(_replication, range(count), day, chosen, plan, deadline, seconds, gap)
    done = [each for each in tried if each]
    if len(done) < 2:
        text = f"Only {len(done)} of {count} replications ran, which gives no bounds. Raise the time limit."
        return Finding("replications", _TITLE, text, values={"replications": len(done)}, warning=True)
    fresh = holdout(day, plan, shards, deadline=deadline.extended(*_HOLDOUT_GRACE))
    assert fresh is not None
    return _finding(day, done, count, fresh)


def _replication(
    draw: int, day: Day, chosen: Chosen, plan: Plan, deadline: Deadline, seconds: float, gap: float
) -> _Replication | None:
    if deadline.passed():
        return None
    assert isinstance(day.scenarios, Drawn)
    sample = day.scenarios.fresh(day.scenarios.count, Stream.REPLICATE, draw)
    outcome = solve_here(replace(day, scenarios=sample), deadline.within(seconds), chosen, gap)
    if deadline.interrupted():
        return None
    return _Replication(outcome.bound, outcome.status == "optimal", score(day, plan, sample, LocalShards()).objective)


def _mean_and_margin(values: Sequence[float]) -> tuple[float, float]:
    """The margin is one-sided, by Student's t."""
    error = np.std(values, ddof=1) / math.sqrt(len(values))
    return float(np.mean(values)), float(stdtrit(len(values) - 1, CONFIDENCE) * error)


def _finding(day: Day, done: Sequence[_Replication], asked: int, fresh: Score) -> Finding:
    low, low_margin = _mean_and_margin([each.bound for each in done])
    lower, upper = max(0.0, low - low_margin), fresh.objective + float(ndtri(CONFIDENCE)) * fresh.error
    if day.risk.measure == "mean":
        # Scoring the plan on each replication's own sample cancels the luck of that sample.
        excess, margin = _mean_and_margin([each.plan_cost - each.bound for each in done])
        most = excess + margin
    else:  # a sample's CVaR is biased low, so that pairing would understate the gap
        excess, most = fresh.objective - low, upper - lower
    gap, gap_at_most = (max(0.0, each) / fresh.objective if fresh.objective > 1e-9 else 0.0 for each in (excess, most))
    unproven = sum(not each.proven for each in done)
    text = (
        f"By {len(done)} more samples of {day.scenarios.count:,} scenarios, the best possible plan costs between "
        f"{lower:,.2f} and {upper:,.2f}, and this one at most {gap_at_most:.2%} more than it, "
        f"each at {CONFIDENCE:.0%} confidence. "
    )
    if cut_short := unproven + asked - len(done):
        text += f"{cut_short} of {asked} replications were not proven in time, which widens the gap."
    elif gap_at_most <= _ENOUGH:
        text += "More scenarios would gain little."
    else:
        text += "A higher scenarios.count, or more replications, would narrow that."
    rows: tuple[dict[str, Cell], ...] = (
        {"figure": "Lower bound", "estimate": f"{low:,.2f}", "limit": f"{lower:,.2f}"},
        {"figure": "Upper bound", "estimate": f"{fresh.objective:,.2f}", "limit": f"{upper:,.2f}"},
        {"figure": "Gap", "estimate": f"{gap:.2%}", "limit": f"{gap_at_most:.2%}"},
    )
    values = {
        "replications": len(done), "proven": len(done) - unproven, "confidence": CONFIDENCE, "lower_estimate": low,
        "lower_bound": lower, "upper_estimate": fresh.objective, "upper_bound": upper, "gap": gap,
        "gap_at_most": gap_at_most, "sample_bounds": [each.bound for each in done],
    }  # fmt: skip
    return Finding("replications", _TITLE, text, rows, values, warning=cut_short > 0)
