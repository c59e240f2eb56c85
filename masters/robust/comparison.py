"""The robust plan beside the `timing` plan, on simulated days (Jiang, Shen and Zhang, Section 5.4)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from slotwright.distributed.shards import Shards
from slotwright.masters.robust.instance import RobustInstance
from slotwright.masters.search import Search
from slotwright.masters.single_server.comparison import first_scenarios, map_in_time
from slotwright.masters.single_server.starts import cutting_plane
from slotwright.masters.single_server.starts.instance import instance_on_shards
from slotwright.masters.single_server.usual_rules import mean_of
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.distributions import Distribution, Recorded
from slotwright.problem.findings import Cell, Finding
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import BLOCK, Drawn, Recipe, Stream
from slotwright.subproblems.recursion import unfold

DAYS = 10_000  # that are simulated under each distribution, as in the paper
_TIMING_SHARE = 0.4  # of the time left, for the timing plan, and likewise for each simulation
_CELLS_A_SECOND = 2_000_000  # appointments × scenarios on which the timing plan can be found
Spread = dict[str, dict[str, float]]
"""By measure (cost, wait, idle, overtime), then by statistic (mean, median, q75, q95)."""

_POINTS = 1024  # equally likely values that stand for a distribution
_SHARES = (np.arange(_POINTS) + 0.5) / _POINTS
_CERTAIN = 1e-6  # a duration whose coefficient of variation is smaller does not vary
_LOWEST_CENTRE = -6.0  # in standard deviations. What is left of such a normal is about as spread as it can be.
_MEASURES = ("cost", "wait", "idle", "overtime")


def beside_timing(robust: RobustInstance, plan: Plan, shards: Shards, deadline: Deadline) -> Iterator[Finding]:
    """The finding `beside_timing`, if the day has a distribution to draw from."""
    day = robust.day
    if not isinstance(day.scenarios, Drawn):
        return
    affordable = max(BLOCK, min(day.scenarios.count, deadline.left() * _CELLS_A_SECOND / len(day.appointments)))
    sampled = replace(day, scenarios=first_scenarios(day.scenarios, int(affordable)))
    timing_deadline = _share_of(deadline)
    plans = {"robust": plan, "timing": timing_plan(sampled, shards, timing_deadline)}
    best = "the best found in the time left" if timing_deadline.passed() else "the best"
    assumed = day.scenarios.fresh(DAYS, Stream.COMPARE)
    samples = {"assumed": assumed, "wrong": misspecified(assumed)}
    outcomes = {
        name: map_in_time(shards, _outcomes, sample, _share_of(deadline), day, list(plans.values()))
        for name, sample in samples.items()
    }
    days = min(sum(len(part[0][0]) for part in parts) for parts in outcomes.values())
    spreads = {name: _spreads(plans, parts) for name, parts in outcomes.items()}
    rows = []
    for distribution, by_plan in spreads.items():
        rows += [_row(distribution, name, spread) for name, spread in by_plan.items()]
    text = (
        f"On {days:,} simulated days each. The timing plan is {best} for the assumed distribution. The wrong one has "
        f"the same means, spreads and no-show rates, but normal durations, and a correlation of "
        f"{samples['wrong'].correlation:g} within a day. Minutes are mean / median / 75% / 95%: of each appointment's "
        "wait, and of a day's idle time and overtime."
    )
    starts = plans["timing"].lists[0].starts
    worst = robust.worst_cases(starts, deadline)
    if worst:
        text += f" The timing plan's worst case costs {worst[0].upper_bound:,.2f}."
    values = {
        "days": days,
        "timing_starts": starts.tolist(),
        "timing_worst_case": worst[0].upper_bound if worst else None,
    }
    yield Finding("beside_timing", "Beside the timing plan", text, tuple(rows), {**values, **spreads})


def _row(distribution: str, plan: str, spread: Spread) -> dict[str, Cell]:
    row: dict[str, Cell] = {"distribution": distribution, "plan": plan, "mean cost": round(spread["cost"]["mean"], 1)}
    for measure in _MEASURES[1:]:
        row[measure] = " / ".join(f"{value:.0f}" for value in spread[measure].values())
    return row


def timing_plan(day: Day, shards: Shards, deadline: Deadline) -> Plan:
    """The sample-average model (26). As there, no start is planned after closing."""
    search = Search(deadline)
    parts = shards.place(day.scenarios.parts())
    cutting_plane.minimise(instance_on_shards(day, shards, parts), search)
    shards.drop(parts)
    assert search.plan is not None  # the first round is never cut short
    return search.plan


def misspecified(assumed: Drawn) -> Drawn:
    """Other durations with the same means and spreads, and a correlation halfway to 1."""
    distributions = tuple(map(_cut_normal, assumed.distributions))
    return replace(assumed, distributions=distributions, correlation=(1 + assumed.correlation) / 2, draw=1)


def simulated(day: Day, plans: Mapping[str, Plan], sample: Drawn, shards: Shards) -> dict[str, Spread]:
    """Each plan's statistics over the whole sample."""
    return _spreads(plans, shards.map(_outcomes, sample.parts(), day, list(plans.values())))


def _share_of(deadline: Deadline) -> Deadline:
    return deadline.within(_TIMING_SHARE * deadline.left())


def _spreads(plans: Mapping[str, Plan], by_part: Sequence[list[list[Floats]]]) -> dict[str, Spread]:
    by_plan = zip(*by_part, strict=True)
    return {name: _spread(parts) for name, parts in zip(plans, by_plan, strict=True)}


def _cut_normal(like: Distribution) -> Recorded:
    """A normal, cut off at 0, with that mean, and with that spread as far as such a normal can have it."""

    def shape(centre: float) -> Floats:
        values = centre - ndtri((1 - _SHARES) * ndtr(centre))
        return values / values.mean()

    mean = mean_of(like)
    variation = like.quantile(_SHARES).std() / mean if mean else 0.0
    if variation < _CERTAIN:
        return Recorded(np.array([mean]))
    widest = shape(_LOWEST_CENTRE)
    if variation >= widest.std():
        return Recorded(mean * widest)
    fitted = brentq(lambda centre: shape(centre).std() - variation, _LOWEST_CENTRE, 2 / variation)
    return Recorded(mean * shape(fitted))


def _outcomes(recipe: Recipe, day: Day, plans: Sequence[Plan]) -> list[list[Floats]]:
    """For each plan and each measure, its values over one part of a sample."""
    durations = recipe()
    outcomes = []
    for plan in plans:
        unfolded = unfold(day, plan.lists[0], durations)
        outcomes.append([getattr(unfolded, measure).ravel() for measure in _MEASURES])
    return outcomes


def _spread(parts: Sequence[list[Floats]]) -> Spread:
    spread = {}
    for measure, pieces in zip(_MEASURES, zip(*parts, strict=True), strict=True):
        values = np.concatenate(pieces)
        median, q75, q95 = np.quantile(values, [0.5, 0.75, 0.95]).tolist()
        spread[measure] = {"mean": float(values.mean()), "median": median, "q75": q75, "q95": q95}
    return spread
