"""The `timing` model's hooks."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.scoring import combine, fixed_cost
from slotwright.masters.search import Search
from slotwright.masters.timing.advice import advice
from slotwright.masters.timing.instance import Timing, placed_timing
from slotwright.masters.timing.quantile import thresholds
from slotwright.masters.timing.tidy import tidy
from slotwright.masters.timing.windows import impossible_windows, require_one_server
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import Listed
from slotwright.subproblems.tally import tally
from slotwright.subproblems.timing.tail import excess, replayed_costs


def check(day: Day) -> None:
    require_one_server(day)
    if faults := list(impossible_windows(day)):
        raise InputError(*faults)


def prepare(day: Day, shards: Shards) -> Timing:
    return placed_timing(day, shards, shards.place(day.scenarios.parts()))


def solve(timing: Timing, method: Callable[[Timing, Shards, Search], None], shards: Shards, search: Search) -> None:
    method(timing, shards, search)
    tidy(timing, search)


def replay(timing: Timing, plan: Plan, shards: Shards) -> float:
    day = replace(timing.day, scenarios=Listed.of(np.zeros((1, 1))))  # the scenarios are on the shards already
    if not timing.level:
        day = replace(day, risk=replace(day.risk, measure="mean"))
        return combine(day, plan, timing.each(tally, day, plan)).objective
    # A tally for the CVaR would bring every scenario's cost to the coordinator.
    costing, starts = partial(replayed_costs, day), plan.lists[0].starts
    (threshold,) = thresholds(timing.each, costing, starts[None], timing.level, timing.count)
    beyond = sum(timing.each(excess, costing, starts, threshold))
    return fixed_cost(day, plan) + threshold + beyond / ((1 - timing.level) * timing.count)


def explain(timing: Timing, shards: Shards, search: Search) -> Iterator[Finding]:
    if search.plan is not None:
        yield from advice(timing, search.plan, shards)
