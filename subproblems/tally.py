"""A plan's totals over one part of a sample."""

from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Durations, Floats
from slotwright.problem.day import Day
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import BLOCK, Recipe
from slotwright.subproblems.recursion import unfold


@dataclass
class Tally:
    """Sums over scenarios, so that the tallies of a sample's parts can be added."""

    wait: Floats  # by appointment
    idle: Floats  # by server, like the next two
    overtime: Floats
    broken: Floats
    costs: list[Floats]  # each scenario's, only where the measure is CVaR
    count: int = 0
    any_broken: float = 0.0
    cost: float = 0.0
    cost_squared: float = 0.0

    def __add__(self, later: "Tally") -> "Tally":
        return Tally(**{name: value + getattr(later, name) for name, value in vars(self).items()})


def tally(durations: Durations, day: Day, plan: Plan) -> Tally:
    """Replay the plan on these durations, a block at a time so that the memory stays small."""
    total = empty_tally(day)
    for first in range(0, durations.shape[1], BLOCK):
        add_block(total, np.ascontiguousarray(durations[:, first : first + BLOCK]), day, plan)
    return total


def empty_tally(day: Day) -> Tally:
    """Of no scenarios."""
    idle, overtime, broken = np.zeros((3, len(day.servers)))
    return Tally(np.zeros(len(day.appointments)), idle, overtime, broken, [])


def tally_part(recipe: Recipe, day: Day, plan: Plan) -> Tally:
    """On a shard: make one part of a sample, and tally it."""
    return tally(recipe(), day, plan)


def add_block(total: Tally, durations: Durations, day: Day, plan: Plan) -> Floats:
    """Add some scenarios to the total. Returns, for each, the chance that any server fails."""
    cost, any_broken = np.zeros((2, durations.shape[1]))
    for served in plan.lists:
        unfolded = unfold(day, served, durations)
        broken = unfolded.broke if day.rules.chooses_servers else unfolded.overrun
        total.wait[served.order] += unfolded.wait.sum(axis=1)
        total.idle[served.server] += unfolded.idle.sum()
        total.overtime[served.server] += unfolded.overtime.sum()
        total.broken[served.server] += broken.sum()
        cost += unfolded.cost
        any_broken = np.maximum(any_broken, broken)
    total.count += len(cost)
    total.any_broken += any_broken.sum()
    total.cost += cost.sum()
    total.cost_squared += np.square(cost).sum()
    if day.risk.measure == "cvar":
        total.costs.append(cost)
    return any_broken
