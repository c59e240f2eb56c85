"""The `timing` model: what surrounds each of its methods."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from operator import add

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.grace import findings_deadline
from slotwright.masters.keeping import begin_keeping
from slotwright.masters.method import MethodCall
from slotwright.masters.scoring import fixed_cost, score_of
from slotwright.masters.search import Search
from slotwright.masters.single_server.comparison import first_scenarios
from slotwright.masters.single_server.devices import is_as_published
from slotwright.masters.single_server.keeping import start_from_kept, stay_near_kept
from slotwright.masters.single_server.starts.instance import TimingInstance, instance_on_shards
from slotwright.masters.single_server.starts.quantile import thresholds
from slotwright.masters.single_server.starts.stopping import OutOfTimeError
from slotwright.masters.single_server.starts.tidy import tidy
from slotwright.masters.single_server.windows import impossible_windows, require_one_server
from slotwright.masters.timing.advice import advice
from slotwright.problem.arrays import Durations
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import InputError
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import BLOCK, Listed, Recipe
from slotwright.subproblems.single_server.tail import excess, kernel_costs, replayed_costs
from slotwright.subproblems.tally import tally


def check(day: Day) -> None:
    """Refuse several servers, and windows that the listed order cannot keep."""
    require_one_server(day)
    if faults := list(impossible_windows(day)):
        raise InputError(*faults)


def prepare(day: Day, shards: Shards, run: Deadline) -> TimingInstance:
    """Put the scenarios on the shards, and summarise them."""
    recipes = [partial(_unless_interrupted, recipe, run) for recipe in day.scenarios.parts()]
    timing = instance_on_shards(day, shards, shards.place(recipes))
    if timing.large:  # any later round may be given up, and even the shortest run has a plan
        starts = timing.mean_slots()
        timing.scored[starts.tobytes()] = max(0.0, timing.cost(starts))
    return timing


def _unless_interrupted(recipe: Recipe, run: Deadline) -> Durations:
    """Drawing the largest samples takes half a minute."""
    if run.interrupted():
        raise InterruptedError
    return recipe()


def solve(instance: TimingInstance, method: MethodCall, shards: Shards, search: Search) -> None:
    """Run the method and tidy its plan. A large sample is replayed here, while the deadline can still stop it."""
    improved = not is_as_published(method)
    if improved and instance.large:
        _offer_mean_slots(instance, search)
    keeping = begin_keeping(search)
    if keeping:
        start_from_kept(instance.day, search, keeping, partial(_cost_in_time, instance))
    with suppress(OutOfTimeError):
        method(instance.until(search.deadline), shards, search)
        if improved:
            tidy(instance.until(search.deadline), search)
    if search.plan is None:  # as published, a method may be stopped before its first plan
        _offer_mean_slots(instance, search)
    if keeping:
        stay_near_kept(instance.day, search, keeping, partial(_cost_in_time, instance))
    if instance.large and search.plan is not None:
        instance.scored[search.plan.lists[0].starts.tobytes()] = _replayed_in_time(instance, search.plan, search)


def _cost_in_time(timing: TimingInstance, plan: Plan, deadline: Deadline) -> float:
    with suppress(OutOfTimeError):
        return max(0.0, timing.until(deadline).cost(plan.lists[0].starts))
    return math.inf


def _offer_mean_slots(timing: TimingInstance, search: Search) -> None:
    """On a large sample, `prepare` has scored them."""
    starts = timing.mean_slots()
    cost = timing.scored.get(starts.tobytes())
    if cost is None:
        cost = max(0.0, timing.cost(starts))
    search.offer(timing.plan(starts), cost)


def replay(instance: TimingInstance, plan: Plan, shards: Shards) -> float:
    """The plan's objective by the one recursion. A large sample has been replayed already, as far as there was time."""
    known = instance.scored.get(plan.lists[0].starts.tobytes())
    return _replayed(instance, plan) if known is None else known


def _replayed_in_time(timing: TimingInstance, plan: Plan, search: Search) -> float:
    """Without time for the whole sample, the recursion checks the kernel's costs on its first block."""
    with suppress(OutOfTimeError):
        return _replayed(timing.until(search.deadline), plan)
    day = replace(timing.day, risk=replace(timing.day.risk, measure="cvar"))
    starts = plan.lists[0].starts
    block = first_scenarios(day.scenarios, BLOCK).whole()
    error = replayed_costs(day, block, starts) - kernel_costs(timing.cost_rates, block, starts)
    return search.objective + float(np.abs(error).mean())


def _replayed(timing: TimingInstance, plan: Plan) -> float:
    day = replace(timing.day, scenarios=Listed.of(np.zeros((1, 1))))  # the scenarios are on the shards already
    if not timing.level:
        day = replace(day, risk=replace(day.risk, measure="mean"))
        return score_of(day, plan, timing.over_parts(tally, add, day, plan)).objective
    # A tally for the CVaR would bring every scenario's cost to the coordinator.
    costing = partial(replayed_costs, day)
    starts = plan.lists[0].starts
    (threshold,) = thresholds(timing.over_parts, costing, starts[None], timing.level, timing.count)
    beyond = timing.over_parts(excess, add, costing, starts, threshold)
    return fixed_cost(day, plan) + threshold + beyond / ((1 - timing.level) * timing.count)


def explain(instance: TimingInstance, shards: Shards, search: Search) -> Iterator[Finding]:
    """The findings of the plan, if there is one."""
    if search.plan is not None:
        yield from advice(instance, search.plan, shards, findings_deadline(search))
