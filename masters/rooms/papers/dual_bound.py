"""Dual decomposition (Deng and Shen, Section 3.3.3 and Algorithm 2).

Each scenario w gets its own copy of the assignment, and pays multipliers λ_w for it, by (case, room). They sum to 0
over the scenarios, so copies that agree pay nothing in all. The relaxation (17) then falls apart by scenario:

    h0_w = the least cost + λ_w · y of an assignment y outside S that fits scenario w
    h1_w = the same if it need not fit

A safe assignment fits all but θ scenarios. So its cost is at least the mean of h1 in the θ scenarios where that saves
most, and of h0 in the others (Proposition 3). The paper divides the costs by the number of scenarios and takes a sum.

The shards compute h0 and h1. Here is the inner loop over λ, in `multipliers` its steps, and in `bounding` the outer
loop over S.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.papers.bounding import BoundingLoop, check_size
from slotwright.masters.rooms.papers.copies import Copies
from slotwright.masters.rooms.papers.multipliers import (
    DampedSteps,
    Evaluation,
    ProximalBundle,
    PublishedSteps,
    Trial,
    Update,
    excused_scenarios,
)
from slotwright.masters.rooms.relaxation.decomposition import Decomposition, decompose
from slotwright.masters.rooms.relaxation.form import Form, require_one_sample
from slotwright.masters.search import Search
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.scenario.problems import solve_lagrangian_subproblems

_MOST_MULTIPLIERS = 10_000_000  # the coordinator holds several arrays of them

Rule = Callable[[Evaluation], Update]


@dataclass(frozen=True)
class AscentParameters:
    """How long the multipliers move for one S in the improved form.

    Attributes:
        most_steps: In a round. More favour the multipliers over exclusion.
        worthwhile_gain: The share of the remaining gap that a step must close to count as progress.
        patience: Steps in a row without progress that end a round.
        target_factor: With no incumbent to aim at, a step aims at this many times the dual's value, plus 1.
        tolerated_doubt: The share of the gap that searches which were cut short may hide, and count as exact.
        doubtful_steps: With `root_only`, steps that hide more and gain nothing, before the searches get more nodes.
    """

    most_steps: int = 20
    worthwhile_gain: float = 0.01
    patience: int = 3
    target_factor: float = 1.2
    tolerated_doubt: float = 0.002
    doubtful_steps: int = 5


_PARAMETERS = AscentParameters()


def check(day: Day, update: str, multipliers: bool, root_only: bool, **shared: Any) -> None:
    """Refuse a day or options that the method cannot take."""
    form = Form(**shared)
    check_size(day, "dual-bound")
    form.check(day, multipliers=multipliers)
    if root_only:
        require_one_sample(day, "root_only")
    if update != "auto" and not multipliers:
        raise InputError(f"The option update={update} contradicts multipliers=false. Leave one of them out.")
    if update == "bundle" and form.as_published:
        raise InputError(
            "The option update=bundle contradicts as_published=true, since the paper takes subgradient steps. Leave "
            "one of them out."
        )
    size = day.scenarios.count * len(day.appointments) * len(day.servers)
    if size > _MOST_MULTIPLIERS:
        raise InputError(
            f"The method dual-bound takes up to {_MOST_MULTIPLIERS:,} multipliers (scenarios × appointments × "
            f"servers), and the problem needs {size:,}. Use fewer scenarios, or the method primal-bound or columns."
        )


def solve(
    rooms: RoomsInstance, shards: Shards, search: Search, update: str, multipliers: bool, root_only: bool, **shared: Any
) -> None:
    """Algorithm 2. With `root_only`, its inner loop alone."""
    form = Form(**shared)
    rule = _rule(update, form) if multipliers else None
    with decompose(rooms, shards, search, form, plain=root_only) as decomposition:  # line 1
        if search.deadline.passed():
            return
        loop = BoundingLoop(decomposition, root_only=root_only)  # line 2
        dual = LagrangianDual(decomposition, loop, rule, root_only)
        search.remember(lambda: {**loop.state(), "multipliers": dual.multipliers})
        for _ in loop.rounds():  # lines 3 and 16
            dual.ascend()  # lines 4-15
        dual.close()


def _rule(update: str, form: Form) -> Rule:
    if form.as_published:
        return PublishedSteps
    return DampedSteps if update == "subgradient" else ProximalBundle


class LagrangianDual:
    """The dual function of Proposition 3, and the loop that raises it. With no `rule`, the multipliers stay at 0.

    Attributes:
        multipliers: λ by (scenario, case, room): the best of the latest round.
    """

    def __init__(self, decomposition: Decomposition, loop: BoundingLoop, rule: Rule | None, root_only: bool) -> None:
        packing = decomposition.packing
        scenarios = packing.minutes.shape[1]
        self._loop = loop
        self._rule = rule
        self._root_only = root_only
        self._as_published = decomposition.as_published
        self._search = decomposition.search
        self._allowed = packing.allowed
        # Where h0 has no solution. That stays so whatever the multipliers, and for every larger S.
        self._infeasible = np.zeros(scenarios, bool)
        self.multipliers = self._search.recalled.get("multipliers", np.zeros((scenarios, *packing.prices.shape)))
        self._copies = Copies(decomposition.shards, scenarios, kept_on_shards=rule in (PublishedSteps, DampedSteps))
        decomposition.gains.expect("multipliers")

    def close(self) -> None:
        """Free what the shards hold."""
        self._copies.close()

    def ascend(self) -> None:
        """Lines 4-15: move the multipliers for the current S while that pays. Every value on the way is a bound."""
        if self._as_published:
            self.multipliers = np.zeros_like(self.multipliers)  # line 4
        device = self._loop.credited("scenarios")
        while (start := self._evaluate(Trial(self.multipliers), device, first=True)) and start.value < math.inf:
            if self._rule:
                device = "multipliers"
                start = self._climb(start, self._rule(start))
            # With nothing to exclude, only more exact subproblems can raise the bound from here.
            if not self._root_only or self._search.finished() or self._is_sure(start):
                return
            if not self._loop.allow_more_nodes():
                return

    def _climb(self, best: Evaluation, update: Update) -> Evaluation:
        """Lines 5-14. Returns the best evaluation."""
        steps = 0
        steps_in_vain = 0
        steps_in_doubt = 0
        while self._goes_on(steps, steps_in_vain) and not self._search.finished():
            target = self._target(best.value)
            if target <= best.value:
                break
            with self._search.timed("master"):
                trial = update.trial(target)  # line 6
            latest = None if trial is None else self._evaluate(trial, "multipliers")
            if latest is None or latest.value == math.inf:
                break
            with self._search.timed("master"):
                update.learn(latest)

            steps += 1
            steps_in_vain += 1
            if latest.value - best.value >= _PARAMETERS.worthwhile_gain * (target - best.value):
                steps_in_vain = 0
            steps_in_doubt += not self._is_sure(latest)
            if latest.value > best.value:
                best = latest
                self.multipliers = best.multipliers
                steps_in_doubt = 0
            if self._root_only and steps_in_doubt >= _PARAMETERS.doubtful_steps:
                self._loop.allow_more_nodes()
                steps_in_doubt = 0
        return best

    def _goes_on(self, steps: int, steps_in_vain: int) -> bool:
        """Line 5, apart from the rule's own test of convergence."""
        if self._as_published or self._root_only:
            return True
        return steps < _PARAMETERS.most_steps and steps_in_vain < _PARAMETERS.patience

    def _evaluate(self, trial: Trial, device: str, *, first: bool = False) -> Evaluation | None:
        """Lines 7-13 and 15. None if time ran out. A rise of the bound is credited to the device."""
        loop = self._loop
        pool_sizes = np.where(self._infeasible, 0, 1)
        if first:  # once a round, the critical scenarios return many solutions, so that S grows faster
            pool_sizes[loop.hardest[: loop.critical_count]] *= loop.effort.pool_size
        batches = self._copies.at(trial)
        pieces = loop.solve_batches(solve_lagrangian_subproblems, batches, pool_sizes.astype(np.uint16))
        if pieces is None:
            return None
        self._search.count("dual_steps")
        self._infeasible = pieces["h0"] == math.inf
        excused = excused_scenarios(pieces["h0"], pieces["h1"], self._allowed)
        evaluation = Evaluation(trial.multipliers, pieces, excused)
        loop.raise_bound(evaluation.value, device)
        return evaluation

    def _is_sure(self, evaluation: Evaluation) -> bool:
        gap = self._target(evaluation.value) - evaluation.value
        return evaluation.doubt <= _PARAMETERS.tolerated_doubt * max(gap, 0.0)

    def _target(self, value: float) -> float:
        """What the dual's maximum is taken to be."""
        if self._search.plan:
            return self._search.objective
        return _PARAMETERS.target_factor * abs(value) + 1
