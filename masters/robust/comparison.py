"""The robust plan beside the `timing` plan, on simulated days (Jiang, Shen and Zhang, Section 5.4)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from slotwright.distributed.shards import Shards
from slotwright.masters.robust.instance import Robust
from slotwright.masters.search import Search
from slotwright.masters.timing import cutting_plane
from slotwright.masters.timing.instance import placed_timing
from slotwright.masters.timing.usual_rules import mean_of
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.distributions import Distribution, Recorded
from slotwright.problem.findings import Cell, Finding
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import Drawn, Recipe, Stream
from slotwright.subproblems.recursion import unfold

DAYS = 10_000
Spread = dict[str, dict[str, float]]
"""By measure (cost, wait, idle, overtime), then by statistic (mean, median, q75, q95)."""

_SHARES = (np.arange(1024) + 0.5) / 1024
_MEASURES = ("cost", "wait", "idle", "overtime")


def beside_timing(robust: Robust, plan: Plan, shards: Shards, deadline: Deadline) -> Iterator[Finding]:
    day = robust.day
    if not isinstance(day.scenarios, Drawn):
        return
    plans = {"robust": plan, "timing": timing_plan(day, shards, deadline)}
    assumed = day.scenarios.fresh(DAYS, Stream.COMPARE)
    samples = {"assumed": assumed, "wrong": misspecified(assumed)}
    spreads = {name: simulated(day, plans, sample, shards) for name, sample in samples.items()}
    rows: tuple[dict[str, Cell], ...] = tuple(
        {
            "distribution": sample,
            "plan": name,
            "mean cost": round(spread["cost"]["mean"], 1),
            **{each: " / ".join(f"{value:.0f}" for value in spread[each].values()) for each in _MEASURES[1:]},
        }
        for sample, by_plan in spreads.items()
        for name, spread in by_plan.items()
    )
    text = (
        f"On {DAYS:,} simulated days each. The timing plan is the best for the assumed distribution. The wrong one has "
        f"the same means, spreads and no-show rates, but normal durations, and a correlation of "
        f"{samples['wrong'].correlation:g} within a day. Minutes are mean / median / 75% / 95%: of each appointment's "
        "wait, and of a day's idle time and overtime."
    )
    starts = plans["timing"].lists[0].starts
    worst = robust.worst_cases(starts, deadline)
    if worst:
        text += f" The timing plan's worst case costs {worst[0].ceiling:,.2f}."
    values = {"days": DAYS, "timing_starts": starts.tolist(), "timing_worst_case": worst[0].ceiling if worst else None}
    yield Finding("beside_timing", "Beside the timing plan", text, rows, {**values, **spreads})


def timing_plan(day: Day, shards: Shards, deadline: Deadline) -> Plan:
    """The sample-average model (26). As there, no start is planned after closing."""
    search, parts = Search(deadline), shards.place(day.scenarios.parts())
    cutting_plane.minimise(placed_timing(day, shards, parts), search)
    shards.drop(parts)
    assert search.plan is not None  # the first round is never cut short
    return search.plan


def misspecified(assumed: Drawn) -> Drawn:
    """Other durations with the same means and spreads, and a correlation halfway to 1."""
    distributions = tuple(map(_cut_normal, assumed.distributions))
    return replace(assumed, distributions=distributions, correlation=(1 + assumed.correlation) / 2, draw=1)


def simulated(day: Day, plans: Mapping[str, Plan], sample: Drawn, shards: Shards) -> dict[str, Spread]:
    by_plan = zip(*shards.map(_outcomes, sample.parts(), day, list(plans.values())), strict=True)
    return {name: _spread(parts) for name, parts in zip(plans, by_plan, strict=True)}


def _cut_normal(like: Distribution) -> Recorded:
    """A normal, cut off at 0, with that mean, and with that spread as far as such a normal can have it."""

    def shape(centre: float) -> Floats:
        values = centre - ndtri((1 - _SHARES) * ndtr(centre))
        return values / values.mean()

    mean = mean_of(like)
    variation = like.quantile(_SHARES).std() / mean if mean else 0.0
    if variation < 1e-6:
        return Recorded(np.array([mean]))
    widest = -6.0
    if variation >= shape(widest).std():
        return Recorded(mean * shape(widest))
    return Recorded(mean * shape(brentq(lambda centre: shape(centre).std() - variation, widest, 2 / variation)))


def _outcomes(recipe: Recipe, day: Day, plans: Sequence[Plan]) -> list[list[Floats]]:
    durations = recipe()
    days = (unfold(day, plan.lists[0], durations) for plan in plans)
    return [[getattr(each, measure).ravel() for measure in _MEASURES] for each in days]


def _spread(parts: Sequence[list[Floats]]) -> Spread:
    spread = {}
    for measure, pieces in zip(_MEASURES, zip(*parts, strict=True), strict=True):
        values = np.concatenate(pieces)
        median, q75, q95 = np.quantile(values, [0.5, 0.75, 0.95]).tolist()
        spread[measure] = {"mean": float(values.mean()), "median": median, "q75": q75, "q95": q95}
    return spread
